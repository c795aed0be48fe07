"""How fast each engine replays one record, and how long the rtl engine takes to compile from an empty cache."""

import os
import sys
import tempfile
import time
from pathlib import Path

from twinline.hdl.relay import RelayCore
from twinline.host.records import read_record
from twinline.host.records.inputs import relay_inputs
from twinline.host.settings_file import load_settings
from twinline.sim import engines

EXAMPLE = Path(__file__).parents[1] / "examples" / "transverse"
MOST_COMPILE_S = 180
# Amaranth's simulator plays only the start of the record, and once. Every sample takes it the same work.
AMARANTH_SAMPLES = 100


def main() -> int:
    settings = load_settings(EXAMPLE / "relay.toml", [])
    played = relay_inputs(read_record(EXAMPLE / "fault.cfg"), settings)
    clocks = {
        engine: RelayCore(settings.elements, wide=engine == "rtl").clocks_per_sample for engine in ("rtl", "amaranth")
    }
    with tempfile.TemporaryDirectory() as os.environ["TWINLINE_CACHE"]:
        start = time.perf_counter()
        engines.prepare("rtl", settings)
        compile_s = time.perf_counter() - start

    print("| Engine | × real time | Clocks a second |\n|---|---:|---:|")
    speeds = {}
    for engine in ("rtl", "model", "amaranth"):
        samples, repeats = (AMARANTH_SAMPLES, 1) if engine == "amaranth" else (None, 7)
        inputs = {name: values[:samples] for name, values in played.stretches[0].inputs.items()}
        seconds = []
        for _ in range(repeats):
            start = time.perf_counter()
            length = len(engines.run(engine, settings, inputs)["ready"])
            seconds.append(time.perf_counter() - start)
        rate = length / sorted(seconds)[repeats // 2]
        speeds[engine] = rate / played.rate_hz
        clock_rate = f"{round(rate * clocks[engine], -2):,.0f}" if engine in clocks else ""
        print(f"| `{engine}` | {speeds[engine]:.3g} | {clock_rate} |")
    print(f"\nCompiling from an empty cache took {compile_s:.0f} s.")
    return speeds["rtl"] < 1 or compile_s > MOST_COMPILE_S


if __name__ == "__main__":
    sys.exit(main())
