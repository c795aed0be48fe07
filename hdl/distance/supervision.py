"""The disturbance detector, swing blocking and a lost voltage. Its model is `reference.distance.supervision`."""

from typing import NamedTuple

from amaranth import Const, Value

from ...reference.distance.selection import HEADROOM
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
from ...reference.formats import SAMPLES_PER_CYCLE
from ..dsp.cycle import Phasor, polar
from ..element import Context
from ..logic import Logic
from .loops import between_phases
from .selection import largest


class Disturbance(NamedTuple):
    sudden: Value
    restarting: Value
    young: Value
    settling: Value


def sudden_change(context: Context) -> Value:
    currents = (context.front[group].samples for group in ("line1", "line2"))
    first, second = (abs(each - each.tap(SAMPLES_PER_CYCLE)) for each in currents)
    change, recent_sum = largest(first.max(second)), context.datapath.state()
    mean = recent_sum.scaled(2**-MEAN_BITS)
    recent_sum.keep(recent_sum + change - mean)
    threshold = mean.times(SUDDEN_RATIO) + context.datapath.setting("distance.pickup_pu")
    return (change > threshold)[0] & context.logic.sustained(Const(1), HISTORY_SAMPLES + 1)


def disturbance(context: Context, heavy: Value) -> Disturbance:
    logic = context.logic
    sudden = logic.named("sudden", sudden_change(context))
    first = sudden & ~logic.last_sample(logic.stretched(sudden, SAMPLES_PER_CYCLE))
    onset = logic.named("onset", first | logic.last_sample(heavy) & ~heavy)
    stages = (logic.stretched(onset, each) for each in (RESTART_SAMPLES, YOUNG_SAMPLES, SETTLING_SAMPLES))
    return Disturbance(sudden, *stages)


def arming(logic: Logic, sudden: Value, inside: Value) -> tuple[Value, Value]:
    """Whether a disturbance explains a loop that is `inside` a zone, and whether one entered with none: a swing."""
    recent, present = logic.stretched(sudden, ARMED_SAMPLES), logic.stretched(inside, SAMPLES_PER_CYCLE)
    armed = logic.latched(recent, ~present)
    entered = logic.latched(present & ~armed, ~present)
    return armed, entered & ~logic.sustained(entered & armed, SWING_SAMPLES)


def voltage_lost(context: Context, armed: Value) -> Value:
    """The voltages are unequal or gone, and no change of current explains it."""
    logic = context.logic
    parts = (between_phases(part.scaled(HEADROOM)) for part in context.front["voltage"].phasor)
    magnitude = polar(Phasor(*parts)).magnitude
    highest = largest(magnitude)
    bad = logic.named("bad_voltage", (magnitude < highest.scaled(HEALTHY_SHARE)).any() | (highest < DEAD_LEVEL)[0])
    excused = logic.latched(armed, ~bad) & ~logic.sustained(bad & ~armed, EXCUSED_SAMPLES)
    return logic.latched(bad & ~excused & context.ready, ~bad & (highest > HEALTHY_LEVEL)[0])
