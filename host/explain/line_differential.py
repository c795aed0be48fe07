"""For people: which path tripped, what blocked a pickup, and the element's characteristic."""

from collections.abc import Iterator

import numpy as np

from ...reference.formats import PHASES, SAMPLES_PER_CYCLE, Bits, Trace, stacked
from ...reference.line_differential.signals import PATHS, rms_amperes_per_count
from ...reference.settings import Settings
from ...reference.timers import episodes, rises, stretched
from .findings import Characteristic, Finding

WHY_TRIPPED = {
    "fast": "the differential current jumped by more than a failed channel or the line's ringing can cause",
    "sudden": "the differential current passed its threshold by more than the load and the charging current",
    "sensitive": "the differential current stayed above its threshold for 1.25 cycles",
}
WHY_LINK_IS_LOST = {
    "link_looped": "it returns this relay's own frames",
    "link_crossed": "it brings frames from another relay",
    "link_too_slow": "its delay is too long",
    "remote_blocked": "the far relay is blocked",
}


def _flag(trace: Trace, name: str) -> Bits:
    return trace[f"line_differential.{name}"] != 0


def _phases(trace: Trace, name: str) -> Bits:
    return stacked(trace, f"line_differential.{name}") != 0


def explain(trace: Trace, settings: Settings) -> list[Finding]:
    findings = (*_trips(trace, settings), *_blocked_pickups(trace), *_outages(trace))
    return sorted(findings, key=lambda finding: finding.sample)


def _trips(trace: Trace, settings: Settings) -> Iterator[Finding]:
    phases = _phases(trace, "trip1")
    for sample in rises(np.logical_or.reduce(phases)):
        phase = PHASES[int(phases[:, sample].argmax())]
        path = next((path for path in PATHS if _flag(trace, path)[sample]), None)
        if path is None:
            yield Finding(sample, f"Line 1 tripped in phase {phase.upper()} because the far end did.")
            continue
        differential, threshold = (
            trace[f"line_differential.{name}.{phase}"][sample] * rms_amperes_per_count(settings)
            for name in ("differential", "threshold")
        )
        figures = "" if path == "fast" else f" ({differential:.0f} A against {threshold:.0f} A)"
        why = f"the {path} path in phase {phase.upper()}: {WHY_TRIPPED[path]}{figures}"
        yield Finding(sample, f"Line 1 tripped by {why}.")


def _blocked_pickups(trace: Trace) -> Iterator[Finding]:
    phases = _phases(trace, "picked_up")
    tripped = np.logical_or.reduce(_phases(trace, "trip1"))
    for episode in episodes(stretched(np.logical_or.reduce(phases), 2 * SAMPLES_PER_CYCLE)):
        first = episode.start
        if not tripped[episode].any():
            phase = PHASES[int(phases[:, first].argmax())]
            why = _why_blocked(trace, phase, episode)
            yield Finding(first, f"A pickup in phase {phase.upper()} was blocked: {why}.")


def _why_blocked(trace: Trace, phase: str, episode: slice) -> str:
    def during(name: str) -> bool:
        return bool(_flag(trace, name)[episode].any())

    stuck = any(stacked(trace, f"{group}.stuck")[:, episode].any() for group in ("line1", "voltage"))
    reasons = (
        (stuck, "a channel is stuck"),
        (during(f"dead_channel.{phase}"), "one end's current vanished and the other's did not change"),
        (
            during(f"through_fault.{phase}"),
            "it followed a through current or a lost link, and looks like a CT's saturation",
        ),
        (any(map(during, PATHS)), "the relay was blocked"),
        (during("link_lost"), "the link was lost"),
    )
    return next((why for holds, why in reasons if holds), "it did not last for 1.25 cycles")


def _outages(trace: Trace) -> Iterator[Finding]:
    for sample in rises(_flag(trace, "link_lost")):
        why = next((why for name, why in WHY_LINK_IS_LOST.items() if _flag(trace, name)[sample]), "no samples arrive")
        yield Finding(sample, f"The element is blocked, because the link is lost: {why}.")
    for sample in rises(_flag(trace, "voltage_lost")):
        yield Finding(sample, "A voltage is lost, so the secure pickup applies.")


def characteristics(trace: Trace, settings: Settings) -> list[Characteristic]:
    rating = settings["system.ct_primary_a"]
    per_unit = np.where(_flag(trace, "comparing"), rms_amperes_per_count(settings) / rating, np.nan)
    restraint, differential = (
        stacked(trace, f"line_differential.{name}") * per_unit for name in ("restraint", "differential")
    )
    paths = {f"Phase {phase.upper()}": (restraint[n], differential[n]) for n, phase in enumerate(PHASES)}
    span = np.array([0, 1.1 * float(np.nanmax(np.append(restraint, 1)))])
    pickup, secure, slope = (settings[f"line_differential.{key}"] for key in ("pickup_pu", "secure_pickup_pu", "slope"))
    mode = settings["line_differential.charging"]
    name = "Imin + Kt × Irest" + (", before Kc × Ic" if mode == "restrain" else "")
    boundaries = {name: (span, pickup + slope * span)}
    if mode != "none" and secure > pickup:
        boundaries["With a low voltage"] = (span, secure + slope * span)
    return [Characteristic("Line differential", "Irest, pu", "Idiff, pu", boundaries, paths)]
