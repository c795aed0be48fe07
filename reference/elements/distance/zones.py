"""Bit-exact model of the zones (21), as they are drawn, and of load encroachment."""

from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from ...core.context import Context
from ...core.fixed import absolute, add, lagging, leading, normaliser, scaled, subtract, times
from ...core.timers import last_sample
from ...formats import Bits, Ints
from .direction import Direction
from .fit import ERROR_MARGIN, LEAST_ENERGY, ONE, Divisor
from .selection import Selection
from .settings import REACH_ONE, RESISTANCE_ONE, REVERSE, SLOPE_ONE, TIMED_ZONES, DelayedZone

# The quadrilateral's lower and left sides lean out by this slope, and pass this far behind the bus.
SIDE_SLOPE = 3 / 8
BEHIND = ONE // 32
# Infeed can make the voltage across a fault behind the relay look like this much of the line. In a swing the
# directional element may have no decision, and a loop must then be clear of the bus by half of it.
NEAR_BUS = ONE // 4
SWING_CLEARANCE = NEAR_BUS // 2
# The tilt spares the top of zone 1 until it would have taken this much of the line.
TILT_ALLOWANCE = ONE // 16
# With two phases to earth, the lagging one's current is up to 60° behind the earth current that polarises it.
# In a swing, the far source's current can be as far behind a phase loop's.
LAGGING_TILT = ONE
# With an inverter's active current, infeed turns a fault's resistance almost straight down.
INVERTER_TILT = 4 * ONE
# On closing, any fault in sight is on the line, and zone 1 reaches past its end.
CLOSING_REACH = round(1.25 * ONE)


class Conditions(NamedTuple):
    """What moves the zones: the poles that are `closing`, and the loops whose resistance is `tilted` further.

    A phase loop's is tilted most behind an `inverter`. During a `cvt_transient` the faulted line's loops may lie beyond
    any side but the top by their error.
    """

    closing: Bits
    tilted: Bits
    inverter: Bits
    cvt_transient: Bits
    swinging: Bits


class Zones(NamedTuple):
    """For the selected loops. One has `started` within some zone's outline, whatever its direction and the load.

    The rest is after those: `inside1`, each delayed zone by its name, and `inside` any. `spare` is how far a loop is
    under zone 1's top, and `height` how far it is from the bus.
    """

    closing: Bits
    started: Bits
    forward: Bits
    load: Bits
    inside1: Bits
    delayed: dict[str, Bits]
    inside: Bits
    spare: Ints
    height: Ints


class Plane(NamedTuple):
    """A loop's R and X, and the line's, all times a `shift` that brings X1 to between 1 and 2. `square` is R² + X²."""

    shift: Ints
    line_r: Ints
    line_x: Ints
    r: Ints
    x: Ints
    square: Ints


def on_plane(context: Context, m: Ints, r: Ints) -> Plane:
    r1, x1 = (context.settings.register("line.z1_ohm_per_km", part) for part in (0, 1))
    shift = normaliser(max(x1, 4))
    line_r, line_x = times(r1, shift, 16), times(x1, shift, 16)
    real, imaginary = add(times(m, line_r, 16), times(r, line_x, 16)), times(m, line_x, 16)
    return Plane(shift, line_r, line_x, real, imaginary, add(times(real, real, 16), times(imaginary, imaginary, 16)))


def mho_distance(z: Plane) -> Ints:
    """The diameter, in lines, of the circle through the origin and the loop's impedance."""
    along = add(times(z.r, z.line_r, 16), times(z.x, z.line_x, 16))
    return Divisor(np.maximum(along, LEAST_ENERGY)).into(z.square)


def in_load_wedge(context: Context, z: Plane) -> Bits:
    register = context.settings.register
    least = times(register("distance.load_ohm") * round(1 / RESISTANCE_ONE), z.shift, 16)
    within_angle = times(absolute(z.r), register("distance.load_angle_deg") * (ONE // SLOPE_ONE), 16) > absolute(z.x)
    return (z.square > times(least, least, 16)) & within_angle & (least > 0)


def place_in_zones(context: Context, loops: Selection, trusted: Bits, direction: Direction, now: Conditions) -> Zones:
    register, mho = context.settings.register, context.settings["distance.shape"] == "mho"
    closing = np.where(loops.earth, now.closing, lagging(now.closing) & leading(now.closing))

    # Clear of the bus a loop shows its own direction. One that looks behind is mirrored, for the reverse zone.
    height = add(loops.position, scaled(loops.resistance, SIDE_SLOPE))
    ahead = direction.forward | closing
    from_bus = direction.reverse & ~last_sample(direction.forward)
    margin = times(loops.error, ERROR_MARGIN)
    behind = ~ahead & (from_bus & direction.fresh | (height < from_bus * add(margin, NEAR_BUS)))
    directed = ahead | from_bus | (absolute(height) > add(margin, np.where(now.swinging, SWING_CLEARANCE, BEHIND)))
    m, r, height = (times(each, np.where(behind, -1, 1)) for each in (loops.position, loops.resistance, height))

    z = on_plane(context, m, r)
    depth = height if mho else np.minimum(height, add(r, scaled(m, SIDE_SLOPE)))
    slack = loops.error * (now.cvt_transient & direction.faulted_line)
    within = loops.selected & trusted & (add(depth, slack) > -BEHIND)
    distance = mho_distance(z) if mho else m
    x1 = times(register("line.z1_ohm_per_km", 1), round(256 * RESISTANCE_ONE))
    ohms = -1 if mho else times(subtract(r, slack), x1, 24)

    set_tilt = np.where(loops.earth, register("distance.earth_tilt"), register("distance.phase_tilt")) * (not mho)
    greater_tilt = np.where(now.inverter & ~loops.earth, INVERTER_TILT, LAGGING_TILT)
    tilt = times(r, np.where(now.tilted, greater_tilt, set_tilt), 16)
    reach, width = register("distance.reach") * (ONE // REACH_ONE), register("distance.resistive_reach_ohm")
    top = np.where(closing, max(reach, CLOSING_REACH), reach)
    spare = subtract(top, add(distance, np.maximum(subtract(tilt, TILT_ALLOWANCE), 0)))

    def outline(zone: DelayedZone) -> Bits:
        reach, zone_width = (register(f"distance.{each.key}") for each in (zone.reach, zone.resistive_reach))
        return (np.maximum(distance, 0) < reach * (ONE // REACH_ONE)) & (ohms < (zone_width or width))

    outline1, outlines = (spare > 0) & (ohms < width), {zone: outline(zone) for zone in TIMED_ZONES}
    started, load = within & reduce(or_, outlines.values(), outline1), in_load_wedge(context, z) & ~loops.earth
    seen = within & directed
    forward, reverse = (seen & ~load & side for side in (~behind, behind))
    delayed = {zone.name: bits & (reverse if zone is REVERSE else forward) for zone, bits in outlines.items()}
    inside1 = outline1 & forward
    inside = reduce(or_, delayed.values(), inside1)
    return Zones(closing, started, seen & ~behind, started & load, inside1, delayed, inside, spare, height)
