"""How points divide the unit square: a lattice's unit cell, Voronoi cells, and the levels of a lattice."""

import math
from itertools import product

import numpy as np

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.figures.model.description import Area, Layer, Line, Plot
from mdilr_explorer.figures.model.geometry import clipped, cube_edges, inside, segments
from mdilr_explorer.lattice.merit.dual import projection
from mdilr_explorer.lattice.rank1 import Lattice

from .grid_views import columns, guide
from .point_sets import PointSet, arrow

_MOST_CELLS = 5000
_LARGEST_FACTOR = 100_000
# From the coarsest level, whose few points are drawn largest: role and size.
_LEVELS = (("completed", 1.3), ("mdi", 1.25), ("improved", 1.0), ("sobol", 0.95), ("lattice", 0.65))


def reduced_basis(n: int, z: tuple[int, ...]) -> list[tuple[int, int]]:
    """The two shortest vectors that generate the plane lattice of z/n and the integer points, times n."""
    # Euclid's algorithm on the first coordinates leaves one generator off the second axis.
    slanted, upright = (z[0], z[1]), (n, 0)
    while upright[0]:
        times = slanted[0] // upright[0]
        slanted, upright = upright, (slanted[0] - times * upright[0], slanted[1] - times * upright[1])
    u, v = slanted, (0, math.gcd(upright[1], n))
    while True:  # Lagrange's reduction
        square = u[0] ** 2 + u[1] ** 2
        times = (2 * (u[0] * v[0] + u[1] * v[1]) + square) // (2 * square)
        v = (v[0] - times * u[0], v[1] - times * u[1])
        if v[0] ** 2 + v[1] ** 2 >= square:
            return [u, v]
        u, v = v, u


def cell_plot(lattice: Lattice, points: PointSet) -> Plot:
    """The generating vector z/n, and a parallelogram whose copies tile the plane, one to a point."""
    n, z = lattice.n, projection(lattice, points.axes).z
    distinct = n // math.gcd(n, *z)
    _check_visible(distinct)
    u, v = np.array([[part / n for part in vector] for vector in reduced_basis(n, z)])
    outline = np.array([0 * u, u, u + v, v, 0 * u])
    # The copy nearest the middle, among those that fit in the square if any does.
    centre = (u + v) / 2
    anchors = np.concatenate([points.rows + offset for offset in product((0, 1), repeat=2)])
    misfit = np.linalg.norm(anchors + centre - 0.5, axis=1) + ~inside(anchors[:, None] + outline).all(axis=1)
    corners = anchors[misfit.argmin()] + outline
    layers: list[Layer] = [
        _convex_area(corners, "unit cell"),
        Line(*columns(clipped(corners)), role="series2", width=0.8),
        points.layer(),
        arrow(np.array([part % n / n for part in z]), "generating vector z/n"),
    ]
    return points.plot(layers, "Unit cell", points.description, f"area 1/{format_integer(distinct)}")


def _convex_area(outline: np.ndarray, name: str) -> Area:
    """The inside of a closed convex outline, as the region between its lower and its upper edge."""
    x = np.unique(outline[:, 0])
    heights = np.array([
        np.interp(x, np.sort(edge[:, 0]), edge[edge[:, 0].argsort(), 1], left=np.nan, right=np.nan)
        for edge in np.stack([outline[:-1], outline[1:]], axis=1)
    ])  # fmt: skip
    return Area(x, np.nanmax(heights, axis=0), np.nanmin(heights, axis=0), role="series2", name=name)


def _check_visible(cells: int) -> None:
    if cells > _MOST_CELLS:
        raise TooCostlyError(
            f"{format_integer(cells)} cells would be too small to see. Draw {_MOST_CELLS:,} points or fewer."
        )


def voronoi_plot(points: PointSet) -> Plot:
    """Each point with the region that is nearer to it than to any other, as the square wraps round."""
    from scipy.spatial import Voronoi

    sites = np.unique(points.rows % 1, axis=0)
    _check_visible(len(sites))
    if points.part:
        raise TooCostlyError("The cells of only a part of the points would mislead. Raise max_points.")
    copies = [sites + offset for offset in product((0, -1, 1), repeat=2)]
    # Four distant sites close every cell that meets the square.
    diagram = Voronoi(np.concatenate([*copies, list(product((-9, 10), repeat=2))]))
    ridges = np.array(diagram.ridge_vertices)
    walls = clipped(segments(*diagram.vertices[ridges[(ridges >= 0).all(axis=1)].T]))
    layers: list[Layer] = [
        guide(cube_edges(2), 0.5),
        Line(*columns(walls), role="monte_carlo", width=0.5, name="Voronoi cells"),
        points.layer(),
    ]
    return points.plot(layers, "Voronoi cells", points.description)


def _level_sizes(n: int) -> list[int]:
    """The sizes of the last few levels, rising to n. Each is the next divided by its least prime factor."""
    sizes = [n]
    while len(sizes) < len(_LEVELS):
        last = min(math.isqrt(sizes[0]), _LARGEST_FACTOR)
        factor = next((k for k in range(2, last + 1) if sizes[0] % k == 0), None)
        if factor is None:
            break
        sizes.insert(0, sizes[0] // factor)
    return sizes


def levels_plot(lattice: Lattice, points: PointSet) -> Plot:
    """The lattices with the same z and fewer points that lie within this one: every (n/m)-th point."""
    sizes = _level_sizes(lattice.n)
    if len(sizes) == 1:
        note = (
            f"n = {format_integer(lattice.n)} has no small factor, so there are no levels. Try a power of 2."
        )
        return Plot(title="Levels", note=note, square=True)
    layers: list[Layer] = []
    taken = np.zeros(len(points.j), dtype=bool)
    styles = [*_LEVELS[: len(sizes) - 1], _LEVELS[-1]]
    for size, (role, weight) in zip(sizes, styles, strict=True):
        within = np.asarray(points.j.astype(object) % (lattice.n // size) == 0, dtype=bool)
        name = f"{'added for ' if layers else ''}n = {format_integer(size)}"
        layers.append(points.layer(within & ~taken, role=role, name=name, size=weight))
        taken = within
    return points.plot(layers, "Levels", points.description)
