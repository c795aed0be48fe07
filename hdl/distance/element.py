"""Distance protection of two lines: how its parts are joined. Its model is `reference.distance.model`."""

from ...reference.distance import settings, signals
from ...reference.distance.fit import DECAY, ONE
from ...reference.distance.loops import HEAVY_RATIO
from ...reference.distance.zones import FAST_TURNS, SLOW_PENALTY, SLOW_TURNS
from ...reference.formats import WORD_MIN
from ..datapath import Bits, Word
from ..element import Context, Operate
from .fit import fit
from .loops import loop_signals
from .selection import select_loops, strong_loops
from .supervision import Disturbance, arming, disturbance, voltage_lost
from .turns import Turns
from .zones import locate, zones


def phases_of(earth_loops: Bits, phase_loops: Bits) -> Bits:
    return earth_loops | phase_loops | phase_loops.leading


def forgetting(context: Context, restarting: Bits, heavy: Bits) -> Word:
    """The share of the fit's sums that a turn keeps: none after an onset, and less when the gain has just fallen."""
    logic, select = context.logic, context.datapath.select
    lowered = heavy & ~logic.last_sample(logic.last_sample(heavy))
    return select(restarting, 0, select(lowered, DECAY // HEAVY_RATIO**2, DECAY, one=ONE))


def zone1_trip(context: Context, turns: Turns, inside: Bits, sure: Bits, onset: Disturbance) -> Bits:
    """At once where the fit's whole margin lies inside the reach. Otherwise the turns inside must build up a lead."""
    select = context.datapath.select
    fast = turns.repeated(sure.any(), FAST_TURNS)
    lead = turns.tally(select(inside.any(), 1, select(onset.restarting, WORD_MIN, -SLOW_PENALTY)))
    return sure & fast | inside & (lead >= SLOW_TURNS)


def delayed_trip(context: Context, turns: Turns, inside: Bits, zone: settings.DelayedZone, onset: Disturbance) -> Bits:
    """While the fit settles after another onset, the delay pauses and does not reset."""
    return inside & (turns.count(inside.any(), ~onset.settling) >= context.datapath.setting(zone.delay))


def build(context: Context) -> Operate:
    """Fits  u = m × (R i + L di/dt) + r × i  in six loops, and trips the phases of those that lie in a zone.

    The lines take turns, so each is judged at every second sample. Zone 1 needs 33 samples after a fault's onset.
    """
    turns = Turns(context)
    selection = select_loops(context, turns)
    earth_loops, phase_loops, heavy = loop_signals(context, turns, selection.compensated)
    onset = disturbance(context, heavy)
    decay = forgetting(context, onset.restarting, heavy)
    earth_fit, phase_fit = fit(earth_loops, decay, turns), fit(phase_loops, decay, turns)

    strong_earth, strong_phase = strong_loops(phase_fit.energy)
    usable_earth = selection.earth_loops & strong_earth & ~onset.young
    usable_phase = selection.phase_loops & strong_phase & ~onset.young
    earth = zones(context, turns, earth_fit, earth_loops.memory, usable_earth, settings.EARTH_TILT)
    phase = zones(context, turns, phase_fit, phase_loops.memory, usable_phase, settings.PHASE_TILT)
    zone1, sure = phases_of(earth.zone1, phase.zone1), phases_of(earth.sure, phase.sure)
    zone2, zone3 = phases_of(earth.zone2, phase.zone2), phases_of(earth.zone3, phase.zone3)

    # A zone may trip after a sudden change, or for an unbalance that no swing has; never without the voltage.
    armed, swing = arming(context.logic, onset.sudden, (earth.entered | phase.entered).any())
    lost = voltage_lost(context, armed)
    released = context.logic.named("released", (armed & ~swing | selection.unbalanced) & ~lost & context.enabled)
    operate = (
        zone1_trip(context, turns, zone1 & released, sure & released, onset)
        | delayed_trip(context, turns, zone2 & released, settings.ZONE2, onset)
        | delayed_trip(context, turns, zone3 & released, settings.ZONE3, onset)
    )

    context.flag(signals.DISTURBANCE, armed)
    context.flag(signals.SWING, swing & ~lost)
    context.flag(signals.VOLTAGE_LOST, lost)
    turns.flag(signals.ZONE1, zone1)
    turns.flag(signals.ZONE2, zone2.any())
    turns.flag(signals.ZONE3, zone3.any())
    turns.flag(signals.FORWARD, (earth.forward | phase.forward).any())
    turns.flag(signals.EARTH_FAULT, selection.earth_fault)
    turns.flag(signals.COMPENSATED, selection.compensated & selection.earth_fault)
    turns.measure(signals.EARTH_REACTANCE, earth_fit.position)
    turns.measure(signals.EARTH_RESISTANCE, earth_fit.resistance)
    turns.measure(signals.PHASE_REACTANCE, phase_fit.position)
    turns.measure(signals.PHASE_RESISTANCE, phase_fit.resistance)
    turns.measure(signals.LOCATION, locate(context, turns, earth.merit.max(phase.merit).largest_phase()))
    return turns.of_lines(operate)
