"""Bit-exact model of the swing detector (68), and of the voltages' health, on which it rests."""

from typing import NamedTuple

import numpy as np

from ...core.context import Context
from ...core.fixed import subtract
from ...core.timers import last_sample, latched, some_phase
from ...declarations.system import NOMINAL_VOLTAGE_COUNTS
from ...formats import Bits
from . import turns
from .disturbance import Disturbance
from .fit import SINE_ENERGY, Fit
from .loops import CVT_GAIN, HEAVY_RATIO, LOOP_GAIN
from .settings import has_cvt

# A phase is healthy while the product of its voltages at the two ends of the line is over half of nominal. Between
# stiff sources that ends at 60°. A swing takes all three phases out together, and an unbalanced fault leaves one.
HEALTHY_ENERGY = round(SINE_ENERGY * (NOMINAL_VOLTAGE_COUNTS * LOOP_GAIN) ** 2 / 2)
CVT_HEALTHY_ENERGY = round(HEALTHY_ENERGY * CVT_GAIN**2)
# The voltage across a loop's resistance is that of the arc, or E cos(δ/2) in a swing. Below this, δ is within 29° of
# 180°, where no swing can turn back.
ARC_LEVEL = round(0.25 * NOMINAL_VOLTAGE_COUNTS)
# There it moves by π E × the slip in a second. This much in a cycle is a slip of 0.3 Hz.
STILL_LEVEL = round(0.02 * NOMINAL_VOLTAGE_COUNTS)


class SwingState(NamedTuple):
    """The voltages are `normal` with every phase of both lines healthy. Some of this line's may still be `healthy`.

    The latest onset came `from_steady` currents and normal voltages, which have not returned since.
    """

    normal: Bits
    healthy: Bits
    from_steady: Bits
    swinging: Bits


def swing_state(context: Context, earth: Fit, heavy: Bits, disturbance: Disturbance) -> SwingState:
    level = CVT_HEALTHY_ENERGY if has_cvt(context.settings) else HEALTHY_ENERGY
    healthy = subtract(earth.uu, earth.ud) > np.where(heavy, HEALTHY_ENERGY // HEAVY_RATIO**2, level)
    normal = ~turns.either_line(some_phase(~healthy))
    steady, was_steady = ~disturbance.changing, ~disturbance.repeated
    passed = disturbance.onset | normal & ~disturbance.settling
    from_steady = was_steady & latched(disturbance.onset & last_sample(normal), passed)
    explained = disturbance.settling | was_steady & disturbance.recent
    blocking = context.ready & context.settings["distance.swing_blocking"]
    drifting = ~steady & ~some_phase(healthy) & ~explained & blocking
    return SwingState(normal, healthy, from_steady, latched(drifting, steady & (normal | from_steady)))
