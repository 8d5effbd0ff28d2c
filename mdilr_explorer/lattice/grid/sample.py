"""The points and ghosts of a grid at each stage of the map, as floats for a picture."""

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.integers import format_integer, parse_integer
from mdilr_explorer.lattice.points import BELOW_ONE, checked_axes
from mdilr_explorer.lattice.rank1 import MAX_POWER_BITS

from .census import integer_array, signed_index
from .counts import GridCounts, ghost_text
from .divisors import divisor

Floats = NDArray[np.float64]

_MOST_COORDINATES = 10**7
_FAR = 10**300
_SMALLEST_AXIS = 10**100
# Products of two 30-bit digits that a sample may spend: about a quarter of a second.
_DIGIT_PRODUCTS = 2 * 10**8


@dataclass(frozen=True, eq=False)
class Sample:
    """Points and ghosts at each stage of the transformation y = |A·x + b|. `Grid.sample` makes one.

    The arrays have a row for each point, by rising j, and then a row for each ghost (a node of the grid on
    which no point lands). Arrays of coordinates have a column for each of `axes`.

    Attributes
    ----------
    axes : tuple of int
        The axes that the columns stand for, counted from 0.
    j : numpy.ndarray of int
        The index of each point. A ghost has the index that its line of the grid would reach next.
    is_ghost : numpy.ndarray of bool
        Which rows are ghosts.
    original : numpy.ndarray
        The coordinates x. A ghost lies outside the cube, at x_d ≥ 1, cut off at 1e300.
    sheared : numpy.ndarray
        A·x, times `scales`.
    transformed : numpy.ndarray
        y = |A·x + b|, times `scales`.
    scales : tuple of int
        A factor for each axis: 1, unless the axis is so short that floats would lose it.
    centres : numpy.ndarray
        The centre of each node's cell when the grid is stretched over the unit cube. These are the nodes
        of the improved rule.
    vacant : numpy.ndarray
        If z is no divisor chain and the whole grid is within the limit, y of the nodes that no point
        reaches. Otherwise it has no rows.
    label : str
        Says which part of the grid this is; empty if it is the whole.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> sample = mx.korobov(81, 7, 2).grid().sample()
    >>> sample.transformed.shape, int(sample.is_ghost.sum())
    ((84, 2), 3)
    """

    axes: tuple[int, ...]
    j: NDArray[Any]
    is_ghost: NDArray[np.bool_]
    original: Floats
    sheared: Floats
    transformed: Floats
    scales: tuple[int, ...]
    centres: Floats
    vacant: Floats
    label: str


