"""The swing detector (68). Its model is `reference.elements.distance.swing`."""

from typing import NamedTuple

from ....reference.elements.distance.loops import HEAVY_RATIO
from ....reference.elements.distance.settings import SWING_BLOCKING
from ....reference.elements.distance.swing import CVT_HEALTHY_ENERGY, HEALTHY_ENERGY
from ...core.datapath import Bits
from ...core.element import Context
from .disturbance import Disturbance
from .fit import Fit
from .loops import has_cvt
from .turns import Turns


class SwingState(NamedTuple):
    blocking: Bits
    normal: Bits
    healthy: Bits
    from_steady: Bits
    swinging: Bits


def swing_state(context: Context, turns: Turns, earth: Fit, heavy: Bits, disturbance: Disturbance) -> SwingState:
    """It swings when the currents keep changing for longer than a step explains, and no phase is healthy.

    It ends when they are steady, with normal voltages or with a fault that came out of a steady state.
    """
    logic, select, blocking = context.logic, context.datapath.select, context.settings.chosen(SWING_BLOCKING)
    level = select(has_cvt(context), CVT_HEALTHY_ENERGY, HEALTHY_ENERGY, one=earth.uu.one)
    healthy = context.named("healthy", earth.uu - earth.ud > select(heavy, HEALTHY_ENERGY // HEAVY_RATIO**2, level))
    normal, steady = ~turns.either_line(~healthy.all()), ~disturbance.changing
    was_steady, onset = ~disturbance.repeated, disturbance.onset
    was_normal = logic.latched(onset & logic.last_sample(normal), onset | normal & ~disturbance.settling)
    from_steady, explained = was_steady & was_normal, disturbance.settling | was_steady & disturbance.recent
    drifting = ~steady & ~healthy.any() & ~explained & context.ready & blocking
    swinging = logic.latched(drifting, steady & (normal | from_steady))
    return SwingState(blocking, normal, healthy, from_steady, logic.registered(swinging))
