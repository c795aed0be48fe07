"""The method in floating point, on primary amperes and volts, with nothing rounded or clipped."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.signal import lfilter

from ..fixed import previous
from ..floating import despike, sliding_dft, true_rms
from ..formats import MAGNITUDE_ONE, SAMPLES_PER_CYCLE, START_UP_SAMPLES, VOLTAGE_GROUPS, Bits, Floats, per_phase
from ..schema import Values
from ..system import counts_per_ampere, counts_per_volt, peak_counts_per_unit
from . import thresholds as limit
from .decision import Supervision, decide
from .quantities import CURRENT_KEYS, Levels, Numbers, Quantities, either_end
from .settings import charging_pu, susceptance


def charging_current(voltage: Floats, settings: Values) -> Floats:
    """C du/dt half a sample ago, with the zero sequence on its own capacitance."""
    slope = (voltage - previous(voltage)) * limit.STEP_TO_CURRENT
    zero_sequence = slope.mean(axis=0)
    return susceptance(settings, 1) * (slope - zero_sequence) + susceptance(settings, 0) * zero_sequence


def _change(samples: Numbers) -> Numbers:
    return samples - previous(samples, SAMPLES_PER_CYCLE)


def _smoothed(values: Numbers) -> Numbers:
    return np.asarray(lfilter([limit.SMOOTHING], [1, limit.SMOOTHING - 1], values))


def measure(waves: Mapping[str, Floats], settings: Values) -> Quantities:
    """`waves` has the channels of both ends, "line1.a" and so on, sampled together."""

    def group(name: str) -> Numbers:
        return despike(np.array([waves.get(channel, 0 * waves["line1.a"]) for channel in per_phase(name)]))

    def magnitude(samples: Numbers) -> Numbers:
        return np.abs(sliding_dft(samples))

    counts = counts_per_ampere(settings)
    local, remote = counts * group("line1"), counts * group("remote_current")
    here, there = either_end(settings, *map(group, VOLTAGE_GROUPS))
    differential = (local + remote + previous(local + remote)) / 2
    if settings["line_differential.charging"] == "subtract":
        differential = differential - counts * charging_current((here + there) / 2, settings)
    voltages = magnitude(here), magnitude(there)
    return Quantities(
        differential=magnitude(differential),
        waveform=math.sqrt(2) * true_rms(differential),
        local=magnitude(local),
        remote=magnitude(remote),
        charging=counts * susceptance(settings) * np.maximum(*voltages),
        lowest_voltage=np.minimum(*voltages) * counts_per_volt(settings) * MAGNITUDE_ONE,
        local_change=_change(local),
        remote_change=_change(remote),
        differential_change=_smoothed(_change(differential)),
        through_change=_smoothed(_change(local - remote)),
    )


def operate(waves: Mapping[str, Floats], settings: Values) -> Bits:
    """For each phase and sample, whether the element asks for a trip."""
    counts = peak_counts_per_unit(settings)
    pickup, secure, fast, through, load = (counts * settings[f"line_differential.{key}"] for key in CURRENT_KEYS)
    slope, factor = settings["line_differential.slope"], settings["line_differential.charging_factor"]
    levels = Levels(pickup, secure, fast, through, load, slope, factor, counts * charging_pu(settings), np.multiply)
    ready = np.arange(len(waves["line1.a"])) >= START_UP_SAMPLES
    never = np.zeros_like(ready)
    decision = decide(measure(waves, settings), levels, settings, Supervision(ready, never, never))
    return decision.fast | decision.sudden | decision.sensitive
