"""The integral itself, to a tolerance: by dimension iteration on better nodes, or else by randomised QMC."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Real as RealNumber
from typing import Any, NamedTuple

import mpmath
import numpy as np

from ..clock import Stopwatch
from ..errors import AccuracyWarning, InputError, MethodError, TooCostlyError
from ..integers import parse_integer, quoted
from ..integrand.core import Integrand, as_integrand
from ..limits import bounded, checkpoint, current
from ..reals import Real, format_real
from .direct import tensor_mean
from .mdi.features import Spot, families_of, find_features
from .mdi.nodes import Nodes, gauss_rule
from .mdi.readings import Readings, confirm
from .mdi.scaled import Estimate
from .mdi.terms import READINGS, Term
from .mdi.work import Work
from .quad_nodes import cuts, graded_cells, ladder, nodes_between
from .quad_nodes import gauss as gauss_pieces
from .result import Result, rule_result

# Without max_seconds: how long sampling goes on, and how long one rung of a ladder may take.
_SAMPLING_SECONDS = 5.0
_RUNG_SECONDS = 60.0


@dataclass(frozen=True)
class _Goal:
    """The tolerance for the mean of f."""

    relative: float
    absolute: Real
    rung_seconds: float

    def met_by(self, found: _Found) -> bool:
        return bool(found.error <= max(self.absolute, self.relative * abs(found.mean)))

    @property
    def share(self) -> float:
        """What a single approximation inside a rung is held to."""
        return min(max(self.relative / 5, 1e-13), 1e-5)


class _Found(NamedTuple):
    mean: Real
    error: Real
    nodes: int
    at_rounding: bool = False


def quad(
    f: Any,
    d: int,
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    bounds: Any = None,
    seed: int | None = 0,
    max_seconds: float | None = None,
) -> Result:
    """The integral of f over the unit cube, or over `bounds`, within max(atol, rtol·|value|).

    `error` estimates the absolute error. A formula with structure is summed by dimension iteration. Anything
    else is sampled on shifted lattices drawn from `seed`, for `max_seconds` (5) at most. A result that misses
    the tolerance comes with an `AccuracyWarning`.
    """
    result = estimate(f, d, rtol=rtol, atol=atol, bounds=bounds, seed=seed, max_seconds=max_seconds)
    if result.note:
        warnings.warn(result.note, AccuracyWarning, stacklevel=2)
    return result


def estimate(
    f: Any,
    d: int,
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    bounds: Any = None,
    seed: int | None = 0,
    max_seconds: float | None = None,
) -> Result:
    """`quad`, with a missed tolerance told in the result's note alone."""
    integrand = as_integrand(f, d, bounds)
    _check_tolerances(rtol, atol)
    with bounded(seconds=max_seconds) as limits:
        stopwatch = Stopwatch()
        goal = _Goal(
            float(rtol), float(atol) / integrand.volume, max_seconds or min(limits.seconds, _RUNG_SECONDS)
        )
        found, reason = _iterate(integrand, goal)
        method, remedy = (
            "mdi",
            "Rounding allows no more: raise rtol, or give atol if the integral is near zero.",
        )
        if found is None or not (goal.met_by(found) or found.at_rounding):
            from .sampling import sample_to_tolerance

            left = limits.seconds - stopwatch.read()[0]
            seconds = max(left if max_seconds else min(left, _SAMPLING_SECONDS), limits.seconds / 1000)
            sampled = _Found(*sample_to_tolerance(integrand, goal.relative, goal.absolute, seed, seconds))
            if found is None or (
                sampled.error < found.error and abs(sampled.mean - found.mean) <= 2 * found.error
            ):
                found, method = sampled, "qmc"
            remedy = f"Dimension iteration does not get there, as {reason}. Raise rtol or max_seconds."
    note = None
    if not goal.met_by(found):
        relative = f" (relative {format_real(found.error / abs(found.mean), 2)})" if found.mean else ""
        error = format_real(found.error * integrand.volume, 2)
        note = f"The tolerance is missed: the error estimate is {error}{relative}. {remedy}"
    return rule_result(
        integrand, found.mean, "quad", method, found.nodes, stopwatch, error=found.error, note=note
    )


def _check_tolerances(rtol: Any, atol: Any) -> None:
    for name, value in (("rtol", rtol), ("atol", atol)):
        if isinstance(value, bool) or not isinstance(value, RealNumber) or not 0 <= float(value) < math.inf:
            raise InputError(
                f"{name} must be a number that is not negative, such as 1e-8; got {quoted(value)}."
            )
    if not (rtol or atol):
        raise InputError("rtol and atol are both zero, which no sum can meet. Try rtol=1e-10.")


