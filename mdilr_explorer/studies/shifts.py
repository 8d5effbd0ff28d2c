"""The errors of a lattice rule under many random shifts, beside those of as many Monte Carlo runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.lattice.points import moved
from mdilr_explorer.lattice.rank1 import Lattice

from .lattices import LatticeKey
from .reference import ROUNDING, Reference
from .remembering import remembered
from .samples import Floats, finite_values, reference_of

SEED = 0
_MOST_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Throws:
    """One estimate a throw, for each of "monte_carlo", "shifted" and, if it was asked for, "tent"."""

    estimates: dict[str, Floats]
    reference: Reference

    @property
    def noise(self) -> float:
        """An error below this cannot be told from zero."""
        size = max(float(abs(values).max()) for values in self.estimates.values())
        return max(float(self.reference.accuracy), ROUNDING * size, np.finfo(float).tiny)

    def errors(self, method: str) -> Floats:
        return self.estimates[method] - float(self.reference.value)

    def typical_error(self, method: str) -> float:
        """The root of the mean square."""
        errors = self.errors(method)
        return float(np.hypot.reduce(errors, initial=0.0) / np.sqrt(len(errors)))


def random_shifts(count: int) -> Floats:
    """More throws add to the earlier ones."""
    return np.random.default_rng(SEED).random((count, 2))


@remembered
def throws(f: Any, key: LatticeKey, count: int, tent: bool) -> Throws:
    integrand, points = as_integrand(f, 2), _points(key.lattice())
    generator = np.random.default_rng(SEED + 1)
    rows: list[list[float]] = []
    for shift in random_shifts(count):
        checkpoint(len(rows) / count)
        random = finite_values(integrand, generator.random(points.shape)).mean()
        rows.append(
            [random, *(_mean(integrand, points, shift, folded) for folded in (False, True)[: 1 + tent])]
        )
    estimates = dict(zip(("monte_carlo", "shifted", "tent"), np.transpose(rows), strict=False))
    return Throws(estimates, reference_of(f, 2))


def shifted_estimate(f: Any, plane: Lattice, shift: Sequence[float], tent: bool) -> float:
    return _mean(as_integrand(f, 2), _points(plane), shift, tent)


def _points(plane: Lattice) -> Floats:
    if plane.n > _MOST_POINTS:
        raise TooCostlyError(f"This view takes up to {_MOST_POINTS:,} points. Lower “Points n”.")
    return plane.points()


def _mean(integrand: Integrand, points: Floats, shift: Sequence[float], tent: bool) -> float:
    return float(finite_values(integrand, moved(points, shift, tent)).mean())
