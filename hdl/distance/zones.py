"""The direction, the quadrilateral zones and the fault locator. Its model is `reference.distance.zones`."""

from typing import NamedTuple

from amaranth import Value

from ...reference.distance.fit import ONE, ROOT_ONE
from ...reference.distance.settings import DELAYED_ZONES, REACH_ONE, RESISTANCE_ONE
from ...reference.distance.zones import (
    BEHIND,
    DOUBT_FLOOR,
    DOUBT_MARGIN,
    DOUBT_MERIT,
    FIRM_TORQUE,
    MEMORY_LEVEL,
    MERIT_STEP,
    MOST_DOUBT,
    SIDE_SLOPE,
    SLOW_SHARE,
    SURE_SHARE,
    TILT_ALLOWANCE,
)
from ..datapath import Word
from .fit import Fit
from .turns import Turns


class Zones(NamedTuple):
    forward: Value
    entered: Value
    zone1: Value
    sure: Value
    zone2: Value
    zone3: Value
    merit: Word


def zones(fit: Fit, memory: Word, usable: Value, turns: Turns, loops: str) -> Zones:
    datapath, m, r = memory.datapath, fit.position, fit.resistance
    setting = datapath.setting
    height = m + r.scaled(SIDE_SLOPE)
    depth = height.min(r + m.scaled(SIDE_SLOPE))
    ahead = depth > BEHIND
    least_torque = datapath.select(ahead, 0, fit.energy.scaled(FIRM_TORQUE))
    follows_memory = fit.torque.times(abs(fit.torque), 24) > least_torque
    forward = (turns.held(follows_memory, abs(memory) > MEMORY_LEVEL) | ahead & follows_memory) & usable
    ohms = r.times(setting("line.z1_ohm_per_km", 1).times(round(256 * RESISTANCE_ONE)), 24)
    within = forward & fit.measured & (depth > -BEHIND) & (ohms < setting("distance.resistive_reach_ohm"))

    tilt = (r.times(setting(f"distance.{loops}_tilt"), 16) - TILT_ALLOWANCE).max(0)
    spare = setting("distance.reach").times(ONE // REACH_ONE) - (m + tilt)
    position = m.scaled(REACH_ONE / ONE).max(0)
    in2, in3 = (within & (position < setting(f"distance.zone{zone}_reach")) for zone in DELAYED_ZONES)
    in1 = within & (spare > 0)

    margin, size = fit.doubt.times(DOUBT_MARGIN * ONE // ROOT_ONE), height + DOUBT_FLOOR
    clean = margin < size
    zone1, zone2, zone3 = in1 & (clean | (margin.scaled(SLOW_SHARE) < spare)), in2 & clean, in3 & clean
    sure = within & (margin < spare.min(size.scaled(SURE_SHARE)))
    merit = datapath.select(zone1 | zone2 | zone3, (MOST_DOUBT - fit.doubt).times(DOUBT_MERIT) + position, 0)
    return Zones(forward, in1 | in2 | in3, zone1, sure, zone2, zone3, merit)


def locate(merit: Word, turns: Turns) -> Word:
    """m of the best fit that a zone has held lately."""
    best = turns.recurring(lambda kept: merit.max(kept - MERIT_STEP))
    position = merit - merit.scaled(1 / MERIT_STEP).times(MERIT_STEP)
    taken = (merit >= best.max(1))[0]
    return turns.recurring(lambda kept: merit.datapath.select(taken, position, kept))
