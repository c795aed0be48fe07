"""What the secure mode compares, in ADC counts. The first axis of a pair is the line; phase and time follow."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..fixed import previous
from ..formats import MAGNITUDE_ONE, SAMPLES_PER_CYCLE, Bits
from . import thresholds as limit
from .settings import CURRENT_ONE

Numbers: TypeAlias = NDArray[Any]


class Arithmetic(NamedTuple):
    """`scaled(a, factor)` and `times(a, b, shift)`: those of `reference.fixed`, or the same without rounding."""

    scaled: Callable[..., Any]
    times: Callable[..., Any]


class Measured(NamedTuple):
    """From the front end and the patent's blocks. All but the samples are in MAGNITUDE_ONE."""

    samples: Numbers
    magnitudes: Numbers
    sum: Numbers
    difference: Numbers
    i11: Numbers


class Levels(NamedTuple):
    """The settings, in the units of their registers."""

    no_load_current_a: float
    ratio: float
    pickup_pu: float
    through_fault_pu: float


def change(samples: Numbers) -> Numbers:
    """What the last two cycles did not predict. A frequency error or a swing leaves far less in it than in one."""
    one_ago = previous(samples, SAMPLES_PER_CYCLE)
    return samples - 2 * one_ago + previous(one_ago, SAMPLES_PER_CYCLE)


class Quantities:
    def __init__(self, measured: Measured, levels: Levels, arithmetic: Arithmetic) -> None:
        self.scaled, self.times = scaled, _ = arithmetic
        self._ratio = levels.ratio
        self.through_level = levels.through_fault_pu
        self.alive_level = scaled(levels.no_load_current_a, limit.ALIVE_FACTOR / CURRENT_ONE) + limit.NOISE_COUNTS
        self.pickup = self.alive_level + levels.pickup_pu

        magnitudes = scaled(measured.magnitudes, 1 / MAGNITUDE_ONE)
        self.alive: Bits = magnitudes > self.alive_level
        self.loaded: Bits = magnitudes > self.alive_level + scaled(levels.pickup_pu, limit.LOADED_SHARE)
        self.total = scaled(measured.sum, 1 / MAGNITUDE_ONE)
        self.excess = scaled(measured.difference, 1 / MAGNITUDE_ONE)
        self.unbalance = scaled(measured.i11, 1 / MAGNITUDE_ONE)
        self.unbalanced: Bits = self.unbalance > self.pickup + self.restraint(self.total)

        self.changes = change(measured.samples)
        sum_change, difference_change = self.changes[0] + self.changes[1], self.changes[0] - self.changes[1]
        self.common, self.differential = np.abs(sum_change), np.abs(difference_change)
        self.product = self.times(sum_change, difference_change)
        self.slopes = measured.samples - previous(measured.samples, limit.SLOPE_SPAN)

    def restraint(self, current: Numbers) -> Numbers:
        """The false difference that CT errors make of a through current."""
        return self.times(current, self._ratio, 16)

    def band(self, load: Numbers) -> Numbers:
        """How far a steady load may seem to change."""
        return self.pickup + self.scaled(load, limit.STEADY_RESIDUE)
