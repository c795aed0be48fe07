"""The zones (21), as they are drawn, and load encroachment. Its model is `reference.elements.distance.zones`."""

from functools import reduce
from operator import or_
from typing import NamedTuple

from ....reference.declarations.system import Z1
from ....reference.elements.distance import settings
from ....reference.elements.distance.fit import ERROR_MARGIN, LEAST_ENERGY, ONE
from ....reference.elements.distance.zones import (
    BEHIND,
    CLOSING_REACH,
    INVERTER_TILT,
    LAGGING_TILT,
    NEAR_BUS,
    SIDE_SLOPE,
    SWING_CLEARANCE,
    TILT_ALLOWANCE,
)
from ....reference.formats import REGISTER_MAX
from ...core.datapath import Bits, Datapath, Word
from ...core.element import Context
from .direction import Direction
from .fit import Divisor
from .margins import all_hold
from .selection import Selection


class Conditions(NamedTuple):
    closing: Bits
    tilted: Bits
    inverter: Bits
    cvt_transient: Bits
    swinging: Bits


class Zones(NamedTuple):
    closing: Bits
    started: Bits
    forward: Bits
    load: Bits
    inside1: Bits
    delayed: dict[str, Bits]
    inside: Bits
    spare: Word
    height: Word


class Plane(NamedTuple):
    shift: Word
    line_r: Word
    line_x: Word
    r: Word
    x: Word
    square: Word


def on_plane(datapath: Datapath, m: Word, r: Word) -> Plane:
    shift = datapath.setting(Z1, 1).max(4).normaliser().phase(0)
    line_r, line_x = (datapath.setting(Z1, part).times(shift, to=ONE) for part in (0, 1))
    real, imaginary = m * line_r + r * line_x, m * line_x
    return Plane(shift, line_r, line_x, real, imaginary, real * real + imaginary * imaginary)


def mho_distance(z: Plane) -> Word:
    """The diameter, in lines, of the circle through the origin and the loop's impedance."""
    return Divisor((z.r * z.line_r + z.x * z.line_x).max(LEAST_ENERGY)).into(z.square)


def in_load_wedge(datapath: Datapath, z: Plane) -> Bits:
    least = datapath.setting(settings.LOAD).to(Z1.one).times(z.shift, to=ONE)
    within_angle = abs(z.r) * datapath.setting(settings.LOAD_ANGLE).to(ONE) - abs(z.x)
    return all_hold(least, z.square - least * least, within_angle)


def spare_reach(
    datapath: Datapath, distance: Word, r: Word, mho: Bits, earth: Bits, closing: Bits, now: Conditions
) -> Word:
    """How far under the top of zone 1. That tilts down, against infeed that turns a fault's resistance downwards."""
    select, setting, reach = datapath.select, datapath.setting, datapath.setting(settings.REACH).to(ONE)
    set_tilt = select(mho, 0, select(earth, setting(settings.EARTH_TILT), setting(settings.PHASE_TILT)))
    tilt = r * select(now.tilted, select(now.inverter & ~earth, INVERTER_TILT, LAGGING_TILT, one=ONE), set_tilt)
    return select(closing, reach.max(CLOSING_REACH), reach) - (distance + (tilt - TILT_ALLOWANCE).max(0))


def place_in_zones(context: Context, loops: Selection, trusted: Bits, direction: Direction, now: Conditions) -> Zones:
    datapath, logic = context.datapath, context.logic
    select, setting, mho = datapath.select, datapath.setting, context.settings.chosen(settings.SHAPE, "mho")
    closing = logic.registered(loops.earth.choose(now.closing, now.closing.lagging & now.closing.leading))

    # Clear of the bus a loop shows its own direction. One that looks behind is mirrored, for the reverse zone.
    # A fault that the other line sees ahead is not behind the bus, whatever flows back through this one.
    # A reverse decision that is only remembered counts only near the bus: energising a dead bus gives one too.
    height = loops.position + loops.resistance.scaled(SIDE_SLOPE)
    ahead, from_bus = direction.forward | closing, direction.reverse & ~logic.last_sample(direction.forward)
    margin = loops.error.scaled(ERROR_MARGIN)
    near_bus = height < select(from_bus, margin + NEAR_BUS, 0)
    sign = select(~ahead & (from_bus & direction.fresh | near_bus), -1, 1)
    clearance = margin + select(now.swinging, SWING_CLEARANCE, BEHIND, one=ONE)
    behind, directed = sign < 0, abs(height) > select(ahead | from_bus, -1, clearance)
    m, r, height = (each * sign for each in (loops.position, loops.resistance, height))

    # A mho has no left or right side.
    z, depth = on_plane(datapath, m, r), select(mho, height, height.min(r + m.scaled(SIDE_SLOPE)))
    slack = select(now.cvt_transient & direction.faulted_line, loops.error, 0)
    within = loops.selected & trusted & (depth + slack > -BEHIND)
    distance, width = select(mho, mho_distance(z), m), setting(settings.RESISTIVE_REACH)
    ohms = select(mho, -1, (r - slack).times(setting(Z1, 1).to(ONE), to=width.one))
    spare = spare_reach(datapath, distance, r, mho, loops.earth, closing, now)

    def outline(zone: settings.DelayedZone) -> Bits:
        # A resistive reach of zero gives way to zone 1's.
        zone_width = setting(zone.resistive_reach)
        right_side = zone_width.max(width - zone_width.scaled(REGISTER_MAX))
        return all_hold(setting(zone.reach).to(ONE) - distance.max(0), right_side - ohms)

    outline1, outlines = all_hold(spare, width - ohms), {zone: outline(zone) for zone in settings.TIMED_ZONES}
    started, load = within & reduce(or_, outlines.values(), outline1), in_load_wedge(datapath, z) & ~loops.earth
    seen = within & directed
    forward, reverse = (logic.wire("in_sight", seen & ~load & side) for side in (~behind, behind))
    delayed = {zone.name: bits & (reverse if zone is settings.REVERSE else forward) for zone, bits in outlines.items()}
    inside1 = logic.wire("inside1", outline1 & forward)
    inside = logic.wire("inside", reduce(or_, delayed.values(), inside1))
    return Zones(closing, started, seen & ~behind, started & load, inside1, delayed, inside, spare, height)
