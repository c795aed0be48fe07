"""What to say of a verdict whose settings are still guesses."""

import math

import numpy as np

from ...reference.formats import VOLTAGE_GROUPS
from ...reference.settings import Settings
from ..playback import Replay
from ..records.inputs import RelayInputs
from ..records.steady import is_live
from ..settings_file import GUESS_MARK
from ..verdict import GUESSED
from .wiring import line_faults


def guess_warnings(fed: RelayInputs, played: Replay) -> list[str]:
    settings = played.settings
    if not settings.guesses:
        return []
    text = f"{GUESSED}: {', '.join(settings.guesses)}. Set those that the file marks {GUESS_MARK}"
    return [". ".join(filter(None, (text, _least_length(played) if played.trips else _why_no_trip(fed, settings))))]


def _least_length(played: Replay) -> str:
    away_km = played.results.get("location_km")
    if "line.length_km" not in played.guesses or played.trips[0].element != "distance" or away_km is None:
        return ""
    least_km = math.ceil(max(away_km, 0) / played.settings["distance.reach"])
    return f"The trip is right only if the line is at least about {least_km} km long"


def _why_no_trip(fed: RelayInputs, settings: Settings) -> str:
    """What the waves themselves show, so that the reader can tell whether better settings would change the verdict."""
    currents = [waves for each in fed.openings for group, waves in each.waves.items() if group not in VOLTAGE_GROUPS]
    if not any(map(is_live, currents)):
        return "No current flows in these channels"
    if "distance" not in settings.element_names:
        return ""
    fault = next(iter(line_faults(fed, settings).values()), None)
    if fault is None:
        return "The currents show no fault"
    rise = f"A rise to {np.abs(fault.current).max():.4g} A"
    if fault.direction == "behind":
        return f"{rise} is fed from the line: its cause is behind the relay, unless the CTs are reversed"
    if fault.direction == "unknown":
        return f"{rise} leaves the voltages as they were: it is load, or they are not this line's"
    ohms, line_ohm = fault.impedance, settings["line.z1_ohm_per_km"][1] * settings["line.length_km"]
    return (
        f"{rise} has its cause ahead, at about R = {ohms.real:.3g} Ω and X = {ohms.imag:.3g} Ω, where zone 1 reaches "
        f"{settings['distance.resistive_reach_ohm']:g} Ω and {settings['distance.reach'] * line_ohm:.3g} Ω"
    )
