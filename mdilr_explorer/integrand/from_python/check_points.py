"""The points at which a reading is compared with its function, as coordinates in the unit cube."""

from collections.abc import Iterator

import numpy as np

from mdilr_explorer.integrand.callables.values import Floats
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import (
    Add,
    Compare,
    Index,
    Negate,
    Node,
    Reduce,
    Variable,
    children,
    free_indices,
    map_children,
    walk,
)

INTERIOR_POINTS = 8
# How far the points near a face or a corner lie from it, at most. None lies on it, where f may be singular.
_DISTANCES = (0.3, 1e-2, 1e-5)
# Bounds on the further random points: their number and that of their coordinates.
_FURTHER_POINTS, _FURTHER_COORDINATES = 256, 4096
# The same number for a function that takes one point a call.
_FURTHER_CALLS = 32
_GRID, _ZOOMS = 17, 6
_MOST_PARTS = 200
_COORDINATE = "@"


def general_points(integrand: Integrand) -> Floats:
    """Points inside the cube, which come first, then near its diagonal, its corners and its faces."""
    d, generator = integrand.d, np.random.default_rng(0)
    points = list(generator.random((INTERIOR_POINTS, d)))
    points += [level + 0.02 * (generator.random(d) - 0.5) for level in (0.25, 0.5, 0.75)]
    for distance in _DISTANCES:
        corners = [np.zeros(d), np.ones(d), *generator.integers(0, 2, (2 if d > 1 else 0, d))]
        points += [np.abs(corner - distance * generator.uniform(0.1, 1, d)) for corner in corners]
    for axis in dict.fromkeys((0, d // 2, d - 1)):
        for side in (0, 1):
            points.append(generator.random(d))
            points[-1][axis] = abs(side - _DISTANCES[-1] * generator.uniform(0.1, 1))
    # On a wide box, a function mostly lives around the origin.
    for scale in np.geomspace(0.1, 1000, 9):
        near = (scale * generator.normal(size=d) * generator.random() - integrand.lower) / integrand.width
        near = np.where(integrand.lower == 0, np.abs(near), near)
        points += [near] if scale < integrand.width.max() / 30 and ((near > 0) & (near < 1)).all() else []
    most = _FURTHER_POINTS if integrand.function and integrand.function.vectorized else _FURTHER_CALLS
    return np.vstack((points, generator.random((min(most, _FURTHER_COORDINATES // d), d))))


def targeted_points(integrand: Integrand) -> Floats:
    """Points at and around the places where the parts of the formula are least, greatest or nearest to 0.

    A narrow peak or a small ball is 0 at any random point, so agreement there shows nothing. But each of its
    parts in one variable, such as (x[i] − w[i])², has an extreme at its centre.
    """
    assert integrand.tree is not None
    parts = list(dict.fromkeys(_parts_in_one_variable(integrand.tree, None, integrand.d)))[:_MOST_PARTS]
    points, generator = [], np.random.default_rng(1)
    for measure in (np.positive, np.negative, np.abs):
        extremes = [_extreme(integrand, *part, measure) for part in parts]
        # Where two parts have the same axis, the last one has its way. So both orders are tried.
        for order in (extremes, extremes[::-1]):
            centre = generator.random(integrand.d)
            for axes, places in order:
                centre[axes] = places
            points += [
                centre + step * (generator.random(integrand.d) - centre) for step in (1e-7, 1e-3, 0.03, 0.3)
            ]
    return np.array(points)


def _parts_in_one_variable(
    node: Node, around: Reduce | None, d: int
) -> Iterator[tuple[Node, Variable, range, str]]:
    """The largest subtrees with one variable, and the values and the name of the running index they may use.

    An indicator is flat almost everywhere, so its sides are taken instead, as their difference.
    """
    parts = list(walk(node))
    variables = {part for part in parts if isinstance(part, Variable)}
    if not variables:
        return
    if isinstance(node, Compare):
        yield from _parts_in_one_variable(Add((node.left, Negate(node.right))), around, d)
    elif len(variables) > 1 or any(isinstance(part, Reduce | Compare) for part in parts):
        for child in children(node):
            yield from _parts_in_one_variable(child, node if isinstance(node, Reduce) else around, d)
    elif not (names := free_indices(node)):
        yield node, variables.pop(), range(1), ""
    elif around is not None and names == {around.index} and not free_indices(around.last):
        yield node, variables.pop(), range(1, int(evaluate_constant(around.last, d, {})) + 1), around.index


def _extreme(
    integrand: Integrand, part: Node, variable: Variable, turns: range, index: str, measure: np.ufunc
) -> tuple[np.ndarray, Floats]:
    """The axes of a part, and on each the coordinate at which `measure` of the part is least."""

    def with_coordinate(node: Node) -> Node:
        return Index(_COORDINATE) if node == variable else map_children(node, with_coordinate)

    body, indices = with_coordinate(part), {index: np.array(turns)[:, None]}
    axes = np.broadcast_to(evaluate_constant(variable.index, integrand.d, indices), (len(turns), 1))
    axes = axes.astype(np.intp) - 1
    best, reach = np.full(axes.shape, 0.5), 0.5
    for _ in range(_ZOOMS):
        grid = np.clip(best + reach * np.linspace(-1, 1, _GRID), 1e-9, 1 - 1e-9)
        values = evaluate_constant(body, integrand.d, indices | {_COORDINATE: integrand.in_box(grid, axes)})
        scores = np.nan_to_num(measure(values), nan=np.inf)
        best, reach = (
            np.take_along_axis(grid, scores.argmin(axis=1)[:, None], axis=1),
            2 * reach / (_GRID - 1),
        )
    return axes[:, 0], best[:, 0]
