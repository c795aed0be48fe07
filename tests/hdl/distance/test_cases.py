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
@pytest.mark.parametrize(
    ("folder", "timed", "median_ms", "worst_ms"),
    [("reach-110kv", "internal", 5, 14), ("service-220kv", "internal", 5, 14), ("cvt-230kv", "weak-source", 25, 45)],
)
def test_every_distance_record_is_right_and_fast(shared, folder, timed, median_ms, worst_ms):
    score(shared, f"cases/{folder}", f"--timed={timed}", f"--max-median-ms={median_ms}", f"--max-worst-ms={worst_ms}")


@pytest.mark.parametrize("name", ["cases/feeder-10kv", "field/evolving-110kv"])
def test_every_verdict_is_right_and_within_35_ms(shared, name):
    folder = shared / name
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        result = replay(folder / f"{case['record']}.cfg", folder / "relay.toml", engine="rtl")
        assert (result.fault_type or "none") == case["fault_type"]
        if result.fault_type:
            assert set(result.results["faulted_phases"]) == set(case["description"].split()[0].rstrip(";"))
            assert 0 < result.reasons[0].time_ms - float(case["event_ms"]) <= 35
