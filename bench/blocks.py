"""Where an iCEBreaker's logic cells and a sample's clocks go, block by block. Prints two Markdown tables.

    python bench/blocks.py [ELEMENT...]

Blocks are synthesised apart and then packed, so their sum is above a real build's, which optimises across them.
"""

import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

from amaranth.back import rtlil

from twinline.boards import toolchain
from twinline.boards.icebreaker import ICEBREAKER
from twinline.boards.top import Top
from twinline.host.settings_file import load_settings
from twinline.reference.catalog import ELEMENT_NAMES

EXAMPLES = Path(__file__).parents[1] / "examples"
# Blocks that are listed by their parts.
OPENED = {"core", "core.pipeline", "core.pipeline.lane0", "link", "source", "source.link", "server", "store"}


def block_of(cell: str, modules: set[str]) -> str:
    parts, block = cell.split("."), ""
    for part in parts[:-1]:
        inner = f"{block}.{part}".lstrip(".")
        if f"top.{inner}" not in modules:
            break
        if (block := inner) not in OPENED:
            break
    return block or "device"


def cells(element: str) -> Counter[tuple[str, str]]:
    family, settings = ICEBREAKER.family, load_settings(EXAMPLES / element / "relay.toml")
    top = Top(ICEBREAKER, "up5k", settings, "ad7606")
    top._MustUse__silence = True
    script = f"{family.before_synthesis}; synth_ice40 {family.synthesis_options} -top top -json top.json"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "top.il").write_text(rtlil.convert(top.device, emit_src=False))
        apart = script.replace("synth_ice40", "synth_ice40 -noflatten")
        toolchain.run_tool(["yosys", "-q", "-p", f"read_rtlil top.il; {apart}"], folder)
        pack = ["--up5k", "--package", "sg48", "--json", "top.json", "--pack-only", "--write", "packed.json"]
        toolchain.run_tool(["nextpnr-ice40", "-q", *pack], folder)
        modules = set(json.loads((folder / "top.json").read_text())["modules"])
        (packed,) = json.loads((folder / "packed.json").read_text())["modules"].values()
    return Counter((block_of(name, modules), cell["type"]) for name, cell in packed["cells"].items())


def main() -> None:
    counts = {element: cells(element) for element in sys.argv[1:] or ELEMENT_NAMES}
    print("| Logic cells (block RAMs) | " + " | ".join(counts) + " |\n|---|" + "---:|" * len(counts))
    for block in sorted({block for each in counts.values() for block, _ in each}):
        row = ((each[block, "ICESTORM_LC"], each[block, "ICESTORM_RAM"]) for each in counts.values())
        print(f"| `{block}` | " + " | ".join(f"{logic or ''}{f' ({rams})' * bool(rams)}" for logic, rams in row) + " |")


if __name__ == "__main__":
    main()
