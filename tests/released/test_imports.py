"""The Python names of release 4cde436."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

from tests.released.fixtures import HERE, INTERFACE
from twinline.reference import catalog, signals
from twinline.reference.element import Flag, Measurement, in_order
from twinline.reference.relay import run_model
from twinline.sim.golden import read_vector

# The modules that a user's program builds on. The steps inside an element or a command change with its revisions.
KEPT = re.compile(
    r"twinline\.(reference\.(\w+|network\.(cases|parts|sensors|simulation)|\w+\.(link_format|findings))"
    r"|sim\.(golden|engines|export|board|pair|emulator)|host\.(api|cli|settings_file|device.*|records)"
    r"|boards(\.(build|programmer))?|hdl\.(relay|device|flat_core))"
)


@pytest.mark.parametrize("statement", INTERFACE["imports"])
def test_an_import_of_its_docs_and_examples_works(statement):
    names = {}
    exec(statement, names)
    assert names.keys() > {"__builtins__"}


def test_its_modules_keep_their_names():
    lost = [
        f"{module}.{name}"
        for module, names in INTERFACE["names"].items()
        if KEPT.fullmatch(module)
        for name in names
        if not hasattr(import_module(module), name)
    ]
    assert lost == []


def test_a_moved_module_is_found_by_a_fresh_python_and_no_sooner_than_asked():
    script = (
        "import sys, twinline.reference.relay; assert 'twinline.device_formats' not in sys.modules; "
        "from twinline.reference.register_map import *; print(UNLOCK_KEY)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "21838\n"
    )


def test_an_element_still_explains_a_trace():
    vector, element = read_vector(HERE / "vectors" / "transverse-fault.csv.gz"), catalog.element("transverse")
    trace = run_model(vector.settings, vector.inputs)
    assert any("trip" in finding.text for finding in element.explain(trace, vector.settings))
    assert element.characteristics(trace, vector.settings)[0].boundaries
    assert element.lines == (1, 2)


def test_a_signal_needs_a_number_only_in_a_build():
    assert Measurement("current", "help", True, "A").trace_names[2] == "current.c"
    with pytest.raises(ValueError, match="needs a number"):
        in_order([*signals.CORE_FLAGS, Flag("mine", "help")])
