"""An expectation, or an integral over a region, as an integrand on a box, which any rule can sum."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mdilr_explorer.integrand.integrand import Integrand, as_integrand

if TYPE_CHECKING:
    from mdilr_explorer.engine.quad.axes.mapped import MappedAxes
    from mdilr_explorer.engine.quad.domain import Domain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MappedIntegrand(Integrand):
    """The integral of `original` over `domain`, after the changes of variables `maps`."""

    original: Integrand
    domain: Domain
    maps: tuple[MappedAxes, ...]

    def points(self, unit: np.ndarray) -> np.ndarray:
        """The points at which `original` is evaluated for rows of the unit cube."""
        points = self.in_box(unit)
        with np.errstate(all="ignore"):  # A limit may be infinite or undefined somewhere.
            for axes in self.maps:
                points = axes.points(points)
        return points


def mapped_integrand(f: Any, domain: Domain, *, vectorized: bool = True) -> MappedIntegrand:
    """For a domain that is finite or has a distribution, and whose limits ascend."""
    from mdilr_explorer.engine.quad.estimates import AccuracyGoal

    original = as_integrand(f, len(domain.limits), domain.trial_box, vectorized=vectorized)
    form = domain.problem(original, np.random.default_rng(0), AccuracyGoal(0, 0)).sampled
    members = {field.name: getattr(form.integrand, field.name) for field in fields(Integrand)}
    return MappedIntegrand(**members, original=original, domain=domain, maps=form.maps)


def as_stated(integrand: Integrand) -> tuple[Integrand, dict[str, Any]]:
    """The f and the options for `quad` or `integrate`, which choose their own change of variables."""
    if not isinstance(integrand, MappedIntegrand):
        return integrand, {}
    return integrand.original, {"bounds": integrand.domain.limits, "distribution": integrand.domain.measure}
