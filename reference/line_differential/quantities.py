"""What the element compares, and its bit-exact measurement. `floating` measures the same without rounding."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import dsp
from ..fixed import lagging, leading, previous, scaled, tap, times, to_sample
from ..formats import MAGNITUDE_ONE, SAMPLES_PER_CYCLE, VOLTAGE_GROUPS, Ints
from ..front_end import FrontEnd
from ..schema import Values
from ..system import NOMINAL_VOLTAGE_COUNTS, SUSCEPTANCE_ONE
from . import thresholds as limit
from .settings import FACTOR_ONE, SCALE_ONE, SLOPE_ONE

Numbers: TypeAlias = NDArray[Any]


class Quantities(NamedTuple):
    """Each has shape (3, samples). Currents are peak values, in this end's ADC counts."""

    differential: Numbers  # the fundamental
    waveform: Numbers  # √2 times the differential's true RMS value
    local: Numbers
    remote: Numbers
    charging: Numbers  # at the higher of the ends' voltages
    lowest_voltage: Numbers  # in MAGNITUDE_ONE
    # Instantaneous values less those of a cycle before. The last two are smoothed.
    local_change: Numbers
    remote_change: Numbers
    differential_change: Numbers
    through_change: Numbers  # of this end's current less the far end's, so twice the through current's


class Levels(NamedTuple):
    """The settings in the units of `Quantities`, and the multiplication that goes with them."""

    pickup: float
    secure_pickup: float
    fast_margin: float
    through_fault: float
    max_load: float
    slope: float
    charging_factor: float
    nominal_charging: float
    scaled: Callable[[Any, float], Any]


CURRENT_KEYS = ("pickup_pu", "secure_pickup_pu", "fast_margin_pu", "through_fault_pu", "max_load_pu")


def levels(settings: Values) -> Levels:
    def register(key: str) -> int:
        return settings.register(f"line_differential.{key}")

    nominal = int(scaled(settings.register("line.c1_nf_per_km"), NOMINAL_VOLTAGE_COUNTS / SUSCEPTANCE_ONE))
    slope, factor = register("slope") / SLOPE_ONE, register("charging_factor") / FACTOR_ONE
    pickup, secure, fast, through, load = map(register, CURRENT_KEYS)
    return Levels(pickup, secure, fast, through, load, slope, factor, nominal, scaled)


def wired_voltages(settings: Values) -> list[str]:
    return [group for group in VOLTAGE_GROUPS if group in settings.channels]


def either_end(settings: Values, local: Numbers, remote: Numbers) -> tuple[Numbers, Numbers]:
    """A voltage for each end. One that is not wired takes the other's place, and with neither both are zero."""
    wired = [{"voltage": local, "remote_voltage": remote}[group] for group in wired_voltages(settings)] or [0 * local]
    return wired[0], wired[-1]


def _smoothed(values: Ints) -> Ints:
    # Each step is rounded, so no linear filter gives the same.
    divisor, rows = round(1 / limit.SMOOTHING), []
    for row in values.tolist():
        level = 0
        rows.append([level := level + (value - level) // divisor for value in row])
    return np.array(rows, np.int64)


def _twice_charging(voltages: Ints, settings: Values) -> Ints:
    """Twice C du/dt of the mean of both ends, between this sample and the last. `voltages` is their sum."""
    positive, zero = (settings.register(f"line.c{sequence}_nf_per_km") for sequence in (1, 0))
    step = voltages - previous(voltages)
    residual = step + lagging(step) + leading(step)
    product = times(step, positive, 8) + times(residual, scaled(zero - positive, 1 / 3), 8)
    return scaled(product, limit.STEP_TO_CURRENT * 256 / SUSCEPTANCE_ONE)


def measure(front: FrontEnd, age: Ints, settings: Values) -> Quantities:
    """`age` is how much older the despiked remote samples are than this end's."""
    near, far = front["line1"], front["remote_current"]
    ratio = settings.register("line_differential.remote_full_scale_a") / SCALE_ONE
    local, remote = tap(near.samples, age), scaled(far.samples, ratio)
    total = local + remote
    twice = total + previous(total)
    if settings["line_differential.charging"] == "subtract":
        ends = either_end(settings, tap(front["voltage"].samples, age), front["remote_voltage"].samples)
        twice -= _twice_charging(ends[0] + ends[1], settings)
    differential = to_sample(scaled(twice, 1 / 2))

    voltages = either_end(settings, *(front[group].polar.magnitude for group in VOLTAGE_GROUPS))
    local_change = local - tap(near.samples, age + SAMPLES_PER_CYCLE)
    remote_change = scaled(far.samples - previous(far.samples, SAMPLES_PER_CYCLE), ratio)
    return Quantities(
        differential=scaled(dsp.polar(dsp.sliding_dft(differential)).magnitude, 1 / MAGNITUDE_ONE),
        waveform=scaled(dsp.true_rms(differential), math.sqrt(2) / MAGNITUDE_ONE),
        local=tap(scaled(near.polar.magnitude, 1 / MAGNITUDE_ONE), age),
        remote=times(far.polar.magnitude, round(ratio * (1 << 24) / MAGNITUDE_ONE), 24),
        charging=times(np.maximum(*voltages), settings.register("line.c1_nf_per_km"), 24),
        lowest_voltage=np.minimum(*voltages),
        local_change=local_change,
        remote_change=remote_change,
        differential_change=_smoothed(differential - previous(differential, SAMPLES_PER_CYCLE)),
        through_change=_smoothed(local_change - remote_change),
    )
