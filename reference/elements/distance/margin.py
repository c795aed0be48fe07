"""Bit-exact model of the error margin, which allows for CVTs, saturating CTs and a ringing line."""

from typing import NamedTuple

import numpy as np

from ...core.context import Context
from ...core.fixed import add, scaled, times
from ...core.timers import latched, some_phase
from ...declarations.system import NOMINAL_VOLTAGE_COUNTS
from ...formats import MAGNITUDE_ONE, WORD_MIN, Bits, Ints
from .currents import HEADROOM, Currents
from .disturbance import Disturbance
from .fit import ERROR_MARGIN, ONE
from .settings import REACH_ONE, has_cvt
from .turns import tally
from .zones import Zones

# A fit that is not clean still counts while it is this many errors under zone 1's top, as a fault near the bus is.
STAYING_MARGIN = 3
# A clean one needs this much, against a gently saturating CT. What outlasts the disturbance is harmonics: then none.
CLEAN_MARGIN = 1 / 2
# With clean currents behind a CVT the error is the voltage's alone, and m is out by no more than this many.
CVT_MARGIN = 11 / 8
# A current that bends by this share of the highest, and by this many pickups more, is no sine wave. The second
# spares the ringing in a weak source's current, which is too small to saturate a CT.
BEND_SHARE, BEND_PICKUPS = 1 / 4, 3
# Above this voltage along the line the whole margin is small enough, and the current may saturate a CT too gently
# to bend.
WEAK_LEVEL = round(0.5 * NOMINAL_VOLTAGE_COUNTS)
# Under this one, the line's ringing is as large as the fault's own voltage. Over the fit's first samples it can pass
# for that, and leave no error.
FAINT_LEVEL = round(NOMINAL_VOLTAGE_COUNTS / 8)
# A saturating CT draws m towards zero: the error is then small, but not beside m. So the margin is also held against
# the loop's distance from the bus, plus this.
HEIGHT_FLOOR = ONE // 16
# Zone 1 trips when its count reaches this. A turn with the whole margin adds a third, any other turn in the zone adds
# one, and a turn outside takes two away.
TRIP_COUNT = 33
SURE_STEP, OUTSIDE_STEP = TRIP_COUNT // 3, -2


class Margin(NamedTuple):
    """The loops that count in each `delayed` zone, and in `zone1`, where some are `sure` with their whole margin."""

    delayed: dict[str, Bits]
    zone1: Bits
    sure: Bits


def cvt_settling(context: Context, bend: Ints, currents: Currents, disturbance: Disturbance) -> Bits:
    """A CVT is still settling, and the currents have been small sine waves since the fit's restart."""
    pickup = context.settings.register("distance.pickup_pu")
    most = scaled(currents.highest, BEND_SHARE / MAGNITUDE_ONE / HEADROOM) + BEND_PICKUPS * pickup
    distorted = latched((bend > most) | (currents.line_volts > WEAK_LEVEL), disturbance.restarting)
    return disturbance.recent & ~disturbance.first_peak & ~distorted & has_cvt(context.settings)


def error_margin(
    context: Context,
    error: Ints,
    zones: Zones,
    disturbance: Disturbance,
    transient: Bits,
    plain: Bits,
    line_volts: Ints,
) -> Margin:
    reach = context.settings.register("distance.reach") * (ONE // REACH_ONE)
    margin, size = times(error, ERROR_MARGIN), add(zones.height, HEIGHT_FLOOR)
    by_cvt = transient & plain
    room = np.minimum(zones.spare, np.where(by_cvt, reach, scaled(size, 1 / 2)))
    sure = zones.inside1 & (np.where(by_cvt, scaled(error, CVT_MARGIN), margin) < room)
    faint = (line_volts < FAINT_LEVEL) & disturbance.first_peak
    sure &= ~((disturbance.repeated | ~plain) & disturbance.entering | faint)
    clean = margin < size
    settled = (scaled(error, CLEAN_MARGIN) < zones.spare) | ~disturbance.recent
    staying = clean & plain & settled | (times(error, STAYING_MARGIN) < zones.spare)
    delayed = {name: inside & clean for name, inside in zones.delayed.items()}
    return Margin(delayed, sure | zones.inside1 & ~transient & staying, sure)


def zone1_trip(inside: Bits, sure: Bits, restarting: Bits) -> Bits:
    outside = np.where(restarting, WORD_MIN, OUTSIDE_STEP)
    steps = np.where(some_phase(sure), SURE_STEP, np.where(some_phase(inside), 1, outside))
    return inside & (tally(steps, TRIP_COUNT) >= TRIP_COUNT)
