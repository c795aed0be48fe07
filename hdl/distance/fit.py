"""The least-squares fit of  voltage = m × drop + r × feed.  Its model is `reference.distance.fit`."""

from typing import NamedTuple

from amaranth import Value

from ...reference.distance.fit import (
    LEAST_ENERGY,
    NEWTON_STEPS,
    RECIPROCAL_ONE,
    RESIDUAL_FLOOR,
    SEED_OFFSET,
    SEED_SLOPE,
)
from ..datapath import Word
from .loops import Loops
from .turns import Turns


class Fit(NamedTuple):
    position: Word
    resistance: Word
    doubt: Word
    measured: Value
    torque: Word
    energy: Word


class Divisor:
    """Division by a word of at least LEAST_ENERGY, through its reciprocal."""

    def __init__(self, value: Word) -> None:
        self._shift = value.datapath.normaliser(value)
        mantissa = value.times(self._shift, 8)
        self._reciprocal = SEED_OFFSET - mantissa.scaled(SEED_SLOPE)
        for _ in range(NEWTON_STEPS):
            error = 2 * RECIPROCAL_ONE - mantissa.times(self._reciprocal, 24)
            self._reciprocal = self._reciprocal.times(error, 24)

    def into(self, numerator: Word) -> Word:
        return numerator.times(self._reciprocal, 24).times(self._shift, 16)


def fit(loops: Loops, decay: Word, turns: Turns) -> Fit:
    def decaying_sum(a: Word, b: Word) -> Word:
        return turns.recurring(lambda total: total.times(decay, 16) + a.times(b, 8))

    u, d, f, memory = loops
    pairs = (f, f), (f, d), (d, d), (u, f), (u, d), (u, u), (memory, d)
    ff, fd, dd, uf, ud, uu, torque = (decaying_sum(a, b) for a, b in pairs)

    # First take out what the feed explains. What is left of the drop then gives m alone.
    by_feed = Divisor(ff.max(LEAST_ENERGY))
    drop_share, voltage_share = by_feed.into(fd), by_feed.into(uf)
    dd_left, ud_left = dd - drop_share.times(fd, 16), ud - drop_share.times(uf, 16)
    by_drop = Divisor(dd_left.max(LEAST_ENERGY))
    position = by_drop.into(ud_left)
    resistance = voltage_share - drop_share.times(position, 16)

    residual = uu - (voltage_share.times(uf, 16) + position.times(ud_left, 16))
    doubt = u.datapath.square_root(by_drop.into(residual.max(RESIDUAL_FLOOR)))
    return Fit(position, resistance, doubt, ff.min(dd_left) > LEAST_ENERGY, torque, dd)
