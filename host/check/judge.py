"""Compares what the relay did with a record's labels."""

from collections.abc import Iterator

from ..playback import Replay, Trip
from .cases import SETTINGS_FILE, Case

LOCATION_TOLERANCE = 0.02  # of the line's length
NO_FAULT_TYPE = "none"


def first_trips(played: Replay) -> dict[str, Trip]:
    """By "element:line"."""
    first: dict[str, Trip] = {}
    for trip in sorted(played.trips, key=lambda trip: trip.time_ms):
        first.setdefault(f"{trip.element}:{trip.line}", trip)
    return first


def problems(case: Case, played: Replay) -> list[str]:
    """Every way in which the result is wrong."""
    trips = first_trips(played)
    return [
        *_unwanted(case, trips),
        *_missed(case, trips, played.settings.element_names),
        *_wrong_phases(case, trips),
        *_wrong_results(case, played),
    ]


def _unwanted(case: Case, trips: dict[str, Trip]) -> Iterator[str]:
    for name, trip in trips.items():
        if name not in case.must + case.may:
            yield f"unwanted trip: {name} at {trip.time_ms:.2f} ms"
        elif case.event_ms is not None and trip.time_ms < case.event_ms:
            yield f"unwanted trip: {name} at {trip.time_ms:.2f} ms, before the event at {case.event_ms:g} ms"


def _missed(case: Case, trips: dict[str, Trip], built: tuple[str, ...]) -> Iterator[str]:
    for name in case.must:
        element = name.partition(":")[0]
        if name not in trips:
            yield f"missed trip: {name}" + (f", and {SETTINGS_FILE} has no [{element}]" * (element not in built))
        elif case.deadline_ms is not None and trips[name].time_ms > case.deadline_ms:
            yield f"late trip: {name} at {trips[name].time_ms:.2f} ms, after the deadline of {case.deadline_ms:g} ms"


def _wrong_phases(case: Case, trips: dict[str, Trip]) -> Iterator[str]:
    required = next((trip for name, trip in trips.items() if name in case.must), None)
    if case.phases and required and required.phases != case.phases:
        yield f"wrong phases: {required.phases}, expected {case.phases}"


def _wrong_results(case: Case, played: Replay) -> Iterator[str]:
    fault_type, location = played.fault_type or NO_FAULT_TYPE, played.location
    if case.fault_type and fault_type != case.fault_type:
        yield f"wrong fault type: {fault_type}, expected {case.fault_type}"
    if case.location is not None and (location is None or abs(location - case.location) > LOCATION_TOLERANCE):
        found = "none" if location is None else f"{location:.3f}"
        yield f"wrong location: {found}, expected {case.location:g} ± {LOCATION_TOLERANCE:g} of the line"
