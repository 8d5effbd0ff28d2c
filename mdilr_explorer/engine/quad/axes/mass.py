"""Where an integrand has its mass: the peaks of |f|, found by climbing from many starts.

Nodes that are laid out without this knowledge can miss a mode that is far from the origin, or settle on one
of two. The search is no proof: it misses a peak from whose slopes no start sees it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Divide,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
)

from .limits import Ranges

#: From rows of points to log |f|, which is −∞ where f is 0 or has no value.
LogSize = Callable[[np.ndarray], np.ndarray]

_MOST_STARTS, _FEWEST_STARTS, _STEPS = 256, 4, 60
_MOST_PEAKS = 8
# The nominal seconds of a search, if no climb ends early.
_SEARCH_SECONDS = 0.1
#: A part of the integrand that is lower than the top by this much, in log |f|, is negligible.
LOG_NEGLIGIBLE = 40.0
# The distances from a peak at which its slopes are sampled.
_DISTANCES = 2.0 ** np.arange(-40, 70)


class Peaks(NamedTuple):
    """Peaks, one a row. The other members have a leading axis for the two sides, below and above.

    Along each axis, `widths` is the distance at which most mass lies, which for a Gaussian is σ, and
    `reaches` the distance from which f is negligible, or infinity.
    """

    points: np.ndarray
    widths: np.ndarray
    reaches: np.ndarray

    def spanning(self, distances: np.ndarray) -> Ranges:
        """The least box that holds these distances on both sides of every peak."""
        return Ranges((self.points - distances[0]).min(0), (self.points + distances[1]).max(0))

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> Peaks:
        """The peaks after an increasing change of each variable."""
        points, sides = change(self.points), np.array([-1.0, 1.0])[:, None, None]
        return Peaks(points, *(np.abs(change(self.points + sides * each) - points) for each in self[1:]))


class PeakClouds:
    """A mixture of equal parts, one about each peak: a product of logistic densities, cut off at the box."""

    def __init__(self, peaks: Peaks, low: np.ndarray | float, high: np.ndarray | float) -> None:
        self._centres, self._scales = peaks.points[:, None], 0.7 * peaks.widths.max(0)[:, None] + 1e-300
        self._box = low, high
        self._first, self._last = (np.tanh((end - self._centres) / self._scales / 2) for end in self._box)

    def draw(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """So many points about each peak."""
        shares = generator.random((len(self._centres), count, self._centres.shape[2]))
        points = self._centres + 2 * self._scales * np.arctanh(
            self._first + shares * (self._last - self._first)
        )
        return np.concatenate(points).clip(np.nextafter(*self._box), np.nextafter(*self._box[::-1]))

    def density(self, points: np.ndarray) -> np.ndarray:
        total = np.zeros(len(points))
        for centre, scale, share in zip(self._centres, self._scales, self._last - self._first, strict=True):
            total += np.exp(-np.log(2 * scale * share * np.cosh((points - centre) / scale / 2) ** 2).sum(1))
        return total / len(self._centres)


def log_of(node: Node) -> Node:
    """A tree for about log |node| that does not underflow. A sum is judged by its largest term."""
    match node:
        case Call("exp", (argument,)):
            return argument
        case Negate(argument):
            return log_of(argument)
        case Multiply(factors):
            return Add(tuple(map(log_of, factors)))
        case Divide(top, bottom):
            return Add((log_of(top), Negate(log_of(bottom))))
        case Power(base, exponent) if isinstance(base, Call | Number):
            return Multiply((exponent, log_of(base)))
        case Reduce("prod", index, first, last, body):
            return Reduce("sum", index, first, last, log_of(body))
        case Add(terms) if len(terms) > 1 and all(map(_is_exponential, terms)):
            return Call("max", tuple(map(log_of, terms)))
    return Call("log", (Call("abs", (node,)),))


def _is_exponential(node: Node) -> bool:
    match node:
        case Multiply(factors):
            return any(map(_is_exponential, factors))
        case Negate(inner) | Divide(inner, _) | Reduce("prod", _, _, _, inner):
            return _is_exponential(inner)
    return isinstance(node, Call) and node.name == "exp"


def find_peaks(
    log_size: LogSize, ranges: Ranges, seconds_each: float, generator: np.random.Generator
) -> Peaks | None:
    """The highest peak and others far from it. None if f is 0 at every start, or too costly to climb."""
    d = len(ranges.low)
    count = min(int(_SEARCH_SECONDS / (seconds_each * _STEPS * (2 * d + 1))), _MOST_STARTS, 64 * d)
    if count < _FEWEST_STARTS:
        return None
    # f is not evaluated on a face, where it may be infinite.
    inside = Ranges(np.nextafter(ranges.low, ranges.high), np.nextafter(ranges.high, ranges.low))
    points, steps = _starts(ranges, 4 * count, generator)
    heights = log_size(points := points.clip(*inside))
    alive = np.flatnonzero(heights > -np.inf)[:count]
    if not len(alive):
        return None
    points, heights = _climbed(log_size, inside, points[alive], steps[alive], heights[alive])
    is_high = heights >= heights.max() - LOG_NEGLIGIBLE
    points, chosen = points[is_high], int(heights[is_high].argmax())
    found, apart = list[tuple[np.ndarray, ...]](), np.full(len(points), np.inf)
    while len(found) < _MOST_PEAKS:
        found.append((points[chosen], *_slopes(log_size, inside, points[chosen])))
        apart = np.minimum(apart, (np.abs(points - points[chosen]) / found[-1][1].sum(0)).max(1))
        if apart[chosen := int(apart.argmax())] < 1:
            break
    return Peaks(*(np.stack(arrays, axis=-2) for arrays in zip(*found, strict=True)))


def _starts(ranges: Ranges, count: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Points at many scales about the origin and the finite ends, or anywhere on a finite axis; and steps."""
    shape = count, len(ranges.low)
    nearest = np.clip(0.0, *ranges)
    centres = np.array([nearest, nearest, *np.where(np.isinf(ranges), nearest, ranges)])
    scales = 10 ** generator.uniform(-1, 1.5, (count, 1)) * 10 ** generator.exponential(0.5, (count, 1))
    # A mode often has like coordinates on all axes, so each start has an offset that they share.
    offsets = generator.normal(size=(count, 1)) + generator.random((count, 1)) * generator.normal(size=shape)
    centre = centres[generator.integers(len(centres), size=count)]
    points = centre + scales * offsets
    points = np.where(points == points.clip(*ranges), points, 2 * centre - points)
    widths = np.where(ranges.is_open, 0.0, ranges.high - ranges.low)
    is_uniform = ~ranges.is_open & ((points != points.clip(*ranges)) | (generator.random((count, 1)) < 0.5))
    uniform = ranges.low + widths * generator.random(shape)
    return np.where(is_uniform, uniform, points), np.where(is_uniform, widths, scales) / 8


