"""The iteration count against a, and what was measured at each a."""

from dataclasses import replace

import mpmath

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.model.description import Axis, Figure, Layer, Line, Marker, Plot, Points
from mdilr_explorer.studies.iterations import Iterations
from mdilr_explorer.studies.sweeps.curves import Sweep

from .curves import AXIS_LABELS, sweep_figure

_MARGIN = 1.15


def iterations_figure(counts: Iterations, sweep: Sweep | None = None, *, mark_chosen: bool = True) -> Figure:
    """The count, beside the time and the error of a sweep over a at the same n and d."""
    marks = [Marker("x", counts.best.a, role="best", name="fewest iterations", dash="solid")]
    if mark_chosen:
        marks.append(Marker("x", counts.chosen.a, name="your a"))
    if sweep is None:
        measured = [Plot(title=title, note="Not measured yet.") for title in ("CPU time", "Error")]
    else:
        measured = list(sweep_figure(sweep, show=("time", "error"), extrapolations=False).plots)
    ends = (counts[0].a / mpmath.mpf(_MARGIN), counts[-1].a * mpmath.mpf(_MARGIN))
    x = Axis(AXIS_LABELS["a"], log=True, range=ends, integer=True)
    plots = [_count_plot(counts), *measured]
    return Figure([replace(p, layers=[*marks, *p.layers], x=x) if p.layers else p for p in plots])


def _count_plot(counts: Iterations) -> Plot:
    a, best = counts["a"], counts.best
    hover = [f"a = {format_integer(row.a)}: {format_integer(row.iterations)} iterations" for row in counts]
    layers: list[Layer] = [
        Line(a, counts["last_axis"], role="series6", name="last axis", dash="dashed"),
        Line(a, counts["first_axes"], role="series5", name="other axes", dash="dotted"),
        Line(a, counts["iterations"], name="all axes", markers=len(a) <= 64, hover=hover),
        Points([best.a], [best.iterations], role="best", size=1.6, hover="fewest iterations"),
    ]
    y = Axis("iterations", log=True, integer=True)
    return Plot(layers, y=y, title="Iterations", note=f"n = {format_integer(counts.n)}, d = {counts.d}")
