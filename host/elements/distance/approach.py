"""The measured impedance against the zones."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....reference.elements.distance.floating import depth_in_zone
from ....reference.elements.distance.settings import DELAYED_ZONES, has_line_vts
from ....reference.elements.distance.signals import line_ohms
from ....reference.formats import SAMPLES_PER_CYCLE, Bits, Floats
from ...explain.approach import Approach, View, episode_at, rounded

LOOPS = ("A–earth", "B–earth", "C–earth", "A–B", "B–C", "C–A")
# A measurement that is settling passes anywhere, so an approach counts only as near as it stays for this long.
STEADY_SAMPLES = SAMPLES_PER_CYCLE // 2 + 1
ALIKE = 1.05
# Beyond this many times the zone's size, it is load or a remote fault, and its place says little.
FAR = 4

# What holds back a loop that lies in zone 1, in the order of the logic diagram: a signal, its state, and the words.
HOLDS = (
    (
        "voltage_blocked",
        True,
        "VT supervision (60) blocked it: the voltages failed, and the currents showed no fault.",
    ),
    ("load", True, "Load encroachment held it back."),
    ("line{}_reverse", True, "The directional element (32) saw the fault behind the relay."),
    ("line{}_tilted", True, "Zone 1 had its greater tilt, for an inverter's infeed, a swing, or two phases to earth."),
    ("line{}_started", False, "The selector did not choose this loop: the currents show no fault in it on this line."),
    ("line{}_forward", False, "The directional element (32) saw no forward direction, as for a fault on the bus."),
    ("line{}_uncertain", True, "The error margin held it back: the fit was too rough to be sure of the reach."),
    ("line{}_released", False, "It came into the zone with no sign of a fault, so it was blocked as a swing (68)."),
)


class _Point(NamedTuple):
    """`size` is how many times larger zone 1 would have to be to hold it, were it in front."""

    size: float
    line: int
    loop: int
    sample: int
    position: float  # as a fraction of the line
    resistance_ohm: float


def closest(view: View) -> Approach:
    lines = [line for line in (1, 2) if f"line{line}" in view.settings.groups]
    # What lies in front is nearer to a trip than what lies behind, however close to the bus that is.
    point = min((_nearest(view, line) for line in lines), key=lambda each: (_is_behind(view, each), each.size))
    if math.isinf(point.size):
        causes = view.causes(slice(0, len(view.ready))) or ["The currents stayed below distance.pickup_pu."]
        return Approach(view.element, int(view.ready.argmax()), 0, "No loop had a steady impedance to measure.", causes)
    share = 1 / max(point.size, 1e-3)
    loop = f"loop {LOOPS[point.loop]} of line {point.line}"
    if point.size > FAR:
        seen = f"The nearest impedance, in {loop}, lay {point.size:.0f} times as far out as zone 1 reaches."
        causes = ["It is that of load, or of a distant fault.", *view.alarms(slice(0, len(view.ready)))]
    else:
        seen = (
            f"The {loop} measured a reactance of {point.position:.0%} of the line's, "
            f"and a fault resistance of {rounded(point.resistance_ohm)} Ω."
        )
        causes = _causes(view, point)
    return Approach(view.element, point.sample, share, seen, causes)


def _loops(view: View, line: int, part: str) -> Floats:
    return np.concatenate([view.measured(f"distance.line{line}_{kind}_{part}") for kind in ("earth", "phase")])


def _measuring(view: View, line: int) -> Bits:
    """The loops that carry enough current. Earth loops count only with earth current."""
    peaks = view.measured(f"line{line}.magnitude") * np.exp(1j * np.radians(view.measured(f"line{line}.angle")))
    least = math.sqrt(2) * view.settings["distance.pickup_pu"] * view.settings["system.ct_primary_a"]
    earth = (np.abs(peaks) > least) & view.flag(f"distance.line{line}_earth_fault")
    return np.concatenate([earth, np.abs(peaks - np.roll(peaks, -1, axis=0)) > least]) & view.ready


def _nearest(view: View, line: int) -> _Point:
    settings = view.settings
    position = _loops(view, line, "reactance") / (settings["line.z1_ohm_per_km"][1] * settings["line.length_km"])
    resistance = _loops(view, line, "resistance")
    sizes = np.maximum(
        np.abs(position) / settings["distance.reach"], np.abs(resistance) / settings["distance.resistive_reach_ohm"]
    )
    # Exactly zero is what a loop gives when it has no measurement.
    sizes = np.where(_measuring(view, line) & (sizes > 0), sizes, np.inf)
    padded = np.pad(sizes, [(0, 0), (STEADY_SAMPLES // 2,) * 2], constant_values=np.inf)
    steady = sliding_window_view(padded, STEADY_SAMPLES, axis=1).max(axis=2)
    loop, sample = map(int, np.unravel_index(steady.argmin(), steady.shape))
    # A cycle into the approach, if it lasts, the page's phasors hold the fault alone.
    alike = steady[loop, sample : sample + SAMPLES_PER_CYCLE] <= ALIKE * steady[loop, sample]
    sample += int(np.logical_and.accumulate(alike).sum()) - 1
    size = sizes[loop, sample] if np.isfinite(steady[loop, sample]) else np.inf
    return _Point(float(size), line, loop, sample, float(position[loop, sample]), float(resistance[loop, sample]))


def _is_behind(view: View, point: _Point) -> bool:
    return point.position < 0 and not view.flag(f"distance.line{point.line}_forward")[0, point.sample]


def _causes(view: View, point: _Point) -> list[str]:
    now = slice(point.sample, point.sample + 1)
    outside, blocks = _outside(view, point), view.alarms(now)
    if point.line == 2 and has_line_vts(view.settings):
        blocks.append("The VTs are on line 1 (system.vt_location), so distance protection does not trip line 2.")
    if view.flag("distance.swing")[0, point.sample]:
        blocks.append(HOLDS[-1][2])
    if outside or blocks:
        return [*outside, *(blocks or _delays(view, point))]
    return [*_held_by(view, point), *_delays(view, point)]


def _outside(view: View, point: _Point) -> list[str]:
    """Where the point lies, if that is outside zone 1 as it is drawn."""
    settings, kind = view.settings, "earth" if point.loop < 3 else "phase"
    reach, width = settings["distance.reach"], settings["distance.resistive_reach_ohm"]
    m, r = np.array(point.position), np.array(point.resistance_ohm / line_ohms(settings).imag)
    if depth_in_zone(settings, 1, kind, m, r) > 0:
        return []
    causes = []
    if _is_behind(view, point):
        causes.append("It lies behind the relay.")
    elif point.position > reach:
        causes.append(f"It lies beyond zone 1, which reaches {reach:.0%} of the line.")
    if settings["distance.shape"] == "mho":
        return causes or ["It lies outside zone 1's circle."]
    if point.resistance_ohm > width:
        causes.append(f"It lies to the right of zone 1, which reaches {rounded(width)} Ω.")
    elif point.resistance_ohm < 0 and not causes:
        causes.append("It lies to the left of the zones, as when power flows towards the relay's bus.")
    return causes or ["Zone 1 did not take it: its top falls with fault resistance."]


def _held_by(view: View, point: _Point) -> list[str]:
    """The first block whose signal held the loop back, for most of the half cycle in which it lay there."""
    span = slice(max(point.sample - STEADY_SAMPLES // 2, 0), point.sample + STEADY_SAMPLES // 2)

    def mostly(name: str, state: bool = True) -> bool:
        return np.mean(view.flag(f"distance.{name.format(point.line)}")[..., span].any(axis=0) == state) > 1 / 2

    # The greater tilt is a reason only if it has kept the loop out of zone 1.
    taken = mostly("line{}_zone1") or mostly("line{}_uncertain")
    for name, state, text in HOLDS:
        if mostly(name, state) and not (taken and name.endswith(("tilted", "reverse"))):
            return [text]
    zone1 = np.logical_or.reduce(view.flag(f"distance.line{point.line}_zone1"))
    return view.causes(episode_at(zone1, point.sample)) or ["It did not stay in zone 1 for long enough."]


def _delays(view: View, point: _Point) -> list[str]:
    ms_per_sample = 1e3 / (SAMPLES_PER_CYCLE * view.settings["system.frequency_hz"])
    causes = []
    for zone in DELAYED_ZONES:
        inside = view.flag(f"distance.line{point.line}_zone{zone}")[0]
        if inside[point.sample]:
            span = episode_at(inside, point.sample)
            end = ", when the record ends" * bool(inside[span.stop - 1] and span.stop == len(inside))
            delay_ms = 1e3 * view.settings[f"distance.zone{zone}_delay_s"]
            held_ms = inside[span].sum() * ms_per_sample
            causes.append(f"Zone {zone} held it for {held_ms:.0f} ms of its {delay_ms:g} ms delay{end}.")
    if point.position > 0 and not any(view.settings[f"distance.zone{zone}_reach"] for zone in DELAYED_ZONES):
        causes.append("Zones 2 and 3 are off.")
    return causes
