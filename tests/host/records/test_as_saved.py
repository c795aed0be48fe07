"""Files as simulators, oscilloscopes and careless recorders save them."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from tests.host.lines import DISTANCE, SYSTEM, Event
from tests.host.samples import config_text, data_bytes, write_pair
from twinline.host.api import InputError, Settings, read_record, replay, write_comtrade
from twinline.host.records.inputs import relay_inputs

TIME = np.arange(200) / 2000
WAVES = np.round(100 * np.sin(2 * np.pi * (50 * TIME - np.arange(3)[:, None] / 3)) + 0.25, 2)
NAMES = ["IA", "IB", "IC"]


def rows(form="{t},{a},{b},{c}", waves=WAVES):
    return [form.format(t=t, ms=round(t * 1e3, 4), a=a, b=b, c=c) for t, a, b, c in zip(TIME, *waves, strict=True)]


def read(folder, lines, name="table.csv", **options):
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return read_record(folder / name, **options)


def assert_right(record, names=NAMES, unit=None, waves=WAVES):
    assert [channel.name for channel in record.channels] == names
    assert unit is None or {channel.unit for channel in record.channels} == {unit}
    np.testing.assert_allclose(record.time_s, TIME, atol=1e-9)
    np.testing.assert_allclose([channel.values for channel in record.channels], waves, atol=1e-3)


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("time,V(n1,n2),V(n2,n3),V(n3,0)", ["V(n1,n2)", "V(n2,n3)", "V(n3,0)"]),
        ("t,x[1,2,3],I(1,a),plain", ["x[1,2,3]", "I(1,a)", "plain"]),
        ("Time, s,IA, kA,IB, kA,IC, kA", NAMES),
    ],
)
def test_commas_inside_names(tmp_path, heading, names):
    assert_right(read(tmp_path, [heading, *rows()]), names)


def test_more_names_than_columns_are_not_passed_over(tmp_path):
    assert "5 names for 4 columns" in read(tmp_path, ["time,Bay 1,IA,IB,IC", *rows()]).warnings[0]


@pytest.mark.parametrize(
    "between",
    [
        [",Type: double,Type: double,Type: double", ",Unit: kA,Unit: kA,Unit: kA", ",Interp: linear,,Interp: zoh"],
        ["Type:,double,double,double", "Unit:,kA,kA,kA", "Gain:,1,1,1"],
        ["Unit: s,Unit: kA,Unit: kA,Unit: kA", ",BlockPath: top/a,BlockPath: top/b,BlockPath: top/c"],
    ],
)
def test_labelled_rows_under_the_names(tmp_path, between):
    assert_right(read(tmp_path, ["time,IA,IB,IC", *between, *rows()]), unit="kA")


@pytest.mark.parametrize("times", [2, 3])
def test_every_time_repeated(tmp_path, times):
    assert_right(read(tmp_path, ["time,IA,IB,IC", *np.repeat(rows(), times)]))


def test_times_that_were_only_rounded_are_still_refused(tmp_path):
    with pytest.raises(InputError, match="more digits"):
        read(tmp_path, ["time,IA,IB,IC", *(f"{n // 2 / 1000},{a},{b},{c}" for n, (a, b, c) in enumerate(WAVES.T))])


@pytest.mark.parametrize("blocks", [1, 2])
def test_an_oscilloscopes_settings_beside_the_samples(tmp_path, blocks):
    def block(number):
        notes = ["Record Length,200,Points", "Trigger Point,0,", ",,", f"Source,CH{number},", "Vertical Units,V,"]
        notes += ["Horizontal Units,s,", "Model Number,X1,", *[",,"] * 193]
        return [
            f"{note},{t - 0.05:.6f},{value}," for note, t, value in zip(notes, TIME, WAVES[number - 1], strict=True)
        ]

    lines = ["".join(parts) for parts in zip(*map(block, range(1, blocks + 1)), strict=True)]
    assert_right(read(tmp_path, lines), ["CH1", "CH2"][:blocks], "V", WAVES[:blocks])


@pytest.mark.parametrize(
    ("heading", "names"), [([], [f"channel {n}" for n in (1, 2, 3)]), (["time IA time IB time IC"], NAMES)]
)
def test_a_time_column_for_each_channel(tmp_path, heading, names):
    assert_right(read(tmp_path, [*heading, *rows("{t} {a} {t} {b} {t} {c}")]), names)


def test_a_channel_with_times_of_its_own_is_moved_onto_the_first(tmp_path):
    record = read(tmp_path, ["t (s),IA,t (s),IB", *(f"{t},{t},{t + 0.001},{2 * t + 0.002}" for t in TIME)])
    np.testing.assert_allclose(record.channel("IB").values[3:], 2 * TIME[3:], atol=1e-6)


@pytest.mark.parametrize("title", [["Step Information: R={}  (Run: 1/2)"], ["", "Run {}"], ["time,IA,IB,IC"], []])
def test_several_runs(tmp_path, title):
    lines = ["time,IA,IB,IC", *(line.format(1) for line in title[-1:] if "{" in line), *rows()]
    lines += [*(line.format(2) for line in title), *rows(waves=2 * WAVES)]
    first = read(tmp_path, lines)
    assert_right(first)
    assert "2 runs" in first.warnings[0]
    assert_right(read(tmp_path, lines, run=2), waves=2 * WAVES)
    with pytest.raises(InputError, match="no run 3"):
        read(tmp_path, lines, run=3)


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: f"{t * 1e3:.4f}ms",
        lambda t: f"{t * 1e6:.0f}µs",
        lambda t: f"{t} sec",
        lambda t: "0" if not t else f"{t * 1e6:.0f}us" if t < 1e-3 else f"{t * 1e3:g}ms",
        lambda t: f"{t * 1e3:g}m",
    ],
)
def test_a_unit_joined_to_each_time(tmp_path, spell):
    lines = [f"{spell(t)},{a / 1e3:.5f}kA,{b}A,{c}A" for t, a, b, c in zip(TIME, *WAVES, strict=True)]
    assert_right(read(tmp_path, ["Time,IA,IB,IC", *lines]), unit="A")


def test_an_sel_event_report_is_named(tmp_path):
    with pytest.raises(InputError, match=r"SEL.*export the raw event as COMTRADE"):
        read(tmp_path, ['\x02"FID","CEV_VER","03A1"', '"FID=X","1","0100"', *rows()], "report.txt")


def test_pscad_names_and_units_come_from_the_inf_and_all_its_tables_are_read(tmp_path):
    names = [*(f"x{n}" for n in range(1, 10)), "Ia", "Ib", "Ia"]
    index = [
        f'PGB({n}) Output Desc="{name}" Group="G{n}" Max=2.0 Min=-2.0 Units="kA"' for n, name in enumerate(names, 1)
    ]
    (tmp_path / "case.inf").write_text("\n".join(index))
    alone = read(tmp_path, ["", *rows("  {t}" + "  0" * 9 + "  {a}")], "case_01.out")
    assert "no .out file beside it holds: Ib, G12 Ia" in alone.warnings[0]
    second = read(tmp_path, ["", *rows("  {t}  {b}  {c}")], "case_02.out")
    assert second.channel(1).name == "Ib"
    whole = read_record(tmp_path / "case.inf")
    assert_right(replace(whole, channels=whole.channels[9:]), ["G10 Ia", "Ib", "G12 Ia"], "kA")


def comtrade(folder, rate, stamp_step, **config):
    samples = [(n + 1, round(n * stamp_step), round(a), round(b), 0) for n, (a, b) in enumerate(WAVES[:2].T)]
    rates = ("1", f"{rate},200") if rate else ("0", "0,200")
    return read_record(write_pair(folder, config_text(rates=rates, **config), data_bytes(samples)))


@pytest.mark.parametrize(
    ("rate", "stamp_step", "config", "words"),
    [
        (4000, 500, {}, "follow the stamps"),
        (1000, 500, {}, "follow the stamps"),
        (2400, 500, {}, "follow the stamps"),
        (2000, 1, {}, None),
        (0, 500, {"times": ("13/02/2020,10:20:30.000000000",) * 2}, "steps of 1 µs"),
        (0, 500_000, {}, "steps of 0.001 µs"),
        (0, 500, {"tail": ("4",)}, "steps of 1 µs"),
    ],
)
def test_the_waves_decide_between_rates_and_stamps(tmp_path, rate, stamp_step, config, words):
    record = comtrade(tmp_path, rate, stamp_step, **config)
    np.testing.assert_allclose(record.time_s, TIME)
    assert [words in warning for warning in record.warnings] == [True] * bool(words)


@pytest.mark.parametrize("stated", ["31/02/2020,10:20:30.0", "13/02/2020,102030", "yesterday"])
def test_a_start_time_that_cannot_be_read_is_named(tmp_path, stated):
    record = comtrade(tmp_path, 2000, 500, times=(stated, "13/02/2020,10:20:30.0"))
    assert record.start is None and "the start time is left out" in record.warnings[0]


@pytest.mark.parametrize(("clock", "tail"), [("04:50", ("1", "-5h30,x", "0,0")), ("13:20", ("1",))])
def test_two_ends_in_different_time_zones(tmp_path, clock, tail):
    near = comtrade(tmp_path, 2000, 500, tail=("1", "0,0", "0,0"))
    far = comtrade(tmp_path, 2000, 500, times=(f"13/02/2020,{clock}:30.002",) * 2, tail=tail)
    wiring = {"line1": [1, 1, 1], "remote_current": [1, 1, 1]}
    fed = relay_inputs(
        near, Settings.from_tables({"system": SYSTEM, "channels": wiring, "line_differential": {}}), remote=far
    )
    assert fed.remote_offset_ms == pytest.approx(2)
    assert ("time zones" in fed.warnings[0]) == (len(tail) == 1)


@pytest.mark.parametrize(
    ("fields", "lines", "offset"),
    [
        ({}, b"0,x\r\nF,3", None),
        ({"utc_offset": timedelta(hours=-3.5), "clock_quality": "4"}, b"-3h30,x\r\n4,3", timedelta(hours=-3.5)),
        ({"start": datetime(2024, 1, 2, tzinfo=timezone(timedelta(hours=2)))}, b"+2,x\r\nF,3", timedelta(hours=2)),
    ],
)
def test_a_written_cff_claims_only_what_is_known_of_its_clock(tmp_path, fields, lines, offset):
    path = write_comtrade(tmp_path / "a.cff", Event().record(**fields))
    assert lines + b"\r\n--- file type: INF" in path.read_bytes()
    assert read_record(path).utc_offset == offset


@pytest.mark.parametrize(("stated", "secondary"), [((1000, 5), 5), ((200, 1), 5), ((None, None), None)])
def test_a_replay_writes_the_cts_own_ratio_or_none(tmp_path, stated, secondary):
    record = Event().record()
    currents = [replace(each, rating=stated[0], secondary_rating=stated[1]) for each in record.channels[:3]]
    record = replace(record, channels=[*currents, *record.channels[3:]], utc_offset=timedelta(hours=1))
    written = read_record(replay(record, DISTANCE, engine="model").write_comtrade(tmp_path / "a.cff"))
    assert (written.channel(1).rating, written.channel(1).secondary_rating) == (1000, secondary)
    assert written.utc_offset == timedelta(hours=1)


def test_sums_of_channels():
    record = Event().record()
    a, b, c = (channel.values for channel in record.channels[:3])
    np.testing.assert_allclose(record.channel("-IA / 4 + #2 * 2.5 - ic").values, -a / 4 + 2.5 * b - c)
    for wrong, message in (("IA + VA", "adds 'V' to 'A'"), ("IA + IZ", "no channel 'IZ'"), ("IA / 0", "no channel")):
        with pytest.raises(InputError, match=message):
            record.channel(wrong)
