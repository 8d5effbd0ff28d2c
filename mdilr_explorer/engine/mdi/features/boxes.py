"""Halve boxes until each function is gentle on each of its boxes, or what it may hide there is negligible.

Sizes are held as logarithms, since they may lie far outside the range of floats.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mdilr_explorer.integrand.functions.scaled import logs
from mdilr_explorer.integrand.intervals import Contact
from mdilr_explorer.integrand.intervals.enclosure import repeated
from mdilr_explorer.integrand.tree import Node

from .batch import FunctionBatch, joined, selected
from .cuts import NEAR_ZERO, can_halve
from .roots import middle

# One pass has a fixed cost of about so many boxes. While they are fewer, it looks several halvings ahead.
_BOXES_PER_PASS = 600
_MOST_HALVINGS_PER_PASS = 6
_MOST_PASSES = 600
# In several variables, a boundary of the domain may take any number of boxes to follow.
_FEW_BOXES = 2000
# A box waits while another of its function may hide this much more, since that one may raise the scale.
_LOG_PRIORITY = math.log(1e12)
# A gentle function's mean absolute value is at least about this share of its value at the centre.
_LOG_GENTLE_MEAN = math.log(1 / 30)
_LOG_NEAR_UNDERFLOW = -600.0


class Negligible(NamedTuple):
    """What a function may hide on a box: the share `tolerance` of its mean absolute value.

    That limits the integral of the hidden part. With `pointwise` it limits its height, as is needed where
    single nodes or an unknown outer function may magnify it. With `at_most_one`, a mean above 1 counts as 1.
    """

    tolerance: float
    pointwise: bool = False
    at_most_one: bool = False


class Boxes(NamedTuple):
    """Boxes, each for one row of a batch. `lows` and `highs` have the shape (variables, boxes).

    The next five members are logarithms: of the box's share of the whole, of a lower estimate of the mean of
    |f| on it, of |f| at its centre, of how far f varies, and of the bound `rough` of its enclosure. `contact`
    and `culprit` are the enclosure's too. `stuck` says that halving would tell no more.
    """

    rows: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    share: np.ndarray
    least: np.ndarray
    centre: np.ndarray
    variation: np.ndarray
    rough: np.ndarray
    contact: np.ndarray
    culprit: np.ndarray
    stuck: np.ndarray

    @property
    def middles(self) -> np.ndarray:
        return self.lows / 2 + self.highs / 2


def log_maximum(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The greatest of the values for each of `count` rows, or −∞ for a row that has none."""
    result = np.full(count, -np.inf)
    np.maximum.at(result, rows, np.fmax(values, -np.inf))
    return result


