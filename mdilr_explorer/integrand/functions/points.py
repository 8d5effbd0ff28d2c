"""Sets of special points on the real line, such as the poles of a function."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SpecialPoints:
    """The point `start` or, given a `step`, all the points start + k·step up to `last`, for whole k.

    Points that are only roughly evenly spaced have `refine`, which moves each by less than a step to its
    true place.
    """

    start: float
    step: float = 0.0
    last: float = math.inf
    refine: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def are_whole(self) -> bool:
        """Whether these are one whole number or consecutive ones, which a node can hit exactly."""
        return self.refine is None and self.step in (0, 1) and float(self.start).is_integer()

    def between(self, low: float, high: float) -> np.ndarray:
        """The points in the finite interval [low, high], ascending.

        >>> SpecialPoints(0, step=1, last=0).between(-2.5, 7).tolist()
        [-2.0, -1.0, 0.0]
        """
        points = np.array([float(self.start)])
        if self.step:
            first, final = ((end - self.start) / self.step for end in (low, min(high, self.last)))
            points = self.start + self.step * np.arange(math.floor(first), math.ceil(final) + 1, dtype=float)
            points = points[points <= self.last]
        if self.refine is not None:
            points = self.refine(points)
        return points[(low <= points) & (points <= high)]

    def numbers_within(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest k for which start + k·step lies in [low, high], elementwise.

        The least exceeds the greatest where the interval holds no point. A single point has k = 0.

        >>> [k.tolist() for k in SpecialPoints(0, step=2).numbers_within(np.array([0.5]), np.array([7.0]))]
        [[1.0], [3.0]]
        """
        if not self.step:
            return np.where(low <= self.start, 0.0, 1.0), np.where(high >= self.start, 0.0, -1.0)
        first, final = ((end - self.start) / self.step for end in (low, np.minimum(high, self.last)))
        return np.ceil(first), np.floor(final)

    def nearest(self, x: float) -> float:
        """The point that is nearest to x, for points without `refine`.

        >>> SpecialPoints(0, step=1, last=0).nearest(-2.25)
        -2.0
        """
        if not self.step:
            return float(self.start)
        return float(min(self.start + self.step * np.rint((x - self.start) / self.step), self.last))
