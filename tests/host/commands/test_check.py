import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.host.samples import twinline, write_fault, write_settings
from twinline.host.check.cases import read_cases

EXAMPLES = Path(__file__).parents[3] / "examples"
HEADINGS = "record,kind,event_ms,must,deadline_ms,may,fault_type,location,phases,description"


@pytest.fixture
def folder(tmp_path):
    """Line 1 trips in phase A soon after 100 ms in "fault", and nothing trips in "through"."""
    (folder := tmp_path / "my records").mkdir()
    write_settings(folder)
    write_fault(folder)
    write_fault(folder, "through", shares=(0.5, 0.5))
    return folder


def label(folder, *rows):
    (folder / "cases.csv").write_text("\n".join([HEADINGS, *rows]))
    return folder


def check(capsys, *arguments):
    return twinline(capsys, "check", *arguments, "--engine", "model", "--jobs", "1")


def junit_cases(path):
    cases = ElementTree.parse(path).iter("testcase")
    return [(case.get("name"), [part.tag for part in case if part.tag != "system-out"]) for case in cases]


@pytest.mark.parametrize("engine", ["model", pytest.param("rtl", marks=pytest.mark.slow)])
def test_the_example_folder_is_right(capsys, engine):
    status, output, messages = twinline(capsys, "check", EXAMPLES / "labelled", "--engine", engine, "--jobs", "2")
    assert (status, output.splitlines()[-1]) == (0, "4 of 4 right")
    assert "warning" not in messages


def test_a_changed_setting_fails_and_the_offered_command_writes_a_report(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output, messages = check(capsys, EXAMPLES / "labelled", "--set", "distance.reach=0.5")
    assert status == 1
    assert "phase-fault: missed trip: distance:1" in output
    assert output.endswith("3 of 4 right, 1 wrong\n")
    status, output, _ = twinline(capsys, *shlex.split(messages.partition("twinline replay")[2].join(["replay", ""])))
    assert (status, "TRIP" in output, Path("report.html").exists()) == (0, False, True)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("fault,,100,transverse:1,120,,none,,A,", None),
        ("fault,,,transverse:1", None),
        ("fault,,100,,,transverse:1 transverse:2", None),
        ("through,,100,,,transverse:1", None),
        ("fault,,100", "unwanted trip: transverse:1 at 10"),
        ("fault,,100,,,transverse:2", "unwanted trip"),
        ("fault,,115,transverse:1,120", "before the event at 115 ms"),
        ("fault,,115,,,transverse:1", "before the event"),
        ("through,,100,transverse:1,120", "missed trip: transverse:1"),
        ("through,,100,transverse:1", "missed trip"),
        ("through,,100,distance:1,120", "relay.toml has no [distance]"),
        ("fault,,100,transverse:1 transverse:2,120", "missed trip: transverse:2"),
        ("fault,,100,transverse:1,100.1", "after the deadline of 100.1 ms"),
        ("fault,,100,transverse:1,120,,,,AB", "wrong phases: A, expected AB"),
        ("fault,,100,transverse:1,120,,two-phase", "wrong fault type: none, expected two-phase"),
        ("fault,,100,transverse:1,120,,,0", "wrong location: none, expected 0"),
    ],
)
def test_each_label_is_judged(capsys, folder, row, problem):
    status, output, _ = check(capsys, label(folder, row))
    assert status == (1 if problem else 0)
    assert (problem or "ok  ") in output


@pytest.mark.parametrize(("location", "status"), [(0.36, 0), (0.34, 0), (0.39, 1), (0.31, 1)])
def test_a_location_may_be_two_hundredths_out(capsys, tmp_path, location, status):
    folder = shutil.copytree(EXAMPLES / "labelled", tmp_path / "copy")
    assert check(capsys, label(folder, f"earth-fault,,100,distance:1,130,,,{location}"))[0] == status


