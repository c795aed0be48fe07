"""Swing blocking (68): the loops that it releases. Its model is `reference.elements.distance.release`."""

from typing import NamedTuple

from ....reference.elements.distance.release import OUTSIDE_OFFSET, STILL_ERROR_SHARE
from ....reference.elements.distance.swing import ARC_LEVEL, STILL_LEVEL
from ....reference.formats import SAMPLES_PER_CYCLE
from ...core.datapath import Bits
from ...core.element import Context
from .currents import Currents
from .disturbance import Disturbance
from .selection import Selection
from .swing import SwingState
from .turns import Turns
from .zones import Zones


class Release(NamedTuple):
    at_once: Bits
    zone1: Bits
    delayed: Bits
    overreach: Bits


def standing_still(context: Context, loops: Selection, inside1: Bits, steady_unbalance: Bits) -> Bits:
    """The voltage across the loop's resistance is steady, and small or unbalanced. A swing's, E cos(δ/2), is not."""
    select, arc = context.datapath.select, loops.polarising * loops.resistance
    marked = select(inside1, arc, arc + OUTSIDE_OFFSET)
    moved = abs(marked - marked.tap(SAMPLES_PER_CYCLE)) + (loops.polarising * loops.error).scaled(STILL_ERROR_SHARE)
    return context.named("still", (moved < STILL_LEVEL) & ((abs(arc) < ARC_LEVEL) | steady_unbalance))


def release(
    context: Context,
    turns: Turns,
    state: SwingState,
    disturbance: Disturbance,
    currents: Currents,
    loops: Selection,
    zones: Zones,
    faulted_line: Bits,
) -> Release:
    """A fault jumps into its zone from a steady or idle state, or leaves a phase healthy, or stands still."""
    in_time = state.from_steady & disturbance.entering | currents.was_idle & context.ready & ~state.swinging

    def jumped(inside: Bits) -> Bits:
        return context.logic.registered(turns.latched(inside & in_time, ~inside))

    # A loop between a faulted phase and a healthy one follows the sources' angle, so that phase is no evidence for it.
    # Nor is the third, if the currents still change after the first cycle: the sources may be slipping all the same.
    third_phase = state.healthy & (disturbance.settling | ~disturbance.changing)
    no_swing = context.logic.named("no_swing", loops.earth.choose(state.healthy.any(), third_phase) & ~state.swinging)
    free = context.logic.registered(no_swing & loops.in_circle) | zones.closing | ~state.blocking
    at_once, into_any = free | jumped(zones.inside1.any()), free | jumped(zones.inside.any())

    # Across an onset, the last cycle's voltage can be the same by chance alone.
    still = standing_still(context, loops, zones.inside1, currents.unbalanced & ~disturbance.changing)
    still &= ~disturbance.settling
    # Between sources far apart, a fault on the other line holds the healthy line's loops nearly still too.
    still_here = still & (no_swing | faulted_line)
    return Release(at_once, at_once | still_here, into_any | still, into_any | still_here)
