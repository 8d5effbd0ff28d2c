"""A normal distribution with correlated variables."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy import linalg, special

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.engine.quad.axes.limits import Ranges
from mdilr_explorer.engine.quad.axes.mapped import TWO, MappedAxes, entry, times, weigh, with_variables
from mdilr_explorer.engine.quad.axes.mass import Peaks
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.from_python.arrays.linear import inverse
from mdilr_explorer.integrand.tree import (
    ONE,
    Add,
    Call,
    Coefficient,
    CoefficientArray,
    Constant,
    Index,
    Multiply,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
)

from .measure import Measure
from .normal_scores import normal_scores

# The density is a formula if each variable is tied to at most so many later ones.
_WIDEST_BAND = 2
# Up to this dimension, each variable is also a formula in the principal components.
_MOST_COMPONENTS = 64
# A normal density is negligible from so many standard deviations on.
_REACH = 9.0


class NormalMeasure(Measure):
    """It has this mean and covariance."""

    is_independent = False

    def __init__(self, mean: np.ndarray, covariance: np.ndarray) -> None:
        self.mean, self.covariance, d = mean, covariance, len(mean)
        self.label = f"x1…x{d} ~ correlated normal"
        self.support = Ranges(np.full(d, -np.inf), np.full(d, np.inf))
        self._deviations = np.sqrt(np.abs(np.diag(covariance)))
        if not (np.isfinite(covariance).all() and np.isfinite(mean).all()):
            raise InputError("The mean and the covariance must hold finite numbers.")
        if (np.abs(covariance - covariance.T) > 1e-10 * np.outer(self._deviations, self._deviations)).any():
            raise InputError("The covariance matrix is not symmetric.")
        variances, components = np.linalg.eigh(covariance)
        if variances[0] < -1e-10 * abs(variances[-1]):
            raise InputError(
                f"The covariance is not positive semi-definite: it has the eigenvalue {variances[0]:.3g}."
            )
        self._is_singular = not variances[0] > 1e-13 * variances[-1]
        # A sign for each component that does not depend on the library that found it.
        components *= np.where(np.arange(1, d + 1) ** 0.5 @ components < 0, -1, 1)
        self._factor = (components * np.sqrt(variances.clip(0)))[:, ::-1]

    def quantile_axes(self, box: Ranges) -> MappedAxes:
        if self._is_singular or np.isinf(box).all():
            return PrincipalAxes(self.mean, self._factor, box)
        return ConditionalAxes(self.mean, self.covariance, box)

    def density(self, points: np.ndarray) -> np.ndarray:
        lower = np.linalg.cholesky(self.covariance)
        scores = linalg.solve_triangular(lower, (points - self.mean).T, lower=True, check_finite=False)
        return np.asarray(
            np.exp(-(scores**2).sum(0) / 2 - np.log(math.sqrt(2 * math.pi) * np.diag(lower)).sum())
        )

    def density_tree(self) -> Node | None:
        """With a banded precision matrix UᵀU, the density is a chain of factors exp(−(row of U·x)²/2)."""
        if self._is_singular:
            return None
        precision, d = inverse(self.covariance), len(self.mean)
        if (band := int(np.abs(np.subtract(*np.nonzero(precision))).max())) > _WIDEST_BAND:
            return None
        upper = linalg.cholesky(precision)
        offsets, running = -upper @ self.mean, Index("k'")

        def factor(rows: slice, axis: Node, width: int) -> Node:
            """That of the rows, of which the present one begins at this axis."""
            columns = [_levelled(np.diag(upper, k)[rows]) for k in range(width + 1)]
            own = running if axis is running else ONE
            terms = [
                times(entry(column, own), Variable(Add((axis, Number(Fraction(k)))) if k else axis))
                for k, column in enumerate(columns)
            ]
            score = Add((*terms, entry(_levelled(offsets[rows]), own)))
            bell = Call("exp", (times(Number(Fraction(-1, 2)), Power(score, TWO)),))
            return times(entry(columns[0] / math.sqrt(2 * math.pi), own), bell)

        whole = Reduce(
            "prod", running.name, ONE, Number(Fraction(d - band)), factor(slice(d - band), running, band)
        )
        last = (factor(slice(d - k - 1, d - k), Number(Fraction(d - k)), k) for k in range(band))
        return Multiply((whole, *last))

    def bulk(self, box: Ranges) -> Peaks:
        widths = np.array([self._deviations[None]] * 2)
        return Peaks(self.mean.clip(*box)[None], widths, _REACH * widths)


class PrincipalAxes(MappedAxes):
    """x = mean + factor·Φ⁻¹(u), with the component of most variance first, as suits lattices.

    The weight is 0 outside the box.
    """

    has_costly_formula = mixes_axes = True

    def __init__(self, mean: np.ndarray, factor: np.ndarray, box: Ranges) -> None:
        self._mean, self._factor, self._box, self.operations = mean, factor, box, 5 + len(mean) / 20
        self._is_whole, self.ranges = bool(np.isinf(box).all()), np.tile((0.0, 1.0), (len(mean), 1))

    def points(self, t: np.ndarray) -> np.ndarray:
        return np.asarray(self._mean + normal_scores(t) @ self._factor.T)

    def weighted(self, function: PythonFunction, t: np.ndarray) -> np.ndarray:
        values = function(x := self.points(t))
        return values if self._is_whole else weigh(values, (x == x.clip(*self._box)).all(1))

    def formula(self, tree: Node) -> Node | None:
        if not self._is_whole or len(self._mean) > _MOST_COMPONENTS:
            return None
        factor, component = CoefficientArray(self._factor), Index("k'")

        def image(x: Variable) -> Node:
            term = times(Coefficient(factor, (x.index, component)), Call("norminv", (Variable(component),)))
            return Add((entry(self._mean, x.index), Reduce("sum", component.name, ONE, Constant("d"), term)))

        return with_variables(tree, image)


class ConditionalAxes(MappedAxes):
    """Genz's method for a box: each variable is drawn within its range, given those before it.

    The weight is the product of the probabilities of those ranges. The variable whose range is least likely
    goes first, which lowers the variance (Genz and Bretz, Computation of Multivariate Normal and t
    Probabilities, 2009).
    """

    mixes_axes = True

    def __init__(self, mean: np.ndarray, covariance: np.ndarray, box: Ranges) -> None:
        d, ends = len(mean), np.array(box) - mean
        self._mean, self.ranges = mean, np.tile((0.0, 1.0), (d, 1))
        self._lower, self._order = np.zeros((d, d)), []
        variances, centres, left = np.diag(covariance).copy(), np.zeros(d), np.arange(d)
        for step in range(d):
            low, high = (ends[:, left] - centres[left]) / np.sqrt(variances[left])
            masses = _probability(low, high)
            axis = left[chosen := masses.argmin()]
            column = covariance[left, axis] - self._lower[left] @ self._lower[axis]
            self._lower[left, step] = column / math.sqrt(variances[axis])
            # The mean of the cut-off normal stands in for the value that will be drawn.
            heights = np.exp(-(np.array([low[chosen], high[chosen]]) ** 2) / 2) / math.sqrt(2 * math.pi)
            centres += self._lower[:, step] * (heights[0] - heights[1]) / max(masses[chosen], 1e-300)
            variances, left = variances - self._lower[:, step] ** 2, np.delete(left, chosen)
            self._order.append(axis)
        self._ends, self.operations = ends, 25 + d / 4

    def _drawn(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores, weights = np.empty(t.shape[::-1]), np.ones(len(t))
        for step, axis in enumerate(self._order):
            centre, deviation = self._lower[axis, :step] @ scores[:step], self._lower[axis, step]
            low, high = self._ends[:, axis]
            # Φ keeps its digits only in the lower tail, so a range that lies higher is mirrored.
            sign = -1.0 if low > -high else 1.0
            low, high = sorted((sign * low, sign * high))
            start = special.ndtr((low - sign * centre) / deviation) if low > -np.inf else 0.0
            mass = special.ndtr((high - sign * centre) / deviation) - start
            scores[step] = sign * normal_scores(start + t[:, step] * mass)
            weights *= mass
        return self._mean + scores.T @ self._lower.T, weights

    def points(self, t: np.ndarray) -> np.ndarray:
        return self._drawn(t)[0]

    def weighted(self, function: PythonFunction, t: np.ndarray) -> np.ndarray:
        points, weights = self._drawn(t)
        return weigh(function(points), weights)


def _levelled(values: np.ndarray) -> np.ndarray:
    """Values that differ only by rounding become equal, so that the factors of a chain are examined once."""
    return (
        np.full(len(values), np.median(values)) if np.ptp(values) <= 1e-13 * np.abs(values).max() else values
    )


def _probability(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.where(low > 0, special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low))