def _climbed(
    log_size: LogSize, inside: Ranges, points: np.ndarray, steps: np.ndarray, heights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A pattern search: each axis has a step that doubles while it leads uphill, and otherwise halves."""
    d, active = points.shape[1], np.arange(len(points))
    moves = np.concatenate((-np.eye(d), np.eye(d)))
    for _ in range(_STEPS):
        checkpoint()
        here, rows = points[active], np.arange(len(active))
        probes = (here[:, None] + steps[active, None] * moves).clip(*inside)
        gains = log_size(probes.reshape(-1, d)).reshape(-1, 2 * d) - heights[active, None]
        below, above = gains[:, :d], gains[:, d:]
        direction = np.where(np.maximum(below, above) > 0, np.where(above > below, 1.0, -1.0), 0.0)
        # Steps along all axes at once may overshoot, so the best single step competes with them.
        together = (here + direction * steps[active]).clip(*inside)
        options = np.stack((here, probes[rows, gains.argmax(1)], together))
        levels = np.stack((heights[active], heights[active] + gains.max(1), log_size(together)))
        best = levels.argmax(0)
        points[active], heights[active] = options[best, rows], levels[best, rows]
        steps[active] *= np.where(direction == 0, 0.4, 2.0)
        is_on_top = (gains.max(1) < 1e-2) & (np.maximum(below, above).min(1) > -0.1)
        if not len(active := active[~is_on_top]):
            break
    return points, heights


def _slopes(log_size: LogSize, inside: Ranges, peak: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The widths and the reaches of one peak, for each side and axis."""
    widths, reaches = np.empty((2, 2, len(peak)))
    for axis, place in enumerate(peak):
        checkpoint()
        distances = _DISTANCES * max(abs(place) / 256, 1.0) + np.zeros((2, 1))
        line = np.tile(peak, (distances.size, 1))
        line[:, axis] = (place + np.array([[-1], [1]]) * distances).ravel()
        is_inside = (line == line.clip(*inside))[:, axis]
        logs = np.full(len(line), -np.inf)
        logs[is_inside] = log_size(line[is_inside])
        masses = logs.reshape(2, -1) + np.log(distances)
        falls = np.column_stack((~(np.diff(masses) > 0), (True, True)))
        widths[:, axis] = distances[0, falls.argmax(1)]
        matters = masses > masses.max() - LOG_NEGLIGIBLE
        last = np.where(matters, np.arange(masses.shape[1]), -1).max(1)
        reaches[:, axis] = np.append(distances[0], np.inf)[last + 1]
    return widths, reaches
