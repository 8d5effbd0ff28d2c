"""From the argument `distribution=` to a measure."""

from __future__ import annotations

from typing import Any

import numpy as np

from mdilr_explorer.core.clock import excused
from mdilr_explorer.core.errors import InputError

from .independent import IndependentMeasure
from .marginal import Marginal, Standard, marginals_of
from .measure import Measure
from .typed import read_typed


def read_measure(distribution: Any, d: int) -> Measure:
    """One distribution for all axes, or one for each in a text or a list, or a multivariate normal."""
    if isinstance(distribution, Measure):
        return distribution
    with excused():
        from scipy import stats

        from .normal import NormalMeasure

    known: dict[Any, Standard] = {}
    if type(distribution).__name__ == "multivariate_normal_frozen":
        mean, covariance = np.array(distribution.mean, float), np.array(distribution.cov, float)
        if len(mean) != d:
            raise InputError(f"The multivariate normal distribution has {len(mean)} variables, and d = {d}.")
        variances = np.diag(covariance)
        if np.count_nonzero(covariance) > d or not (variances > 0).all():
            return NormalMeasure(mean, covariance)
        distribution = stats.norm(mean, np.sqrt(variances))
    if "multivariate" in type(distribution).__name__ or "dirichlet" in type(distribution).__name__:
        raise InputError(
            "Of SciPy's multivariate distributions, only a frozen multivariate_normal(mean, cov) is taken. "
            "For another, multiply f by its density."
        )
    marginals: list[Marginal] = []
    listed = distribution.tolist() if isinstance(distribution, np.ndarray) else distribution
    for item in listed if isinstance(listed, list | tuple) else [listed]:
        if isinstance(item, str):
            for label, (name, *arguments) in read_typed(item):
                (marginal,) = marginals_of(getattr(stats, name)(*arguments), known)
                marginals.append(marginal._replace(label=label))
        else:
            marginals += marginals_of(item, known)
    if len(marginals) not in (1, d):
        raise InputError(
            f"There are {len(marginals)} distributions, and d = {d}. Give one for all axes, or one for each."
        )
    return IndependentMeasure(marginals * (d // len(marginals)))
