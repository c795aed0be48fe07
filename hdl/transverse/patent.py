"""The patent's relay, block for block, for all three phases. Blocks 1 and 2 are the CTs and the ADC."""

from typing import NamedTuple

from amaranth import Value

from ...reference.formats import MAGNITUDE_ONE, TURN
from ...reference.transverse.settings import CURRENT_ONE
from ..datapath import Word
from ..dsp.cycle import Phasor, polar
from ..element import Context


class Patent(NamedTuple):
    i1_above: Value
    i2_above: Value
    sum: Word
    difference: Word
    ratio_above: Value
    i11: Word
    i11_angle: Word
    i22: Word
    i22_angle: Word
    phi1: Word
    phi2: Word
    phi2_greater: Value
    phi1_greater: Value
    gate1: Value
    gate2: Value


def angle_between(a: Word, b: Word) -> Word:
    """From 0 to half a turn."""
    apart = abs(a - b)
    return apart.min(TURN - apart)


def subtracted(a: Phasor, b: Phasor) -> Phasor:
    return Phasor(a.real - b.real, a.imaginary - b.imaginary)


def patent_blocks(context: Context) -> Patent:
    line1, line2, named = context.front["line1"], context.front["line2"], context.logic.named
    setting_is = context.datapath.setting("transverse.no_load_current_a").times(MAGNITUDE_ONE // CURRENT_ONE)
    setting_k = context.datapath.setting("transverse.ratio")

    block3_rms1, block4_rms2 = line1.rms, line2.rms
    block5_magnitude1, block6_magnitude2 = line1.polar.magnitude, line2.polar.magnitude
    block7_phasor1, block8_phasor2 = line1.phasor, line2.phasor

    block9_i1_above = named("block9_i1_above", block3_rms1 > setting_is)
    block10_i2_above = named("block10_i2_above", block4_rms2 > setting_is)

    block13_sum = block5_magnitude1 + block6_magnitude2
    block15_difference = abs(block5_magnitude1 - block6_magnitude2)
    # The divider is a cross-multiplication: difference / sum > k is difference > k × sum.
    block14_threshold = block13_sum.times(setting_k, 16)
    block16_ratio_above = named("block16_ratio_above", block15_difference > block14_threshold)

    block17_i11 = polar(subtracted(block7_phasor1, block8_phasor2))
    block18_i22 = polar(subtracted(block8_phasor2, block7_phasor1))
    block19_phi1 = angle_between(line1.polar.angle, block17_i11.angle)
    block20_phi2 = angle_between(line2.polar.angle, block18_i22.angle)
    block21_phi2_greater = named("block21_phi2_greater", block20_phi2 > block19_phi1)
    block22_phi1_greater = named("block22_phi1_greater", block19_phi1 > block20_phi2)

    # Each gate checks the other line's current, so a line that runs alone is never tripped.
    block11_gate1 = named("block11_gate1", block10_i2_above & block16_ratio_above & block21_phi2_greater)
    block12_gate2 = named("block12_gate2", block9_i1_above & block16_ratio_above & block22_phi1_greater)

    return Patent(
        block9_i1_above,
        block10_i2_above,
        block13_sum,
        block15_difference,
        block16_ratio_above,
        *block17_i11,
        *block18_i22,
        block19_phi1,
        block20_phi2,
        block21_phi2_greater,
        block22_phi1_greater,
        block11_gate1,
        block12_gate2,
    )
