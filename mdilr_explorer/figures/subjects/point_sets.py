"""Points in the unit cube, from a lattice or an array: as they are, shifted, or tent-transformed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, quoted
from mdilr_explorer.figures.model.description import Axis, Layer, Line, Plot, Points
from mdilr_explorer.figures.model.geometry import segments
from mdilr_explorer.figures.model.scales import number_text, subscript
from mdilr_explorer.lattice.grid.sample import sample
from mdilr_explorer.lattice.merit.dual import projection
from mdilr_explorer.lattice.points import moved
from mdilr_explorer.lattice.rank1 import Lattice

from .grid_views import columns, lattice_text, unit_axis

# With more points than this, their places before a shift would only blur the picture.
_MOST_UNSHIFTED = 600
_ARROW_HEAD = 0.035


@dataclass(frozen=True, eq=False)
class PointSet:
    """The points on the chosen `axes`, with the index `j` of each. `part` says if they are only a part."""

    rows: np.ndarray
    j: np.ndarray
    axes: tuple[int, ...]
    name: str
    description: str
    part: str = ""

    def layer(self, chosen: Any = slice(None), rows: np.ndarray | None = None, **style: Any) -> Points:
        """The chosen points, at their own places or at `rows`."""
        exact = not len(self.j) or self.j[-1] <= 2**53
        ids: dict[str, Any] = {"ids": self.j[chosen].astype(float), "hover": "j = {id}"} if exact else {}
        style = {"name": self.name} | ids | style
        return Points(*columns((self.rows if rows is None else rows)[chosen]), **style)

    def plot(self, layers: Sequence[Layer], title: str, *notes: str) -> Plot:
        solid = len(self.axes) == 3
        x, *others = (unit_axis(f"x{subscript(axis + 1)}", solid=solid) for axis in self.axes)
        y, z = others[0] if others else Axis(range=(-1, 1), ticks=()), others[1] if solid else None
        return Plot(
            layers, x, y, z, title=title, note="\n".join(filter(None, (*notes, self.part))), square=True
        )


def lattice_points(lattice: Lattice, axes: Sequence[int], limit: int) -> PointSet:
    if lattice.n <= limit:
        rows, j, part = lattice.points(axes=axes), np.arange(lattice.n), ""
    else:
        drawn = sample(projection(lattice, axes).grid(), limit, None, with_ghosts=False)
        rows, j, part = drawn.original, drawn.j, drawn.label
    return PointSet(rows, j, tuple(axes), "lattice points", lattice_text(lattice), part)


def checked_array(given: Any) -> np.ndarray:
    """An (m, d) array of points in the unit cube."""
    try:
        rows = np.array(given, dtype=float) if np.asarray(given).dtype.kind in "iufO" else np.empty(0)
    except (TypeError, ValueError, OverflowError):
        rows = np.empty(0)
    if rows.ndim != 2 or not rows.size:
        raise InputError(
            "Points must be an array of real numbers with a row for each point, of shape (m, d); "
            f"got {quoted(given)}."
        )
    outside = np.flatnonzero(~((rows >= 0) & (rows <= 1)).all(axis=1))
    if len(outside):
        raise InputError(
            f"Points must lie in the unit cube, but row {outside[0]} is {quoted(rows[outside[0]].tolist())}. "
            "Scale each coordinate to run from 0 to 1."
        )
    return rows


def array_points(rows: np.ndarray, axes: Sequence[int], limit: int) -> PointSet:
    j, part = np.arange(len(rows)), ""
    if len(rows) > limit:
        j = np.sort(np.random.default_rng(0).choice(len(rows), limit, replace=False))
        part = f"{limit:,} of {format_integer(len(rows))} points, at random"
    count = f"{format_integer(len(rows))} point{'' if len(rows) == 1 else 's'}"
    return PointSet(rows[j][:, list(axes)], j, tuple(axes), "", count, part)


def movement_text(shift: np.ndarray | None, tent: bool) -> str:
    steps = [] if shift is None else [f"Δ = ({', '.join(number_text(part, 3) for part in shift)})"]
    return ", then ".join([*steps, "1 − |2x − 1|"] if tent else steps)


def moved_plot(points: PointSet, shift: np.ndarray | None, tent: bool) -> Plot:
    """The points after the shift and the tent transform. A shift alone is shown with its arrow."""
    rows, notes = moved(points.rows, shift, tent), (points.description, movement_text(shift, tent))
    if tent:
        return points.plot([points.layer(rows=rows)], "Tent-transformed", *notes)
    if shift is None:
        return points.plot([points.layer()], "Points", points.description)
    wrapped = (points.rows + shift >= 1).any(axis=1)
    layers: list[Layer] = []
    if len(shift) == 2:
        # The points that wrap round land to the left of and below these lines.
        walls = segments(np.diag(shift), np.diag(shift) + 1 - np.eye(2))
        layers.append(Line(*columns(walls), role="guide", dash="dashed", width=0.6))
    if len(rows) <= _MOST_UNSHIFTED:
        layers.append(Points(*columns(points.rows), role="guide", name="before the shift", size=0.6))
    layers += [
        points.layer(~wrapped, rows, name="shifted"),
        points.layer(wrapped, rows, name="wrapped round", role="series2", size=0.95),
        arrow(shift, "the shift Δ"),
    ]
    return points.plot(layers, "Shifted", *notes)


def arrow(tip: np.ndarray, name: str) -> Line:
    """An arrow from the origin. In three dimensions it has no head, which would look skewed."""
    path = segments(np.zeros(len(tip)), tip)
    if len(tip) < 3 and tip.any():
        end = complex(*tip)
        barb = -end / abs(end) * min(_ARROW_HEAD, 0.4 * abs(end))
        head = [end + barb * complex(1, math.tan(0.4)), end, end + barb * complex(1, -math.tan(0.4))]
        path = np.array([(point.real, point.imag) for point in (0j, end, complex(math.nan, math.nan), *head)])
    return Line(*columns(path), role="accent", name=name)
