"""What crosses each cut of a sum over a grid, thinned to a size that can be drawn and stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.engine.mdi.watching import Carried

from .ties import Ties

_MOST_CUTS = 60
_MOST_BARS = 150
# More cells of an irregular table would not fit in TeX's memory.
_MOST_COLUMNS, _MOST_CELLS = 216, 1300


@dataclass(frozen=True)
class Crossing:
    """The cut with `before` variables on its left, whose nodes have `direct` combinations.

    `count` numbers cross it. If some of them form arrays, `array` is the largest. Otherwise `numbers` has
    the one that each term carries, or None for a term that has no variable before the cut.
    """

    before: int
    count: int
    direct: int
    array: Carried | None = None
    numbers: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Crossings:
    """`order` has the axes in the order in which they are summed, and `grid` describes the nodes.

    Unless it is `planned`, each count is a rank, and each array is the table of f's own values.
    """

    order: tuple[int, ...]
    grid: str
    ties: Ties
    cuts: tuple[Crossing, ...]
    planned: bool = True

    def nearest(self, before: int) -> Crossing:
        return min(self.cuts, key=lambda cut: abs(cut.before - before))


def cuts_among(d: int) -> range:
    """The cuts to record: all, or evenly spaced ones in many dimensions. For d = 1 it follows x1."""
    stride = math.ceil(d / _MOST_CUTS)
    return range(stride, max(d, 2), stride)


def grid_text(shape: Sequence[int]) -> str:
    """Such as "6 × 6 × 4 nodes", or "8^99 × 3 nodes" for many axes."""
    runs = [(format_integer(size), len(list(run))) for size, run in groupby(shape)]
    if len(runs) > 4:
        return f"{format_integer(math.prod(shape))} nodes"
    factors = (
        f"{size}^{times}" if times > 3 and size.isdigit() else " × ".join([size] * times)
        for size, times in runs
    )
    return " × ".join(factors) + " nodes"


def thinned(carried: Carried, across: int | None = None) -> Carried:
    """The array with at most two dimensions and few entries. `size` stays that of the whole.

    Of a table, the first `across` dimensions are merged into one and so are the rest: by default the last.
    """
    dimensions = tuple(each for each in carried.dimensions if len(each.points) > 1 or across is not None)
    sizes = [len(each.points) for each in dimensions]
    values = np.reshape(carried.values, sizes)
    if len(sizes) == 1 and carried.form == "weights":
        points, values = _binned(dimensions[0].points, values)
        dimensions = (dimensions[0]._replace(points=points),)
    elif len(sizes) > 1:
        values = values.reshape(math.prod(sizes[: across or -1]), -1)
        columns = _spread(len(values), _MOST_COLUMNS)
        values = values[np.ix_(columns, _spread(values.shape[1], _MOST_CELLS // len(columns)))]
    return carried._replace(values=values.copy(), dimensions=dimensions)


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _binned(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Many weights as a histogram, without the tails that would be too low to see."""
    if len(points) <= _MOST_BARS:
        return points, weights
    if not np.ptp(points):
        return points[:1], weights.sum(keepdims=True)
    visible = points[np.abs(weights) >= 1e-4 * np.abs(weights).max()]
    low, high = visible.min(), visible.max()
    # A bin is a whole number of gaps wide, or evenly spaced points would fill some bins more than others.
    gap = float(np.median(np.diff(np.unique(points))))
    width = gap * max(1, math.ceil((high - low) / gap / _MOST_BARS))
    kept = (points >= low) & (points <= high)
    bins = ((points[kept] - low + gap / 2) // width).astype(int)
    totals = np.zeros(bins.max() + 1, weights.dtype)
    np.add.at(totals, bins, weights[kept])
    return low + (width - gap) / 2 + width * np.arange(len(totals)), totals
