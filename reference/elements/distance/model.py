"""Bit-exact model of the distance element (21): its blocks, and the trip equation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.context import Context
from ...core.fixed import lagging, leading
from ...core.timers import last_sample, latched, some_phase, stretched
from ...formats import SAMPLES_PER_CYCLE
from .currents import measure_currents
from .direction import find_direction
from .disturbance import detect_disturbance
from .fit import fit_loops
from .incremental import incremental_trip
from .inverter import inverter_infeed
from .locator import locate
from .loops import loop_signals
from .margin import cvt_settling, error_margin, zone1_trip
from .release import release
from .selection import phases_of, select_loops
from .settings import TIMED_ZONES, ZONE2, has_line_vts
from .swing import swing_state
from .turns import LINES, count, either_line, of_line, second_turn
from .voltage import NULL_SAMPLES, closing_poles, vt_failure
from .zones import Conditions, place_in_zones


def model(context: Context) -> dict[str, NDArray[Any]]:
    settings, currents = context.settings, measure_currents(context)
    signals = loop_signals(context, currents.compensated)
    disturbance = detect_disturbance(context, signals.heavy)
    earth, phase = fit_loops(context, signals, disturbance)

    swing = swing_state(context, earth, signals.heavy, disturbance)
    direction = find_direction(context, signals, currents, disturbance, swing)
    loops = select_loops(context, currents, earth, phase, swing.swinging)
    flowing = stretched(of_line(currents.flowing, 1), NULL_SAMPLES)
    closing = closing_poles(context, flowing)
    excuse = disturbance.recent | disturbance.changing | either_line(currents.unbalanced) | some_phase(closing)
    failure = vt_failure(context, flowing, excuse, swing.swinging, disturbance.mean, currents)

    inverter = inverter_infeed(context, signals, currents, disturbance, direction.fresh, swing.normal)
    unsettled = disturbance.settling & ~(lagging(swing.healthy) & leading(swing.healthy) & currents.compensated)
    slipping = disturbance.repeated & disturbance.changing
    tilted = np.where(loops.earth, loops.lagging_one | unsettled, inverter | slipping)
    transient = cvt_settling(context, signals.bend, currents, disturbance)
    now = Conditions(closing, tilted, inverter, transient, swing.swinging)
    zones = place_in_zones(context, loops, ~disturbance.filling, direction, now)
    plain = np.where(loops.earth, loops.single, ~inverter)
    margin = error_margin(context, loops.error, zones, disturbance, transient, plain, currents.line_volts)
    released = release(context, swing, disturbance, currents, loops, zones, direction.faulted_line)

    was_open = latched(disturbance.onset & last_sample(currents.open_pole), disturbance.onset)
    early = incremental_trip(context, disturbance, signals.reach, swing.from_steady & ~was_open)
    tripping = zone1_trip(margin.zone1 & released.zone1, margin.sure & released.at_once, disturbance.restarting)
    zone1 = early | phases_of(tripping, loops.earth)
    paused = disturbance.settling | some_phase(zones.inside) & disturbance.changing
    for zone in TIMED_ZONES:
        timing = margin.delayed[zone.name] & released.delayed
        elapsed = count(some_phase(timing) & ~failure.blocking, ~paused)
        tripping = tripping | timing & (elapsed >= settings.register(f"distance.{zone.delay.key}"))
    # Line-side VTs are line 1's alone.
    allowed = ~failure.blocking & context.may_trip & ~(second_turn(len(excuse)) & has_line_vts(settings))

    certain = np.where(zones.inside1, margin.zone1, np.logical_or.reduce(list(margin.delayed.values())))
    free = some_phase(np.where(zones.inside1, released.zone1, zones.inside & released.delayed))
    inside = some_phase(zones.inside)
    in_sight = inside | some_phase(zones.started) & swing.swinging
    outputs = {
        "disturbance": disturbance.recent,
        "power_swing": swing.swinging,
        "swing": latched(in_sight & ~free & ~disturbance.settling, free | ~stretched(in_sight, SAMPLES_PER_CYCLE)),
        "load": either_line(some_phase(zones.load)),
        "voltage_blocked": failure.blocking,
        "voltage_lost": failure.lost,
        "closing": some_phase(closing),
        "incremental": some_phase(early),
        "zone1_trip": some_phase(zone1) & allowed,
        "overreach": phases_of(margin.delayed[ZONE2.name] & released.overreach, loops.earth) & allowed,
        "reverse": direction.reverse & context.ready,
    }
    in_turn = {
        "operate": (early | phases_of(tripping, loops.earth)) & allowed,
        "started": some_phase(zones.started),
        "forward": some_phase(zones.forward),
        "reverse": direction.reverse,
        "tilted": some_phase(tilted & loops.selected),
        "uncertain": inside & ~some_phase(certain),
        "released": free,
        "zone1": phases_of(margin.zone1, loops.earth) | early,
        **{name: some_phase(bits) for name, bits in margin.delayed.items()},
        "earth_fault": currents.earth_fault,
        "compensated": some_phase(currents.compensated & loops.earth),
        "earth_reactance": earth.position,
        "earth_resistance": earth.resistance,
        "phase_reactance": phase.position,
        "phase_resistance": phase.resistance,
        "location": locate(loops, certain & zones.forward),
    }
    for line in LINES:
        outputs |= {f"line{line}_{name}": of_line(value, line) for name, value in in_turn.items()}
        outputs[f"operate{line}"] = outputs.pop(f"line{line}_operate")
    return outputs
