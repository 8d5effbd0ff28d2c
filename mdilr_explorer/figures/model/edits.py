"""Changes that apply to any figure. Each returns a new one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import InputError

from .description import Figure, Points

_MOST_LABELS = 1000


def _with_points(figure: Figure, change: Callable[[Points], Points]) -> Figure:
    plots = (
        replace(plot, layers=[change(layer) if isinstance(layer, Points) else layer for layer in plot.layers])
        for plot in figure.plots
    )
    return replace(figure, plots=tuple(plots))


def at_stage(figure: Figure, stage: float) -> Figure:
    """The still of an animation at `stage`, which runs from 0 to the last keyframe's number."""
    stage = min(max(stage, 0), len(figure.stages) - 1)
    before, after = int(stage), int(np.ceil(stage))

    def moved(points: Points) -> Points:
        if not points.frames:
            return points
        start, end = points.frames[before], points.frames[after]
        x, y, *z = (start + (stage - before) * (end - start)).T
        return replace(points, x=x, y=y, z=z[0] if z else None)

    return _with_points(figure, moved)


def with_title(figure: Figure, title: str) -> Figure:
    """A lone plot gives up its own heading."""
    plots = (replace(figure.plots[0], title=""),) if len(figure.plots) == 1 else figure.plots
    return replace(figure, plots=plots, title=title)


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
