"""The documented analogue front end, in ngspice."""

import shutil
import subprocess
from pathlib import Path

import pytest

NETLIST = Path(__file__).parents[2] / "docs" / "analogue.cir"

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")


def simulate(folder, old="", new=""):
    """The netlist's `result` lines, after `old` in it has become `new`."""
    (folder / "circuit.cir").write_text(NETLIST.read_text().replace(old, new))
    printed = subprocess.run(["ngspice", "-b", "circuit.cir"], cwd=folder, capture_output=True, text=True, check=True)
    rows = (line.split()[1:] for line in printed.stdout.splitlines() if line.startswith("result "))
    return {name: dict(zip(rest[::2], map(float, rest[1::2]), strict=True)) for name, *rest in rows}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("spice"))


@pytest.mark.parametrize(("adc", "full_scale_v"), [("ad7606", 10), ("pmod", 1.65)])
def test_gain_and_corner_are_as_documented(results, adc, full_scale_v):
    assert results[adc] == {
        "full_scale_v": pytest.approx(full_scale_v, rel=1e-3),
        "corner_hz": pytest.approx(1500, rel=0.01),
        "delay_ms": pytest.approx(0.15, rel=0.01),
        "alias_db": pytest.approx(-17, abs=0.2),
    }
    swing = results[f"{adc}_at_22800"]
    assert swing["highest_v"] - swing["lowest_v"] == pytest.approx(2 * 0.95 * full_scale_v, rel=1e-3)


@pytest.mark.parametrize(
    ("node", "lowest_v", "highest_v"),
    [("ad7606", -16.5, 16.5), ("sense1", -15, 15), ("pmod", -0.3, 3.6), ("sense2", -0.3, 3.6)],
)
def test_ten_times_full_scale_stays_within_each_inputs_rating(results, node, lowest_v, highest_v):
    found = results[f"{node}_at_240000"]
    assert lowest_v < found["lowest_v"] < found["highest_v"] < highest_v


@pytest.mark.parametrize(("clamp", "node", "highest_v"), [("Xtvs1", "sense1", 15), ("Dhigh sense2", "sense2", 3.6)])
def test_each_clamp_is_needed(tmp_path, clamp, node, highest_v):
    assert simulate(tmp_path, clamp, f"* {clamp}")[f"{node}_at_240000"]["highest_v"] > highest_v
