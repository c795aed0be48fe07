"""The disturbance detector (50DD), which watches both lines. Its model is `reference.elements.distance.disturbance`."""

from typing import NamedTuple

from ....reference.elements.distance.disturbance import (
    CVT_LATER,
    ENTRY_SAMPLES,
    FILLING_SAMPLES,
    HISTORY_SAMPLES,
    MEAN_BITS,
    RECENT_SAMPLES,
    RESTART_SAMPLES,
    SATURATION_SAMPLES,
    SETTLING_SAMPLES,
    START_UP_HASTE,
    SUDDEN_RATIO,
)
from ....reference.elements.distance.settings import PICKUP
from ....reference.formats import COUNT_ONE
from ...core.datapath import ALWAYS, Bits, Datapath, Word
from ...core.element import Context
from .loops import has_cvt


class Disturbance(NamedTuple):
    line1: Word
    line2: Word
    mean: Word
    changing: Bits
    recent: Bits
    repeated: Bits
    deferred: Bits
    onset: Bits
    restarting: Bits
    filling: Bits
    first_peak: Bits
    entering: Bits
    settling: Bits


def countdown(datapath: Datapath, start: Bits, samples: Word | int) -> Word:
    """One word serves every timer that begins at `start`."""
    left = datapath.state(1, per_phase=False)
    return left.keep(datapath.select(start, samples, (left - 1).max(0)))


def recent_mean(context: Context, size: Word) -> Word:
    fine = context.datapath.state(1 << MEAN_BITS, per_phase=False)
    mean, haste = fine.to(COUNT_ONE), context.datapath.select(context.ready, 1, START_UP_HASTE)
    fine.keep(fine + ((size - mean) * haste).read_in(fine.one))
    return mean


def detect_disturbance(context: Context, heavy: Bits) -> Disturbance:
    """A change is sudden when |i(t) − i(t − T)| is well above its own recent mean, which a swing raises."""
    datapath, logic, pickup = context.datapath, context.logic, context.datapath.setting(PICKUP)
    first, second = (context.front[line].samples - context.front[line].cycle_ago for line in ("line1", "line2"))
    size = abs(first).max(abs(second)).largest_phase()
    mean, has_history = recent_mean(context, size), logic.sustained(ALWAYS, HISTORY_SAMPLES + 1)
    sudden = logic.named("sudden", (size > mean.scaled(SUDDEN_RATIO) + pickup) & has_history)

    # The return to the higher gain would leave the sums with next to no past, so it is an onset too.
    was_settling = logic.memory()
    onset = logic.named("onset", sudden & ~was_settling | logic.last_sample(heavy) & ~heavy)
    left = countdown(datapath, onset, datapath.select(has_cvt(context), SETTLING_SAMPLES + CVT_LATER, SETTLING_SAMPLES))
    stages = (RESTART_SAMPLES, FILLING_SAMPLES, SATURATION_SAMPLES - CVT_LATER, ENTRY_SAMPLES, SETTLING_SAMPLES)
    in_stage = [left > SETTLING_SAMPLES - stage for stage in stages]
    logic.keep(was_settling, in_stage[-1])
    changing, recent = logic.named("changing", mean > pickup), countdown(datapath, sudden, RECENT_SAMPLES) > 0
    repeated, deferred = logic.latched(onset & changing, onset), logic.last_sample(was_settling)
    return Disturbance(first, second, mean, changing, recent, repeated, deferred, onset, *in_stage)
