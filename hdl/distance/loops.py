"""The six loops' signals, for the line whose turn it is. Its model is `reference.distance.loops`."""

from typing import NamedTuple

from amaranth import Value

from ...reference.distance.loops import (
    DROP_GAIN,
    FILTER_GAIN,
    FILTER_SAMPLES,
    HEAVY_LEVEL,
    HEAVY_RATIO,
    LIGHT_LEVEL,
    MEMORY_SAMPLES,
    SLOPE_FACTOR,
    WEIGHT,
)
from ...reference.distance.settings import FACTOR_ONE
from ...reference.formats import SAMPLES_PER_CYCLE
from ..datapath import Word
from ..element import Context
from .turns import Turns


class Filtered(NamedTuple):
    level: Word
    change: Word


class Loops(NamedTuple):
    voltage: Word
    drop: Word
    feed: Word
    memory: Word


def filtered(samples: Word, span_ends: Value) -> Filtered:
    """As in the cycle's sums, a second sum replaces the running one after each span, so a flipped bit heals."""
    datapath = samples.datapath
    running, fresh = datapath.state(), datapath.state()
    change, rebuilt = samples - samples.tap(FILTER_SAMPLES), fresh + samples
    fresh.keep(datapath.select(span_ends, 0, rebuilt))
    total = running.keep(datapath.select(span_ends, rebuilt, running + change))
    return Filtered(total + total - change, change)


def phase_sum(a: Word) -> Word:
    return a + (a.lagging + a.leading)


def between_phases(a: Word) -> Word:
    return a - a.lagging


def loop_signals(context: Context, turns: Turns, compensated: Value) -> tuple[Loops, Loops, Value]:
    """The earth loops, the phase loops, and whether they have a heavy fault's gain."""
    datapath, front, setting = context.datapath, context.front, context.datapath.setting
    span_ends = front.cycle.position[: FILTER_SAMPLES.bit_length() - 1].all()
    first, second, volts = (filtered(front[group].samples, span_ends) for group in ("line1", "line2", "voltage"))
    current, change = map(turns.in_turn, first, second)
    parallel, parallel_change = map(turns.in_turn, second, first)
    slope, parallel_slope = change.scaled(SLOPE_FACTOR), parallel_change.scaled(SLOPE_FACTOR)
    (r1, x1), (r0, x0), (rm, xm) = (
        (setting(f"line.{name}_ohm_per_km", 0), setting(f"line.{name}_ohm_per_km", 1)) for name in ("z1", "z0", "z0m")
    )

    feed = current.times(x1, 8)
    drop = current.times(r1, 8) + slope.times(x1, 8)
    earth_r, earth_x = (r0 - r1).times(setting("distance.kkr"), 8), (x0 - x1).times(setting("distance.kkx"), 8)
    own = current.times(earth_r, 16) + slope.times(earth_x, 16)
    mutual = parallel.times(rm, 8) + parallel_slope.times(xm, 8)
    earth_return = phase_sum(own + mutual.times(datapath.select(compensated, FACTOR_ONE, 0), 16))
    earth_drop = earth_return.scaled((1 << 16) / FACTOR_ONE / 3)

    size, logic = abs(feed) + abs(drop), context.logic
    heavy = logic.latched((size > HEAVY_LEVEL).any(), ~logic.stretched((size > LIGHT_LEVEL).any(), SAMPLES_PER_CYCLE))
    weight = datapath.select(heavy, WEIGHT // HEAVY_RATIO, WEIGHT)
    feed, drop, earth_drop = (each.times(weight, 16) for each in (feed, drop, earth_drop))
    voltage = volts.level.times(weight.times(DROP_GAIN // FILTER_GAIN), 16)
    memory = front["voltage"].samples.tap(MEMORY_SAMPLES)
    earth = Loops(voltage, drop + earth_drop, phase_sum(feed), memory)
    return earth, Loops(*map(between_phases, (voltage, drop, feed, memory))), heavy
