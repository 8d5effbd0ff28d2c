"""The iteration count against a, and what was measured at each a."""

from dataclasses import replace

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import mp
from mdilr_explorer.figures.model.description import Axis, Figure, Layer, Line, Marker, Plot, Points
from mdilr_explorer.studies.iterations import Iterations
from mdilr_explorer.studies.sweeps.curves import Sweep

from .curve_labels import labelled_errors, labelled_times, with_fixed_cost, with_labels
from .curves import AXIS_LABELS, error_plot, time_plot

_MARGIN = 1.15
_AXIS_BY_AXIS = {"MDI-LR": "our MDI-LR", "MDI-LR symbolic": "the paper's MDI-LR"}
# Three plots with labels need more room in a file than the usual page gives.
_EXPORT_OPTIONS = (("width", "24cm"),)


def iterations_figure(counts: Iterations, sweep: Sweep | None = None, *, mark_chosen: bool = True) -> Figure:
    """The count, beside the time and the error of a sweep over a at the same n and d."""
    marks = [Marker("x", counts.best.a, role="best", dash="solid", label="fewest")]
    if mark_chosen:
        marks.append(Marker("x", counts.chosen.a, label="your a"))
    if sweep is None:
        measured = [Plot(title=title, note="Not measured yet.") for title in ("CPU time", "Error")]
    else:
        measured = [_time_plot(sweep), labelled_errors(error_plot(_without_symbolic(sweep), fits=False), {})]
    ends = (counts[0].a / mp.mpf(_MARGIN), counts[-1].a * mp.mpf(_MARGIN))
    x = Axis(AXIS_LABELS["a"], log=True, range=ends, integer=True)
    counted = _count_plot(counts)
    plots = [replace(counted, layers=[*marks, *counted.layers], x=x)]
    for plot in measured:
        unlabelled = [replace(mark, label="") for mark in marks]
        plots.append(replace(plot, layers=[*unlabelled, *plot.layers], x=x) if plot.layers else plot)
    return Figure(plots, options=_EXPORT_OPTIONS)


def _without_symbolic(sweep: Sweep) -> Sweep:
    """The symbolic method has the errors of MDI-LR."""
    return replace(sweep, rows=tuple(row for row in sweep if row.curve != "MDI-LR symbolic"))


def _time_plot(sweep: Sweep) -> Plot:
    """The count is about summing axis by axis, so direct sums are drawn only where that is impossible."""
    timed = [row for row in sweep if row.value is not None]
    sweep = replace(sweep, rows=tuple([row for row in timed if row.curve in _AXIS_BY_AXIS] or timed))
    plot = time_plot(sweep, "cpu", fits=False)
    plot = labelled_times(replace(plot, layers=with_labels(plot, _AXIS_BY_AXIS)), {})
    return with_fixed_cost(plot, sweep, "cpu_seconds")


def _count_plot(counts: Iterations) -> Plot:
    a, best = counts["a"], counts.best
    hover = [f"a = {format_integer(row.a)}: {format_integer(row.iterations)} iterations" for row in counts]
    layers: list[Layer] = [
        Line(a, counts["last_axis"], role="series6", label="last axis", dash="dashed"),
        Line(a, counts["first_axes"], role="series5", label="other axes", dash="dotted"),
        Line(a, counts["iterations"], label="all axes", markers=len(a) <= 64, hover=hover),
        Points([best.a], [best.iterations], role="best", size=1.6, hover="fewest iterations"),
    ]
    y = Axis("iterations", log=True, integer=True)
    return Plot(layers, y=y, title="Iterations", note=f"n = {format_integer(counts.n)}, d = {counts.d}")
