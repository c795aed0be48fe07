"""The disturbance detector, swing blocking and a lost voltage. Its model is `reference.distance.supervision`."""

from typing import NamedTuple

from ...reference.distance.settings import PICKUP
from ...reference.distance.supervision import (
    ARMED_SAMPLES,
    DEAD_LEVEL,
    EXCUSED_SAMPLES,
    HEALTHY_LEVEL,
    HEALTHY_SHARE,
    HISTORY_SAMPLES,
    MEAN_BITS,
    RESTART_SAMPLES,
    SETTLING_SAMPLES,
    SUDDEN_RATIO,
    SWING_SAMPLES,
    YOUNG_SAMPLES,
)
from ...reference.formats import COUNT_ONE, SAMPLES_PER_CYCLE
from ..datapath import ALWAYS, Bits
from ..dsp.cycle import Phasor, polar
from ..element import Context
from ..logic import Logic
from .loops import between_phases
from .selection import with_headroom


class Disturbance(NamedTuple):
    sudden: Bits
    restarting: Bits
    young: Bits
    settling: Bits


def sudden_change(context: Context) -> Bits:
    """|i(t) − i(t − T)| is well above its own recent mean, which a swing or a wrong frequency raises."""
    currents = (context.front[group].samples for group in ("line1", "line2"))
    first, second = (abs(each - each.tap(SAMPLES_PER_CYCLE)) for each in currents)
    change, fine_mean = first.max(second).largest_phase(), context.datapath.state(1 << MEAN_BITS, per_phase=False)
    mean = fine_mean.to(COUNT_ONE)
    fine_mean.keep(fine_mean + (change - mean).read_in(fine_mean.one))
    threshold = mean.scaled(SUDDEN_RATIO) + context.datapath.setting(PICKUP)
    return (change > threshold) & context.logic.sustained(ALWAYS, HISTORY_SAMPLES + 1)


def disturbance(context: Context, heavy: Bits) -> Disturbance:
    logic = context.logic
    sudden = logic.named("sudden", sudden_change(context))
    first = sudden & ~logic.last_sample(logic.stretched(sudden, SAMPLES_PER_CYCLE))
    onset = logic.named("onset", first | logic.last_sample(heavy) & ~heavy)
    stages = (logic.stretched(onset, each) for each in (RESTART_SAMPLES, YOUNG_SAMPLES, SETTLING_SAMPLES))
    return Disturbance(sudden, *stages)


def arming(logic: Logic, sudden: Bits, inside: Bits) -> tuple[Bits, Bits]:
    """Whether a disturbance explains a loop that is `inside` a zone, and whether one entered with none: a swing."""
    recent, present = logic.stretched(sudden, ARMED_SAMPLES), logic.stretched(inside, SAMPLES_PER_CYCLE)
    armed = logic.latched(recent, ~present)
    entered = logic.latched(present & ~armed, ~present)
    return armed, entered & ~logic.sustained(entered & armed, SWING_SAMPLES)


def voltage_lost(context: Context, armed: Bits) -> Bits:
    """The voltages are unequal or gone, and no change of current explains it."""
    logic = context.logic
    parts = (between_phases(with_headroom(part)) for part in context.front["voltage"].phasor)
    magnitude = polar(Phasor(*parts)).magnitude
    highest = magnitude.largest_phase()
    bad = logic.named("bad_voltage", (magnitude < highest.scaled(HEALTHY_SHARE)).any() | (highest < DEAD_LEVEL))
    excused = logic.latched(armed, ~bad) & ~logic.sustained(bad & ~armed, EXCUSED_SAMPLES)
    return logic.latched(bad & ~excused & context.ready, ~bad & (highest > HEALTHY_LEVEL))
