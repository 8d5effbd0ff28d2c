"""The singular points of a batch, and how fast its functions grow towards them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mdilr_explorer.engine.mdi.offsets import Coordinate

from .batch import FunctionBatch, joined, pairs_with_equal, selected
from .boxes import Boxes

# Growth is measured at three distances. The second three serve where a part underflows at the first.
DISTANCES = np.array([[1e-100, 1e-200, 1e-300], [1e-25, 1e-50, 1e-75]])
# Rounding a larger logarithm, as that of exp(−x²) at 1e50, swallows any power of the distance.
_LARGEST_LOG = 1e14
_MANY_DECADES = 1e12


class RowPlaces(NamedTuple):
    """Places along one variable, each for one row of a batch."""

    rows: np.ndarray
    places: np.ndarray

    def distinct(self) -> RowPlaces:
        """The points in ascending order within each row, without repeats."""
        ordered = selected(self, np.lexsort((self.places, self.rows)))
        return selected(
            ordered, (np.diff(ordered.rows, prepend=-1) > 0) | (np.diff(ordered.places, prepend=0) != 0)
        )

    def nearest(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        """For places in these rows, the nearest of these distinct points in the same row, or NaN."""
        if not len(self.rows):
            return np.full(len(rows), np.nan)
        # Complex numbers sort by their real part first.
        after = np.searchsorted(self.rows + 1j * self.places, rows + 1j * places)
        left, right = (
            np.where(self.rows[k] == rows, self.places[k], np.nan)
            for k in (np.maximum(after - 1, 0), np.minimum(after, len(self.rows) - 1))
        )
        return np.where((np.abs(right - places) < np.abs(left - places)) | np.isnan(left), right, left)


def is_round(anchors: np.ndarray) -> np.ndarray:
    """Whether singular points are so round as to be surely exact, so that mpmath can work beside them."""
    return (np.abs(anchors) < 2**30) & (anchors * 2**20 % 1 == 0)


def is_minute(batch: FunctionBatch, boxes: Boxes) -> np.ndarray:
    """For each variable and box, whether the box is no wider than rounding can blur a singular point."""
    extents = (batch.upper - batch.lower)[:, boxes.rows]
    return boxes.highs - boxes.lows <= 1e-7 * np.maximum(np.abs(boxes.middles), np.minimum(extents, 1))


def singular_points(batch: FunctionBatch, boxes: Boxes, variable: int, borders: RowPlaces) -> RowPlaces:
    """Where, along one variable, an argument reaches a pole or the end of a domain.

    `borders` are the cuts and the ends of the box. A singular point that lies on one is placed exactly there.
    """
    boxes = selected(boxes, boxes.contact > 0)
    if not len(boxes.rows):
        return RowPlaces(boxes.rows, np.zeros(0))
    rows, lows, highs = boxes.rows, boxes.lows[variable], boxes.highs[variable]
    minute = boxes.stuck & is_minute(batch, boxes)[variable]
    # A box along a singular face is wide in the other variables, and says nothing of them.
    telling = (highs - lows < (batch.upper - batch.lower)[variable, rows] / 64) | (len(batch.names) == 1)
    # On a box that spans many decades, the rounding at its far end only seems to reach a singular point.
    nearest = np.minimum(np.abs(lows), np.abs(highs))
    telling &= (nearest == 0) | ((highs - lows) / _MANY_DECADES < nearest)
    found = [
        selected(RowPlaces(rows, end), telling & ((end == 0) | (borders.nearest(rows, end) == end)))
        for end in (lows, highs)
    ]
    if minute.any():
        order = np.lexsort((lows[minute], rows[minute]))
        rows, lows, highs = (array[minute][order] for array in (rows, lows, highs))
        opens = np.concatenate(
            ([True], (rows[1:] != rows[:-1]) | (lows[1:] > highs[:-1] + 4 * (highs - lows)[1:]))
        )
        rows, lows, highs = rows[opens], lows[opens], np.maximum.reduceat(highs, np.flatnonzero(opens))
        known = joined(found).distinct().nearest(rows, lows / 2 + highs / 2)
        found.append(selected(RowPlaces(rows, lows / 2 + highs / 2), ~((lows <= known) & (known <= highs))))
    return joined(found).distinct()


class Growth(NamedTuple):
    """δ·|f| = exp(size)·δ^power / |log δ|^log_power, at the distance δ from a singular point, on one side.

    The integral converges there if power > 0, or if power = 0 and log_power > 1.
    """

    rows: np.ndarray
    places: np.ndarray
    sides: np.ndarray
    size: np.ndarray
    power: np.ndarray
    log_power: np.ndarray
    diverges: np.ndarray

    @property
    def bounded(self) -> np.ndarray:
        """Whether f itself stays bounded. A fit fails where f is exactly 0."""
        return ~((self.power < 0.999) | ((self.power < 1.001) & (self.log_power < -0.01)))

    def tails(self, distances: np.ndarray) -> np.ndarray:
        """The logarithm of the integral of |f| within these distances, where it is too slow to vanish."""
        depths = -np.log(distances)
        rate = np.maximum(np.maximum(self.power, (self.log_power - 1) / depths), 0.0)
        tails = self.size - self.power * depths - self.log_power * np.log(np.abs(depths)) - np.log(rate)
        return np.where((self.power < 0.3) & ~self.diverges, tails, -np.inf)


def fit_growth(logs: np.ndarray) -> tuple[np.ndarray, ...]:
    """The last four members of `Growth`, from log |f| at the `DISTANCES`, which are the first two axes."""
    fits = []
    for own, depths in zip(logs, -np.log(DISTANCES), strict=True):
        masses = own - depths[:, None]
        size, power, log_power = np.linalg.inv(np.array([np.ones(3), -depths, -np.log(depths)]).T) @ masses
        steps = np.diff(masses, axis=0)
        is_readable = np.abs(masses).max(0) < _LARGEST_LOG
        rising = (steps >= -1e-9).all(0) & ((is_readable & (power < 1e-4)) | (steps > 100).all(0))
        logarithmic = is_readable & (np.abs(power) < 1e-4) & (log_power > 0.01) & (log_power < 1.02)
        fits.append((size, power, log_power, (rising | logarithmic) & np.isfinite(masses).all(0)))
    return tuple(np.where(np.isfinite(logs[0]).all(0), *pair) for pair in zip(*fits, strict=True))


def growth_at(batch: FunctionBatch, points: RowPlaces) -> Growth:
    """How functions of one variable grow towards these points, from each side that lies in the box."""
    both, sides = pairs_with_equal(np.zeros(len(points.rows), int), np.zeros(2, int))
    rows, places, sides = points.rows[both], points.places[both], 2.0 * sides - 1
    inside = np.where(sides > 0, places < batch.upper[0, rows], places > batch.lower[0, rows])
    rows, places, sides = rows[inside], places[inside], sides[inside]
    logs = np.zeros((*DISTANCES.shape, len(rows)))
    if len(rows):
        near = Coordinate(np.tile(places, DISTANCES.size), np.outer(DISTANCES, sides).ravel())
        logs[:] = batch.logs_near(np.tile(rows, DISTANCES.size), near).reshape(logs.shape)
    return Growth(rows, places, sides, *fit_growth(logs))
