"""A lattice in two dimensions, point by point, beside the merit of each place for its first point."""

from typing import Any

import numpy as np

from mdilr_explorer.figures.model.description import (
    Axis,
    Figure,
    Follows,
    Handle,
    Layer,
    Line,
    Plot,
    Points,
    Travel,
)
from mdilr_explorer.figures.model.geometry import segments
from mdilr_explorer.figures.subjects.grid_views import columns, lattice_text, unit_axis
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.quality import MeritCurve

from .parts import tethered

#: The keys of the first point's handle, and of the one that sets only its height, z₂.
FIRST_POINT, HEIGHT = "first point", "height"
# Enough to show the order. More labels would run into the trail.
_NUMBERED = (2, 3, 4)
# A longer trail would hide the points, so its start is left out.
_MOST_WRAPS = 12


def walk_figure(plane: Lattice, last: int, curve: MeritCurve, merit_name: str) -> Figure:
    """The points up to j = `last`. The components of z are below n, and `curve` varies the second."""
    return Figure([_walk_plot(plane, last), _merit_plot(plane, curve, merit_name)])


def _walk_plot(plane: Lattice, last: int) -> Plot:
    rows = plane.points()

    def points(j: np.ndarray, **style: Any) -> Points:
        follows = Follows(FIRST_POINT, j, j, wrap=True)
        return Points(*columns(rows[j]), ids=j, hover="j = {id}", follows=follows, **style)

    placed, to_come = np.split(np.arange(plane.n), [last + 1])
    travel = Travel(1 / plane.n, 1 - 1 / plane.n, 1 / plane.n)
    trail, jumps = _trail(plane, last)
    fading = Follows(FIRST_POINT, 0, 0, fades=True)
    numbers = [f" {j}" * (j in _NUMBERED or j == last > 1) for j in range(last + 1)]
    layers: list[Layer] = [
        Line(*columns(jumps), "sobol", "wraps round" * bool(len(jumps)), "dotted", follows=fading),
        Line(*columns(trail), "shifted", follows=fading),
        points(to_come, role="guide", size=0.7, name="still to come" * bool(len(to_come))),
        points(placed, name="placed", labels=numbers),
        points(placed[-1:], size=1.5),
        *tethered(
            Handle(FIRST_POINT, rows[1, 0], rows[1, 1], travel, travel, "The first point"), "one step, z/n"
        ),
    ]
    title = f"Points 0 to {last:,}" if last else "Point 0"
    return Plot(layers, unit_axis("x₁"), unit_axis("x₂"), title=title, note=lattice_text(plane), square=True)


def _trail(plane: Lattice, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The straight path to point `last`, cut where it leaves the square, and the jumps between its pieces."""
    step = np.array(plane.z) / plane.n
    crossings = [np.arange(1, last * part // plane.n + 1) * plane.n / part for part in plane.z]
    times = np.unique(np.concatenate([[0, last], *crossings]))[-_MOST_WRAPS - 2 :, None]
    squares = np.floor((times[:-1] + times[1:]) / 2 * step)
    starts, ends = times[:-1] * step - squares, times[1:] * step - squares
    # A path that ends on an edge wraps once more, onto its last point.
    onward = np.vstack([starts[1:], plane.points(last, last + 1)])[: len(ends)]
    jumps = ~np.isclose(ends, onward).all(axis=1)
    return segments(starts, ends), segments(ends[jumps], onward[jumps])


def _merit_plot(plane: Lattice, curve: MeritCurve, merit_name: str) -> Plot:
    """z₂ runs upwards, so that a candidate is level with the place that it gives the first point."""
    n, own, best = plane.n, plane.z[1], curve.candidates[curve.best]
    layers: list[Layer] = [
        Points(curve.merits, curve.candidates, role="series5", shape="circle", size=0.8),
        Points([curve.merit_of(best)], [best], role="best", name="the best", size=1.6),
        Handle(
            HEIGHT, float(curve.merit_of(own)), own, None, Travel(1, n - 1, 1), "The second component of z"
        ),
    ]
    x, y = Axis(f"{merit_name} (lower is better)", log=True), unit_axis("z₂", 0, n)
    return Plot(layers, x, y, title="The merit at each height", note=f"with z₁ = {plane.z[0]:,}", square=True)
