import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.host.samples import json_lines, twinline
from twinline.host.records import read_record
from twinline.reference import catalog

EXAMPLES = Path(__file__).parents[2] / "examples"
FAULT_MS = 100
# The trips as (line, phases), the fault's type, and its location.
RESULTS = {
    "transverse": ([(2, "B")], None, None),
    "distance": ([(1, "A")], None, pytest.approx(0.6, abs=0.02)),
    "fault_type": ([], "two-phase", None),
    "line_differential": ([(1, "C")], None, pytest.approx(0.65, abs=0.02)),
    "overcurrent": ([(1, "A")], None, None),
}
LATEST_MS = {"overcurrent": 120}


def run_script(monkeypatch, name, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")


@pytest.mark.parametrize("engine", ["model", pytest.param("rtl", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", [element.name for element in catalog.elements()])
def test_each_method_has_an_example(capsys, name, engine):
    files = EXAMPLES / name / "fault.cfg", "--settings", EXAMPLES / name / "relay.toml"
    status, output, _ = twinline(capsys, "replay", *files, "--engine", engine, "--json")
    (result,) = json_lines(output)
    trips = [(trip["line"], trip["phases"]) for trip in result["trips"]]
    assert (status, result["warnings"]) == (0, [])
    assert (trips, result["fault_type"], result["location"]) == RESULTS[name]
    assert all(FAULT_MS < trip["time_ms"] < FAULT_MS + LATEST_MS.get(name, 25) for trip in result["trips"])


def test_the_bay_recloses_once_onto_its_lasting_fault(capsys):
    files = EXAMPLES / "bay" / "fault.cfg", "--settings", EXAMPLES / "bay" / "relay.toml"
    (result,) = json_lines(twinline(capsys, "replay", *files, "--engine", "model", "--json")[1])
    rises = [change["signal"] for change in result["outputs"] if change["value"] and "." not in change["signal"]]
    assert (rises, result["warnings"]) == (["trip2", "close2", "trip2", "lockout2"], [])


def test_the_records_are_what_the_script_makes(tmp_path, monkeypatch):
    run_script(monkeypatch, "make_records.py", tmp_path)
    paths = [path.relative_to(EXAMPLES) for path in EXAMPLES.glob("*/*.cfg")]
    assert len(paths) == len(list(tmp_path.glob("*/*.cfg"))) > len(RESULTS)
    for path in paths:
        made, kept = (read_record(folder / path) for folder in (tmp_path, EXAMPLES))
        for one, other in zip(made.channels, kept.channels, strict=True):
            assert one.name == other.name
            assert np.abs(one.values - other.values).max() < 0.01 * other.peak + 10


def test_from_arrays(capsys, monkeypatch):
    run_script(monkeypatch, "from_arrays.py", "model")
    assert re.fullmatch(r"Line 1 trips on phase A at 10\d\.\d+ ms\n.* 346\d A\n", capsys.readouterr().out)


@pytest.mark.slow
def test_own_design(capsys, monkeypatch):
    run_script(monkeypatch, "own_design.py")
    assert re.fullmatch(r"Coils 10, 1?\d samples after the fault\n", capsys.readouterr().out)
