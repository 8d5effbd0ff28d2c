"""The integral itself, to a tolerance: by dimension iteration on better nodes, or else by randomised QMC."""

from __future__ import annotations

import math
import warnings
from functools import partial
from numbers import Real as RealNumber
from typing import Any

import mpmath
import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import AccuracyWarning, InputError, MethodError, TooCostlyError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.core.limits import bounded, checkpoint, current
from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.engine.direct import tensor_mean
from mdilr_explorer.engine.mdi.readings import Decompositions
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS
from mdilr_explorer.engine.mdi.work import TermSum
from mdilr_explorer.engine.result import Result, rule_result
from mdilr_explorer.integrand.integrand import Integrand, as_integrand

from . import ladders
from .refinement import Found, Goal, refine

# Without max_seconds: how long sampling goes on, and how long the nodes are refined.
_SAMPLING_SECONDS = 5.0
_REFINING_SECONDS = 60.0
_AT_ROUNDING = "Rounding allows no more: raise rtol, or give atol if the integral is near zero."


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
        seconds = max_seconds or min(limits.seconds, _REFINING_SECONDS)
        goal = Goal(float(rtol), float(atol) / integrand.volume, seconds)
        found, reason = refine(integrand, goal)
        method, remedy = "mdi", _AT_ROUNDING
        if found is None or not (goal.met_by(found) or found.at_rounding):
            left = limits.seconds - stopwatch.read()[0]
            sampled = _sample(integrand, goal, seed, left if max_seconds else min(left, _SAMPLING_SECONDS))
            if found is None or _improves(sampled, found):
                found, method = sampled, "qmc"
            remedy = f"Dimension iteration does not get there, as {reason}. Raise rtol or max_seconds."
    note = None if goal.met_by(found) else f"{_shortfall(found, integrand.volume)} {remedy}"
    return rule_result(
        integrand, found.mean, "quad", method, found.nodes, stopwatch, error=found.error, note=note
    )


def _sample(integrand: Integrand, goal: Goal, seed: int | None, seconds: float) -> Found:
    from .sampling import sample_to_tolerance

    bound = current().seconds
    # It keeps to its own time, and a round that runs a little over must not be refused.
    with bounded(seconds=3 * bound):
        return Found(
            *sample_to_tolerance(integrand, goal.relative, goal.absolute, seed, max(seconds, bound / 1000))
        )


def _improves(sampled: Found, iterated: Found) -> bool:
    """Samples give a finite estimate even of a divergent integral, so a rough one is not believed."""
    if mpmath.isinf(iterated.error):
        return bool(sampled.error < abs(sampled.mean) / 100)
    return bool(sampled.error < iterated.error and abs(sampled.mean - iterated.mean) <= 2 * iterated.error)


def _shortfall(found: Found, volume: Real) -> str:
    if not mpmath.isfinite(found.error):
        return "The value is unreliable: a few nodes carry the whole sum."
    relative = f" (relative {format_real(found.error / abs(found.mean), 2)})" if found.mean else ""
    return f"The tolerance is missed: the error estimate is {format_real(found.error * volume, 2)}{relative}."


def _check_tolerances(rtol: Any, atol: Any) -> None:
    for name, value in (("rtol", rtol), ("atol", atol)):
        if isinstance(value, bool) or not isinstance(value, RealNumber) or not 0 <= float(value) < math.inf:
            raise InputError(
                f"{name} must be a number that is not negative, such as 1e-8; got {quoted(value)}."
            )
    if not (rtol or atol):
        raise InputError("rtol and atol are both zero, which no sum can meet. Try rtol=1e-10.")


def gauss(f: Any, d: int, nodes_per_axis: int, *, bounds: Any = None) -> Result:
    """The tensor Gauss–Legendre rule, to compare with the lattice rules."""
    integrand = as_integrand(f, d, bounds)
    order, stopwatch = parse_integer(nodes_per_axis, "nodes_per_axis", least=1, most=1000), Stopwatch()
    readings = Decompositions(integrand)
    nodes = ladders.nodes_between(integrand, np.zeros((d, 0)), partial(ladders.gauss, order))
    for reading in SPLIT_OPTIONS:
        try:
            if (terms := readings.new_terms(reading)) is not None:
                mean = mpmath.re(TermSum(terms, nodes).run(1e-12).value)
                return rule_result(integrand, mean, "gauss", "mdi", order**d, stopwatch)
        except (MethodError, TooCostlyError):
            checkpoint()
    points, weights = gauss_rule(order)
    mean = tensor_mean(integrand, [points] * d, [weights] * d)
    return rule_result(integrand, mean, "gauss", "direct", order**d, stopwatch)
