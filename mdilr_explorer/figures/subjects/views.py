"""The views of a lattice, by name."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.figures.model.description import Figure, Plot
from mdilr_explorer.figures.model.edits import at_stage, with_labels
from mdilr_explorer.lattice.points import checked_axes
from mdilr_explorer.lattice.rank1 import Lattice

from .grid_views import STAGES, STAGES_TO_CENTRES, GridViews
from .quality_views import dual_plot, lines_plot, projections_figure

DEFAULT_VIEWS = ("original", "transformed", "completed")
_GRID_VIEWS = (*DEFAULT_VIEWS, "ghosts", "centres", "motion")
VIEWS = (*_GRID_VIEWS, "lines", "dual", "projections")
MAX_POINTS = 100_000
# A GIF draws every point some forty times.
_MAX_MOVING_POINTS = 10_000


def lattice_figure(
    lattice: Lattice,
    views: Sequence[str] = DEFAULT_VIEWS,
    axes: Iterable[int] | None = None,
    limit: int = MAX_POINTS,
    labels: bool = False,
    stage: float | None = None,
    to_centres: bool = False,
) -> Figure:
    """The views side by side, on two or three `axes` counted from 0.

    `stage` is where "motion" stands. `to_centres` gives it a last stage, from the grid to the cell centres.
    """
    axes = None if axes is None else checked_axes(axes, lattice.d)
    if tuple(views) == ("projections",):
        figure = projections_figure(lattice, axes, limit)
    else:
        plots, note = _plots(lattice, views, axes, limit, to_centres)
        stages = STAGES_TO_CENTRES if to_centres else STAGES
        figure = Figure(plots, note=note, stages=stages if any(map(_moves, plots)) else ())
    if tuple(views) != ("motion",):
        moving = None if axes is None else axes[:3]
        fewer = min(limit, _MAX_MOVING_POINTS)
        animation = partial(lattice_figure, lattice, ("motion",), moving, fewer, to_centres=to_centres)
        figure = replace(figure, animation=animation)
    if stage is not None and figure.stages:
        figure = at_stage(figure, stage)
    return with_labels(figure) if labels else figure


def lattice_plots(
    lattice: Lattice,
    views: Sequence[str] = DEFAULT_VIEWS,
    axes: Iterable[int] | None = None,
    limit: int = MAX_POINTS,
) -> list[Plot]:
    """One plot a view, to join with others. Each says for itself if it shows only a part."""
    plots, note = _plots(lattice, views, None if axes is None else checked_axes(axes, lattice.d), limit)
    return [replace(plot, note="\n".join(filter(None, (plot.note, note)))) for plot in plots]


def _moves(plot: Plot) -> bool:
    return any(getattr(layer, "frames", ()) for layer in plot.layers)


def _plots(
    lattice: Lattice, views: Sequence[str], axes: tuple[int, ...] | None, limit: int, to_centres: bool = False
) -> tuple[list[Plot], str]:
    _check_views(views)
    axes = axes or tuple(range(lattice.d if lattice.d <= 3 else 2))
    if len(axes) > 3:
        raise InputError(
            f"A picture has at most three axes, not {len(axes)}. Choose fewer, or the projections."
        )
    grid = GridViews(lattice, axes, limit, to_centres)
    plots, notes = [], []
    for view in views:
        try:
            if view in _GRID_VIEWS:
                plots.append(getattr(grid, view)())
                notes += [] if view == "centres" else grid.remarks()
            else:
                plots.append(
                    lines_plot(lattice, axes[:2], limit) if view == "lines" else dual_plot(lattice, axes[:2])
                )
        except TooCostlyError as error:
            plots.append(Plot(title=view.capitalize(), note=str(error), square=True))
    return plots, " ".join(dict.fromkeys(notes))


def _check_views(views: Sequence[str]) -> None:
    if not 1 <= len(views) <= 12:
        raise InputError(f"Name from 1 to 12 views, out of {', '.join(VIEWS)}.")
    for view in views:
        if not isinstance(view, str) or view not in VIEWS:
            raise InputError(f"There is no view {quoted(view)} of a lattice. Choose from {', '.join(VIEWS)}.")
    if "projections" in views:
        raise InputError("The projections fill a figure by themselves. Draw the other views apart.")
