"""The line differential element's gateware."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.long_line import EVENT_S, GROUPS, case, site
from tests.waves import three_phase
from twinline.reference import signals
from twinline.reference.formats import FULL_SCALE, per_phase
from twinline.reference.line_differential import ELEMENT
from twinline.reference.line_differential.link_format import AGE, STATUS
from twinline.reference.line_differential.settings import CHARGING_MODES
from twinline.reference.network.cases import case_at
from twinline.reference.network.parts import Fault
from twinline.reference.network.sensors import Sensors, Upset
from twinline.reference.relay import run_model
from twinline.sim.golden import first_difference
from twinline.sim.rtl import run_rtl

UNWIRED = ((), ("voltage",), ("remote_voltage",), ("voltage", "remote_voltage"))


def test_it_equals_the_model_on_every_kind_of_case_and_every_flag_is_exercised():
    cases = [
        case_at(site(UNWIRED[n % 4], charging=CHARGING_MODES[n % 3], remote_ct_primary_a=1500), n) for n in range(24)
    ]
    cases += [
        case(sensors=Sensors(upsets=(Upset(name, EVENT_S, 0),)), duration_s=0.3) for name in ("voltage.a", "line1.b")
    ]
    cases += [case(Fault(EVENT_S, "far bus", "AB", end_s=0.15), duration_s=0.45)]
    raised = set()
    for number, each in enumerate(cases):
        inputs = each.inputs()
        inputs |= ELEMENT.link_inputs(inputs, each.settings, number % 7 * 5)
        inputs[STATUS][-8:] = 1 << np.arange(8)
        trace = run_rtl(each.settings, inputs)
        assert first_difference(run_model(each.settings, inputs), trace) is None, each.name
        raised |= {name.split(".")[1] for name in trace if name.startswith(ELEMENT.name) and trace[name].any()}
    assert raised >= {flag.name for flag in ELEMENT.flags}


share = st.floats(0, 1)
stretches = st.tuples(st.integers(1, 200), share, share, share, st.floats(0, 360), st.integers(0, 255), st.booleans())
keys = st.fixed_dictionaries(
    {
        "charging": st.sampled_from(CHARGING_MODES),
        "slope": st.floats(0, 0.9),
        "charging_factor": st.floats(0, 4),
        "secure_pickup_pu": st.floats(0.01, 40),
        "remote_full_scale_a": st.floats(7500, 479000),
    }
)


@settings(max_examples=25)
@given(st.lists(stretches, min_size=1, max_size=4), st.sampled_from(UNWIRED), keys)
def test_it_equals_the_model_on_any_steps_ages_and_resets(steps, unwired, keys):
    relay = site(unwired, **keys).settings
    lengths, *columns = (np.array(each) for each in zip((220, 0.3, 0.3, 0.4, 180, 3, False), *steps, strict=True))
    near, far, volts, degrees, age, reset = (np.repeat(each, lengths) for each in columns)
    peaks = (60000 * near**4, 0), (40000 * volts, 0), (60000 * far**4, degrees), (13000, degrees)
    inputs = {AGE: age, STATUS: np.ones_like(age), "reset_latches": reset}
    for group, (peak, angle) in zip(GROUPS, peaks, strict=True):
        counts = three_phase(peak, angle, len(age)).clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int64)
        inputs |= zip(per_phase(group), counts, strict=True)
    assert first_difference(run_model(relay, inputs), run_rtl(relay, inputs)) is None


def test_it_equals_the_model_on_full_scale_noise_with_the_largest_line():
    line = {"c1_nf_per_km": 460, "c0_nf_per_km": 0, "z1_ohm_per_km": [2.7, 2.7], "shunt_reactor_mvar": [14000, 14000]}
    relay = site(remote_full_scale_a=479000, line=line).settings
    rng = np.random.default_rng(3)
    inputs = {name: rng.choice([-FULL_SCALE, FULL_SCALE - 1], 600) for name in signals.input_channels(relay.elements)}
    inputs[STATUS] = np.ones(600, np.int64)
    assert first_difference(run_model(relay, inputs), run_rtl(relay, inputs)) is None
