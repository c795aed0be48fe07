"""What a missing voltage means: a dead line (switch-onto-fault), or a failed VT (60).

Its model is `reference.elements.distance.voltage`.
"""

from typing import NamedTuple

from ....reference.declarations.system import VT_LOCATION
from ....reference.elements.distance.settings import VT_SUPERVISION
from ....reference.elements.distance.voltage import (
    ALARM_SAMPLES,
    CLOSING_SAMPLES,
    EXCUSED_SAMPLES,
    GONE_LEVEL,
    HEALTHY_LEVEL,
    HEALTHY_SHARE,
    LIVE_LEVEL,
    STEADY_FLOOR,
    STEADY_SHARE,
)
from ....reference.formats import COUNT_ONE
from ...core.datapath import Bits, Word
from ...core.dsp.cycle import Phasor, polar
from ...core.element import Context
from .currents import Currents, with_headroom
from .loops import between_phases
from .margins import least
from .turns import Turns


class Failure(NamedTuple):
    blocking: Bits
    lost: Bits


def has_line_vts(context: Context) -> Bits:
    return context.settings.chosen(VT_LOCATION, "line")


def closing_poles(context: Context, flowing: Bits) -> Bits:
    """The poles of line 1 that have neither current nor voltage, or lately had none."""
    live = context.front["voltage"].polar.magnitude > LIVE_LEVEL
    cut_off = ~flowing & ~live & has_line_vts(context)
    # One dead voltage on a line with no current at all is more likely a fuse. In start-up every phasor is empty.
    dead = context.logic.named("dead", cut_off & (cut_off.all() | flowing.any()) & context.ready)
    return context.logic.latched(dead, ~context.logic.stretched(dead.any(), CLOSING_SAMPLES))


def vt_failure(
    context: Context, turns: Turns, flowing: Bits, excuse: Bits, swinging: Bits, mean: Word, currents: Currents
) -> Failure:
    """The voltages are unequal or gone, and neither an open pole nor an `excuse` in the currents explains it."""
    logic, select = context.logic, context.datapath.select
    parts = (between_phases(with_headroom(part)) for part in context.front["voltage"].phasor)
    magnitude = polar(Phasor(*parts)).magnitude
    highest = magnitude.largest_phase()
    evenness = magnitude.smallest_phase() - highest.scaled(HEALTHY_SHARE)
    in_service = context.ready & context.settings.chosen(VT_SUPERVISION)
    energised = flowing.all() | ~has_line_vts(context)
    bad = logic.named("bad_voltage", (least(evenness, highest - GONE_LEVEL) < 0) & in_service & energised)
    # An excuse lasts through a swing, whose centre takes the voltage away just as its current stands still.
    excused = context.datapath.state(1, per_phase=False)
    excused = excused.keep(select(excuse, EXCUSED_SAMPLES, select(bad | swinging, excused - 1, 0)))

    # The block comes at once. One that has lasted outlives a dead line, and alarms if the currents stayed as they were.
    suspect = logic.latched(bad & (excused < 1), ~bad)
    steady = mean + STEADY_FLOOR < currents.highest.scaled(STEADY_SHARE, to=COUNT_ONE)
    lasting = logic.sustained(suspect, ALARM_SAMPLES)
    healthy = (least(evenness, highest - HEALTHY_LEVEL) >= 0) | ~in_service
    # That counts from when the voltage began to fall, since a slow swing's current stands still at its peak.
    moved = logic.latched(~turns.either_line(steady) | swinging, healthy | bad & ~suspect)
    failed, lost = logic.latched(lasting, healthy), logic.latched(lasting & ~moved, healthy)
    return Failure(logic.registered(suspect | failed), lost)
