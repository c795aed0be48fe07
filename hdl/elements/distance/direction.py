"""The directional element (32). Its model, `reference.elements.distance.direction`, gives the principle."""

from typing import NamedTuple

from ....reference.elements.distance.direction import (
    FAULTED_LINE_RATIO,
    FIRM_CORRELATION,
    LEAST_SHARE,
    LEAST_VOLTAGE,
    REVERSE_CORRELATION,
    ROOT_OF_COUNT,
    ROUNDING_FLOOR,
    TURNING_SHARE,
)
from ....reference.elements.distance.fit import DECAY, ONE
from ...core.datapath import Bits, Word
from ...core.element import Context
from .currents import Currents
from .disturbance import Disturbance
from .fit import product
from .loops import Loops, phase_sum
from .swing import SwingState
from .turns import Turns


class Direction(NamedTuple):
    forward: Bits
    reverse: Bits
    fresh: Bits
    faulted_line: Bits


def superimposed(context: Context, open_pole: Bits, *waves: Word) -> list[Word]:
    """Each phase a quarter of a cycle ago, less what the other two say that it was if they are balanced.

    That rejects load and most of a swing. An open pole is an unbalance of its own, so then it is the change in a cycle.
    """
    select, period = context.datapath.select, context.front.whole_period
    depth = select(open_pole, (period + 1).scaled(1 / 2), (period + 4).scaled(1 / 8)).scaled(2)
    return [wave.tap(depth) - select(open_pole, wave, (wave.lagging - wave.leading).scaled(3**-0.5)) for wave in waves]


def find_direction(
    context: Context, turns: Turns, phases: Loops, currents: Currents, disturbance: Disturbance, swing: SwingState
) -> Direction:
    """A decision holds until the next onset, or until the voltages are normal."""
    u, d = superimposed(
        context, currents.open_pole, phases.voltage, phases.replica + phases.polarising.scaled(TURNING_SHARE)
    )
    # Harmonics or a standing unbalance have a direction of their own, which an onset must not inherit. In a swing the
    # onset can be late, and all that is left to measure after it may be a CVT's transient.
    onset = turns.either_line(disturbance.onset) & ~swing.swinging
    decay = context.datapath.select(onset, 0, DECAY, one=ONE)
    uu, ud, dd = (turns.decaying_sum(phase_sum(product(a, b)).phase(0), decay) for a, b in ((u, u), (u, d), (d, d)))
    voltage, replica = (each.read_in(1).square_root() for each in (uu, dd.max(ROUNDING_FLOOR)))
    full = voltage.times(replica, to=1).read_in(ud.one)
    firm = full.scaled(FIRM_CORRELATION)

    # A deferred onset comes too late to measure a balanced fault again.
    late = disturbance.deferred & ~swing.healthy.any()
    void = context.logic.wire("void", turns.either_line(disturbance.onset & ~late) | swing.normal)
    measured = voltage > LEAST_VOLTAGE
    behind = measured & (ud > full.scaled(REVERSE_CORRELATION))
    forward = turns.latched(measured & (ud + firm < 0), void | behind & (ud > firm))
    # With an open pole the change lasts only a cycle, and what follows it must not undo the decision.
    reverse = turns.latched(behind, void | measured & ~currents.open_pole) & ~forward

    # At a swing's centre a fault changes no voltage, but its current still tells the lines apart.
    whole = currents.line_volts.max(currents.line_volts.previous())
    least = whole.scaled(LEAST_SHARE * ROOT_OF_COUNT).read_in(replica.one)
    compared = measured | turns.either_line(replica > least)
    greater = turns.held(replica > replica.previous().scaled(FAULTED_LINE_RATIO), compared | void)
    faulted_line = context.named("faulted_line", greater | ~context.logic.last_sample(currents.loaded.any()))
    forward, reverse, faulted_line = map(context.logic.registered, (forward, reverse, faulted_line))
    return Direction(context.named("forward", forward), reverse, measured | currents.open_pole, faulted_line)
