"""Distance protection (21): its blocks, and the trip equation. Its model is `reference.elements.distance.model`."""

from functools import reduce
from operator import or_
from typing import NamedTuple

from ....reference.elements.distance import settings, signals
from ....reference.elements.distance.voltage import NULL_SAMPLES
from ....reference.formats import SAMPLES_PER_CYCLE
from ...core.datapath import Bits
from ...core.element import Context, Operate
from .currents import measure_currents
from .direction import find_direction
from .disturbance import detect_disturbance
from .fit import Fit, fit_loops
from .incremental import incremental_trip
from .inverter import inverter_infeed
from .locator import locate
from .loops import loop_signals
from .margin import cvt_settling, error_margin, zone1_trip
from .release import release
from .selection import phases_of, select_loops
from .swing import swing_state
from .turns import Turns
from .voltage import closing_poles, has_line_vts, vt_failure
from .zones import Conditions, place_in_zones


class ForTeleprotection(NamedTuple):
    """Each is of the line whose turn it is."""

    zone1_trip: Bits
    overreach: Bits
    reverse: Bits


def publish_impedances(turns: Turns, earth: Fit, phase: Fit) -> None:
    turns.measure(signals.EARTH_REACTANCE, earth.position)
    turns.measure(signals.EARTH_RESISTANCE, earth.resistance)
    turns.measure(signals.PHASE_REACTANCE, phase.position)
    turns.measure(signals.PHASE_RESISTANCE, phase.resistance)


def build(context: Context) -> Operate:
    """trip = (incremental OR zone 1 AND released OR a delayed zone AND released, timed out) AND NOT voltage_blocked

    The lines take turns, so each is judged at every second sample.
    """
    logic, turns = context.logic, Turns(context)
    currents = measure_currents(context, turns)
    waves = loop_signals(context, turns, currents.compensated)
    disturbance = detect_disturbance(context, waves.heavy)
    earth, phase = fit_loops(context, turns, waves, disturbance)

    # Supervision: swings (68), the direction (32), the faulted loops, a dead line, and the VTs (60).
    swing = swing_state(context, turns, earth, waves.heavy, disturbance)
    direction = find_direction(context, turns, waves.coarse, currents, disturbance, swing)
    loops = select_loops(context, currents, earth, phase, swing.swinging)
    flowing = logic.stretched(turns.of_lines(currents.flowing)[1], NULL_SAMPLES)
    closing = closing_poles(context, flowing)
    excuse = disturbance.recent | disturbance.changing | turns.either_line(currents.unbalanced) | closing.any()
    failure = vt_failure(context, turns, flowing, excuse, swing.swinging, disturbance.mean, currents)

    inverter = inverter_infeed(context, waves.coarse.replica, currents, disturbance, direction.fresh, swing.normal)
    # Until the phasors have settled, only healthy voltages show that a loop is not the lagging one of two. Without
    # its compensation, mutual coupling passes for resistance.
    unsettled = disturbance.settling & ~(swing.healthy.lagging & swing.healthy.leading & currents.compensated)
    # Sources that are slipping may be further apart than the load for which the tilt is set.
    slipping = disturbance.repeated & disturbance.changing
    tilted = logic.named("tilted", loops.earth.choose(loops.lagging_one | unsettled, inverter | slipping))
    transient = cvt_settling(context, waves.bend, currents, disturbance)
    now = Conditions(closing, tilted, inverter, transient, swing.swinging)
    zones = place_in_zones(context, loops, ~disturbance.filling, direction, now)
    # A CT that saturates late moves the earth loops of two phases far, and an inverter leaves more than a CVT's error.
    plain = logic.wire("plain", loops.earth.choose(loops.single, ~inverter))
    margin = error_margin(context, loops.error, zones, disturbance, transient, plain, currents.line_volts)
    released = release(context, turns, swing, disturbance, currents, loops, zones, direction.faulted_line)

    # Beside an open pole the earth current circles between the lines, and the earth loops overreach.
    was_open = logic.latched(disturbance.onset & logic.last_sample(currents.open_pole), disturbance.onset)
    early = incremental_trip(context, turns, disturbance, waves.reach, swing.from_steady & ~was_open)
    in_zone1, sure = margin.zone1 & released.zone1, margin.sure & released.at_once
    tripping = zone1 = zone1_trip(context, turns, in_zone1, sure, disturbance.restarting)
    # A delay pauses, and does not reset, while the fit settles after another onset or waits for its release.
    resetting = logic.registered(~(disturbance.settling | zones.inside.any() & disturbance.changing))
    for zone in settings.TIMED_ZONES:
        timing = margin.delayed[zone.name] & released.delayed
        elapsed = turns.count(logic.registered(timing.any() & ~failure.blocking), resetting)
        tripping |= timing & (elapsed >= context.datapath.setting(zone.delay))
        turns.flag(signals.IN_TIMED_ZONE[zone.name], margin.delayed[zone.name].any())
    # Line-side VTs are line 1's alone.
    allowed = logic.named("allowed", ~failure.blocking & context.may_trip & ~(turns.second & has_line_vts(context)))
    overreach = phases_of(margin.delayed[settings.ZONE2.name] & released.overreach, loops.earth)
    context.outputs.hand_on(
        ForTeleprotection(
            zone1_trip=logic.named("zone1_trip", (early | zone1).any() & allowed),
            overreach=logic.named("overreach", overreach & allowed),
            # The waves' own beginning has a direction, which must not start the guard time.
            reverse=direction.reverse & context.ready,
        )
    )

    # Each block's decision. Zone 1 speaks for a loop that is in it.
    inside = zones.inside.any()
    certain = logic.wire("certain", zones.inside1.choose(margin.zone1, reduce(or_, margin.delayed.values())))
    free = logic.wire("free", zones.inside1.choose(released.zone1, zones.inside & released.delayed).any())
    # A swing's loop is held back in a zone's outline too, where an open pole has left a reverse decision.
    in_sight = inside | zones.started.any() & swing.swinging
    held_back = in_sight & ~free & ~disturbance.settling
    context.flag(signals.SWING, logic.latched(held_back, free | ~logic.stretched(in_sight, SAMPLES_PER_CYCLE)))
    context.flag(signals.DISTURBANCE, disturbance.recent)
    context.flag(signals.POWER_SWING, swing.swinging)
    context.flag(signals.LOAD, turns.either_line(zones.load.any()))
    context.flag(signals.VOLTAGE_BLOCKED, failure.blocking)
    context.flag(signals.VOLTAGE_LOST, failure.lost)
    context.flag(signals.CLOSING, closing.any())
    context.flag(signals.INCREMENTAL, early.any())
    turns.flag(signals.STARTED, zones.started.any())
    turns.flag(signals.FORWARD, zones.forward.any())
    turns.flag(signals.REVERSE, direction.reverse)
    turns.flag(signals.TILTED, (tilted & loops.selected).any())
    turns.flag(signals.UNCERTAIN, inside & ~certain.any())
    turns.flag(signals.RELEASED, free)
    turns.flag(signals.ZONE1, phases_of(margin.zone1, loops.earth) | early)
    turns.flag(signals.EARTH_FAULT, currents.earth_fault)
    turns.flag(signals.COMPENSATED, (currents.compensated & loops.earth).any())
    turns.measure(signals.LOCATION, locate(context, turns, loops, certain & zones.forward))
    publish_impedances(turns, earth, phase)
    return turns.of_lines((early | phases_of(tripping, loops.earth)) & allowed)
