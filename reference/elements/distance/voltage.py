"""Bit-exact model of what a missing voltage means: a dead line (switch-onto-fault), or a failed VT (60)."""

from typing import NamedTuple

from ...core.context import Context
from ...core.dsp import Phasor, polar
from ...core.fixed import scaled
from ...core.timers import latched, some_phase, stretched, sustained
from ...declarations.system import NOMINAL_VOLTAGE_COUNTS
from ...formats import MAGNITUDE_ONE, SAMPLES_PER_CYCLE, Bits, Ints
from .currents import HEADROOM, Currents
from .loops import between_phases
from .settings import has_line_vts
from .turns import either_line

# Above what a live neighbour induces in a dead conductor.
LIVE_LEVEL = round(0.5 * NOMINAL_VOLTAGE_COUNTS * MAGNITUDE_ONE)
# When a current reverses, its phasor passes through zero within this time. With a blown fuse that is no dead pole.
NULL_SAMPLES = 16
# A fault that was there at closing has tripped by then, behind a CVT too.
CLOSING_SAMPLES = 256

# Of the nominal voltage between phases. One lost phase leaves two of the three at 58%.
NOMINAL_BETWEEN_PHASES = 3**0.5 * NOMINAL_VOLTAGE_COUNTS * MAGNITUDE_ONE * HEADROOM
HEALTHY_SHARE = 0.7
HEALTHY_LEVEL = round(HEALTHY_SHARE * NOMINAL_BETWEEN_PHASES)
GONE_LEVEL = round(0.15 * NOMINAL_BETWEEN_PHASES)
# A fault elsewhere explains a bad voltage for this long at most.
EXCUSED_SAMPLES = 200 * SAMPLES_PER_CYCLE
# A failed VT leaves the currents as they were. They are steady while their mean change, with this many counts for a
# current too small to tell, is under this share of the highest.
STEADY_FLOOR, STEADY_SHARE = 2, 1 / 32
# The alarm waits for that, and until an opened pole's current would have left the longest cycle's phasor.
ALARM_SAMPLES = 128


class Failure(NamedTuple):
    """`blocking` comes at once. `lost` is the alarm."""

    blocking: Bits
    lost: Bits


def closing_poles(context: Context, flowing: Bits) -> Bits:
    """The poles of line 1 that are dead, or lately were. Only line-side VTs can tell."""
    cut_off = ~flowing & ~(context.front["voltage"].polar.magnitude > LIVE_LEVEL) & has_line_vts(context.settings)
    # One dead voltage on a line with no current at all is more likely a fuse.
    dead = cut_off & (cut_off.all(axis=0) | some_phase(flowing)) & context.ready
    return latched(dead, ~stretched(some_phase(dead), CLOSING_SAMPLES))


def vt_failure(
    context: Context, flowing: Bits, excuse: Bits, swinging: Bits, mean: Ints, currents: Currents
) -> Failure:
    """The voltages are unequal or gone, and the currents give no `excuse`. `mean` is that of their change."""
    parts = (between_phases(scaled(part, HEADROOM)) for part in context.front["voltage"].phasor)
    magnitude = polar(Phasor(*parts)).magnitude
    highest = magnitude.max(axis=0)
    unequal = magnitude.min(axis=0) < scaled(highest, HEALTHY_SHARE)
    in_service = context.ready & context.settings["distance.vt_supervision"]
    bad = (unequal | (highest < GONE_LEVEL)) & in_service & (flowing.all(axis=0) | (not has_line_vts(context.settings)))
    excused = latched(excuse, ~bad & ~swinging) & stretched(excuse, EXCUSED_SAMPLES)
    suspect = latched(bad & ~excused, ~bad)

    steady = mean + STEADY_FLOOR < scaled(currents.highest, STEADY_SHARE / MAGNITUDE_ONE / HEADROOM)
    healthy = ~unequal & (highest >= HEALTHY_LEVEL) | ~in_service
    lasting = sustained(suspect, ALARM_SAMPLES)
    moved = latched(~either_line(steady) | swinging, healthy | bad & ~suspect)
    return Failure(suspect | latched(lasting, healthy), latched(lasting & ~moved, healthy))