def _iterate(integrand: Integrand, goal: _Goal) -> tuple[_Found | None, str]:
    """The best result of any reading, and why it is no better."""
    readings, best, reasons = Readings(integrand), None, []
    for reading in READINGS:
        try:
            if (terms := readings.new_terms(reading)) is None:
                continue
            for found in _refinements(integrand, terms, goal):
                if goal.met_by(found) or found.at_rounding:
                    return found, ""
                best = found if best is None or found.error < best.error else best
            reasons.append("finer nodes do not agree, so the integrand is rough or its integral diverges")
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            confirm(failure, "quad")
            reasons.append(str(failure))
    return best, reasons[0]


def _work(terms: list[Term], nodes: Nodes, goal: _Goal) -> Work:
    if (
        sum(float(nodes.sizes[f.axes].prod(1, dtype=float).sum()) for f in families_of(terms))
        > 5e7 * goal.rung_seconds
    ):
        raise TooCostlyError("its tables are too large")
    work = Work(terms, nodes, prefer_exact=False)
    if work.seconds > goal.rung_seconds:
        raise TooCostlyError("it would take too long")
    return work


def _node_count(nodes: Nodes) -> int:
    return math.prod(size**count for size, count in Counter(nodes.sizes.tolist()).items())


def _refinements(integrand: Integrand, terms: list[Term], goal: _Goal) -> Iterator[_Found]:
    features = find_features(integrand, terms)
    if features.coupled:
        raise MethodError("it has a kink or a jump across several axes")
    earlier: Estimate | None = None
    gaps: list[Real] = []
    for rung in ladder(integrand, terms, features.spots, goal.share / integrand.d):
        work = _work(terms, rung(), goal)
        if any(group.outer.kinked for group in work.groups):
            raise MethodError("it has a kink or a jump across several axes")
        if any(group.outer.rough for group in work.groups):
            yield from _extrapolations(integrand, terms, features.spots, goal)
            return
        total = work.run(goal.share)
        if earlier is not None:
            gaps.append(gap := abs(total.value - earlier.value))
            # Where the gaps shrink slowly, the error that is left can be many times the last one.
            slow = len(gaps) > 1 and gap > gaps[-2] / 4 and gap > total.error + earlier.error
            at_rounding = work.nodes.frontier is None and gap <= total.error + earlier.error
            if not slow:
                error = gap + total.error + abs(total.value) * 2e-16 * math.sqrt(integrand.d + 50)
                yield _Found(mpmath.re(total.value), error, _node_count(work.nodes), at_rounding)
        earlier = total


def _extrapolations(
    integrand: Integrand, terms: list[Term], spots: list[Spot], goal: _Goal
) -> Iterator[_Found]:
    """A max or min has kinks where two axes tie. Midpoint rules keep them on nodes, so Romberg's table works."""
    table = cuts(integrand.d, spots)
    row: list[Estimate] = []
    diagonal: list[Real] = []
    for cells in (16 * 2**k for k in range(9)):
        work = _work(terms, nodes_between(integrand, table, partial(graded_cells, cells)), goal)
        fresh = [work.run(goal.share)]
        for power, coarser in enumerate(row[:4], 1):
            gain = 1 / (4**power - 1)
            fresh.append(fresh[-1] * Estimate(1 + gain) + coarser * Estimate(-gain))
        row = fresh
        diagonal.append(row[-1].value)
        if len(diagonal) > 2:
            gap = max(abs(diagonal[-1] - diagonal[-2]) * 4, abs(diagonal[-2] - diagonal[-3]))
            error = gap + row[-1].error + 1e-14 * abs(row[-1].value)
            yield _Found(mpmath.re(diagonal[-1]), error, _node_count(work.nodes))


def gauss(f: Any, d: int, nodes_per_axis: int, *, bounds: Any = None) -> Result:
    """The tensor Gauss–Legendre rule, to compare with the lattice rules."""
    integrand = as_integrand(f, d, bounds)
    order, stopwatch = parse_integer(nodes_per_axis, "nodes_per_axis", least=1, most=1000), Stopwatch()
    goal, readings = _Goal(1e-10, 0, current().seconds), Readings(integrand)
    nodes = nodes_between(integrand, np.zeros((d, 0)), partial(gauss_pieces, order))
    for reading in READINGS:
        try:
            if (terms := readings.new_terms(reading)) is not None:
                mean = mpmath.re(_work(terms, nodes, goal).run(goal.share).value)
                return rule_result(integrand, mean, "gauss", "mdi", order**d, stopwatch)
        except (MethodError, TooCostlyError):
            checkpoint()
    points, weights = gauss_rule(order)
    mean = tensor_mean(integrand, [points] * d, [weights] * d)
    return rule_result(integrand, mean, "gauss", "direct", order**d, stopwatch)