def sample(grid: GridCounts, limit: int, axes: Iterable[int] | None, with_ghosts: bool = True) -> Sample:
    """Without ghosts the whole limit goes to the points, and the label speaks of them alone."""
    lattice = grid.lattice
    chosen = checked_axes(axes, lattice.d)
    limit = min(parse_integer(limit, "limit", least=1), _MOST_COORDINATES // len(chosen))
    largest = max(divisor(lattice, min(axis + step, lattice.d - 1)) for axis in chosen for step in (0, 1))
    cost = 4 * len(chosen) * _product_cost(max(lattice.n, largest), largest)
    point_count, ghost_count = _shares(grid, limit, cost, with_ghosts)
    j, lines, line_count = _pick(lattice.n, point_count), [], 1
    if ghost_count:
        line_count = divisor(lattice, lattice.d - 1)
        lines = _ghost_lines(line_count, grid.size - lattice.n, ghost_count)
    bound = 2 * max(lattice.n, largest, line_count) * max(largest, line_count)
    points, ghost_lines = integer_array(j, bound), integer_array(lines, bound)
    ghosts = -(-lattice.n * (ghost_lines + 1) // line_count)
    columns = [_stages(grid, axis, points, ghosts, ghost_lines, line_count) for axis in chosen]
    original, sheared, transformed, centres = np.stack(columns, axis=-1)
    return Sample(
        axes=chosen,
        j=np.concatenate([points, ghosts]),
        is_ghost=np.arange(point_count + ghost_count) >= point_count,
        original=original,
        sheared=sheared,
        transformed=transformed,
        scales=tuple(_scale(grid, axis) for axis in chosen),
        centres=centres,
        vacant=_vacant(grid, chosen, limit if with_ghosts else 0),
        label=_label(grid, point_count, ghost_count, with_ghosts),
    )


def cell_centres(grid: GridCounts, limit: int, axes: Sequence[int]) -> tuple[Floats, str]:
    """The distinct nodes of the improved rule as seen on the axes, or a part of them with its label."""
    sizes = [grid.shape[axis] for axis in axes]
    total = math.prod(sizes)
    count = min(total, limit, max(_DIGIT_PRODUCTS // (len(axes) * _product_cost(total, total)), 1))
    rest, columns = integer_array(_pick(total, count), 4 * total), []
    for size in sizes:
        columns.append(_ratio(2 * (rest % size) + 1, 2 * size))
        rest = rest // size
    return np.column_stack(columns), f"{count:,} of {format_integer(total)} centres, at random" * (
        count < total
    )


def _product_cost(first: int, second: int) -> int:
    if first.bit_length() + second.bit_length() < 61:
        return 1
    return (first.bit_length() // 30 + 12) * (second.bit_length() // 30 + 12)


def _has_ghosts(grid: GridCounts) -> bool:
    return grid.is_chain and (_beyond_reach(grid) or grid.size > grid.lattice.n)


def _beyond_reach(grid: GridCounts) -> bool:
    a = grid.lattice.a
    return a is not None and (grid.lattice.d - 1) * math.log2(a) > MAX_POWER_BITS / 32


def _shares(grid: GridCounts, limit: int, cost: int, with_ghosts: bool) -> tuple[int, int]:
    """How many points and ghosts to show: in proportion, but with neither kind crowded out."""
    n = grid.lattice.n
    limit = min(limit, max(_DIGIT_PRODUCTS // cost, 2))
    if not with_ghosts or not _has_ghosts(grid) or _beyond_reach(grid):
        return min(n, limit), 0
    ghosts = grid.size - n
    share = min(max(limit * ghosts // grid.size, limit // 20), limit // 2)
    ghost_cost = 6 * _product_cost(grid.size, divisor(grid.lattice, grid.lattice.d - 1))
    shown = min(ghosts, max(share, limit - n), _DIGIT_PRODUCTS // ghost_cost)
    return min(n, limit - shown), shown


def _pick(total: int, count: int) -> Sequence[int]:
    """0 and others below `total`, at random but always the same. A stride would show a false lattice."""
    if count == total:
        return range(total)
    if total < 2**62:
        return [
            0,
            *np.sort(np.random.default_rng(0).choice(total - 1, count - 1, replace=False) + 1).tolist(),
        ]
    generator, picked = random.Random(0), {0}
    while len(picked) < count:
        picked.add(generator.randrange(total))
    return sorted(picked)


def _ghost_lines(line_count: int, ghosts: int, count: int) -> list[int]:
    """The lines that end in a ghost are spread evenly: the k-th is ⌈k·z_d/n*⌉ − 1."""
    return [((k + 1) * line_count - 1) // ghosts for k in _pick(ghosts, count)]


def _stages(
    grid: GridCounts,
    axis: int,
    points: NDArray[Any],
    ghosts: NDArray[Any],
    lines: NDArray[Any],
    line_count: int,
) -> Floats:
    """Original, sheared, transformed and centre coordinates on one axis, the points before the ghosts."""
    n, here, size = grid.lattice.n, divisor(grid.lattice, axis), grid.shape[axis]
    ghost_x = _ratio(ghosts * here - lines * here // line_count * n, n)
    original = np.concatenate([np.minimum(_ratio(points * here % n, n), BELOW_ONE), ghost_x])
    last = axis == grid.lattice.d - 1
    ghost_index = lines * 0 + size - 1 if last else lines * (here * size) // line_count % size
    index = np.concatenate([signed_index(grid.lattice, points, axis), ghost_index])
    step, denominator = _step(grid, axis)
    signed = _ratio(index * step, denominator)
    return np.array(
        [original, original if last else signed, abs(signed), _ratio(2 * abs(index) + 1, 2 * size)]
    )


def _scale(grid: GridCounts, axis: int) -> int:
    if axis == grid.lattice.d - 1:
        return 1
    smaller = min(divisor(grid.lattice, axis), divisor(grid.lattice, axis + 1))
    return smaller if smaller > _SMALLEST_AXIS else 1


def _step(grid: GridCounts, axis: int) -> tuple[int, int]:
    """The distance between neighbouring nodes, scaled, as a numerator and a denominator."""
    here = divisor(grid.lattice, axis)
    if axis == grid.lattice.d - 1:
        return here, grid.lattice.n
    return 1, math.lcm(here, divisor(grid.lattice, axis + 1)) // _scale(grid, axis)


def _ratio(numerators: NDArray[Any], denominator: int) -> Floats:
    if numerators.dtype == object:
        numerators = np.minimum(numerators, np.array(_FAR * denominator, dtype=object))
    return np.asarray(numerators / denominator, dtype=float)


def _vacant(grid: GridCounts, axes: tuple[int, ...], limit: int) -> Floats:
    n, d = grid.lattice.n, grid.lattice.d
    if grid.is_chain or n > limit or grid.size > limit or grid._census is None:
        return np.empty((0, len(axes)))
    largest = max(divisor(grid.lattice, axis) for axis in range(d))
    j, node = integer_array(range(n), max(n, largest) * largest), np.zeros(n, dtype=np.int64)
    for axis, size in enumerate(grid.shape):
        node = node * size + abs(signed_index(grid.lattice, j, axis)).astype(np.int64)
    missed = np.setdiff1d(np.arange(grid.size), node).astype(object)
    columns = []
    for axis in axes:
        step, denominator = _step(grid, axis)
        columns.append(
            _ratio(missed // math.prod(grid.shape[axis + 1 :]) % grid.shape[axis] * step, denominator)
        )
    return np.column_stack(columns)


def _label(grid: GridCounts, points: int, ghosts: int, with_ghosts: bool) -> str:
    n, parts = grid.lattice.n, []
    if points < n:
        parts.append(f"{points:,} of {format_integer(n)} points")
    expected = with_ghosts and _has_ghosts(grid)
    if expected and (_beyond_reach(grid) or ghosts < grid.size - n) and ghost_text(grid) != "0":
        parts.append(f"{ghosts:,} of {ghost_text(grid)} ghosts")
    return f"{' and '.join(parts)}, at random" if parts else ""
