"""Writes what release 4cde436 offered into this folder. Run it with that release's Python, never with today's."""

import gzip
import itertools
import json
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import twinline.reference.register_map as register_map
from twinline.reference import catalog, signals
from twinline.reference.recording import recorded_flags, recorded_inputs
from twinline.reference.settings import Settings

HERE = Path(__file__).parent
RELEASE = Path(sys.argv[1])
EXAMPLES = {
    name: tomllib.loads((RELEASE / f"examples/{name}/relay.toml").read_text()) for name in catalog.ELEMENT_NAMES
}


def write(name, text):
    (HERE / name).write_bytes(gzip.compress(text.encode(), mtime=0))


def tables_of(names):
    """The examples' tables for these elements, with every group wired that they can read."""
    groups = signals.groups_of(catalog.elements(names))
    shared = {"system": EXAMPLES["distance"]["system"], "line": EXAMPLES["line_differential"]["line"]}
    shared["line"] = shared["line"] | EXAMPLES["distance"]["line"]
    channels = {group: [f"{group}.{phase}" for phase in "abc"] for group in groups}
    return {**shared, "channels": channels, **{name: EXAMPLES[name][name] for name in names}}


def build(names):
    settings = Settings.from_tables(tables_of(names))
    elements = settings.elements
    return {
        "tables": tables_of(names),
        "layout": register_map.layout_checksum(elements),
        "element_bits": register_map.element_bits(elements),
        "channels": signals.input_channels(elements),
        "flag_bits": {name: bit for bit, name in enumerate(signals.flag_names(elements))},
        "measurement_indices": signals.measurement_indices(elements),
        "flag_addresses": {each.name: each.address for each in register_map.flag_registers(elements)},
        "events": [each.name for each in register_map.flag_registers(elements) if each.flag.event],
        "measurement_addresses": {x.name: at for at, x in register_map.measurement_registers(elements).items()},
        "recorded_inputs": recorded_inputs(settings),
        "recorded_flags": recorded_flags(elements),
    }


def verilog_ports():
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "core.v"
        command = ["export", "--settings", RELEASE / "examples/fault_type/relay.toml", "--out", out]
        subprocess.run([sys.executable, "-m", "twinline.host.cli", *command], check=True)
        top = out.read_text().partition("module twinline_core(")[2].partition("endmodule")[0]
    return {name: [way, int(high or 0) + 1] for way, high, name in re.findall(PORT, top)}


PORT = r"(?m)^\s*(input|output) (?:\[(\d+):0\] )?(\w+);"
names = catalog.ELEMENT_NAMES
registers = [each for each in vars(register_map).values() if isinstance(each, register_map.Register)]
interface = {
    "builds": [build(chosen) for size in range(1, 5) for chosen in itertools.combinations(names, size)],
    "registers": {each.name: [each.address, each.count] for each in (*register_map.IDENTITY, *registers)},
    "commands": {command.name: command.value for command in register_map.Command},
    "settings": {
        f"{table.name}.{each.key}": {"address": each.address, "limits": each.register_limits()}
        for table in catalog.tables()
        for each in table.settings
    },
    "verilog_ports": verilog_ports(),
}
write("interface.json.gz", json.dumps(interface, indent=1))
