"""The fault report. Whatever it says of an element comes from that element's declaration."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...reference import signals
from ...reference.element import Element
from ...reference.formats import SAMPLES_PER_CYCLE, Floats, Inputs, Trace
from ...reference.settings import Settings
from ..explain import characteristics
from . import narrative, phasors, timeline
from .characteristics import characteristic_figure, window
from .page import settings_rows, write_page
from .run import Run


def write_report(
    path: Path,
    settings: Settings,
    inputs: Inputs,
    trace: Trace,
    *,
    title: str,
    engine: str,
    start_ms: float = 0.0,
    times_ms: Floats | None = None,
    channel_names: Mapping[str, str] | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """Write one self-contained page about the `trace` that an engine made of `inputs`.

    The first sample is at `start_ms`; a run with gaps gives each sample's time in `times_ms` instead.
    `channel_names` has the record's own name for "line1.a" and the rest.
    """
    if times_ms is None:
        times_ms = start_ms + np.arange(len(trace["ready"])) * 1e3 / (
            SAMPLES_PER_CYCLE * settings["system.frequency_hz"]
        )
    run = Run(settings, inputs, trace, np.asarray(times_ms, float), channel_names or {})
    events, events_left_out = narrative.events(run)
    write_page(
        Path(path),
        "fault_report.html",
        title=title,
        engine=engine,
        warnings=warnings,
        run=run,
        verdict=narrative.verdict(run),
        timeline=timeline.timeline(run),
        flags=signals.flags(settings.elements),
        idle_flags=timeline.idle_flags(run),
        snapshots=phasors.snapshots(run),
        arrows=phasors.legend_rows(run),
        elements=[_element_section(run, element) for element in settings.elements],
        events=events,
        events_left_out=events_left_out,
        settings=settings_rows(settings),
    )


def _element_section(run: Run, element: Element) -> dict[str, Any]:
    moment = run.focus_of(element)
    return {
        "title": element.title,
        "moment": moment,
        "times_ms": run.times_ms[window(run, moment)],
        "figures": [
            (each.title, characteristic_figure(run, each, moment))
            for each in characteristics(element, run.trace, run.settings)
        ],
        "measurements": narrative.measurement_rows(run, element, moment.sample),
    }
