"""Events that a sweep meets once in some thousand cases, each of which only one guard holds off."""

import pytest

from twinline.reference.network.mix import mixed_case
from twinline.reference.relay import run_model
from twinline.sim.golden import first_difference
from twinline.sim.rtl import run_rtl

CASES = {
    "a healthy phase loop drifts into zone 1 during a bus fault": 5422,
    "a current reverses beside a blown fuse": 7004,
    "the parallel line opens pole by pole during a bus fault": 10739,
}


@pytest.mark.parametrize("number", CASES.values(), ids=CASES)
def test_no_healthy_line_trips(number):
    case = mixed_case(number, 12438816, ["distance"])
    inputs = case.inputs(case.settings)
    trace = run_rtl(case.settings, inputs)
    assert not case.judge(trace, case.settings).wrong
    assert first_difference(run_model(case.settings, inputs), trace) is None
