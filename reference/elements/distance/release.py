"""Bit-exact model of swing blocking (68): a loop in a zone trips only on evidence that no swing put it there."""

from typing import NamedTuple

import numpy as np

from ...core.context import Context
from ...core.fixed import absolute, add, scaled, subtract, tap, times
from ...core.timers import some_phase
from ...declarations.system import NOMINAL_VOLTAGE_COUNTS
from ...formats import SAMPLES_PER_CYCLE, Bits
from . import turns
from .currents import Currents
from .disturbance import Disturbance
from .selection import Selection
from .swing import ARC_LEVEL, STILL_LEVEL, SwingState
from .zones import Zones

# This share of the fit's error counts as movement. A fault's clearing elsewhere can undo a slow swing's for a cycle.
STILL_ERROR_SHARE = 1 / 4
# This is added to that voltage outside zone 1, so that crossing the zone's edge is a movement too.
OUTSIDE_OFFSET = round(NOMINAL_VOLTAGE_COUNTS)


class Release(NamedTuple):
    """The loops that may trip: `at_once` in zone 1, or in `zone1` by staying there, or in the `delayed` zones.

    `overreach` is for a permissive scheme, which trips as fast as zone 1.
    """

    at_once: Bits
    zone1: Bits
    delayed: Bits
    overreach: Bits


def release(
    context: Context,
    state: SwingState,
    disturbance: Disturbance,
    currents: Currents,
    loops: Selection,
    zones: Zones,
    faulted_line: Bits,
) -> Release:
    in_time = state.from_steady & disturbance.entering | currents.was_idle & context.ready & ~state.swinging

    def jumped(inside: Bits) -> Bits:
        return turns.latched(inside & in_time, ~inside)

    arc = times(loops.resistance, loops.polarising, 16)
    marked = add(arc, ~zones.inside1 * OUTSIDE_OFFSET)
    unseen = scaled(times(loops.error, loops.polarising, 16), STILL_ERROR_SHARE)
    still = add(absolute(subtract(marked, tap(marked, SAMPLES_PER_CYCLE))), unseen) < STILL_LEVEL
    still &= ((absolute(arc) < ARC_LEVEL) | currents.unbalanced & ~disturbance.changing) & ~disturbance.settling
    third_phase = state.healthy & (disturbance.settling | ~disturbance.changing)
    no_swing = np.where(loops.earth, some_phase(state.healthy), third_phase) & ~state.swinging
    still_here = still & (no_swing | faulted_line)

    free = no_swing & loops.in_circle | zones.closing | (not context.settings["distance.swing_blocking"])
    at_once, into_any = free | jumped(some_phase(zones.inside1)), free | jumped(some_phase(zones.inside))
    return Release(at_once, at_once | still_here, into_any | still, into_any | still_here)
