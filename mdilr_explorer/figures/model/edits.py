"""Changes that apply to any figure. Each returns a new one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import InputError

from .description import Axis, Figure, Layer, Movable, Plot, Points, Polygon
from .mathematics import with_formulas
from .options import read_options
from .scales import in_frame

_MOST_LABELS = 1000


def _with_layers(figure: Figure, change: Callable[[Plot, Layer], Layer]) -> Figure:
    plots = (replace(plot, layers=[change(plot, layer) for layer in plot.layers]) for plot in figure.plots)
    return replace(figure, plots=tuple(plots))


def _with_points(figure: Figure, change: Callable[[Plot, Points], Points]) -> Figure:
    return _with_layers(
        figure, lambda plot, layer: change(plot, layer) if isinstance(layer, Points) else layer
    )


def at_stage(figure: Figure, stage: float) -> Figure:
    """The still of an animation at `stage`, which runs from 0 to the last keyframe's number."""
    stage = min(max(stage, 0), len(figure.stages) - 1)
    before, after = int(stage), int(np.ceil(stage))

    def moved(_: Plot, layer: Layer) -> Layer:
        if not isinstance(layer, Movable) or not layer.frames:
            return layer
        start, end = layer.frames[before], layer.frames[after]
        x, y, *z = (start + (stage - before) * (end - start)).T
        if isinstance(layer, Polygon):
            return replace(layer, x=x, y=y)
        return replace(layer, x=x, y=y, z=z[0] if z else None)

    plots = (
        replace(plot, title=plot.stage_titles[before + after]) if plot.stage_titles else plot
        for plot in _with_layers(figure, moved).plots
    )
    return replace(figure, plots=tuple(plots), stage=stage)


def set_in_motion(still: Figure) -> Figure:
    """The still's `animation`, seen as the still is: from its viewpoint and, plot for plot, in its zoom."""
    assert still.animation is not None
    moving = still.animation()
    plots = [replace(plot, camera=still.plots[0].camera) for plot in moving.plots]
    if len(plots) == len(still.plots):
        plots = [
            replace(plot, x=_zoomed_like(plot.x, seen.x), y=_zoomed_like(plot.y, seen.y))
            for plot, seen in zip(plots, still.plots, strict=True)
        ]
    return replace(moving, plots=tuple(plots), title=still.title, options=still.options)


def _zoomed_like(axis: Axis, seen: Axis) -> Axis:
    """An animation may stretch an axis, so the zoom takes the same part of its domain."""
    if not (seen.zoomed and seen.range and seen.domain and axis.domain):
        return axis
    (start, end), (low, high) = seen.domain, axis.domain
    first, last = (low + (at - start) / (end - start) * (high - low) for at in seen.range)
    return replace(axis, range=(first, last), zoomed=True)


def _headed(plot: Plot, title: str) -> Plot:
    return replace(plot, title=title, verbatim_title=True, stage_titles=())


def with_title(figure: Figure, title: str) -> Figure:
    """The figure under the user's title. That replaces a lone plot's heading, centred on its frame."""
    if len(figure.plots) == 1:
        return replace(figure, plots=(_headed(figure.plots[0], title),), title="")
    return replace(figure, title=title)


def with_mathematics(figure: Figure) -> Figure:
    """The figure with the TeX between dollar signs typeset, in the titles that the user gave."""
    plots = (
        _headed(plot, with_formulas(plot.title)) if plot.verbatim_title else plot for plot in figure.plots
    )
    return replace(figure, plots=tuple(plots), title=with_formulas(figure.title))


def side_by_side(figures: Sequence[Figure]) -> Figure:
    """The plots of several figures in one. A note that not all of them share goes to its own first plot."""
    shared = len({figure.note for figure in figures}) == 1
    plots: list[Plot] = []
    for figure in figures:
        options = read_options(dict(figure.options))
        first, *others = (with_mathematics(figure) if options.math else figure).plots
        if options.title:
            first = _headed(first, with_formulas(options.title) if options.math else options.title)
        note = "\n".join(filter(None, (first.note, "" if shared else figure.note)))
        plots += [replace(first, note=note), *others]
    counts = {len(figure.plots) for figure in figures}
    columns = min(counts) if len(counts) == 1 and 1 < min(counts) <= 5 else None
    stages = min((figure.stages for figure in figures if figure.stages), key=len, default=())
    return Figure(plots, note=figures[0].note if shared else "", columns=columns, stages=stages)


def unnamed(figure: Figure, name: str) -> Figure:
    """The figure without the legend's entry for the points of this name."""
    return _with_points(figure, lambda _, points: replace(points, name="") if points.name == name else points)


def bare(figure: Figure) -> Figure:
    """The figure without headings, notes or legend, and with each unit square as its plot's frame."""

    def tight(axis: Axis) -> Axis:
        if axis.domain is None or axis.range is None or axis.zoomed:
            return axis
        zoomed_in = axis.range[0] > axis.domain[0] or axis.range[1] < axis.domain[1]
        return axis if zoomed_in else replace(axis, range=axis.domain)

    def stripped(plot: Plot) -> Plot:
        layers = [replace(layer, name="") if hasattr(layer, "name") else layer for layer in plot.layers]  # type: ignore[arg-type]
        # An empty plot has nothing but its note, which says why.
        note = "" if layers else plot.note
        return replace(
            plot, layers=layers, x=tight(plot.x), y=tight(plot.y), title="", note=note, stage_titles=()
        )

    return replace(figure, plots=tuple(map(stripped, figure.plots)), title="", note="")


def with_labels(figure: Figure) -> Figure:
    """Each lattice point labelled with its index j."""

    def labelled(plot: Plot, points: Points) -> Points:
        if points.labels is not None or points.ids is None or not isinstance(points.hover, str):
            return points
        if "{id}" not in points.hover:
            return points
        shown = in_frame(plot, points)
        if shown.sum() > _MOST_LABELS:
            raise InputError(
                f"Labels on {shown.sum():,} points could not be read. "
                f"Leave them out, or draw {_MOST_LABELS:,} points or fewer."
            )
        wanted = shown | (len(shown) <= _MOST_LABELS)  # An animation may bring others into the frame.
        return replace(
            points, labels=[str(int(j)) if on else "" for j, on in zip(points.ids, wanted, strict=True)]
        )

    return _with_points(figure, labelled)


def points_in_frames(figure: Figure) -> int:
    layers = ((plot, layer) for plot in figure.plots for layer in plot.layers)
    return sum(int(in_frame(plot, layer).sum()) for plot, layer in layers if isinstance(layer, Points))


def thinned(figure: Figure, budget: int, reason: str) -> Figure:
    """A still with about `budget` points at most in its frames, and a note that says so."""
    share = budget / max(points_in_frames(figure), 1)
    if share >= 1:
        return figure

    def part(plot: Plot, points: Points) -> Points:
        if in_frame(plot, points).sum() <= budget // 100:
            return points
        # At random, as a regular stride would show a false lattice; seeded, so that twins stay together.
        kept = np.flatnonzero(np.random.default_rng(0).random(len(points.x)) < share)
        arrays = {name: getattr(points, name) for name in ("x", "y", "z", "ids", "values")}
        chosen = {name: np.asarray(array)[kept] for name, array in arrays.items() if array is not None}
        labels = None if points.labels is None else [points.labels[k] for k in kept.tolist()]
        return replace(points, **chosen, labels=labels, hover="", frames=())  # type: ignore[arg-type]

    note = f"{figure.note} {reason}, so a random {share:.0%} of these points is drawn.".strip()
    return replace(_with_points(figure, part), note=note)
