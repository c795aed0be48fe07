"""The frequency of a record's waves, for records that do not state it or state it wrongly."""

from collections.abc import Iterable, Sequence

import numpy as np

from .record import Channel, Floats, Record

NOMINAL_HZ = (50, 60)
TOLERANCE_HZ = 5
_MOST_POINTS = 1 << 16
_MOST_CHANNELS = 16
_FEWEST_CYCLES = 2.5
# A tone holds at least this share of the power within its main lobe.
_TONE_SHARE = 0.4
_PADDING = 8
_OPENING_S, _OPENING_POINTS = 0.4, 2048


def dominant_frequency(time: Floats, waves: Sequence[Floats]) -> float | None:
    """Cycles in one unit of `time` of the tone that dominates `waves`, or None if there is none."""
    # Evenly spaced points, over the whole record if they are still dense enough to follow it.
    span = min(time[-1] - time[0], 64 * _MOST_POINTS * float(np.median(np.diff(time)))) if len(time) > 8 else 0
    if not 0 < span < np.inf:
        return None
    points = min(len(time), 4 * _MOST_POINTS)
    grid = np.linspace(0, span, points)
    power = np.zeros(_PADDING * points // 2 + 1)
    for wave in waves[:_MOST_CHANNELS]:
        present = ~np.isnan(wave)
        if present.sum() > 8:
            even = np.interp(grid, time[present] - time[0], wave[present])
            spectrum = np.abs(np.fft.rfft((even - even.mean()) * np.hanning(points), _PADDING * points)) ** 2
            spectrum[: round(_FEWEST_CYCLES * _PADDING)] = 0  # offsets and drift
            power += spectrum / (spectrum.max() or 1)
    peak = int(power.argmax())
    reach = max(2 * _PADDING, peak // 20)
    if not peak or not power[peak - 1] or power[max(peak - reach, 0) : peak + reach].sum() < _TONE_SHARE * power.sum():
        return None
    return peak / (_PADDING * points * grid[1])


def network_frequency(record: Record, channels: Iterable[Channel]) -> float | None:
    """What the record states, unless its first waves are plainly of the other nominal frequency; else what they are."""
    waves = [channel.values for channel in channels]
    if not record.frequency_hz:
        return dominant_frequency(record.time_s, waves)
    end = int(np.searchsorted(record.time_s, record.time_s[0] + _OPENING_S))
    first = slice(0, end, end // _OPENING_POINTS + 1)
    found = dominant_frequency(record.time_s[first], [wave[first] for wave in waves]) or 0
    return other_nominal(found, record.frequency_hz) or record.frequency_hz


def other_nominal(found_hz: float, expected_hz: float) -> int | None:
    """50 or 60, if waves are so close to the one that was not expected that they are not just off their frequency."""
    other = nominal(found_hz)
    return other if other and other != nominal(expected_hz) and abs(found_hz - other) < 1.5 else None


def misstated_frequency(record: Record, found_hz: float) -> str:
    return f"it states {record.frequency_hz:g} Hz, but its waves are of {found_hz:g} Hz"


def nominal(frequency_hz: float | None) -> int | None:
    """50 or 60, if the frequency is near either."""
    return next((hertz for hertz in NOMINAL_HZ if frequency_hz and abs(frequency_hz - hertz) < TOLERANCE_HZ), None)
