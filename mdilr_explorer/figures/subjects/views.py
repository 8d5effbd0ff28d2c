"""The views of a lattice or of an array of points, by name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.figures.model.description import Figure, Plot
from mdilr_explorer.lattice.points import checked_axes, checked_shift
from mdilr_explorer.lattice.rank1 import Lattice

from .grid_views import STAGES, STAGES_TO_CENTRES, GridViews
from .point_sets import array_points, lattice_points, moved_plot, movement_text
from .quality_views import (
    DEFAULT_PROJECTED_AXES,
    cross_plot,
    dual_plot,
    in_one_dimension,
    lines_plot,
    projections_figure,
)
from .tilings import cell_plot, levels_plot, voronoi_plot

DEFAULT_VIEWS = ("original", "transformed", "completed")
_GRID_VIEWS = (*DEFAULT_VIEWS, "ghosts", "centres", "motion")
_PLANE_VIEWS = ("lines", "dual", "cross", "cell", "voronoi")
VIEWS = (*_GRID_VIEWS, *_PLANE_VIEWS, "levels", "projections")
_ARRAY_VIEWS = ("original", "voronoi", "projections")
# The views to which each field of `Variation` applies.
_VARIED = {
    "shift": ("original", "lines", "projections"),
    "tent": ("original", "projections"),
    "radius": ("dual", "cross"),
}
MAX_POINTS = 100_000
# A GIF draws every point some forty times.
_MAX_MOVING_POINTS = 10_000


@dataclass(frozen=True, eq=False)
class Variation:
    """A shift and the tent transform of the points, and the radius to which a dual lattice is drawn."""

    shift: ArrayLike | None = None
    tent: bool = False
    radius: int | None = None

    @property
    def moves(self) -> bool:
        return self.shift is not None or self.tent

    def shift_on(self, axes: Sequence[int], d: int) -> np.ndarray | None:
        return None if self.shift is None else checked_shift(self.shift, d)[list(axes)]

    def check(self, views: Sequence[str]) -> None:
        """Refuse a choice that no view would show."""
        given = {"shift": self.shift is not None, "tent": self.tent, "radius": self.radius is not None}
        for name, suited in _VARIED.items():
            if given[name] and not set(views) & set(suited):
                raise InputError(
                    f"{name} applies to the views {', '.join(suited)}. Draw one, or leave it out."
                )


_UNVARIED = Variation()


def lattice_figure(
    lattice: Lattice,
    views: Sequence[str] = DEFAULT_VIEWS,
    axes: Iterable[int] | None = None,
    limit: int = MAX_POINTS,
    to_centres: bool = False,
    variation: Variation = _UNVARIED,
) -> Figure:
    """The views side by side, on two or three `axes` counted from 0.

    `to_centres` gives "motion" a last stage, from the grid to the cell centres.
    """
    axes = None if axes is None else checked_axes(axes, lattice.d)
    if tuple(views) == ("projections",):
        figure = _projections(lattice, lattice.d, axes, limit, variation)
    else:
        plots, note = _plots(lattice, views, axes, limit, to_centres, variation)
        stages = STAGES_TO_CENTRES if to_centres else STAGES
        figure = Figure(plots, note=note, stages=stages if any(map(_moves, plots)) else ())
    if tuple(views) != ("motion",):
        moving = None if axes is None else axes[:3]
        fewer = min(limit, _MAX_MOVING_POINTS)
        animation = partial(lattice_figure, lattice, ("motion",), moving, fewer, to_centres=to_centres)
        figure = replace(figure, animation=animation)
    return figure


def _projections(
    subject: Lattice | np.ndarray, d: int, axes: tuple[int, ...] | None, limit: int, variation: Variation
) -> Figure:
    variation.check(("projections",))
    shift = variation.shift_on(axes or range(min(d, DEFAULT_PROJECTED_AXES)), d)
    figure = projections_figure(subject, axes, limit, shift, variation.tent)
    moved = f"Moved by {movement_text(shift, variation.tent)}. " * variation.moves
    return replace(figure, note=(moved + figure.note).strip())


def _moves(plot: Plot) -> bool:
    return any(getattr(layer, "frames", ()) for layer in plot.layers)


def array_figure(
    rows: np.ndarray, views: Sequence[str], axes: Iterable[int] | None, limit: int, variation: Variation
) -> Figure:
    """The views of an (m, d) array of points in the unit cube."""
    d = rows.shape[1]
    axes = None if axes is None else checked_axes(axes, d)
    if tuple(views) == ("projections",):
        return _projections(rows, d, axes, limit, variation)
    _check_views(views, variation)
    if others := [view for view in views if view not in _ARRAY_VIEWS]:
        raise InputError(f"The view {others[0]!r} needs a lattice. An array has {', '.join(_ARRAY_VIEWS)}.")
    axes = _shown_axes(axes, d)
    plots = []
    for view in views:
        try:
            if view == "original":
                plots.append(
                    moved_plot(array_points(rows, axes, limit), variation.shift_on(axes, d), variation.tent)
                )
            else:
                plots.append(
                    voronoi_plot(array_points(rows, axes[:2], limit))
                    if len(axes) > 1
                    else in_one_dimension("Voronoi")
                )
        except TooCostlyError as error:
            plots.append(Plot(title=view.capitalize(), note=str(error), square=True))
    return Figure(plots, note=" ".join(_hidden_axes(len(axes), d)))


def _shown_axes(axes: tuple[int, ...] | None, d: int) -> tuple[int, ...]:
    if axes is not None and len(axes) > 3:
        raise InputError(
            f"A picture has at most three axes, not {len(axes)}. Choose fewer, or the projections."
        )
    return axes or tuple(range(d if d <= 3 else 2))


def _hidden_axes(shown: int, d: int) -> list[str]:
    return [f"Seen on {shown} of {d:,} axes, so points may coincide."] if shown < d else []


def _plots(
    lattice: Lattice,
    views: Sequence[str],
    axes: tuple[int, ...] | None,
    limit: int,
    to_centres: bool = False,
    variation: Variation = _UNVARIED,
) -> tuple[list[Plot], str]:
    _check_views(views, variation)
    axes = _shown_axes(axes, lattice.d)
    grid = GridViews(lattice, axes, limit, to_centres)
    plots, remarks = [], []
    for view in views:
        try:
            if view in _GRID_VIEWS and not (view == "original" and variation.moves):
                plot, said = getattr(grid, view)(), grid.remarks(view)
            else:
                plot, said = _other_plot(lattice, view, axes, limit, variation), []
        except TooCostlyError as error:
            plot, said = Plot(title=view.capitalize(), note=str(error), square=True), []
        plots.append(plot)
        remarks.append(said)
    notes = [_attributed(remark, plots, remarks) for said in remarks for remark in said]
    if set(views) - {"centres", "lines", "dual", "cross"}:
        notes += _hidden_axes(2 if set(views) <= set(_PLANE_VIEWS) else len(axes), lattice.d)
    return plots, " ".join(dict.fromkeys(notes))


def _attributed(remark: str, plots: list[Plot], remarks: list[list[str]]) -> str:
    """A remark on how much is drawn, with the titles of the plots that it concerns unless that is all."""
    titles = [plot.title for plot, said in zip(plots, remarks, strict=True) if remark in said]
    if len(titles) == len(plots) or not remark.startswith("Only a part is drawn"):
        return remark
    return remark.replace(":", f" in {' and '.join(f'“{title}”' for title in titles)}:", 1)


def _other_plot(lattice: Lattice, view: str, axes: tuple[int, ...], limit: int, variation: Variation) -> Plot:
    if view in _PLANE_VIEWS and len(axes) < 2:
        return in_one_dimension(
            {"lines": "Lattice lines", "dual": "Dual lattice"}.get(view, view.capitalize())
        )
    axes = axes[:2] if view in _PLANE_VIEWS else axes
    shift = variation.shift_on(axes, lattice.d)
    match view:
        case "lines":
            return lines_plot(lattice, axes, limit, (0.0, 0.0) if shift is None else tuple(shift))
        case "dual":
            return dual_plot(lattice, axes, variation.radius)
        case "cross":
            return cross_plot(lattice, axes, variation.radius)
    points = lattice_points(lattice, axes, limit)
    match view:
        case "cell":
            return cell_plot(lattice, points)
        case "voronoi":
            return voronoi_plot(points)
        case "levels":
            return levels_plot(lattice, points)
    return moved_plot(points, shift, variation.tent)


def _check_views(views: Sequence[str], variation: Variation) -> None:
    if not 1 <= len(views) <= 12:
        raise InputError(f"Name from 1 to 12 views, out of {', '.join(VIEWS)}.")
    for view in views:
        if not isinstance(view, str) or view not in VIEWS:
            raise InputError(f"There is no view {quoted(view)} of a lattice. Choose from {', '.join(VIEWS)}.")
    if "projections" in views:
        raise InputError("The projections fill a figure by themselves. Draw the other views apart.")
    variation.check(views)
