"""Changes that apply to any figure. Each returns a new one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.isolation import warn_caller

from .description import Axis, Figure, Layer, Movable, Plot, Points, Polygon

_MOST_LABELS = 1000


def _with_layers(figure: Figure, change: Callable[[Layer], Layer]) -> Figure:
    plots = (replace(plot, layers=[change(layer) for layer in plot.layers]) for plot in figure.plots)
    return replace(figure, plots=tuple(plots))


def _with_points(figure: Figure, change: Callable[[Points], Points]) -> Figure:
    return _with_layers(figure, lambda layer: change(layer) if isinstance(layer, Points) else layer)


def at_stage(figure: Figure, stage: float) -> Figure:
    """The still of an animation at `stage`, which runs from 0 to the last keyframe's number."""
    stage = min(max(stage, 0), len(figure.stages) - 1)
    before, after = int(stage), int(np.ceil(stage))

    def moved(layer: Layer) -> Layer:
        if not isinstance(layer, Movable) or not layer.frames:
            return layer
        start, end = layer.frames[before], layer.frames[after]
        x, y, *z = (start + (stage - before) * (end - start)).T
        if isinstance(layer, Polygon):
            return replace(layer, x=x, y=y)
        return replace(layer, x=x, y=y, z=z[0] if z else None)

    return _with_layers(figure, moved)


def with_title(figure: Figure, title: str) -> Figure:
    """The figure under the user's title. That replaces a lone plot's heading, centred on its frame."""
    if len(figure.plots) == 1:
        return replace(figure, plots=(replace(figure.plots[0], title=title, verbatim_title=True),), title="")
    return replace(figure, title=title)


def side_by_side(figures: Sequence[Figure]) -> Figure:
    """The plots of several figures in one. A note that not all of them share goes to its own first plot."""
    shared = len({figure.note for figure in figures}) == 1
    plots: list[Plot] = []
    for figure in figures:
        first, *others = figure.plots
        if title := dict(figure.options).get("title"):
            first = replace(first, title=title, verbatim_title=True)
        note = "\n".join(filter(None, (first.note, "" if shared else figure.note)))
        plots += [replace(first, note=note), *others]
    counts = {len(figure.plots) for figure in figures}
    columns = min(counts) if len(counts) == 1 and 1 < min(counts) <= 5 else None
    stages = min((figure.stages for figure in figures if figure.stages), key=len, default=())
    return Figure(plots, note=figures[0].note if shared else "", columns=columns, stages=stages)


def unnamed(figure: Figure, name: str) -> Figure:
    """The figure without the legend's entry for the points of this name."""
    return _with_points(figure, lambda points: replace(points, name="") if points.name == name else points)


def bare(figure: Figure) -> Figure:
    """The figure without headings, notes or legend, and with each unit square as its plot's frame."""

    def tight(axis: Axis) -> Axis:
        if axis.domain is None or axis.range is None:
            return axis
        zoomed_in = axis.range[0] > axis.domain[0] or axis.range[1] < axis.domain[1]
        return axis if zoomed_in else replace(axis, range=axis.domain)

    def stripped(plot: Plot) -> Plot:
        layers = [replace(layer, name="") if hasattr(layer, "name") else layer for layer in plot.layers]  # type: ignore[arg-type]
        # An empty plot has nothing but its note, which says why.
        note = "" if layers else plot.note
        return replace(plot, layers=layers, x=tight(plot.x), y=tight(plot.y), title="", note=note)

    if "at random" in " ".join([figure.note, *(plot.note for plot in figure.plots)]):
        warn_caller(
            "Only a random part of the points is drawn, and a bare figure does not say so. "
            "Say it in your caption, or raise max_points.",
            UserWarning,
        )
    return replace(figure, plots=tuple(map(stripped, figure.plots)), title="", note="")


def with_labels(figure: Figure) -> Figure:
    """Each lattice point labelled with its index j."""

    def labelled(points: Points) -> Points:
        if points.labels is not None or points.ids is None or not isinstance(points.hover, str):
            return points
        if "{id}" not in points.hover:
            return points
        if len(points.ids) > _MOST_LABELS:
            raise InputError(
                f"Labels on {len(points.ids):,} points could not be read. "
                f"Leave them out, or draw {_MOST_LABELS:,} points or fewer."
            )
        return replace(points, labels=[str(int(j)) for j in points.ids])

    return _with_points(figure, labelled)


def thinned(figure: Figure, budget: int, reason: str) -> Figure:
    """A still with about `budget` points at most, and a note that says so."""
    sizes = [len(layer.x) for plot in figure.plots for layer in plot.layers if isinstance(layer, Points)]
    if sum(sizes) <= budget:
        return figure
    share = budget / sum(sizes)

    def part(points: Points) -> Points:
        if len(points.x) <= budget // 100:
            return points
        # At random, as a regular stride would show a false lattice; seeded, so that twins stay together.
        kept = np.flatnonzero(np.random.default_rng(0).random(len(points.x)) < share)
        arrays = {name: getattr(points, name) for name in ("x", "y", "z", "ids", "values")}
        chosen = {name: np.asarray(array)[kept] for name, array in arrays.items() if array is not None}
        labels = None if points.labels is None else [points.labels[k] for k in kept.tolist()]
        return replace(points, **chosen, labels=labels, hover="", frames=())  # type: ignore[arg-type]

    note = f"{figure.note} {reason}, so a random {share:.0%} of these points is drawn.".strip()
    return replace(_with_points(figure, part), note=note)
