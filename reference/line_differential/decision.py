"""From the measured quantities to a trip: the comparators, timers and gates. docs/line-differential.md draws them."""

from typing import NamedTuple

import numpy as np

from ..fixed import previous
from ..formats import FULL_SCALE, Bits
from ..schema import Values
from ..timers import latched, stretched, sustained
from . import thresholds as limit
from .quantities import Levels, Numbers, Quantities, wired_voltages


class Supervision(NamedTuple):
    """`comparing` says that the remote samples can be trusted."""

    comparing: Bits
    link_lost: Bits
    reset_latches: Bits


class Decision(NamedTuple):
    restraint: Numbers
    threshold: Numbers
    secure_pickup: Bits
    voltage_lost: Bits
    picked_up: Bits
    through_fault: Bits
    dead_channel: Bits
    fast: Bits
    sudden: Bits
    sensitive: Bits


def decide(measured: Quantities, levels: Levels, settings: Values, supervision: Supervision) -> Decision:
    comparing = supervision.comparing
    scaled, mode = levels.scaled, settings["line_differential.charging"]
    restraint = scaled(measured.local + measured.remote, 1 / 2)
    larger = np.maximum(measured.local, measured.remote)
    load = previous(np.minimum(larger, FULL_SCALE - 1), limit.LOAD_AGE)

    low_voltage = (measured.lowest_voltage < limit.LOW_VOLTAGE).any(axis=0) & (mode != "none")
    secure_pickup = stretched(low_voltage, limit.LOW_VOLTAGE_SAMPLES)
    pickup = np.where(secure_pickup, max(levels.pickup, levels.secure_pickup), levels.pickup)
    threshold = pickup + scaled(restraint, levels.slope)
    if mode == "restrain":
        threshold = threshold + scaled(measured.charging, levels.charging_factor)
    # Voltages from the bus side of open breakers would make a differential current out of none.
    carrying = (measured.local + measured.remote > levels.pickup) & comparing
    picked_up = (measured.differential > threshold) & carrying

    overloaded = (load > levels.max_load) & comparing
    through_fault = _through_fault(measured, levels, supervision) | overloaded
    band = scaled(levels.pickup, 1 / 2) + scaled(load, limit.STEADY_RESIDUE)
    near_disturbed, far_disturbed = np.abs(measured.local_change) > band, np.abs(measured.remote_change) > band
    at_once = near_disturbed & far_disturbed
    both_disturbed = latched(at_once, ~picked_up & ~stretched(at_once.any(axis=0), limit.DISTURBED_SAMPLES))
    noticed = both_disturbed | np.where(measured.local > measured.remote, near_disturbed, far_disturbed) | overloaded
    idle_level = scaled(larger, limit.IDLE_SHARE) + limit.NOISE_COUNTS
    one_sided = (np.minimum(measured.local, measured.remote) < idle_level) & comparing
    # One end carries nothing, and the other end's current took no notice.
    fed_from_one_end = latched(one_sided & noticed, ~one_sided)
    missing = sustained(one_sided & picked_up & ~fed_from_one_end, limit.DEAD_SAMPLES)
    dead_channel = latched(missing, ~one_sided | supervision.reset_latches)
    trusted = comparing & ~through_fault & ~dead_channel

    # A failed channel disturbs one end only, and by no more than the load allows.
    margin = levels.nominal_charging + np.where(both_disturbed, 0, load)
    fast_level = threshold + levels.fast_margin + scaled(margin, limit.FAST_MARGIN)
    fast = sustained((np.abs(measured.differential_change) > fast_level) & trusted, limit.FAST_SAMPLES)
    sudden = picked_up & trusted & (measured.differential > threshold + scaled(margin, limit.SUDDEN_MARGIN))
    secure_level = scaled(measured.waveform, limit.WAVEFORM_SHARE) + scaled(restraint, limit.SECURE_SLOPE)
    genuine = ~through_fault | (measured.differential > secure_level)
    sensitive = sustained(picked_up & genuine & ~dead_channel, limit.SENSITIVE_SAMPLES)

    unexplained = low_voltage & carrying.any(axis=0) & ~(through_fault | picked_up).any(axis=0)
    voltage_lost = sustained(unexplained & bool(wired_voltages(settings)), limit.VOLTAGE_ALARM_SAMPLES)
    return Decision(
        restraint,
        threshold,
        secure_pickup,
        voltage_lost,
        picked_up,
        through_fault,
        dead_channel,
        fast,
        sudden,
        sensitive,
    )


def _through_fault(measured: Quantities, levels: Levels, supervision: Supervision) -> Bits:
    """A CT takes milliseconds to saturate, so the through current jumps before any difference shows."""
    through = levels.scaled(np.abs(measured.through_change), 1 / 2)
    jumped = (through > levels.through_fault) & (
        np.abs(measured.differential_change) < levels.scaled(through, limit.THROUGH_SHARE)
    )
    # A through fault may have begun unseen while the link was lost.
    detected = sustained(jumped & supervision.comparing, limit.THROUGH_SAMPLES) | supervision.link_lost
    recent = stretched(np.logical_or.reduce(detected), limit.THROUGH_HOLD_SAMPLES)
    return latched(detected, ~recent) & supervision.comparing
