"""What a distribution offers: the two forms of an expectation over a box.

The *density form* is the integral of f times the density. It keeps the structure of both, and the precision
of floats in a tail. The *quantile form* is the integral of f(T(u)) over a box of probabilities u, where T
takes uniform points to the distribution. Sampling needs it, and it needs no formula for the density.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from mdilr_explorer.engine.quad.axes.limits import Ranges
from mdilr_explorer.engine.quad.axes.mapped import MappedAxes, weigh
from mdilr_explorer.engine.quad.axes.mass import Peaks
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.tree import Multiply, Node


class Measure(ABC):
    """A distribution of d variables. `label` says what it is, and `support` where it lies."""

    label: str
    support: Ranges
    is_independent: bool

    @abstractmethod
    def quantile_axes(self, box: Ranges) -> MappedAxes:
        """The change of variables of the quantile form, for a box within the support."""

    @abstractmethod
    def density(self, points: np.ndarray) -> np.ndarray:
        """The density at rows of points."""

    @abstractmethod
    def density_tree(self) -> Node | None:
        """The density as a formula, if it has one that is worth having."""

    @abstractmethod
    def bulk(self, box: Ranges) -> Peaks:
        """The centre of the mass within a box, and its extent."""

    def quantiles(self, unit: np.ndarray) -> np.ndarray:
        """The points T(u) for rows of the unit cube. They are finite even on its faces."""
        return self.quantile_axes(self.support).points(unit)


class DensityAxes(MappedAxes):
    """The variables as they are, with a density as their weight. `ranges` may be just a part of theirs."""

    operations = 20.0

    def __init__(self, measure: Measure, ranges: np.ndarray) -> None:
        self._measure, self.ranges = measure, ranges

    def points(self, t: np.ndarray) -> np.ndarray:
        return t

    def weights(self, t: np.ndarray) -> np.ndarray:
        return self._measure.density(t)

    def formula(self, tree: Node) -> Node | None:
        return None if (density := self._measure.density_tree()) is None else Multiply((tree, density))

    def weighted(self, function: PythonFunction, t: np.ndarray) -> np.ndarray:
        """f is not called where the density is 0, since it may overflow that far out."""
        weights = self.weights(t)
        safe = np.where(weights[:, None] > 0, t, self.ranges.mean(1))
        return weigh(function(safe), weights)
