"""Bit-exact model of the disturbance detector (50DD), which watches the currents of both lines."""

from typing import NamedTuple

import numpy as np

from ...core.context import Context
from ...core.timers import held, last_sample, latched, stretched
from ...formats import SAMPLES_PER_CYCLE, Bits, Ints
from .loops import CVT_SAMPLES, FILTER_SAMPLES
from .settings import has_cvt

# A change from the last cycle is sudden when it exceeds the pickup and this many times its own recent mean. A swing
# raises the mean, and so is not sudden.
SUDDEN_RATIO = 2
MEAN_BITS = 6
# In start-up the mean follows this many times as fast, so that it has forgotten the empty history when trips begin.
START_UP_HASTE = 16
# The change means nothing until a cycle of history exists.
HISTORY_SAMPLES = SAMPLES_PER_CYCLE + 8
# A sudden change explains what happens for this long.
RECENT_SAMPLES = 3 * SAMPLES_PER_CYCLE

# The stages after an onset. The fit starts afresh once the filters hold only new samples.
RESTART_SAMPLES = FILTER_SAMPLES + 3
# It is trusted a fifth of a cycle later.
FILLING_SAMPLES = RESTART_SAMPLES + SAMPLES_PER_CYCLE // 5
# A fault has entered its zone by then. A swing of 7 Hz has turned by 40°.
ENTRY_SAMPLES = 64
# The phasors hold only new samples by then, and the next onset may come.
SETTLING_SAMPLES = SAMPLES_PER_CYCLE
# Behind a CVT each of those ends this much later: the filter is longer, and the CVT's first spike must pass.
CVT_LATER = CVT_SAMPLES + 5
# A CT that saturates in the first peak has shown it by then.
SATURATION_SAMPLES = 64


class Disturbance(NamedTuple):
    """Each line's i(t) − i(t − T), and the `mean` of the largest. Over the pickup, the currents are `changing`.

    A sudden change may be `recent`. The latest was `repeated` if it came while they were changing. The rest are the
    first sample of a disturbance, which is `deferred` if it had to wait for the last to settle, and its stages.
    """

    line1: Ints
    line2: Ints
    mean: Ints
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


def _recent_mean(change: Ints, ready: Bits) -> Ints:
    """The mean before each sample."""
    means, total = [], 0
    for value, haste in zip(change.tolist(), np.where(ready, 1, START_UP_HASTE).tolist(), strict=True):
        means.append(mean := total >> MEAN_BITS)
        total += (value - mean) * haste
    return np.array(means, dtype=np.int64)


def _onsets(sudden: Bits, forced: Bits, settling_samples: int) -> Bits:
    """A sudden change is an onset once the last one has settled."""
    onsets, settled = np.zeros_like(sudden), 0
    for sample in np.flatnonzero(sudden | forced).tolist():
        if forced[sample] or sample > settled:
            onsets[sample], settled = True, sample + settling_samples
    return onsets


def detect_disturbance(context: Context, heavy: Bits) -> Disturbance:
    first, second = (context.front[line].samples - context.front[line].cycle_ago for line in ("line1", "line2"))
    size, now = np.abs([*first, *second]).max(axis=0), np.arange(context.front.length)
    mean, pickup = _recent_mean(size, context.ready), context.settings.register("distance.pickup_pu")
    sudden = (size > SUDDEN_RATIO * mean + pickup) & (now >= HISTORY_SAMPLES)
    span = SETTLING_SAMPLES + CVT_LATER * has_cvt(context.settings)
    onset = _onsets(sudden, last_sample(heavy) & ~heavy, span)
    left = held(now + span, onset) - now
    stages = (RESTART_SAMPLES, FILLING_SAMPLES, SATURATION_SAMPLES - CVT_LATER, ENTRY_SAMPLES, SETTLING_SAMPLES)
    in_stage = [left > SETTLING_SAMPLES - stage for stage in stages]
    changing, recent = mean > pickup, stretched(sudden, RECENT_SAMPLES)
    repeated, deferred = latched(onset & changing, onset), last_sample(last_sample(in_stage[-1]))
    return Disturbance(first, second, mean, changing, recent, repeated, deferred, onset, *in_stage)
