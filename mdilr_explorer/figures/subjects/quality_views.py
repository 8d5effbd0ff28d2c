"""Pictures that show how good a lattice is: its widest-spaced lines, its dual and its projections."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import format_vector
from mdilr_explorer.figures.model.description import Area, Axis, Figure, Layer, Line, Plot, Points
from mdilr_explorer.figures.model.geometry import clipped, segments
from mdilr_explorer.figures.model.scales import power_text, subscript
from mdilr_explorer.lattice.merit.dual import dual_points, shortest_dual
from mdilr_explorer.lattice.points import moved
from mdilr_explorer.lattice.rank1 import Lattice

from .point_sets import array_points, lattice_points

_MOST_LINES = 400
_LARGEST_RADIUS = 200_000
_LARGEST_CROSS = 4096
_MOST_DUAL_VECTORS = 100_000
_MOST_PROJECTED_AXES = 10
DEFAULT_PROJECTED_AXES = 5


def in_one_dimension(title: str) -> Plot:
    return Plot(title=title, note="This view needs two axes. Choose d = 2 or more.", square=True)


def _vector_text(h: Sequence[int]) -> str:
    return f"({format_vector(h, most=len(h))})"


def _spacing_text(h: Sequence[int]) -> str:
    return power_text(-math.log10(sum(part * part for part in h)) / 2, 3)


def lines_plot(
    lattice: Lattice, axes: Sequence[int] = (0, 1), limit: int = 100_000, shift: Sequence[float] = (0.0, 0.0)
) -> Plot:
    """The points on two axes, moved by `shift`, with the family of lines that leaves the widest gaps."""
    if min(len(axes), lattice.d) < 2:
        return in_one_dimension("Lattice lines")
    h = shortest_dual(lattice, axes)
    points = lattice_points(lattice, axes, limit)
    layers: list[Layer] = [points.layer(rows=(points.rows + shift) % 1)]
    note = f"h = {_vector_text(h)}, {_spacing_text(h)} apart"
    if sum(map(abs, h)) <= _MOST_LINES:
        x, y = _lines(np.array(h, dtype=float), shift).T
        layers.insert(0, Line(x, y, role="guide", width=0.55, name="widest-spaced lines"))
    else:
        note += ": too close to draw"
    return points.plot(layers, "Lattice lines", note)


def _lines(h: np.ndarray, shift: Sequence[float]) -> np.ndarray:
    """The lines h·(x − shift) = k within the unit square."""
    reach = int(np.abs(h).sum()) + 1
    levels = np.arange(-reach, reach + 1) + (h @ shift) % 1
    feet, along = np.outer(levels, h) / (h @ h), 2 * np.array([-h[1], h[0]]) / np.linalg.norm(h)
    return clipped(segments(feet - along, feet + along))


def dual_plot(lattice: Lattice, axes: Sequence[int] = (0, 1), radius: int | None = None) -> Plot:
    """The dual vectors on two axes with every |h_i| ≤ radius, and the shortest marked."""
    if min(len(axes), lattice.d) < 2:
        return in_one_dimension("Dual lattice")
    h = shortest_dual(lattice, axes)
    longest = max(map(abs, h))
    if radius is None:
        if longest > _LARGEST_RADIUS:
            raise TooCostlyError(
                f"The shortest dual vector, {_vector_text(h)}, is too far out. Choose a smaller n."
            )
        # About forty vectors, or a dozen either way along a line of short ones.
        radius = min(3 * math.isqrt(lattice.n) + 2, 12 * longest, _LARGEST_RADIUS)
    elif (2 * radius + 1) ** 2 > _MOST_DUAL_VECTORS * lattice.n:
        raise TooCostlyError(f"Out to {radius:,} there are too many dual vectors. Choose a smaller radius.")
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


def cross_plot(lattice: Lattice, axes: Sequence[int], radius: int | None = None) -> Plot:
    """The dual lattice on two axes, with the hyperbolic cross max(1, |h₁|)·max(1, |h₂|) ≤ radius.

    By default the radius is the Zaremba index: the least at which the cross reaches a dual vector.
    """
    index = _zaremba_index(lattice, axes)
    radius = index if radius is None else radius
    if radius is None:
        raise TooCostlyError("The cross reaches no dual vector that is near enough to draw. Give a radius.")
    dual = dual_plot(lattice, axes, radius + radius // 8 + 1)
    origin, vectors, _ = dual.layers
    assert isinstance(vectors, Points)
    h = np.column_stack([vectors.x, vectors.y])
    within = h[_cross_radii(h) <= radius]
    right = np.geomspace(1, radius, 60)
    x = np.concatenate([-right[::-1], right])
    y = radius / np.abs(x)
    layers: list[Layer] = [
        Area(x, y, -y, role="shifted", name="hyperbolic cross"),
        Line(np.r_[x, x[::-1], x[0]], np.r_[y, -y[::-1], y[0]], role="lattice", width=0.5),
        origin,
        vectors,
        Points(within[:, 0], within[:, 1], role="accent", name="in the cross", shape="square-open", size=2.1),
    ]
    note = f"radius {radius:,}" + ("" if index is None else f", Zaremba index {index:,}")
    return replace(dual, layers=layers, title="Hyperbolic cross", note=note)


def _cross_radii(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum(np.abs(vectors), 1).prod(axis=1))


def _zaremba_index(lattice: Lattice, axes: Sequence[int]) -> int | None:
    """The least max(1, |h₁|)·max(1, |h₂|) of a dual vector other than 0, or None if it is too far out."""
    reach = 4
    while reach <= _LARGEST_CROSS:
        vectors = dual_points(lattice, reach, axes)
        radii = _cross_radii(vectors[vectors.any(axis=1)])
        # A vector outside the box has a product above its half side.
        if len(radii) and radii.min() <= reach:
            return int(radii.min())
        reach *= 2
    return None


def projections_figure(
    subject: Lattice | np.ndarray,
    axes: Sequence[int] | None = None,
    limit: int = 100_000,
    shift: Sequence[float] | np.ndarray | None = None,
    tent: bool = False,
) -> Figure:
    """Every pair of the axes; a lattice's with the widest gap are marked. `shift` has one entry an axis."""
    d = subject.d if isinstance(subject, Lattice) else subject.shape[1]
    axes = range(min(d, DEFAULT_PROJECTED_AXES)) if axes is None else axes
    if len(axes) < 2:
        return Figure([in_one_dimension("Projections")])
    if len(axes) > _MOST_PROJECTED_AXES:
        raise InputError(
            f"{len(axes)} axes make too many pairs. Choose {_MOST_PROJECTED_AXES} axes or fewer."
        )
    pairs = list(combinations(range(len(axes)), 2))
    each = max(limit // len(pairs), 1)
    duals: list[tuple[int, ...]] = []
    if isinstance(subject, Lattice):
        points = lattice_points(subject, axes, each)
        # The tent transform folds the lines, so their spacing says nothing of the folded points.
        duals = [] if tent else _shortest_duals(subject, [(axes[i], axes[k]) for i, k in pairs])
    else:
        points = array_points(subject, axes, each)
    rows, part = moved(points.rows, shift, tent), points.part
    lengths = [sum(part * part for part in h) for h in duals]
    worst = {place for place, length in enumerate(lengths) if length == min(lengths) < max(lengths)}
    plots = []
    for place, (i, k) in enumerate(pairs):
        layer = points.layer(rows=rows[:, [i, k]], name="")
        gap = f"gap {_spacing_text(duals[place])}" if duals else ""
        pair = replace(points, axes=(axes[i], axes[k]), part="")
        plots.append(
            replace(pair.plot([layer], "", gap + ", worst" * (place in worst)), marked=place in worst)
        )
    notes = [
        "A gap is the widest spacing of parallel lines that hold every point." if duals else "",
        f"Pairs from {len(axes)} of {d:,} axes." if len(axes) < d else "",
        f"Only a part is drawn: {part}." if part else "",
    ]
    return Figure(plots, note=" ".join(filter(None, notes)))


def _shortest_duals(lattice: Lattice, pairs: list[tuple[int, int]]) -> list[tuple[int, ...]]:
    """Empty where the numbers are too long for the spectral test: the points can be drawn all the same."""
    try:
        return [shortest_dual(lattice, pair) for pair in pairs]
    except TooCostlyError:
        return []
