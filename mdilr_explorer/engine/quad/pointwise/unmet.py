"""What the routes that see only values of f cannot tell from their own nodes.

For a formula, its bounds say what it may do where no node has been, and what floats lose inside it. For any
integrand, random points may have met mass that a rule has missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import cached_property, spend
from mdilr_explorer.engine.quad.axes.mass import PeakClouds
from mdilr_explorer.engine.quad.divergence import outgrows_boundary
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation, Doubt
from mdilr_explorer.engine.quad.formula_parts import (
    UNSEEN_VOLUME,
    formula_height,
    has_spikes,
    hidden_height,
    tied_share,
)
from mdilr_explorer.engine.quad.problem import Form, Means
from mdilr_explorer.engine.quad.values import PointValues
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.functions.scaled import floats
from mdilr_explorer.integrand.intervals import bounds_over

# The most points at which the rounding of a formula is bounded, and the most operations for all of them.
_ROUNDING_POINTS, _ROUNDING_OPERATIONS = 256, 2**16
# A formula that loses more than this share in floats may yet be saved by mpmath, in dimension iteration.
_ORDINARY_LOSS = 1e-12
# A second look, before a result is put in doubt, takes so many times the points of the pilot.
_SECOND_LOOK = 8
_CLOUD_POINTS = 1024
# A random mean is within so many standard errors of the true one. By Markov's inequality, that of |f| is
# also below so many times the true one, 199 times in 200.
_STANDARD_ERRORS, _MARKOV = 6, 200


def checked(rule: Callable[[PointValues, AccuracyGoal], Iterator[Approximation]]) -> Means:
    """The method that runs a rule after a first look at f, and adds to its errors what it cannot see."""

    def means(form: Form, goal: AccuracyGoal) -> Iterator[Approximation]:
        form.values.explore()
        inspection = Inspection(form.values)
        for own in rule(form.values, goal):
            found = own if own.pole else inspection.with_rounding(inspection.with_unmet(own))
            yield found
            if found.doubt or (goal.met_by(own) and not own.provisional):
                raise MethodError("finer nodes would not remove the rest of its error")

    return means


class Inspection:
    """The errors that the nodes of `values` do not show. Its pilot must have been taken."""

    def __init__(self, values: PointValues) -> None:
        self._values, self._integrand = values, values.integrand

    def with_unmet(self, found: Approximation) -> Approximation:
        """A rule's estimate, widened by what its nodes may have missed."""
        values, is_formula = self._values, self._integrand.tree is not None
        if is_formula and self.outgrows_boundary:
            found = found.widened(Doubt.GROWTH_AT_BOUNDARY, truncation=math.inf)
        elif height := self.dormant_height(values.extremes):
            found = found.widened(Doubt.DORMANT_PART, unmet=height * UNSEEN_VOLUME / len(values.pilot))
        elif is_formula and has_spikes(self._integrand):
            # The pilot may have met spikes that the rule's own nodes all missed.
            unmet = formula_height(self._integrand) * UNSEEN_VOLUME / len(values.pilot)
            found = found.widened(Doubt.SPIKES, unmet=unmet + sum(self._gap_to_pilot(found)))
        elif missed := self._missed_mass(found):
            found = found.widened(Doubt.MISSED_MASS, unmet=missed)
        return replace(found, at_rounding=found.at_rounding and not found.doubt)

    def with_rounding(self, found: Approximation) -> Approximation:
        """The estimate, with what floats lose inside a formula added to its error."""
        is_small = self._rounding <= max(found.error, _ORDINARY_LOSS * abs(found.value))
        return replace(found.widened(rounding=self._rounding), at_rounding=found.at_rounding and is_small)

    @cached_property
    def outgrows_boundary(self) -> bool:
        return outgrows_boundary(self._integrand)

    def dormant_height(self, nodes: list[np.ndarray]) -> float:
        """By how much a formula may differ where neither the pilot nor these arrays of nodes have been."""
        values = self._values
        if self._integrand.tree is None:
            return 0.0
        for factor in (1, _SECOND_LOOK):
            values.explore(factor)
            points = np.vstack((values.pilot_points[: 1024 if factor == 1 else None], *nodes))
            spend(4 * len(points) * values.seconds_each)
            if not (height := hidden_height(self._integrand, points)):
                break
        return height

    def _gap_to_pilot(self, found: Approximation) -> tuple[float, float]:
        """How far an estimate is from the pilot's mean, and how far chance could put it."""
        pilot, scale = self._values.pilot, np.abs(self._values.pilot).max() or 1.0
        scatter = _STANDARD_ERRORS * scale * (pilot / scale).std() / math.sqrt(len(pilot))
        return float(abs(found.value - pilot.mean())), float(scatter)

    def _missed_mass(self, found: Approximation) -> float:
        """About what a rule has missed, if random points contradict it; otherwise 0."""
        values = self._values
        values.explore(_SECOND_LOOK if self._integrand.d <= 3 else 1)
        gap, scatter = self._gap_to_pilot(found)
        scatter += 4 * UNSEEN_VOLUME * (values.greatest - values.least) / len(values.pilot)
        if gap > scatter + found.error:
            return gap + scatter
        is_one_signed = values.least >= 0 or values.greatest <= 0
        return math.inf if is_one_signed and abs(found.value) + found.error < self._least_size else 0.0

    @cached_property
    def _least_size(self) -> float:
        """A lower bound on the mean of |f|, from the pilot and from random points about the peaks."""
        values, box = self._values, self._integrand
        if values.peaks is None:
            return values.typical / _MARKOV
        clouds = PeakClouds(values.peaks, box.lower, box.upper)
        points = clouds.draw(_CLOUD_POINTS, values.generator)
        sizes = np.abs(values(points, strict=False)) / clouds.density(points) / float(box.volume)
        # Lowering the largest terms keeps a lower bound, and makes its standard error trustworthy.
        sizes = np.nan_to_num(sizes, posinf=0.0)
        sizes = np.minimum(sizes, top := np.quantile(sizes, 0.98)) / (top or 1.0)
        bound = top * (sizes.mean() - _STANDARD_ERRORS * sizes.std() / math.sqrt(len(sizes)))
        return float(max(values.typical / _MARKOV, bound))

    @cached_property
    def _rounding(self) -> float:
        """The mean error of a formula's values, from cancellation, overflow and comparisons that tie."""
        tree, d, values = self._integrand.tree, self._integrand.d, self._values
        if tree is None:
            return 0.0
        count = min(
            len(values.pilot_points), _ROUNDING_POINTS, _ROUNDING_OPERATIONS // unrolled_size(tree, d)
        )
        if not count:
            return 0.0
        points = values.pilot_points[:count]
        f = bounds_over(tree, d, points, points, wide=True)
        # The factor allows for the scatter of so small a sample.
        errors = 2 * np.abs(floats(f.centre) - values.pilot[:count]) + floats(f.noise)
        ties = tied_share(self._integrand, values.pilot_points[: 16 * count]) * np.ptp(values.pilot)
        return float(np.where(np.isnan(errors), 0.0, errors).mean() + ties)
