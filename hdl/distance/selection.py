"""Phase selection and the gate on mutual compensation. Its model is `reference.distance.selection`."""

from typing import NamedTuple

from ...reference.distance.fit import ONE
from ...reference.distance.selection import (
    EARTH_SHARE,
    EARTH_SOURCE_SHARE,
    HEADROOM,
    NEGATIVE_SHARE,
    PARALLEL_SHARE,
    STRONG_SHARE,
    UNBALANCED_SHARE,
)
from ...reference.distance.settings import MUTUAL_GATE, PICKUP
from ...reference.formats import TURN
from ...reference.system import Z1
from ..datapath import Bits, Word
from ..dsp.cycle import Phasor, Polar, angle_between, polar
from ..element import Context
from .loops import phase_sum
from .turns import Turns


class Selection(NamedTuple):
    earth_loops: Bits
    phase_loops: Bits
    earth_fault: Bits
    unbalanced: Bits
    compensated: Bits


def sequences(current: Phasor) -> tuple[Polar, Polar]:
    """3 I0, and 3 I2 referred to each phase."""
    real, imaginary = current
    zero = Phasor(*map(phase_sum, current))
    turned_real = (imaginary.lagging - imaginary.leading).scaled(3**0.5 / 2)
    turned_imaginary = (real.leading - real.lagging).scaled(3**0.5 / 2)
    negative = Phasor(
        real - (real.lagging + real.leading).scaled(1 / 2) + turned_real,
        imaginary - (imaginary.lagging + imaginary.leading).scaled(1 / 2) + turned_imaginary,
    )
    return polar(zero), polar(negative)


def with_headroom(word: Word) -> Word:
    """In a coarser scale, so that sums of three fit a word."""
    return word.to(word.one * HEADROOM)


def has_earth_voltage(context: Context, zero_current: Word) -> Bits:
    """|U0| > |I0| × a share of X1. The false earth current of a saturating CT comes with no U0."""
    zero_voltage = polar(Phasor(*(phase_sum(with_headroom(part)) for part in context.front["voltage"].phasor)))
    least_impedance = context.datapath.setting(Z1, 1).scaled(EARTH_SOURCE_SHARE, to=ONE)
    return zero_voltage.magnitude.phase(0) > zero_current * least_impedance


def select_loops(context: Context, turns: Turns) -> Selection:
    line1, line2, setting = context.front["line1"], context.front["line2"], context.datapath.setting
    zero, negative = sequences(Phasor(*map(with_headroom, map(turns.in_turn, line1.phasor, line2.phasor))))
    zero_current, negative_current = zero.magnitude.phase(0), negative.magnitude.phase(0)
    magnitude = with_headroom(turns.in_turn(line1.polar.magnitude, line2.polar.magnitude))
    pickup, highest = setting(PICKUP).to(magnitude.one), magnitude.largest_phase()

    earth_fault = (zero_current > pickup + highest.scaled(EARTH_SHARE)) & has_earth_voltage(context, zero_current)
    # I2 of one phase lies along I0: of the faulted phase, or of the healthy one when two are faulted to earth.
    has_negative = negative_current > zero_current.scaled(NEGATIVE_SHARE)
    aligned = (angle_between(zero.angle, negative.angle) < TURN // 6) & earth_fault & has_negative
    # In turn, the sample before is the parallel line's.
    carrying = magnitude > magnitude.previous().scaled(PARALLEL_SHARE).max(pickup)
    return Selection(
        earth_loops=aligned & (magnitude > pickup),
        phase_loops=carrying & carrying.lagging & ~aligned & ~aligned.lagging,
        earth_fault=earth_fault,
        unbalanced=negative_current > pickup + highest.scaled(UNBALANCED_SHARE),
        compensated=zero.magnitude.previous().phase(0) < zero_current * setting(MUTUAL_GATE),
    )


def strong_loops(energy: Word) -> tuple[Bits, Bits]:
    """The earth loops and the phase loops that carry the fault, from the phase loops' sums of squares."""
    strong = energy > energy.largest_phase().scaled(STRONG_SHARE)
    return strong | strong.leading, strong
