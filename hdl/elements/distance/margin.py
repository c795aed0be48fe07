"""The error margin, for CVTs, saturating CTs and a ringing line. Its model is `reference.elements.distance.margin`."""

from typing import NamedTuple

from ....reference.elements.distance.fit import ERROR_MARGIN, ONE
from ....reference.elements.distance.margin import (
    BEND_PICKUPS,
    BEND_SHARE,
    CLEAN_MARGIN,
    CVT_MARGIN,
    FAINT_LEVEL,
    HEIGHT_FLOOR,
    OUTSIDE_STEP,
    STAYING_MARGIN,
    SURE_STEP,
    TRIP_COUNT,
    WEAK_LEVEL,
)
from ....reference.elements.distance.settings import PICKUP, REACH
from ....reference.formats import COUNT_ONE, WORD_MIN
from ...core.datapath import Bits, Word
from ...core.element import Context
from .currents import Currents
from .disturbance import Disturbance
from .loops import has_cvt
from .turns import Turns
from .zones import Zones


class Margin(NamedTuple):
    delayed: dict[str, Bits]
    zone1: Bits
    sure: Bits


def cvt_settling(context: Context, bend: Word, currents: Currents, disturbance: Disturbance) -> Bits:
    """A CVT is still settling, and the currents have been small sine waves since the fit's restart."""
    most = currents.highest.scaled(BEND_SHARE, to=COUNT_ONE) + context.datapath.setting(PICKUP).scaled(BEND_PICKUPS)
    excess = (bend - most).max(currents.line_volts - WEAK_LEVEL)
    distorted = context.named("distorted", context.logic.latched(excess > 0, disturbance.restarting))
    return context.logic.registered(has_cvt(context) & disturbance.recent & ~disturbance.first_peak & ~distorted)


def error_margin(
    context: Context,
    error: Word,
    zones: Zones,
    disturbance: Disturbance,
    transient: Bits,
    plain: Bits,
    line_volts: Word,
) -> Margin:
    """A CVT's error keeps one sign for cycles, so during its `transient` staying in the zone proves nothing.

    A `plain` loop then has no other error. Any other may be further out than its error says, and must lie deep.
    """
    select, margin, size = context.datapath.select, error.scaled(ERROR_MARGIN), zones.height + HEIGHT_FLOOR
    by_cvt = transient & plain
    room = zones.spare.min(select(by_cvt, context.datapath.setting(REACH).to(ONE), size.scaled(1 / 2)))
    # Over a short stretch, a CT's saturation, an inverter's turning current or ringing fits as well as a fault does.
    unproven = (disturbance.repeated | ~plain) & disturbance.entering
    unproven |= (line_volts < FAINT_LEVEL) & disturbance.first_peak
    sure = context.named("sure", zones.inside1 & ~unproven & (select(by_cvt, error.scaled(CVT_MARGIN), margin) < room))
    clean = margin < size
    settled = (error.scaled(CLEAN_MARGIN) < zones.spare) | ~disturbance.recent
    staying = clean & plain & settled | (error.scaled(STAYING_MARGIN) < zones.spare)
    delayed = {name: inside & clean for name, inside in zones.delayed.items()}
    return Margin(delayed, sure | zones.inside1 & ~transient & staying, sure)


def zone1_trip(context: Context, turns: Turns, inside: Bits, sure: Bits, restarting: Bits) -> Bits:
    select, registered = context.datapath.select, context.logic.registered
    outside = select(restarting, WORD_MIN, OUTSIDE_STEP)
    step = select(registered(sure.any()), SURE_STEP, select(registered(inside.any()), 1, outside))
    return inside & (turns.tally(step, TRIP_COUNT) >= TRIP_COUNT)
