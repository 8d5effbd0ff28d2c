"""A formula on infinite ranges, integrated in its own variables over finite boxes that grow.

A map to a finite range squeezes all that lies far out into the last few floats below 1, and turns a product
such as x1·x2 into one of two poles. A box keeps the precision and the structure. What the next box adds
counts as the error of truncation.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.intervals import bounds_over
from mdilr_explorer.integrand.tree import (
    ONE,
    Add,
    Call,
    Divide,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
    children,
    has_variable,
    map_children,
)

from .axes.mass import LOG_NEGLIGIBLE, PeakClouds
from .estimates import AccuracyGoal, Approximation, settled
from .formula_parts import value_range
from .iteration.route import by_iteration
from .problem import Form, Means, Problem

# Where the ranges are cut, below and above. The two differ, so that odd tails that diverge do not cancel.
_FAR_CUTS = ((1e50, 1e55), (1e100, 1e110))
# The factor beside a Gaussian is bounded within so many times the distance at which f becomes negligible.
# There, its logarithm may exceed that at the peak by so much.
_REGION, _MOST_EXCESS = 1000.0, 120.0
_GROWTH, _MOST_BOXES = 1.5, 24
# A larger share of the integral between two boxes means that more may lie beyond them.
_MOST_TAIL = 1e-6


def far_poles(problem: Problem) -> Iterator[Approximation]:
    """An estimate only if the integral diverges at a finite place, which a map might blur."""
    form = problem.cut_to(problem.ranges.cut_at(*_FAR_CUTS[0]))
    box = form.integrand
    assert box.tree is not None
    f = bounds_over(box.tree, box.d, box.lower[None], box.upper[None])
    may_have_pole = f.contact[0] and f.values.greatest[0] == math.inf
    if may_have_pole and (found := _best(form, by_iteration, AccuracyGoal(1.0, problem.goal.absolute))).pole:
        yield found


def cut_far_out(problem: Problem) -> Iterator[Approximation]:
    """Dimension iteration on boxes so wide that they hold any feature, such as that of exp(−(x − 1e9)²)."""
    return _on_boxes(problem, (problem.ranges.cut_at(*cuts) for cuts in _FAR_CUTS), by_iteration)


def cut_around_mass(means: Means, problem: Problem) -> Iterator[Approximation]:
    """A method on boxes around the peak of a Gaussian times a factor that is not much larger anywhere else.

    Intervals cannot bound a Gaussian with terms such as x1·x2, but it has only one peak, and falls from it.
    """
    given = problem.given.integrand
    assert given.tree is not None
    if (factor := _without_gaussians(given.tree)) == given.tree or (peaks := problem.peaks) is None:
        raise MethodError("it has no Gaussian factor")
    if not np.isfinite(peaks.reaches).all():
        raise MethodError("its tails do not fall")
    region = problem.cut_to(problem.ranges.within(*peaks.spanning(_REGION * peaks.reaches))).integrand
    greatest = np.abs(value_range(region, factor)).max()
    nearby = PeakClouds(peaks, *problem.ranges).draw(16, np.random.default_rng(0))
    at_peak = np.abs(evaluate(replace(given, tree=factor), nearby)).max()
    if not (excess := np.log(greatest / at_peak)) < _MOST_EXCESS:
        raise MethodError("its Gaussian factor does not bound its tails")
    first = math.sqrt(1 + max(excess, 0) / LOG_NEGLIGIBLE)
    spans = (peaks.spanning(first * _GROWTH**k * peaks.reaches) for k in range(_MOST_BOXES))
    yield from _on_boxes(problem, (problem.ranges.within(*span) for span in spans), means)


def _without_gaussians(node: Node) -> Node:
    """The tree with 1 in place of each factor that is the exponential of a quadratic."""
    match node:
        case Call("exp", (exponent,)) if _degree(exponent) <= 2:
            return ONE
        case Multiply() | Negate():
            return map_children(node, _without_gaussians)
        case Divide(top, bottom):
            return Divide(_without_gaussians(top), bottom)
        case Reduce("prod"):
            return replace(node, body=_without_gaussians(node.body))
    return node


def _degree(node: Node) -> float:
    """The degree as a polynomial in the variables, or infinity."""
    match node:
        case _ if not has_variable(node):
            return 0
        case Variable():
            return 1
        case Add() | Negate() | Reduce("sum"):
            return max(map(_degree, children(node)))
        case Multiply(factors):
            return sum(map(_degree, factors))
        case Divide(top, bottom) if not has_variable(bottom):
            return _degree(top)
        case Power(Call("sqrt", (square,)), Number(2)):  # As in norm(x)^2.
            return _degree(square)
        case Power(base, Number(1 | 2 as power)):
            return _degree(base) * power
    return math.inf


def _on_boxes(problem: Problem, boxes: Iterable[np.ndarray], means: Means) -> Iterator[Approximation]:
    earlier, goal = None, problem.goal
    for box in boxes:
        found = _best(problem.cut_to(box), means, goal.tightened(4))
        if not math.isfinite(found.error / (abs(found.value) or 1)):
            raise MethodError("finer nodes do not agree")
        if earlier is not None:
            gap = abs(found.value - earlier.value)
            if gap + earlier.error + found.error < max(_MOST_TAIL, goal.relative) * abs(found.value):
                at_rounding = found.at_rounding and gap <= found.error
                yield replace(found.widened(truncation=gap + earlier.error), at_rounding=at_rounding)
            if gap <= earlier.error + found.error:
                return
        earlier = found


def _best(form: Form, means: Means, goal: AccuracyGoal) -> Approximation:
    return settled(form.integrals(means, goal), goal)
