"""Two-phase or three-phase fault, block for block. Its model is `reference.fault_type.model`."""

from amaranth import Mux, Signal

from ...reference.fault_type.model import (
    DROPOUT,
    FAULTED_SHARE,
    FILL_SAMPLES,
    LOAD_DELAY,
    LOAD_MARGIN,
    LONGEST_WAIT,
    SETTLE_SAMPLES,
)
from ...reference.formats import MAGNITUDE_ONE
from ..element import Context, Outputs
from ..logic import each_phase


def build(context: Context) -> Outputs:
    datapath, logic = context.datapath, context.logic
    currents = context.front["line1"].rms.scaled(1 / MAGNITUDE_ONE)
    ik2 = datapath.setting("fault_type.two_phase_current_a")

    block1_imax = currents.max(currents.lagging).max(currents.leading)
    block2_imin = currents.min(currents.lagging).min(currents.leading)
    block5_reached = logic.named("block5_reached", (block1_imax >= ik2)[0] & context.enabled)
    block6_started = logic.latched(block5_reached, (block1_imax < ik2.scaled(DROPOUT))[0] | ~context.enabled)
    delay = datapath.select(datapath.setting_bits("system.frequency_hz"), LOAD_DELAY[60], LOAD_DELAY[50])
    block4_delayed = block1_imax.tap(delay)
    block7_frozen = logic.stretched(block6_started, SETTLE_SAMPLES)
    memory = datapath.state()
    block8_iload = memory.keep(datapath.select(block7_frozen, memory, block4_delayed))
    # The limit keeps ΔIb above zero, so that a balanced current that creeps up to Ik2 is not read as two-phase.
    load = (block8_iload + ik2.scaled(LOAD_MARGIN)).min(ik2.scaled(DROPOUT))
    # ΔI and ΔIb, each times Imax × Ik2, which spares both divisions.
    spread = block1_imax - block2_imin
    block3_asymmetry, block9_boundary = spread.times(ik2), (ik2 - load).times(block1_imax)
    block10_asymmetric = logic.named("block10_asymmetric", (block3_asymmetry >= block9_boundary)[0])

    # The window is full of the fault once the fault comes out of block 4.
    filled = logic.sustained(block6_started & (block4_delayed > load)[0], FILL_SAMPLES)
    decided = logic.latched(filled | logic.sustained(block6_started, LONGEST_WAIT), ~block6_started)
    faulted = each_phase(~block10_asymmetric) | (currents > block2_imin + spread.scaled(FAULTED_SHARE))
    steady = logic.sustained(faulted == logic.last_sample(faulted), SETTLE_SAMPLES)
    kept = Signal(len(faulted))
    phases = logic.named("phases", Mux(logic.last_sample(decided) & ~steady, kept, faulted) & each_phase(decided))
    logic.keep(kept, phases)
    block11_three_phase = logic.named("block11_three_phase", phases.all())
    return {
        "started": block6_started,
        "asymmetric": block10_asymmetric & block6_started,
        "two_phase": decided & ~block11_three_phase,
        "three_phase": block11_three_phase,
        "faulted": phases,
        "imax": block1_imax,
        "imin": block2_imin,
        "iload": block8_iload,
    }
