"""The labelled records of the distance and fault-type elements, on the gateware."""

import csv
import subprocess
import sys

import pytest

from twinline.host.api import replay

COMMAND = f"{sys.executable} -m twinline.host.cli replay --engine rtl"


def score(shared, *arguments):
    done = subprocess.run(
        [sys.executable, "score.py", *arguments, "--command", COMMAND], cwd=shared, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_every_distance_record_is_right_and_fast(shared):
    score(shared, "cases/reach-110kv", "--max-median-ms", "12", "--max-worst-ms", "25")


@pytest.mark.parametrize("name", ["cases/feeder-10kv", "field/evolving-110kv"])
def test_every_verdict_is_right_and_within_35_ms(shared, name):
    folder = shared / name
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        result = replay(folder / f"{case['record']}.cfg", folder / "relay.toml", engine="rtl")
        assert (result.fault_type or "none") == case["fault_type"]
        if result.fault_type:
            assert set(result.results["faulted_phases"]) == set(case["description"].split()[0].rstrip(";"))
            assert 0 < result.reasons[0].time_ms - float(case["event_ms"]) <= 35
