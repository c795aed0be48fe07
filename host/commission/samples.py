"""What a few cycles of raw ADC counts show: the framing of the words, and each channel's offset and noise."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ...reference.formats import FULL_SCALE, SAMPLES_PER_CYCLE, Floats, Ints
from .finding import Finding

# The offset that the elements are made to tolerate.
MOST_OFFSET = 0.005 * FULL_SCALE
# Twice a step of the 12-bit ADC. A loaded line may add a share of its own signal.
MOST_NOISE, NOISE_OF_SIGNAL = FULL_SCALE / 1024, 0.02
HARMONICS = 13  # up to this one they are the network's, and no noise
CLIPPED = FULL_SCALE - 32
# The search for the frequency, as shares of the nominal one.
FREQUENCIES = np.linspace(0.75, 1.3, 56)


@dataclass(frozen=True)
class Quality:
    """In ADC counts. `noise` is the RMS value of all that is neither the offset nor a harmonic."""

    offset: float
    noise: float
    rms: float
    peak: int


def qualities(counts: Mapping[str, Ints]) -> dict[str, Quality]:
    rows = np.array(list(counts.values()), float)

    def misfit(frequency: float, harmonics: int = 1) -> float:
        return float(np.square(_fit(rows, frequency, harmonics)[1]).sum())

    near, step = min(FREQUENCIES, key=misfit), FREQUENCIES[1] - FREQUENCIES[0]
    best = minimize_scalar(misfit, bounds=(near - step, near + step), args=(HARMONICS,), options={"xatol": 1e-6})
    offsets, rest = _fit(rows, best.x, HARMONICS)  # pyright: ignore[reportAttributeAccessIssue]
    return {
        name: Quality(float(offset), float(noise.std()), float(row.std()), int(np.abs(row).max()))
        for name, row, offset, noise in zip(counts, rows, offsets, rest, strict=True)
    }


def _fit(rows: Floats, frequency: float, harmonics: int) -> tuple[Floats, Floats]:
    """Each row's constant part, and what is left after the constant and the harmonics."""
    turns = frequency / SAMPLES_PER_CYCLE * np.outer(np.arange(rows.shape[1]), np.arange(1, harmonics + 1))
    shapes = np.column_stack([np.ones(len(turns)), np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    weights = np.linalg.lstsq(shapes, rows.T)[0]
    return weights[0], rows - (shapes @ weights).T


def quality_findings(found: Mapping[str, Quality]) -> Iterator[Finding]:
    for name, each in found.items():
        if each.peak >= CLIPPED:
            yield Finding("level", (name,), f"{name} reaches the ADC's full scale. Its burden or divider is wrong.")
        elif abs(each.offset) > MOST_OFFSET:
            # An AD7606's input drifts to about 2 V when nothing drives it.
            cause = "Its input is probably open." if each.rms < MOST_NOISE else "Check its bias and its amplifier."
            text = f"{name} has an offset of {each.offset / FULL_SCALE:+.1%} of full scale; the limit is 0.5%. {cause}"
            yield Finding("offset", (name,), text)
        if each.peak < CLIPPED and each.noise > MOST_NOISE + NOISE_OF_SIGNAL * each.rms:
            advice = "Check its filter and its ground, and twist its wires."
            yield Finding(
                "noise", (name,), f"{name} has {each.noise / FULL_SCALE:.2%} of full scale of noise. {advice}"
            )


def framing_findings(counts: Mapping[str, Ints]) -> Iterator[Finding]:
    """Words that are read a bit out of step take a bit of their neighbour's. `counts` are in the ADC's order."""
    names, rows = list(counts), np.array(list(counts.values()), np.int64)
    negative = rows[1:] < 0
    # One bit too far: a word ends with the sign of the next.
    borrowed = ((rows[:-1] & 1) == negative).all(axis=1) & negative.any(axis=1) & ~negative.all(axis=1)
    borrowed &= np.ptp(rows[:-1], axis=1) > MOST_NOISE
    # One bit short: a word's sign lands in its second bit, so it leaps by half the range as it crosses zero.
    leaping = (np.abs(np.diff(rows)) > FULL_SCALE * 3 / 4).sum(axis=1) >= rows.shape[1] // SAMPLES_PER_CYCLE
    advice = "Shorten the wires to the ADC, run a ground beside SCLK, and check that it is strapped for serial mode."
    for wrong, symptom in ((borrowed, "end with a bit of the next channel"), (leaping, "leap across half the range")):
        if channels := tuple(name for name, is_wrong in zip(names, wrong, strict=False) if is_wrong):
            text = f"The ADC's frame is out of step: the words of {', '.join(channels)} {symptom}. {advice}"
            yield Finding("framing", channels, text)
