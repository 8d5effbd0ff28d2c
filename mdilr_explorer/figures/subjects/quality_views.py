"""Pictures that show how good a lattice is: its widest-spaced lines, its dual and its projections."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import format_integer, format_vector
from mdilr_explorer.figures.model.description import Axis, Figure, Layer, Line, Plot, Points
from mdilr_explorer.figures.model.geometry import clipped, segments
from mdilr_explorer.figures.model.scales import power_text, subscript
from mdilr_explorer.lattice.merit.dual import dual_points, projection, shortest_dual
from mdilr_explorer.lattice.rank1 import Lattice

from .grid_views import unit_axis

_MOST_LINES = 400
_LARGEST_RADIUS = 200_000
_MOST_PROJECTED_AXES = 10
_DEFAULT_PROJECTED_AXES = 5


def _in_one_dimension(title: str) -> Plot:
    return Plot(title=title, note="This view needs two axes. Choose d = 2 or more.", square=True)


def _vector_text(h: Sequence[int]) -> str:
    return f"({format_vector(h, most=len(h))})"


def _spacing_text(h: Sequence[int]) -> str:
    return power_text(-math.log10(sum(part * part for part in h)) / 2, 3)


def _sampled(lattice: Lattice, axes: Sequence[int], limit: int) -> tuple[np.ndarray, np.ndarray | None, str]:
    """Points on the axes, their j where floats can hold it, and a label if they are only a part."""
    if lattice.n <= limit:
        return lattice.points(axes=axes), np.arange(lattice.n, dtype=float), ""
    sample = projection(lattice, axes).grid().sample(limit)
    points, j = sample.original[~sample.is_ghost], sample.j[~sample.is_ghost]
    part = f"{len(points):,} of {format_integer(lattice.n)} points, at random"
    return points, j.astype(float) if lattice.n <= 2**53 else None, part


def _square(
    layers: Sequence[Layer], axes: Sequence[int], title: str, note: str, marked: bool = False
) -> Plot:
    x, y = (unit_axis(f"x{subscript(axis + 1)}") for axis in axes)
    return Plot(layers, x, y, title=title, note=note, square=True, marked=marked)


def lines_plot(
    lattice: Lattice, axes: Sequence[int] = (0, 1), limit: int = 100_000, shift: Sequence[float] = (0.0, 0.0)
) -> Plot:
    """The points on two axes, moved by `shift`, with the family of lines that leaves the widest gaps."""
    if min(len(axes), lattice.d) < 2:
        return _in_one_dimension("Lattice lines")
    h = shortest_dual(lattice, axes)
    points, ids, part = _sampled(lattice, axes, limit)
    x, y = ((points + shift) % 1).T
    layers: list[Layer] = [
        Points(x, y, name="lattice points", ids=ids, hover="" if ids is None else "j = {id}")
    ]
    note = f"h = {_vector_text(h)}, {_spacing_text(h)} apart"
    if sum(map(abs, h)) <= _MOST_LINES:
        x, y = _lines(np.array(h, dtype=float), shift).T
        layers.insert(0, Line(x, y, role="guide", width=0.55, name="widest-spaced lines"))
    else:
        note += ": too close to draw"
    return _square(layers, axes, "Lattice lines", "\n".join(filter(None, (note, part))))


def _lines(h: np.ndarray, shift: Sequence[float]) -> np.ndarray:
    """The lines h·(x − shift) = k within the unit square."""
    reach = int(np.abs(h).sum()) + 1
    levels = np.arange(-reach, reach + 1) + (h @ shift) % 1
    feet, along = np.outer(levels, h) / (h @ h), 2 * np.array([-h[1], h[0]]) / np.linalg.norm(h)
    return clipped(segments(feet - along, feet + along))


def dual_plot(lattice: Lattice, axes: Sequence[int] = (0, 1), radius: int | None = None) -> Plot:
    """The dual vectors on two axes with every |h_i| ≤ radius, and the shortest marked."""
    if min(len(axes), lattice.d) < 2:
        return _in_one_dimension("Dual lattice")
    h = shortest_dual(lattice, axes)
    longest = max(map(abs, h))
    if radius is None:
        if longest > _LARGEST_RADIUS:
            raise TooCostlyError(
                f"The shortest dual vector, {_vector_text(h)}, is too far out. Choose a smaller n."
            )
        # About forty vectors, or a dozen either way along a line of short ones.
        radius = min(3 * math.isqrt(lattice.n) + 2, 12 * longest, _LARGEST_RADIUS)
    vectors = dual_points(lattice, radius, axes)
    vectors = vectors[vectors.any(axis=1)]
    shortest = np.array([h, [-part for part in h]] if longest <= radius else np.empty((0, 2)), dtype=float)
    layers = [
        Points([0], [0], role="guide", shape="plus", hover="the origin: the integral itself"),
        Points(vectors[:, 0], vectors[:, 1], role="ink", name="dual vectors", shape="diamond", size=0.9),
        Points(shortest[:, 0], shortest[:, 1], role="accent", name="shortest", size=1.9),
    ]
    edge = max(radius + 0.5, 1.05 * radius)
    x, y = (Axis(f"h{subscript(axis + 1)}", range=(-edge, edge), integer=True) for axis in axes)
    return Plot(layers, x, y, title="Dual lattice", note=f"shortest h = {_vector_text(h)}", square=True)


def projections_figure(
    lattice: Lattice,
    axes: Sequence[int] | None = None,
    limit: int = 100_000,
    shift: Sequence[float] | None = None,
) -> Figure:
    """Every pair of the axes; those with the widest gap are marked. `shift` has one entry for each axis."""
    axes = range(min(lattice.d, _DEFAULT_PROJECTED_AXES)) if axes is None else axes
    if len(axes) < 2:
        return Figure([_in_one_dimension("Projections")])
    if len(axes) > _MOST_PROJECTED_AXES:
        raise InputError(
            f"{len(axes)} axes make too many pairs. Choose {_MOST_PROJECTED_AXES} axes or fewer."
        )
    pairs = list(combinations(range(len(axes)), 2))
    points, ids, part = _sampled(lattice, axes, max(limit // len(pairs), 1))
    points = points if shift is None else (points + shift) % 1
    duals = _shortest_duals(lattice, [(axes[i], axes[k]) for i, k in pairs])
    lengths = [sum(part * part for part in h) for h in duals]
    worst = {place for place, length in enumerate(lengths) if length == min(lengths) < max(lengths)}
    plots = []
    for place, (i, k) in enumerate(pairs):
        layer = Points(points[:, i], points[:, k], ids=ids, hover="" if ids is None else "j = {id}")
        gap = f"gap {_spacing_text(duals[place])}" if duals else ""
        plots.append(
            _square([layer], (axes[i], axes[k]), "", gap + ", worst" * (place in worst), place in worst)
        )
    notes = [
        "A gap is the widest spacing of parallel lines that hold every point." if duals else "",
        f"Pairs from {len(axes)} of {lattice.d:,} axes." if len(axes) < lattice.d else "",
        f"Only a part is drawn: {part}." if part else "",
    ]
    return Figure(plots, note=" ".join(filter(None, notes)))


def _shortest_duals(lattice: Lattice, pairs: list[tuple[int, int]]) -> list[tuple[int, ...]]:
    """Empty where the numbers are too long for the spectral test: the points can be drawn all the same."""
    try:
        return [shortest_dual(lattice, pair) for pair in pairs]
    except TooCostlyError:
        return []
