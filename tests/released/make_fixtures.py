"""Wrote the fixtures of this folder: `python make_fixtures.py CHECKOUT`, with release 4cde436 installed from CHECKOUT.

They record that release, so they are never made again from later code.
"""

import ast
import gzip
import io
import itertools
import json
import re
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from unittest import mock

from amaranth.back import verilog

import twinline.reference.register_map as register_map
from twinline.reference import catalog, signals
from twinline.reference.recording import recorded_flags, recorded_inputs
from twinline.reference.settings import Settings

HERE = Path(__file__).parent
RELEASE = Path(sys.argv[1])
PACKAGES = ("reference", "hdl", "sim", "boards", "host")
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
    ports = re.findall(r"(?m)^\s*(input|output) (?:signed )?(?:\[(\d+):0\] )?(\w+);", top)
    return {name: [way, int(high or 0) + 1] for way, high, name in ports}


def interface():
    names = catalog.ELEMENT_NAMES
    registers = [each for each in vars(register_map).values() if isinstance(each, register_map.Register)]
    return {
        "builds": [build(chosen) for size in range(1, 5) for chosen in itertools.combinations(names, size)],
        "registers": {each.name: [each.address, each.count] for each in (*register_map.IDENTITY, *registers)},
        "commands": {command.name: command.value for command in register_map.Command},
        "settings": {
            f"{table.name}.{each.key}": {"address": each.address, "limits": each.register_limits()}
            for table in catalog.tables()
            for each in table.settings
        },
        "verilog_ports": verilog_ports(),
        "imports": documented_imports(),
        "names": dict(map(public_names, sorted(path for each in PACKAGES for path in (RELEASE / each).rglob("*.py")))),
    }


def documented_imports():
    pages = (RELEASE / "README.md", *RELEASE.glob("docs/*.md"), *RELEASE.glob("docs/**/*.py"))
    text = "\n".join(path.read_text() for path in (*pages, *RELEASE.glob("examples/*.py")))
    modules = re.findall(r"`(twinline(?:\.(?:reference|hdl|sim|boards|host))[\w.]*)`", text)
    return sorted({*re.findall(r"(?m)^from twinline\S+ import .+", text), *(f"import {name}" for name in modules)})


def public_names(path):
    """A module's name, and what it defines or lists in `__all__`."""
    module = ".".join(("twinline", *path.relative_to(RELEASE).with_suffix("").parts)).removesuffix(".__init__")
    names = list(getattr(import_module(module), "__all__", ()))
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign):
            names += [each.id for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)]
    return module, sorted({name for name in names if not name.startswith("_")})


def pack_client():
    """The modules that `twinline device` loads."""
    loaded = [x for name, x in sys.modules.items() if name.startswith("twinline.") and x.__file__]
    with zipfile.ZipFile(HERE / "client.zip", "w") as archive:
        sources = {"twinline/__init__.py": b""}
        for module in loaded:
            path = Path(module.__file__)
            sources["twinline/" + path.as_posix().rpartition("/twinline/")[2]] = path.read_bytes()
        for name, source in sorted(sources.items()):
            archive.writestr(zipfile.ZipInfo(name), source, zipfile.ZIP_DEFLATED, 9)


def tripped_relay():
    """Every register of a simulated relay that has tripped, what it accepts, and what its own client made of it."""
    from tests import device_bench
    from twinline.host.cli import main

    bench = device_bench.Bench(start_s=0.3)
    bench.trip_on(device_bench.fault(2))
    bench.run(0.9)
    pages = (0, 0x80, 0x100, 0x1000, 0x1100, 0x2000, 0x2080, 0x3000, 0x3080)
    image = {"pages": {first: bench.read(first, 128) for first in pages}, "said": {}}
    image["limits"] = register_map.register_limits(device_bench.SETTINGS)
    with mock.patch("serial.Serial", lambda *_, **__: import_module("register_image").RegisterImage(image)):
        for command in ("status", "meter", "events", "settings get"):
            with redirect_stdout(io.StringIO()) as printed:
                assert main(["device", "--port", "relay", "--json", *command.split()]) == 0
            image["said"][command] = json.loads(printed.getvalue())
    return image


if __name__ == "__main__":
    sys.path.insert(0, str(RELEASE))
    import_module("twinline.host.commands.device")
    Settings.from_tables(tables_of(catalog.ELEMENT_NAMES))
    pack_client()
    write("interface.json.gz", json.dumps(interface(), indent=1))
    write("relay.json.gz", json.dumps(tripped_relay()))
    end = import_module("link_end").LinkEnd(12_000_000, address=2, remote_address=1)
    write("link.v.gz", verilog.convert(end, name="released_end", emit_src=False))
