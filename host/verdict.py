"""A replay's result in words, from the fields that `--json` prints."""

from collections.abc import Mapping
from typing import Any

from ..reference import catalog

_MOST_REASONS = 12
# How the warning about guessed settings begins. It is shown with the verdict, which it qualifies.
GUESSED = "it rests on guessed settings"


def fault_type_text(result: Mapping[str, Any]) -> str:
    if len(phases := result.get("faulted_phases") or "") == 1:
        return f"single-phase fault, phase {phases} to earth"  # which the rule counts as two-phase
    return f"{result['fault_type']} fault"


def headline(result: Mapping[str, Any]) -> str:
    """The verdict in one line, with what qualifies it."""
    verdicts = [
        f"TRIP line {trip['line']}, phase{'s' * (len(trip['phases']) > 1)} {trip['phases']}, "
        f"at {trip['time_ms']:.2f} ms ({trip['element'].replace('_', ' ')})"
        for trip in result["trips"]
    ]
    can_trip = any(catalog.element(name).lines for name in result["elements"])
    if can_trip and not verdicts:
        verdicts.append("no trip")
    if result["fault_type"]:
        verdicts.append(fault_type_text(result))
    if not can_trip:
        verdicts += [*(() if verdicts else ["no fault type"]), "no element in these settings can trip"]
    guesses, kilometres = result.get("guesses", ()), result.get("location_km")
    if "line.z1_ohm_per_km" in guesses and kilometres is not None:
        verdicts.append(f"fault about {kilometres:.0f} km away")
    elif result["location"] is not None:
        distance = "" if kilometres is None else f", {kilometres:.1f} km"
        verdicts.append(f"fault at {result['location']:.1%} of the line{distance}")
    marks = ["IN DOUBT: see the warnings"] * bool(result.get("doubts")) + ["with guessed settings"] * bool(guesses)
    return "; ".join(verdicts) + "".join(f" [{mark}]" for mark in marks)


def describe(result: Mapping[str, Any]) -> str:
    """The verdict on the first line, and then what the elements have to say, in order of time."""
    notes = [(reason["time_ms"], reason["text"]) for reason in result["reasons"]]
    notes += [(alarm["time_ms"], f"Alarm {alarm['signal']}: {alarm['text']}") for alarm in result["alarms"]]
    notes.sort(key=lambda note: note[0])
    # A long record may have many; those of trips and alarms are never left out.
    vital = {each["time_ms"] for each in (*result["trips"], *result["alarms"])}
    shown = [note for place, note in enumerate(notes) if place < _MOST_REASONS or note[0] in vital]
    lines = [f"{result['record']}: {headline(result)}", *(f"  {time:9.2f} ms  {text}" for time, text in shown)]
    if len(shown) < len(notes):
        lines.append(f"  and {len(notes) - len(shown)} more, which --json and --report give")
    lines += [f"  {warning}" for warning in result["warnings"] if warning.startswith(GUESSED)]
    lines += [f"  wrote {path}" for path in result.get("files", ())]
    return "\n".join(lines)
