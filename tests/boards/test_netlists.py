"""The core as Yosys maps it to each family's cells, against the golden vectors."""

import re

import numpy as np
import pytest

from tests.boards.netlist import OPTIMISATION, synthesised
from twinline.boards.families import ECP5, ICE40
from twinline.hdl.flat_core import FlatCore
from twinline.reference.catalog import ELEMENT_NAMES
from twinline.sim import rtl
from twinline.sim.golden import SHIPPED, first_difference, read_vector
from twinline.sim.verilate import compile_verilog

pytestmark = pytest.mark.slow

# The extremes reach the multipliers' sign bits, which Yosys has got wrong before.
VECTORS = (
    "transverse-fault",
    "transverse-extremes",
    "distance-earth",
    "fault_type-evolving",
    "line_differential-fault",
    "overcurrent-earth",
)

# The iCE40's form of the core is the one with its own SPRAM and DSP blocks.
FAMILIES = {"ice40": (ICE40, "SB_MAC16", 4), "ecp5": (ECP5, "MULT18X18D", 12)}
# The ECP5's one netlist has every element, which is as they are built for it.
CORES = [*(("ice40", (name,)) for name in ELEMENT_NAMES), ("ecp5", ELEMENT_NAMES)]


@pytest.mark.parametrize(("family_name", "elements"), CORES, ids=lambda each: "+".join(np.ravel(each)))
def test_every_signal_matches_the_golden_vectors(family_name, elements, tmp_path):
    family, multiplier, count = FAMILIES[family_name]
    verilog = synthesised(FlatCore(elements, spram=family.spram, wide=family.wide), family, tmp_path)
    assert len(re.findall(rf"^  {multiplier} ", verilog, re.MULTILINE)) == count
    library = rtl.bind(compile_verilog(verilog, rtl.HARNESS, optimisation=OPTIMISATION))
    for name in (each for each in VECTORS if each.partition("-")[0] in elements):
        vector = read_vector(SHIPPED / f"{name}.csv.gz")
        trace = rtl.run_rtl(vector.settings, vector.inputs, library=library, elements=elements)
        assert first_difference(vector.outputs, trace) is None, name
