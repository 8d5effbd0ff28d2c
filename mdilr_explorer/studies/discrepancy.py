"""How evenly points fill the unit square: a box's share of the points, against the box's area.

Every box here reaches from the origin to a corner (x, y). Its gap is its share minus its area. The
largest gap in size, over all such boxes, is the star discrepancy.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mdilr_explorer.lattice.search.cbc import cbc


class BoxCount(NamedTuple):
    """The box [0, x) × [0, y), or with `closed` [0, x] × [0, y], and which points lie in it."""

    x: float
    y: float
    closed: bool
    inside: np.ndarray

    @property
    def area(self) -> float:
        return self.x * self.y

    @property
    def share(self) -> float:
        return float(self.inside.mean())

    @property
    def gap(self) -> float:
        """Positive if the box holds too many points for its area."""
        return self.share - self.area


@dataclass(frozen=True, eq=False)
class Scatter:
    """Points in the unit square, one a row."""

    points: np.ndarray

    def box(self, x: float, y: float, closed: bool = False) -> BoxCount:
        within = self.points <= (x, y) if closed else self.points < (x, y)
        return BoxCount(x, y, closed, within[:, 0] & within[:, 1])

    def gaps(self, xs: np.ndarray, ys: np.ndarray, closed: bool = False) -> np.ndarray:
        """The gap of the box with each corner (xs[column], ys[row]). Both must be sorted."""
        # A point is in the boxes from its first column and its first row onwards.
        first_column, first_row = (
            np.searchsorted(edges, column, "left" if closed else "right")
            for edges, column in zip((xs, ys), self.points.T, strict=True)
        )
        counts = np.zeros((len(ys) + 1, len(xs) + 1))
        np.add.at(counts, (first_row, first_column), 1)
        return np.asarray(counts.cumsum(0).cumsum(1)[:-1, :-1] / len(self.points) - np.outer(ys, xs))

    @cached_property
    def worst_box(self) -> BoxCount:
        """The box whose gap is largest in size.

        A box with too few points gets worse as it grows, until its edges meet points or the square's side.
        One with too many gets worse as it shrinks, until its edges hold points. So only those corners count.
        """
        xs, ys = (np.unique(np.append(column, 1.0)) for column in self.points.T)
        candidates = []
        for closed in (False, True):
            sizes = np.abs(self.gaps(xs, ys, closed))
            row, column = np.unravel_index(sizes.argmax(), sizes.shape)
            candidates.append(self.box(float(xs[column]), float(ys[row]), closed))
        return max(candidates, key=lambda box: abs(box.gap))

    @property
    def discrepancy(self) -> float:
        return abs(self.worst_box.gap)


@lru_cache(maxsize=4)
def samples(n: int, seed: int) -> dict[str, Scatter]:
    """Four ways to place n points, where n is a power of 4. The seed chooses the random ones."""
    random = Scatter(np.random.default_rng(seed).random((n, 2)))
    return {"random": random, **_fixed_samples(n)}


@lru_cache(maxsize=4)
def _fixed_samples(n: int) -> dict[str, Scatter]:
    centres = (np.arange(math.isqrt(n)) + 0.5) / math.isqrt(n)
    grid = np.stack(np.meshgrid(centres, centres), axis=-1).reshape(n, 2)
    return {"grid": Scatter(grid), "sobol": Scatter(_sobol(n)), "lattice": Scatter(cbc(n, 2).points())}


def _sobol(n: int) -> np.ndarray:
    """The first n Sobol' points in the square. Importing SciPy's would hold up the page for a second."""
    numerators, direction = np.zeros((1, 2), dtype=int), np.array([n // 2, n // 2])
    while len(numerators) < n:
        numerators = np.concatenate([numerators, numerators ^ direction])
        direction = np.array([direction[0] >> 1, direction[1] ^ (direction[1] >> 1)])
    return numerators / n
