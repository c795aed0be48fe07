"""Waves of another frequency or size than the settings expect."""

import math
from collections.abc import Iterator

import numpy as np

from ...reference.formats import VOLTAGE_GROUPS
from ...reference.settings import Settings
from ..records.frequency import TOLERANCE_HZ, nominal
from ..records.inputs import RelayInputs
from ..records.steady import CYCLE, Opening, magnitudes

# A network runs within these shares of its nominal voltage, an open-ended long line included.
_VOLTAGE_BAND = (0.75, 1.3)
_SECONDARY_VOLTS = (45, 140)
# A 5 A secondary at full load and in a heavy fault.
_SECONDARY_LOAD_A, _SECONDARY_FAULT_A = 7, 150
# No line carries this many times its CT's rating before a fault.
_MOST_LOAD_PU = 4


def frequency_doubts(fed: RelayInputs, settings: Settings) -> Iterator[str]:
    wanted = settings["system.frequency_hz"]
    for opening in fed.openings[:1]:
        found = wanted * CYCLE / opening.period
        steady = [group for group in opening.fits if opening.phasors(group) is not None]
        # A line with reactors rings on at a lower frequency after it is switched off.
        rings = found < wanted and settings["system.vt_location"] == "line" and set(steady) <= set(VOLTAGE_GROUPS)
        if steady and not rings and abs(found - wanted) > 1.4 * TOLERANCE_HZ:
            other = nominal(found)
            remedy = f"set it to {other}, unless" if other else "the relay cannot follow that; check whether"
            yield (
                f"the waves are of {found:.0f} Hz, and system.frequency_hz is {wanted}: "
                f"{remedy} the record's sample rate or unit of time is wrong"
            )


def scale_doubts(fed: RelayInputs, settings: Settings) -> Iterator[str]:
    for opening in fed.openings:
        for group in opening.fits:
            yield from (_voltage if group in VOLTAGE_GROUPS else _current)(opening, group, settings)


def _balanced_size(opening: Opening, group: str) -> float:
    """The phases' RMS value before the fault, or 0 unless they are steady and alike."""
    phasors = opening.phasors(group)
    sizes = np.zeros(1) if phasors is None else np.abs(phasors)
    return float(sizes.mean()) if sizes.min() > 0.7 * sizes.max() else 0


def _voltage(opening: Opening, group: str, settings: Settings) -> Iterator[str]:
    volts, stated_kv = _balanced_size(opening, group), settings["system.voltage_kv"]
    found_kv, nominal_volts = volts * math.sqrt(3) / 1e3, stated_kv * 1e3 / math.sqrt(3)
    share, (low, high) = volts / nominal_volts, _VOLTAGE_BAND
    if not volts or low <= share <= high:
        return
    # A dead line picks up some voltage from its neighbours, and shows its true one once it is energised.
    if share < low and magnitudes(opening.waves[group]).max() > max(low * nominal_volts, 3 * volts * (share < 0.2)):
        return
    seen = f"channels.{group} shows {found_kv:.4g} kV between phases, and system.voltage_kv is {stated_kv:g}"
    if low < share * 1e3 < high:
        both = " (or secondary values)" if _SECONDARY_VOLTS[0] < volts < _SECONDARY_VOLTS[1] else ""
        yield f"{seen}: kV{both} seem to be taken for primary volts; use --scale {group}=1000"
    elif share < low and _SECONDARY_VOLTS[0] < volts < _SECONDARY_VOLTS[1]:
        yield f"{seen}: these look like secondary values; give the VT's ratio, as in --scale {group}={1 / share:.0f}"
    elif low < share / 1e3 < high and found_kv > 1500:
        yield f"{seen}: volts seem to be labelled as kV; use --scale {group}=0.001"
    else:
        yield f"{seen}: set the nominal voltage between phases in primary kV, or correct the VT's ratio with --scale"


def _current(opening: Opening, group: str, settings: Settings) -> Iterator[str]:
    far = group == "remote_current"
    key = "line_differential.remote_ct_primary_a" if far else "system.ct_primary_a"
    load_a, rating_a = _balanced_size(opening, group), settings[key]
    if load_a > _MOST_LOAD_PU * rating_a:
        yield (
            f"channels.{group} carries {load_a:.4g} A before any fault, and {key} is {rating_a:g}: set the CT's "
            f"primary rating in amperes or, if amperes are labelled as kA, use --scale {group}=0.001"
        )
        return
    sizes = magnitudes(opening.waves[group])
    most_a = float(sizes.max())
    if not 0 < load_a < min(_SECONDARY_LOAD_A, 0.02 * rating_a) or most_a > min(_SECONDARY_FAULT_A, 0.5 * rating_a):
        return
    # An unloaded line draws as little. But it does so at its own charging current, and its faults are no smaller.
    if load_a < 0.5 * _charging_a(settings) or (
        most_a > 3 * load_a and not _others_are_large(opening, group, rating_a)
    ):
        if _others_are_large(opening, group, rating_a) and most_a < 1.5 * load_a:
            return
        yield (
            f"channels.{group} carries only {load_a:.2g} A, and {most_a:.3g} A at most, where {key} is {rating_a:g}: "
            f"these look like secondary values or kA, taken for primary amperes; give the CT's ratio, as in --scale "
            f"{group}={rating_a:g}/5, or --scale {group}=1000 for kA"
        )


def _others_are_large(opening: Opening, group: str, rating_a: float) -> bool:
    others = (waves for name, waves in opening.waves.items() if name != group and name not in VOLTAGE_GROUPS)
    return any(np.abs(waves).max() > 0.5 * rating_a for waves in others)


def _charging_a(settings: Settings) -> float:
    """What an energised line draws at the least, as far as the settings tell."""
    return settings["transverse.no_load_current_a"] if "transverse" in settings.element_names else 0