def log_total(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """log Σ exp(values) for each of `count` rows. A NaN counts as nothing."""
    top = log_maximum(rows, values, count)
    shift = np.where(np.isfinite(top), top, 0.0)
    return shift + np.log(np.bincount(rows, np.fmax(np.exp(values - shift[rows]), 0.0), count))


@dataclass(frozen=True)
class Subdivision:
    """The halving of the boxes of a batch, whose `settled` nodes keep one branch on each first box."""

    batch: FunctionBatch
    settled: set[Node]
    negligible: Negligible

    def run(self, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray, budget: float) -> tuple[Boxes, bool]:
        """The final boxes, and whether all is resolved. It gives up at `budget` boxes or an undefined one."""
        boxes, size = self._examine(rows, lows, highs), self.batch.size
        finished: list[Boxes] = []
        count, finished_scale = 0, np.full(size, -np.inf)
        for _ in range(_MOST_PASSES):
            undefined = boxes.contact == Contact.UNDEFINED
            self.batch.distrust_floats(~(boxes.centre < np.inf) & ~boxes.stuck | undefined)
            scale = np.logaddexp(finished_scale, log_total(boxes.rows, boxes.least + boxes.share, size))
            wanted = self._is_unresolved(boxes, scale, count)
            if not wanted.any():
                self.batch.distrust_floats(scale < _LOG_NEAR_UNDERFLOW)
                return joined([*finished, boxes]), True
            if count + len(boxes.rows) + wanted.sum() > budget or undefined.any():
                break
            finished.append(done := selected(boxes, ~wanted))
            finished_scale = np.logaddexp(finished_scale, log_total(done.rows, done.least + done.share, size))
            boxes, count = selected(boxes, wanted), count + len(done.rows)
            stakes = self._stakes(boxes)
            highest = log_maximum(boxes.rows, np.where(stakes < np.inf, stakes, -np.inf), size)
            urgent = (stakes >= highest[boxes.rows] - _LOG_PRIORITY) | (boxes.contact == Contact.CROSSES)
            boxes = joined([selected(boxes, ~urgent), self._descendants(selected(boxes, urgent), scale)])
        return joined([*finished, boxes]), False

    def _stakes(self, boxes: Boxes) -> np.ndarray:
        return boxes.rough if self.negligible.pointwise else boxes.rough + boxes.share

    def _is_unresolved(self, boxes: Boxes, scale: np.ndarray, finished: int = 0) -> np.ndarray:
        tolerance = math.log(self.negligible.tolerance)
        allowed = tolerance + (np.minimum(scale, 0.0) if self.negligible.at_most_one else scale)[boxes.rows]
        matters = (self._stakes(boxes) > allowed) & (boxes.rough > tolerance + boxes.least)
        # A stretch on which the formula is undefined matters however short it is.
        pursued = len(self.batch.names) == 1 or finished + len(boxes.rows) < _FEW_BOXES
        return (matters | (boxes.contact == Contact.CROSSES) & pursued) & ~boxes.stuck

    def _descendants(self, parents: Boxes, scale: np.ndarray) -> Boxes:
        """What becomes of the parents after a few halvings, each of which is made only where it is needed."""
        ahead = int(math.log2(_BOXES_PER_PASS / len(parents.rows) / self.batch.layers)) - 1
        depth = min(max(ahead, 1), _MOST_HALVINGS_PER_PASS if len(self.batch.names) == 1 else 1)
        rows, lows, highs = parents[:3]
        along, levels = np.arange(len(lows))[:, None] == parents.culprit, []
        for _ in range(depth):
            middles = np.clip(middle(lows, highs), lows, highs)
            lows, highs = (
                np.hstack((lows, np.where(along, middles, lows))),
                np.hstack((np.where(along, middles, highs), highs)),
            )
            rows, along = np.tile(rows, 2), np.tile(along, 2)
            levels.append((rows, lows, highs))
        every = self._examine(*(np.concatenate(arrays, axis=-1) for arrays in zip(*levels, strict=True)))
        if depth == 1:
            return selected(every, every.share > -np.inf)
        scale = np.maximum(scale, log_maximum(every.rows, every.least + every.share, len(scale)))
        halved = self._is_unresolved(every, scale)
        kept, needed, start = np.zeros(len(halved), bool), np.ones(len(parents.rows), bool), 0
        for level in range(depth):
            needed = np.tile(needed, 2)
            own = slice(start, start + len(needed))
            further = needed & halved[own] & (level < depth - 1)
            kept[own], needed, start = needed & ~further, further, own.stop
        return selected(every, kept & (every.share > -np.inf))

    def _distrust_vanished_poles(
        self, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray, vanished: np.ndarray
    ) -> None:
        """Leave floats if a factor that underflows may hide a pole, as in exp(−x²)/(x − 50)².

        On the `vanished` boxes f is 0 in floats, though it has a singular point. One at an end of the range
        needs no search, since its place is known.
        """
        if vanished.any():
            rows, lows, highs = rows[vanished], lows[:, vanished], highs[:, vanished]
            lower, upper = self.batch.lower[:, rows], self.batch.upper[:, rows]
            ends = np.where(lows == lower, lower, upper)
            at_end = self.batch.enclose(rows, ends, ends, self.settled).contact > 0
            self.batch.distrust_floats(~(at_end & ((lows == lower) | (highs == upper))))

    def _examine(self, rows: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> Boxes:
        f = self.batch.enclose(rows, lows, highs, self.settled)
        each = partial(repeated, count=len(rows))
        extents = (self.batch.upper - self.batch.lower)[:, rows]
        share = np.where(extents > 0, np.log(highs - lows) - np.log(extents), 0.0).sum(0)
        least = np.fmax(
            logs(np.fmax(f.values.least - f.noise, 0.0)),
            _LOG_GENTLE_MEAN + logs(np.fmax(np.abs(f.centre) - f.rough - f.noise, 0.0)),
        )
        for slope in f.slopes.values():
            least = np.fmax(least, logs(slope.least / 4))
        least = np.where(least < np.inf, least, -np.inf)
        culprit, contact = each(f.culprit), each(f.contact)
        low, high, extent = (array[culprit, np.arange(len(rows))] for array in (lows, highs, extents))
        at_zero = (contact > 0) & (np.maximum(-low, high) < NEAR_ZERO * np.minimum(extent, 1))
        # Very near 0 a slope overflows long before the values do.
        self.batch.distrust_floats(
            (contact == 0) & (np.maximum(-low, high) < NEAR_ZERO**2) & (f.steepness == np.inf)
        )
        if len(lows) == 1 and "underflow" in self.batch.range_events and not self.batch.wide:
            self._distrust_vanished_poles(rows, lows, highs, (contact > 0) & (f.values.greatest == 0))
        if len(lows) == 1 and at_zero.any():
            # A singular point just outside the box, as that of 1/(x + 1e-100), is followed to the end.
            nearest = np.where(high > 0, lows, highs)[:, at_zero]
            at_zero[at_zero] = self.batch.enclose(rows[at_zero], nearest, nearest, self.settled).contact > 0
        stuck = (contact >= Contact.WITHIN_ROUNDING) | ~can_halve(low, high) | at_zero
        sizes = (least, logs(f.centre), logs(f.values.width), np.fmin(logs(f.rough), np.inf))
        return Boxes(rows, lows, highs, share, *map(each, sizes), contact, culprit, stuck)  # type: ignore[call-arg]
