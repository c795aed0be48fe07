"""An element's characteristic, with the path that the fault took through it."""

from collections.abc import Iterable

import numpy as np

from ...reference.formats import SAMPLES_PER_CYCLE, Floats
from ..explain import Characteristic
from .page import COLOURS, INK, Plot, axis, figure, numbers, plot_text
from .run import Moment, Run

CYCLES_BEFORE, CYCLES_AFTER = 2, 4
BOUNDARY_DASHES = ("solid", "dash", "dot", "dashdot")
# Room around the boundaries of an impedance plane, in their own sizes. Load lies much farther out.
FRAME_MARGIN = 0.35


def window(run: Run, moment: Moment) -> slice:
    first = run.clamp(moment.sample - CYCLES_BEFORE * SAMPLES_PER_CYCLE)
    return slice(first, run.clamp(moment.sample + CYCLES_AFTER * SAMPLES_PER_CYCLE) + 1)


def _finite(curves: Iterable[Floats]) -> Floats:
    points = np.concatenate([np.zeros(0), *curves])
    return points[np.isfinite(points)]


def _frame(characteristic: Characteristic, span: slice, coordinate: int) -> Plot:
    """An axis that shows the boundaries, and as much of the paths as lies near them."""
    edge = _finite(curve[coordinate] for curve in characteristic.boundaries.values())
    if not edge.size or not np.ptp(edge):
        return {}
    paths = _finite(curve[coordinate][span] for curve in characteristic.paths.values())
    margin = FRAME_MARGIN * np.ptp(edge)
    seen = np.r_[edge, paths].clip(edge.min() - margin, edge.max() + margin)
    return {"range": numbers([seen.min() - margin / 8, seen.max() + margin / 8]), "constrain": "domain"}


def characteristic_figure(run: Run, characteristic: Characteristic, moment: Moment) -> Plot:
    span = window(run, moment)
    traces: list[Plot] = [
        {
            "name": plot_text(name),
            "x": numbers(x),
            "y": numbers(y),
            "mode": "lines",
            "line": {"color": INK, "width": 1.5, "dash": BOUNDARY_DASHES[n % len(BOUNDARY_DASHES)]},
        }
        for n, (name, (x, y)) in enumerate(characteristic.boundaries.items())
    ]
    for n, (name, (x, y)) in enumerate(characteristic.paths.items()):
        colour = COLOURS[n % len(COLOURS)]
        shared = {"name": plot_text(name), "legendgroup": f"path{n}"}
        traces.append(
            {
                **shared,
                "x": numbers(x[span]),
                "y": numbers(y[span]),
                "customdata": numbers(run.times_ms[span]),
                "mode": "lines+markers",
                "line": {"color": colour, "width": 1.2},
                "marker": {"size": 3},
                "hovertemplate": "%{customdata:.2f} ms: %{x:.4g}, %{y:.4g}",
            }
        )
        traces.append(
            {
                **shared,
                "x": numbers([x[moment.sample]]),
                "y": numbers([y[moment.sample]]),
                "mode": "markers",
                "marker": {"size": 11, "symbol": "diamond", "color": colour, "line": {"color": INK, "width": 1.5}},
                "showlegend": False,
                "zorder": 1,
                "hovertemplate": f"At {moment.name}: %{{x:.4g}}, %{{y:.4g}}",
            }
        )
    x_axis, y_axis = axis(characteristic.x_label), axis(characteristic.y_label)
    if characteristic.equal_axes:
        x_axis |= _frame(characteristic, span, 0)
        y_axis |= _frame(characteristic, span, 1) | {"scaleanchor": "x"}
    return figure(traces, height=460, xaxis=x_axis, yaxis=y_axis, showlegend=True)
