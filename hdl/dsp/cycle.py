"""Sums over the last cycle: the sliding DFT and true RMS. Their models are in `reference.dsp`."""

import math
from typing import NamedTuple

from ...reference.dsp import CORDIC_GAIN, DFT_IMAGINARY, DFT_REAL, SQUARE_DIVISOR
from ...reference.formats import MAGNITUDE_ONE, PHASOR_ONE, SAMPLES_PER_CYCLE, TURN
from ..datapath import Bits, Datapath, Word
from ..logic import Logic


class Phasor(NamedTuple):
    real: Word
    imaginary: Word


class Polar(NamedTuple):
    magnitude: Word
    angle: Word


class Cycle:
    """The place in the cycle, and the sums that follow it. Their input must fit 16 bits."""

    def __init__(self, datapath: Datapath, logic: Logic) -> None:
        self._datapath = datapath
        self.position = logic.counter(SAMPLES_PER_CYCLE)
        self.ends = logic.named("cycle_ends", Bits(self.position == SAMPLES_PER_CYCLE - 1))

    def sum(self, entering: Word, leaving: Word) -> Word:
        """The sum of a cycle's terms. `leaving` is the very number that entered a cycle ago, so it cannot drift.

        A second sum starts from zero in each cycle and replaces the first at its end, so a flipped bit heals.
        """
        datapath = self._datapath
        running, fresh = datapath.state(entering.one), datapath.state(entering.one)
        rebuilt = fresh + entering
        fresh.keep(datapath.select(self.ends, 0, rebuilt))
        return running.keep(datapath.select(self.ends, rebuilt, running - leaving + entering))

    def sliding_dft(self, samples: Word) -> Phasor:
        position, oldest = self._datapath.read(self.position), samples.tap(SAMPLES_PER_CYCLE)
        kernel = (self._datapath.look_up(table.tolist(), position, PHASOR_ONE) for table in (DFT_REAL, DFT_IMAGINARY))
        terms = ((samples.times(factor, to=PHASOR_ONE), oldest.times(factor, to=PHASOR_ONE)) for factor in kernel)
        return Phasor(*(self.sum(entering, leaving) for entering, leaving in terms))

    def true_rms(self, samples: Word) -> Word:
        total = self.sum(square_term(samples), square_term(samples.tap(SAMPLES_PER_CYCLE)))
        return total.square_root().scaled(1 / math.sqrt(SAMPLES_PER_CYCLE), to=MAGNITUDE_ONE)


def square_term(sample: Word) -> Word:
    return (sample * sample + SQUARE_DIVISOR // 2).to(1 / SQUARE_DIVISOR)


def angle_between(a: Word, b: Word) -> Word:
    """From 0 to half a turn."""
    apart = abs(a - b)
    return apart.min(TURN - apart)


def polar(phasor: Phasor) -> Polar:
    """The magnitude keeps as much headroom as the phasor had: it is in MAGNITUDE_ONE for one in PHASOR_ONE."""
    length, angle = phasor.real.cordic(phasor.imaginary)
    return Polar(length.scaled(1 / CORDIC_GAIN, to=MAGNITUDE_ONE * phasor.real.one / PHASOR_ONE), angle)
