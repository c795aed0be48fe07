"""Works out from the angles which phase each input carries, and which way round.

Three phases in two polarities point in six directions, 60° apart. The voltages lie on one such star and the currents
on another. Of all ways to name the stars' points, the one that needs the fewest wires moved is taken.
"""

import cmath
import math
from collections.abc import Iterator, Mapping
from itertools import product

from ...reference.formats import PHASES, VOLTAGE_GROUPS, per_phase
from .finding import Finding
from .levels import Phasors, live_channels

SECTOR = 60
# Each point of a star, clockwise from phase A: its phase, and whether it is reversed.
POINTS = (("a", False), ("c", True), ("b", False), ("a", True), ("c", False), ("b", True))
MOST_ASKEW = 15  # degrees from its point
# Without a load angle from the user, the power factor is taken to be above 0.77, in either direction.
MOST_LOAD_ANGLE = 40


def phasing_findings(phasors: Phasors, groups: tuple[str, ...], load_angle: float | None) -> Iterator[Finding]:
    """`load_angle` is how far the currents truly lag the voltages, in degrees."""
    live = {group: live_channels(phasors, group) for group in groups}
    voltages = [name for group in groups if group in VOLTAGE_GROUPS for name in live[group]]
    currents = [name for group in groups if group not in VOLTAGE_GROUPS for name in live[group]]
    angles = {name: math.degrees(cmath.phase(phasors[name])) for name in voltages + currents}

    def lags(stars: tuple[float, float]) -> dict[str, float]:
        """How far each channel lags phase A of its star."""
        return {name: stars[name in currents] - angle for name, angle in angles.items()}

    def miss(stars: tuple[float, float]) -> float:
        """From the load angle that is expected."""
        expected = (0, 180) if load_angle is None else (load_angle,)
        return min(abs(_wrapped(stars[0] - stars[1] - each)) for each in expected) if voltages and currents else 0

    def cost(stars: tuple[float, float]) -> tuple[bool, int, bool, list[bool]]:
        """Of namings that move as many wires, the likelier load angle wins, and then the earlier channels stay."""
        wrong = [_point(lag) != (name[-1], False) for name, lag in lags(stars).items()]
        return load_angle is not None and miss(stars) > SECTOR / 2, sum(wrong), miss(stars) > MOST_LOAD_ANGLE, wrong

    stars = min(product(_star([angles[x] for x in voltages]), _star([angles[x] for x in currents])), key=cost)
    for group in groups:
        yield from _group_findings(group, {name: lags(stars)[name] for name in live[group]})
    if miss(stars) > MOST_LOAD_ANGLE:
        text = (
            f"The currents lag the voltages by {_wrapped(stars[0] - stars[1]):.0f}°. Unless the load is that reactive, "
            "one of the two sets is on the wrong phases. Give the true angle as --load-angle to learn which."
        )
        yield Finding("phase order", tuple(currents), text)


def far_end_findings(values: Mapping[str, float], flags: Mapping[str, bool]) -> Iterator[Finding]:
    """Load passes through a line, so the two ends' currents must cancel."""
    if not flags.get("line_differential.comparing"):
        return
    sizes = (per_phase(f"line_differential.{name}") for name in ("differential", "restraint", "threshold"))
    for name, *each in zip(per_phase("remote_current"), *sizes, strict=True):
        differential, restraint, threshold = (values[size] for size in each)
        if differential > threshold:
            # Reversed, the two add up to twice the restraint. On the wrong phase they give √3 times it.
            check = "polarity" if differential > 1.87 * restraint else "phase order"
            advice = "Commission the far end too. At both ends, current from the bus into the line must be positive"
            yield Finding(check, (name,), f"{name} does not cancel this end's: {differential:.0f} A is left. {advice}.")


def _wrapped(degrees: float, period: float = 360) -> float:
    return (degrees + period / 2) % period - period / 2


def _star(angles: list[float]) -> list[float]:
    """The six directions on which `angles` lie best."""
    first = math.degrees(cmath.phase(sum(cmath.rect(1, math.radians(len(POINTS) * each)) for each in angles)))
    return [first / len(POINTS) + SECTOR * point for point in range(len(POINTS))]


def _point(lag: float) -> tuple[str, bool]:
    return POINTS[round(lag / SECTOR) % len(POINTS)]


def _group_findings(group: str, lags: dict[str, float]) -> Iterator[Finding]:
    carried = {name: _point(lag)[0] for name, lag in lags.items()}
    if moved := tuple(name for name, phase in carried.items() if name[-1] != phase):
        if len(set(carried.values())) < len(carried):
            advice = "Two inputs have the same phase: wire each to its own"
        elif len(moved) == 2 and len(carried) == len(PHASES):
            advice = f"Swap the wires of {' and '.join(moved)}"
        else:
            advice = "Move " + ", ".join(f"the wires of {name} to {group}.{carried[name]}" for name in moved)
        found = ", ".join(f"{name} carries phase {carried[name].upper()}" for name in moved)
        yield Finding("phase order", moved, f"{found}. {advice}.")
    if backwards := tuple(name for name, lag in lags.items() if _point(lag)[1]):
        what = f"All of {group}" if backwards == per_phase(group) else " and ".join(backwards)
        wires = "VT" if group in VOLTAGE_GROUPS else "CT"
        text = f"{what}: the polarity is reversed against the other inputs. Swap the two wires of each such {wires}."
        yield Finding("polarity", backwards, text)
    for name, lag in lags.items():
        if abs(askew := _wrapped(lag, SECTOR)) > MOST_ASKEW:
            advice = "Check its filter and its neutral wire, and that both lines run between the same buses"
            yield Finding("phase order", (name,), f"{name} is {abs(askew):.0f}° from where it belongs. {advice}.")
