"""Bit-exact model of the whole core, and the trips in a trace."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import signals
from .element import Context
from .formats import PHASES, SAMPLES_PER_CYCLE, START_UP_SAMPLES, Inputs, Trace, stacked
from .front_end import FrontEnd
from .settings import Settings
from .timers import latched, rises


@dataclass(frozen=True)
class Trip:
    """`phases` are those that the element latched within a cycle of `sample`, such as "AB"."""

    element: str
    line: int
    phases: str
    sample: int


def with_link(inputs: Inputs, settings: Settings, channel_delay_ms: float = 0.0) -> dict[str, NDArray[np.integer]]:
    """`inputs`, and the words that a link with this delay would deliver beside them."""
    linked = dict(inputs)
    for element in settings.elements:
        if element.link_inputs:
            linked |= element.link_inputs(linked, settings, channel_delay_ms)
    return linked


def run_model(settings: Settings, inputs: Inputs) -> Trace:
    elements = settings.elements
    front = FrontEnd(inputs, settings, signals.groups_of(elements))
    ready = np.arange(front.length) >= START_UP_SAMPLES
    block, reset = front.word("block") != 0, front.word("reset_latches") != 0
    values: dict[str, NDArray[Any]] = {"ready": ready, "trip1": np.zeros_like(ready), "trip2": np.zeros_like(ready)}
    values["frequency"] = front.cycle.frequency
    for group in signals.groups_of(elements):
        values[f"{group}.rms"] = front[group].rms
        values[f"{group}.magnitude"], values[f"{group}.angle"] = front[group].polar
    for element in elements:
        enabled = ready & ~block
        for group in signals.supervised_groups([element]):
            values[f"{group}.stuck"] = front[group].stuck
            enabled &= ~front[group].stuck.any(axis=0)
        outputs = element.model(Context(settings, front, ready, enabled, reset, values))
        values.update({f"{element.name}.{name}": value for name, value in outputs.items()})
        for line in element.lines:
            phases = latched(outputs[f"operate{line}"] & enabled, reset)
            values[f"{element.name}.trip{line}"] = phases
            values[f"trip{line}"] |= phases.any(axis=0)
    del front  # with its cached arrays, before the trace is built
    trace: Trace = {}
    for signal in (*signals.flags(elements), *signals.measurements(elements)):
        rows = np.broadcast_to(values.pop(signal.name), (len(signal.trace_names), len(ready))).astype(np.int64)
        trace.update(zip(signal.trace_names, rows, strict=True))
    return trace


def trips(trace: Trace, settings: Settings) -> list[Trip]:
    """Every rise of an element's trip latch, earliest first."""
    found: list[Trip] = []
    for element in settings.elements:
        for line in element.lines:
            phases = stacked(trace, f"{element.name}.trip{line}") != 0
            for sample in rises(np.logical_or.reduce(phases)):
                involved = np.flatnonzero(phases[:, sample : sample + SAMPLES_PER_CYCLE].any(axis=1))
                found.append(Trip(element.name, line, "".join(PHASES[n] for n in involved).upper(), sample))
    return sorted(found, key=lambda trip: trip.sample)


def results(trace: Trace, settings: Settings) -> dict[str, Any]:
    """The elements' fields of `replay --json`. Of two that give a field, the later wins: both ends locate better."""
    found: dict[str, Any] = {}
    for element in settings.elements:
        given = element.results(trace, settings)
        found |= {key: value for key, value in given.items() if value is not None or key not in found}
    return found
