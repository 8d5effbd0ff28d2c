"""Exact sums that separate into sums along single axes, and so need no solver. They cost d·N for N nodes an
axis.
"""

import math
from collections.abc import Iterator

import numpy as np

from mdilr_explorer.core.jit import kernel

from . import costs, watching
from .rules.nodes import ProductRule
from .scaled import NO_EXPONENT, Estimate, Scaled, weighted_sum
from .solvers.interface import ROUNDING, Summation
from .structure.terms import Aggregate
from .tables import FamilyEvaluator, FamilyValues


def product_summation(nodes: ProductRule, axes: np.ndarray) -> Summation:
    """Sum a product of one-variable factors over these axes: it is the product of the sums along each."""

    def run(weights: Scaled, tolerance: float) -> Estimate:
        frontier = np.zeros(0, bool) if nodes.frontier is None else nodes.frontier
        mantissa = weights.mantissa.astype(np.complex128)

        def over(some: np.ndarray) -> Estimate:
            return Estimate.of(*product_of_sums(mantissa, weights.exponent, nodes.starts, some, frontier))

        for before in watching.stops():
            watching.report(before, watching.Carried("number", 1, over(axes[:before]).value))
        return over(axes)

    count = float(nodes.sizes[axes].sum())
    seconds = costs.SEPARABLE_SETUP_SECONDS + costs.SEPARABLE_SECONDS_PER_NODE * count
    return Summation("multiply the sums along the axes: one number is carried", count, seconds, run)


@kernel
def product_of_sums(
    mantissa: np.ndarray, exponent: np.ndarray, starts: np.ndarray, axes: np.ndarray, frontier: np.ndarray
) -> tuple[complex, float, float]:
    """The product over `axes` of the sums of mantissa · 2^exponent, as (value ± error) · 2^scale.

    Each sum is compensated (Kahan). A term at the `frontier` of a tanh-sinh rule counts in full as error, to
    stand for the tail that was cut off.
    """
    value, error, scale = 1.0 + 0.0j, 0.0, 0.0
    for axis in axes:
        top = exponent[starts[axis] : starts[axis + 1]].max()
        total, lost, doubt = 0.0j, 0.0j, 0.0
        for place in range(starts[axis], starts[axis + 1]):
            term = mantissa[place] * math.ldexp(1.0, int(max(exponent[place] - top, -2000.0)))
            doubt += abs(term) * (1.0 if len(frontier) and frontier[place] else ROUNDING)
            term -= lost
            lost = (total + term) - total - term
            total += term
        error = abs(value) * doubt + error * (abs(total) + doubt)
        value *= total
        if error == 0:
            return 0.0j, 0.0, NO_EXPONENT
        shift = math.frexp(abs(value) + error)[1]
        value, error = value * math.ldexp(1.0, -shift), math.ldexp(error, -shift)
        scale += top + shift
    return value, error, scale


def linear_summation(tables: FamilyEvaluator, aggregate: Aggregate) -> Summation:
    """Sum a term that is a single sum: its mean is the sum of the means of its members."""

    def run(weights: Scaled, tolerance: float) -> Estimate:
        summands = [table for family in aggregate.families for table in tables.of(family)]
        for before in watching.stops():
            means = (_mean(tables.nodes, table).value for table in _within(summands, before))
            watching.report(before, watching.Carried("number", 1, sum(means)))
        return sum((_mean(tables.nodes, table) for table in summands), Estimate(0))

    count = sum(map(tables.size, aggregate.families))
    seconds = (
        costs.SEPARABLE_SETUP_SECONDS * len(aggregate.families) + costs.SEPARABLE_SECONDS_PER_NODE * count
    )
    return Summation("add the means of the summands, each over its own axes", count, seconds, run)


def _within(tables: list[FamilyValues], count: int) -> Iterator[FamilyValues]:
    """The members that depend on the first `count` axes alone."""
    for axes, values in tables:
        if (chosen := (axes < count).all(1)).any():
            shared = len(values.mantissa) == 1
            yield FamilyValues(axes[chosen], values if shared else Scaled(*(part[chosen] for part in values)))


def _mean(nodes: ProductRule, table: FamilyValues) -> Estimate:
    """The sum of the means of a family's members, each taken over its own axes."""
    weights, outside = np.ones((1,) * (table.width + 1)), np.zeros((1,) * (table.width + 1), bool)
    for position, column in enumerate(table.axes.T):
        rule = nodes.rules[nodes.kinds[column[0]]]
        shape = [-1] + [1] * table.width
        shape[1 + position] = rule.weights.shape[1]
        weights = weights * nodes.of_axes(rule.weights, column).reshape(shape)
        if rule.frontier is not None:
            outside = outside | nodes.of_axes(rule.frontier, column).reshape(shape)
    copies = len(table.axes) // max(len(weights), len(table.values.mantissa))
    mean = weighted_sum(Scaled.of(copies * weights), table.values, 2 * ROUNDING)[0]
    if outside.any():
        return mean.widened(weighted_sum(Scaled.of(copies * weights * outside), table.values, 0)[1])
    return mean
