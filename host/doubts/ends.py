"""Two ends of a line that do not fit together: their clocks, their polarity or their ratios."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...reference.line_differential.settings import charging_pu, susceptance
from ...reference.settings import Settings
from ..records.inputs import RelayInputs
from ..records.steady import CYCLE, Opening, positive_sequence
from .wiring import live_phasors, rolled

# What the CTs, the VTs and the line's data may err by together; and the angle across a line whose data are not given.
_MODEL_DEGREES, _LOAD_DEGREES = 12, 40
# A disturbance shows at the two ends within this: its travel, and the time that it takes to stand out.
_ONSET_MS = 2.5
_AGREE_MS = 0.6


@dataclass(frozen=True)
class _Mismatch:
    """The far end's phasor over what the near end's leads one to expect, and the angle that may be innocent."""

    ratio: complex
    tolerance: float

    @property
    def degrees(self) -> float:
        return math.degrees(cmath.phase(self.ratio))

    def is_near(self, degrees: float) -> bool:
        return abs((self.degrees - degrees + 180) % 360 - 180) <= self.tolerance


class Ends:
    """The two ends before the fault, placed in time as the replay places them."""

    def __init__(self, fed: RelayInputs, settings: Settings) -> None:
        self._settings = settings
        near, far = fed.openings[0], fed.openings[-1]
        self._cycle_ms = near.period / CYCLE * 1e3 / settings["system.frequency_hz"]
        self.current, self.voltage = _mismatches(near, far, settings)
        # How much later the disturbance shows at the far end. In the first cycle, its time is not known.
        self.late_ms = None
        if near is not far and near.onset and far.onset:
            self.late_ms = (far.onset - near.onset) * 1e3 / fed.rate_hz

    def clock_error_ms(self) -> float | None:
        """How much too late the far end is placed, or None if nothing shows that it is."""
        known = [each for each in (self.voltage, self.current) if each]
        best = min(known, key=lambda each: each.tolerance, default=None)
        late_ms = self.late_ms
        if best is None or best.tolerance >= 90:
            return late_ms if late_ms and abs(late_ms) > _ONSET_MS and self._both_live() else None
        if not all(each.is_near(best.degrees) or best.is_near(each.degrees) for each in known):
            return None  # a clock turns currents and voltages alike
        # Angles tell the time only within a cycle, and the disturbance tells which cycle.
        turned_ms, tolerance_ms = (each / 360 * self._cycle_ms for each in (-best.degrees, best.tolerance))
        if late_ms is None:
            return None if best.is_near(0) else turned_ms
        turned_ms += round((late_ms - turned_ms) / self._cycle_ms) * self._cycle_ms
        gap_ms = abs(late_ms - turned_ms)
        if gap_ms > _ONSET_MS + tolerance_ms / 2:
            return None
        if best.tolerance > _MODEL_DEGREES * 2 and gap_ms > _AGREE_MS and abs(late_ms) > _ONSET_MS:
            return late_ms
        evident = abs(turned_ms) > tolerance_ms or (gap_ms < _AGREE_MS and abs(turned_ms) > _ONSET_MS / 2)
        return turned_ms if evident else None

    def _both_live(self) -> bool:
        return self.current is not None or self.voltage is not None


def _mismatches(near: Opening, far: Opening, settings: Settings) -> tuple[_Mismatch | None, _Mismatch | None]:
    def phasor(opening: Opening, group: str) -> complex:
        phasors = live_phasors(opening, group, settings)
        return 0 if phasors is None else positive_sequence(phasors)

    amperes, volts = phasor(near, "line1"), phasor(near, "voltage")
    far_amperes, far_volts = -phasor(far, "remote_current"), phasor(far, "remote_voltage")
    rating_a = settings["system.ct_primary_a"]
    # What the line itself may draw, beyond what is allowed for.
    unknown_a = rating_a * settings["line_differential.pickup_pu"]
    voltage_degrees = _LOAD_DEGREES
    if volts and settings["line.z1_ohm_per_km"][1] and susceptance(settings):
        series = complex(*settings["line.z1_ohm_per_km"]) * settings["line.length_km"]
        series -= 1j * settings["line.series_capacitor_ohm"]
        here, there = (
            1j * (susceptance(settings) / 2 - mvar / settings["system.voltage_kv"] ** 2)
            for mvar in settings["line.shunt_reactor_mvar"]
        )
        amperes -= here * volts
        volts -= series * amperes
        amperes -= there * volts
        if "line.length_km" not in settings.guesses:
            unknown_a, voltage_degrees = 0.15 * rating_a * charging_pu(settings), _MODEL_DEGREES
    else:
        unknown_a += rating_a * charging_pu(settings)
    current = voltage = None
    if amperes and far_amperes:
        share = unknown_a / max(abs(amperes), abs(far_amperes))
        degrees = math.degrees(math.asin(share)) + _MODEL_DEGREES / 2 if share < 1 else 180
        current = _Mismatch(far_amperes / amperes, max(degrees, _MODEL_DEGREES))
    if volts and far_volts and far_amperes:  # with its breaker open, the far bus goes its own way
        voltage = _Mismatch(far_volts / volts, voltage_degrees)
    return current, voltage


def end_doubts(fed: RelayInputs, settings: Settings) -> Iterator[str]:
    if "remote_current" not in settings.groups:
        return
    ends = Ends(fed, settings)
    error_ms = ends.clock_error_ms()
    current, voltage = ends.current, ends.voltage
    # With currents alone and no disturbance to go by, half a cycle of delay cannot be told from a reversal.
    only_angle = ends.late_ms is None and voltage is None
    if error_ms is not None and not (only_angle and current and current.is_near(180)):
        remedy = "record both ends against one clock, and check that their phases are in one order"
        if fed.remote_offset_ms is not None:
            remedy = f"use --remote-offset-ms {fed.remote_offset_ms - error_ms:.2f}"
        yield (
            f"the two ends' clocks seem to disagree: by the waveforms the far end is placed {abs(error_ms):.1f} ms too "
            f"{'late' if error_ms > 0 else 'early'}, an offset that can trip a healthy line; {remedy}"
        )
        return
    for group, other, found in (("remote_voltage", "voltage", voltage), ("remote_current", "line1", current)):
        if found is None or found.tolerance > 60:
            continue
        if found.is_near(180):
            kind = "VTs" if found is voltage else "CTs, which must both measure into the line,"
            yield f"the {kind} seem reversed at one end: use --scale {group}=-1, or {other}=-1"
        elif found.is_near(120) or found.is_near(-120):
            yield rolled(group, other, found.degrees, settings)
        elif not found.is_near(0) or abs(math.log(abs(found.ratio))) > 0.2 + 2 * math.radians(found.tolerance):
            yield (
                f"before the fault channels.{group} is {abs(found.ratio):.3g} times what channels.{other} leads one to "
                f"expect, at {found.degrees:+.0f}°: check the ratios (--scale), the clocks, and the choice of line"
            )
        else:
            continue
        return