def test_the_far_end_may_be_another_record(capsys, tmp_path):
    folder = shutil.copytree(EXAMPLES / "line_differential", tmp_path / "copy")
    (folder / "cases.csv").write_text("record,remote,must\nfault,fault.cfg,line_differential:1\nfault,absent,")
    status, output, messages = check(capsys, folder)
    assert (status, output.splitlines()[-1]) == (2, "1 of 2 right, 1 not played")
    assert "absent" in messages


def test_junit_has_a_case_for_each_record_and_bad_input_stops_nothing(capsys, folder, tmp_path):
    label(folder, "absent,,100", 'fault,,100,,,,,,,"<b> & \x01]]>"', "through,,100")
    junit = tmp_path / "out" / "results.xml"
    status, output, messages = check(capsys, tmp_path / "nowhere", folder, "--junit", junit)
    assert status == 1
    assert output.endswith("1 of 3 right, 1 wrong, 1 not played, 1 folder not read\n")
    assert "nowhere: expected a folder" in messages
    expected = [("absent", ["error"]), ("fault", ["failure"]), ("through", []), ("cases.csv", ["error"])]
    assert junit_cases(junit) == expected
    root = ElementTree.parse(junit).getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors")] == ["4", "1", "2"]
    assert "<b> &" in root.find(".//testcase[@name='fault']/system-out").text


@pytest.mark.parametrize("name", ["cases.csv", "relay.toml", "fault.dat"])
def test_junit_never_replaces_an_input(capsys, folder, name):
    before = (label(folder, "fault,,100") / name).read_bytes()
    assert check(capsys, folder, "--junit", folder / name)[0] == 2
    assert (folder / name).read_bytes() == before


def test_a_record_without_a_row_is_pointed_out(capsys, folder):
    status, _, messages = check(capsys, label(folder, "through,,100"))
    assert status == 0
    assert "has no row for fault.cfg\n" in messages


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("record,must,may,event_ms,phases,description\nfault,transverse:1,,100.5,AC,é, and more", "utf-8"),
        ('Record;Must;Event ms;Phases;Description\r\n;;;\r\nfault;Transverse:1;100,5;ca;"é, and more"\r\n', "cp1252"),
        ("sep=;\nrecord;must;event_ms;phases;description;;\nfault;transverse:1;100.5;AC;é, and more;;", "utf-8-sig"),
        ("must\trecord\tevent_ms\tphases\tdescription\r transverse: 1\tfault \t100.5\tAC\té, and more\r", "utf-16"),
    ],
)
def test_labels_are_read_as_spreadsheets_save_them(folder, text, encoding):
    (folder / "cases.csv").write_bytes(text.encode(encoding))
    (case,) = read_cases(folder)
    assert (case.record_path.name, case.must, case.event_ms) == ("fault.cfg", ("transverse:1",), 100.5)
    assert (case.phases, case.description) == ("AC", "é, and more")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("record,must\n", "lists no record"),
        ("fault,transverse:1", "no column named record"),
        ("record,may\nfault,", "no column named must"),
        ("record,must,deadline\nfault,,1", "'deadline': is it deadline_ms?"),
        ("record,must,must\nfault,,", "two columns are named must"),
        ("record,must\n\nfault,line 1", "line 3: must: expected element:line"),
        ("record,must\n,transverse:1", "line 2: record: it is empty"),
        ("record,must,event_ms\nfault,,nan", "line 2: event_ms: expected a number"),
        ("record,must,event_ms\nfault,,100,5", "line 2: 4 cells under 3 headings"),
        ("record,must,phases\nfault,,AG", "line 2: phases: expected some of A, B and C"),
        ('record,must\nfault,"\nthrough,', "not valid CSV"),
    ],
)
def test_bad_labels_are_named_with_their_place(capsys, folder, text, message):
    (folder / "cases.csv").write_text(text)
    status, _, messages = check(capsys, folder)
    assert status == 2
    assert "cases.csv: " in messages
    assert message in messages
