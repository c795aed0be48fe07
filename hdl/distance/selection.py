"""Phase selection and the gate on mutual compensation. Its model is `reference.distance.selection`."""

from typing import NamedTuple

from amaranth import Value

from ...reference.distance.selection import (
    EARTH_SHARE,
    EARTH_VOLTAGE_FACTOR,
    HEADROOM,
    NEGATIVE_SHARE,
    PARALLEL_SHARE,
    STRONG_SHARE,
    UNBALANCED_SHARE,
)
from ...reference.formats import MAGNITUDE_ONE, TURN
from ..datapath import Word
from ..dsp.cycle import Phasor, Polar, polar
from ..element import Context
from ..logic import each_phase
from .loops import phase_sum
from .turns import Turns


class Selection(NamedTuple):
    earth_loops: Value
    phase_loops: Value
    earth_fault: Value
    unbalanced: Value
    compensated: Value


def largest(a: Word) -> Word:
    return a.max(a.lagging).max(a.leading)


def lagging(bits: Value) -> Value:
    return bits.rotate_right(1)


def leading(bits: Value) -> Value:
    return bits.rotate_left(1)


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


def select_loops(context: Context, turns: Turns) -> Selection:
    line1, line2, setting = context.front["line1"], context.front["line2"], context.datapath.setting
    current = Phasor(*(part.scaled(HEADROOM) for part in map(turns.in_turn, line1.phasor, line2.phasor)))
    zero, negative = sequences(current)
    magnitude = turns.in_turn(line1.polar.magnitude, line2.polar.magnitude).scaled(HEADROOM)
    pickup = setting("distance.pickup_pu").times(round(MAGNITUDE_ONE * HEADROOM))
    highest = largest(magnitude)

    zero_voltage = polar(Phasor(*(phase_sum(part.scaled(HEADROOM)) for part in context.front["voltage"].phasor)))
    least_voltage = zero.magnitude.times(setting("line.z1_ohm_per_km", 1).scaled(EARTH_VOLTAGE_FACTOR), 16)
    earth_current = (zero.magnitude > pickup + highest.scaled(EARTH_SHARE))[0]
    earth_fault = earth_current & (zero_voltage.magnitude > least_voltage)[0]
    apart = abs(zero.angle - negative.angle)
    has_negative = (negative.magnitude > zero.magnitude.scaled(NEGATIVE_SHARE))[0]
    aligned = (apart.min(TURN - apart) < TURN // 6) & each_phase(earth_fault & has_negative)
    # In turn, the sample before is the parallel line's.
    carrying = magnitude > magnitude.previous().scaled(PARALLEL_SHARE).max(pickup)
    gate_open = zero.magnitude.previous() < zero.magnitude.times(setting("distance.mutual_gate"), 8)
    return Selection(
        earth_loops=aligned & (magnitude > pickup),
        phase_loops=carrying & lagging(carrying) & ~aligned & ~lagging(aligned),
        earth_fault=earth_fault,
        unbalanced=(negative.magnitude > pickup + highest.scaled(UNBALANCED_SHARE))[0],
        compensated=gate_open[0],
    )


def strong_loops(energy: Word) -> tuple[Value, Value]:
    """The earth loops and the phase loops that carry the fault, from the phase loops' sums of squares."""
    strong = energy > largest(energy).scaled(STRONG_SHARE)
    return strong | leading(strong), strong
