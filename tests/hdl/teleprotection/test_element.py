"""The gateware against the model, on signals that come and go at random."""

import numpy as np
import pytest

from tests.two_ends import LONG_REACH, MESHED, end_inputs
from twinline.reference.bay.inputs import WORD
from twinline.reference.network import Fault
from twinline.reference.relay import run_model
from twinline.reference.signals import element_flags
from twinline.reference.teleprotection import ELEMENT
from twinline.reference.teleprotection.signals import INPUT_BITS
from twinline.sim.golden import first_difference
from twinline.sim.rtl import run_rtl

pytestmark = pytest.mark.xdist_group("closed_loop")

SETTINGS = LONG_REACH.changed({"teleprotection.guard_s": 0.04, "teleprotection.weak_infeed_a": 300})
FAULTS = [
    Fault(0.06, "near bus", "AG", 0, 0.1, end_s=0.13),
    Fault(0.25, "line1", "BC", 0.95, 1.0, end_s=0.3),
    Fault(0.45, "line2", "CG", 0.3, 1.0, end_s=0.5),
]


def test_the_gateware_equals_the_model():
    random, raised = np.random.default_rng(1), set()
    for inputs in end_inputs(SETTINGS, MESHED, FAULTS, 0.9):
        samples = len(inputs[WORD])
        for flag, bit in INPUT_BITS.items():
            levels = np.cumsum(random.random(samples) < 1 / 150) % 2
            inputs[WORD] |= (levels * (np.arange(samples) > 0.9 * samples if "trip" in flag.name else 1)) << bit
        inputs["block"] = (np.arange(samples) // 100 == 12).astype(int)
        expected = run_model(SETTINGS, inputs)
        assert first_difference(expected, run_rtl(SETTINGS, inputs)) is None
        raised |= {name for name, values in expected.items() if values.any()}
    assert raised >= {name for flag in element_flags(ELEMENT) for name in flag.trace_names}
