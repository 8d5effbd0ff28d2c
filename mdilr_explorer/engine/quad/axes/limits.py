"""The limits of integration as the user gave them, turned into ascending ranges and a sign."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# A Python function is first tried within so many units, or times its finite end, of the origin.
_TRIAL_REACH = 4.0


class Ranges(NamedTuple):
    """The lower and the upper end of each axis. Either may be infinite."""

    low: np.ndarray
    high: np.ndarray

    @staticmethod
    def with_sign(pairs: np.ndarray) -> tuple[Ranges, int]:
        """The ranges, and −1 if an odd number of the pairs are reversed, 0 if one is empty, or else 1."""
        start, stop = pairs.T
        sign = 0 if (start == stop).any() else (-1) ** int((start > stop).sum())
        return Ranges(*np.where(start == stop, [[0.0], [1.0]], np.sort(pairs).T)), sign

    @property
    def is_open(self) -> np.ndarray:
        """For each axis, whether it is infinite."""
        return np.isinf(self.low) | np.isinf(self.high)

    @property
    def anchor(self) -> np.ndarray:
        """The finite end of each half-line, and 0 on other axes."""
        is_half = np.isinf(self.low) != np.isinf(self.high)
        return np.where(is_half, np.where(np.isinf(self.low), self.high, self.low), 0.0)

    def within(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The box, as pairs, that is left of the infinite axes between these ends."""
        ends = np.maximum(self.low, np.maximum(low, -8e307)), np.minimum(self.high, np.minimum(high, 8e307))
        return np.where(self.is_open, ends, self).T

    def cut_at(self, below: float, above: float) -> np.ndarray:
        """The box, as pairs, with each infinite end so far from the anchor, in units of max(1, |anchor|)."""
        unit = np.maximum(np.abs(self.anchor), 1.0)
        with np.errstate(over="ignore"):
            return self.within(self.anchor - below * unit, self.anchor + above * unit)

    @property
    def trial_box(self) -> np.ndarray:
        """The box itself or, if it is infinite, a part of it on which a Python function can be tried out."""
        return self.cut_at(_TRIAL_REACH, _TRIAL_REACH)
