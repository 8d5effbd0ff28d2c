"""The integral itself, to a tolerance: by dimension iteration on better nodes, or else by randomised QMC."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from functools import partial
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import AccuracyWarning, InputError, MethodError, TooCostlyError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.core.limits import bounded, checkpoint, current
from mdilr_explorer.core.reals import Real, format_real, mp
from mdilr_explorer.engine.direct import tensor_mean
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS
from mdilr_explorer.engine.mdi.term_sum import TermSum
from mdilr_explorer.engine.result import Result, rule_result
from mdilr_explorer.integrand.integrand import Integrand, as_integrand

from . import ladders
from .refinement import AccuracyGoal, MeanEstimate, refine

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
    """Compute the integral of f over a box, within max(atol, rtol·|value|).

    A formula with structure is summed by dimension iteration on finer and finer nodes. Anything else is
    sampled on randomly shifted lattices, which seldom reaches the default tolerance.

    Parameters
    ----------
    f : str, catalogue entry, SymPy expression or callable
        A formula such as "exp(-sum(x[i]^2))", a catalogue entry or its name, a SymPy expression in x1…xd,
        or a function that maps an (m, d) array of points to m values.
    d : int
        The number of variables.
    rtol : float, default 1e-10
        The relative tolerance.
    atol : float, default 0
        The absolute tolerance. An integral that is zero needs one.
    bounds : (low, high) or sequence of d such pairs, optional
        The box of integration: one interval for all axes, or one for each. The default is the unit cube.
    seed : int or None, default 0
        The seed of the shifts, if f has to be sampled. With None, they differ from call to call.
    max_seconds : float, optional
        The time allowed for refining and sampling together. Without it, refining stops after 60 s and
        sampling after 5 s.

    Returns
    -------
    Result
        The best value that was found. Its `error` estimates the absolute error.

    Raises
    ------
    InputError
        If an argument is invalid, or f is not finite at a node.

    Warns
    -----
    AccuracyWarning
        If the error estimate misses the tolerance.

    See Also
    --------
    integrate : The value of one given rule.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> result = mx.quad("max(x[i])", d=9, rtol=1e-8)
    >>> round(result.value, 7), result.method
    (0.9, 'mdi')
    >>> round(mx.quad("x1 * x2", d=2, bounds=(0, 2)).value, 10)
    4.0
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
    advice: bool = True,
) -> Result:
    """Do the work of `quad`, but report a missed tolerance only in the result's note, without a warning."""
    integrand = as_integrand(f, d, bounds)
    _check_tolerances(rtol, atol)
    with bounded(seconds=max_seconds) as limits:
        stopwatch = Stopwatch()
        seconds = max_seconds or min(limits.seconds, _REFINING_SECONDS)
        goal = AccuracyGoal(float(rtol), float(atol) / integrand.volume, seconds)
        found, reason = refine(integrand, goal)
        method, remedy = "mdi", _AT_ROUNDING
        if found is None or not (goal.met_by(found) or found.at_rounding):
            left = limits.seconds - stopwatch.read()[0]
            sampled = _sample(integrand, goal, seed, left if max_seconds else min(left, _SAMPLING_SECONDS))
            if found is None or _improves(sampled, found):
                found, method = sampled, "qmc"
            remedy = f"Dimension iteration does not get there, as {reason}. Raise rtol or max_seconds."
    note = (
        None
        if goal.met_by(found)
        else f"{_shortfall(found, integrand.volume)} {remedy if advice else ''}".strip()
    )
    result = rule_result(
        integrand, found.mean, "quad", method, found.nodes, stopwatch, error=found.error, note=note
    )
    status = "converged" if note is None else "inaccurate" if mp.isfinite(found.error) else "unreliable"
    return replace(result, status=status)


def _sample(integrand: Integrand, goal: AccuracyGoal, seed: int | None, seconds: float) -> MeanEstimate:
    from .sampling import sample_to_tolerance

    bound = current().seconds
    # The sampler watches the clock itself. The limit is raised so that a slightly long round is not refused.
    with bounded(seconds=3 * bound):
        return MeanEstimate(
            *sample_to_tolerance(integrand, goal.relative, goal.absolute, seed, max(seconds, bound / 1000))
        )


def _improves(sampled: MeanEstimate, iterated: MeanEstimate) -> bool:
    """Whether the sampled mean should replace the iterated one.

    Samples give a finite estimate even of a divergent integral. So where iteration found no bound on its
    error, they must be good to 1 %.
    """
    if mp.isinf(iterated.error):
        return bool(sampled.error < abs(sampled.mean) / 100)
    return bool(sampled.error < iterated.error and abs(sampled.mean - iterated.mean) <= 2 * iterated.error)


def _shortfall(found: MeanEstimate, volume: Real) -> str:
    if not mp.isfinite(found.error):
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
    decompositions = Decompositions(integrand)
    nodes = ladders.nodes_between(integrand, np.zeros((d, 0)), partial(ladders.gauss, order))
    for options in SPLIT_OPTIONS:
        try:
            if (terms := decompositions.new_terms(options)) is not None:
                mean = mp.re(TermSum(terms, nodes).run(1e-12).value)
                return rule_result(integrand, mean, "gauss", "mdi", order**d, stopwatch)
        except (MethodError, TooCostlyError):
            checkpoint()
    points, weights = gauss_rule(order)
    mean = tensor_mean(integrand, [points] * d, [weights] * d)
    return rule_result(integrand, mean, "gauss", "direct", order**d, stopwatch)
