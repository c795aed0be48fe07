"""Bit-exact model of the directional element (32).

A fault is the only source of the superimposed quantities. For one ahead, the superimposed voltage is the source's
impedance times the current, negated; for one behind, it is the line's and the far source's. So its correlation with
the line's replica is near −1 or +1, whatever the load and the sources' strength.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.context import Context
from ...core.dsp import square_root
from ...core.fixed import add, lagging, leading, previous, scaled, subtract, tap, times
from ...core.timers import last_sample, some_phase
from ...declarations.system import NOMINAL_VOLTAGE_COUNTS
from ...formats import Bits, Ints
from .currents import Currents
from .disturbance import Disturbance
from .fit import DECAY, SINE_ENERGY, decaying_sums
from .loops import COARSE_ONE, Signals, phase_sum
from .swing import SwingState
from .turns import either_line, held, latched

# The root of a sum of three phases' squares, for a peak of one count. A root has four fraction bits.
ROOT_OF_COUNT = 16 * math.sqrt(3 * SINE_ENERGY) * COARSE_ONE
# A superimposed quantity counts from this share of the whole. A swing of 7 Hz leaves 0.22 of itself in it.
LEAST_SHARE = 1 / 4
LEAST_VOLTAGE = round(LEAST_SHARE * NOMINAL_VOLTAGE_COUNTS * ROOT_OF_COUNT)
# The replica is turned back by about 25°, to lie between a source's angle and a fault resistance's or a load's.
TURNING_SHARE = 1 / 2
# Below this the sum of the replica's squares is mostly rounding, which must not pass for a correlation.
ROUNDING_FLOOR = 16
# It takes this to declare forward, or to overturn that later: 53° between the replica and the source. A line that
# rings into a fault behind the relay stays below it, and so does a CVT's transient.
FIRM_CORRELATION = 0.6
# Reverse is the more sensitive, since what lies beyond the line may be a load at any angle.
REVERSE_CORRELATION = 0.3
# The faulted line has this many times the other's superimposed current: a fault at 90% of it gives 1.22.
FAULTED_LINE_RATIO = 1.22


class Direction(NamedTuple):
    """`forward` and `reverse` are `fresh` while measured, or beside an open pole, and otherwise only remembered.

    This is the `faulted_line` if it has the greater superimposed current, or if the other carries none.
    """

    forward: Bits
    reverse: Bits
    fresh: Bits
    faulted_line: Bits


def superimposed(wave: Ints, period: Ints, open_pole: Bits) -> Ints:
    """Nothing for balanced waves, a burst for a balanced step, and all the while for an unbalance."""
    earlier = tap(wave, np.where(open_pole, (period + 1) // 2, (period + 4) // 8) * 2)
    return subtract(earlier, np.where(open_pole, wave, scaled(subtract(lagging(wave), leading(wave)), 3**-0.5)))


def find_direction(
    context: Context, signals: Signals, currents: Currents, disturbance: Disturbance, swing: SwingState
) -> Direction:
    """A decision holds until the next onset, or until the voltages are normal."""
    turned = add(signals.coarse.replica, scaled(signals.coarse.polarising, TURNING_SHARE))
    u, d = (superimposed(x, context.front.whole_period, currents.open_pole) for x in (signals.coarse.voltage, turned))
    terms = np.array([phase_sum(times(a, b, 8))[0] for a, b in ((u, u), (u, d), (d, d))])
    onset = either_line(disturbance.onset) & ~swing.swinging
    uu, ud, dd = decaying_sums(terms, ~onset * DECAY)
    voltage, replica = square_root(uu), square_root(np.maximum(dd, ROUNDING_FLOOR))
    full = times(voltage, replica, 8)

    late = disturbance.deferred & ~some_phase(swing.healthy)
    measured, void = voltage > LEAST_VOLTAGE, either_line(disturbance.onset & ~late) | swing.normal
    firm = scaled(full, FIRM_CORRELATION)
    behind = measured & (ud > scaled(full, REVERSE_CORRELATION))
    forward = latched(measured & (add(ud, firm) < 0), void | behind & (ud > firm))
    reverse = latched(behind, void | measured & ~currents.open_pole) & ~forward

    whole = np.maximum(currents.line_volts, previous(currents.line_volts))
    compared = measured | either_line(replica > scaled(whole, LEAST_SHARE * ROOT_OF_COUNT))
    greater = held(replica > scaled(previous(replica), FAULTED_LINE_RATIO), compared | void)
    return Direction(
        forward, reverse, measured | currents.open_pole, greater | ~last_sample(some_phase(currents.loaded))
    )
