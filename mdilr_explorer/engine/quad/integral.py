"""The function `quad`: its arguments, and the words of its result."""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError, MethodError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.integers import checked_dimension, parse_integer, quoted
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.limits import Progress, bounded, checkpoint
from mdilr_explorer.core.reals import Real, as_real, format_real, mp
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.engine.direct import tensor_mean
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule, nodes_by_size
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS
from mdilr_explorer.engine.mdi.term_sum import TermSum
from mdilr_explorer.engine.result import Result, rule_result
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import Integrand, as_integrand

from . import ladders
from .budget import DEFAULT_SECONDS, TimeBudget
from .driver import Driver, Found
from .far_field import FarField
from .ranges import Ranges
from .refinement import AccuracyGoal, MeanEstimate
from .unseen import may_underflow


@isolated
def quad(
    f: Any,
    d: int,
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    bounds: Any = None,
    seed: Seed = 0,
    max_seconds: float | None = None,
    vectorized: bool = True,
    progress: Progress = None,
) -> Result:
    """Compute the integral of f over a box, within max(atol, rtol·|value|).

    A formula with structure, or a NumPy function that can be read as one, is summed by dimension iteration on
    finer and finer nodes. A kink or a jump in a function of a sum goes through the distribution of that sum.
    Anything else gets adaptive cubature or TT-cross and, if those fall short, random shifts of lattices.

    Parameters
    ----------
    f : str, catalogue entry, SymPy expression or callable
        A formula such as "exp(-sum(x[i]^2))", a catalogue entry or its name, a SymPy expression in x1…xd,
        or a function. That takes an (m, d) array of points, or one array for each axis, and returns m real
        values. For complex or vector values, integrate each component in a call of its own.
    d : int
        The number of variables.
    rtol : float, default 1e-10
        The relative tolerance.
    atol : float, default 0
        The absolute tolerance. An integral that is zero needs one.
    bounds : (low, high) or sequence of d such pairs, optional
        The limits: one pair for all axes, or one for each. They may be infinite, and a reversed pair changes
        the sign. The default is the unit cube. SciPy's `cubature` and `qmc_quad` take the two corners
        instead: here ([0, 1], [2, 5]) means x1 from 0 to 1 and x2 from 2 to 5, so for corners a and b pass
        `list(zip(a, b))`. For a limit that depends on another variable, multiply f by an indicator.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the random points that sample f or check a result. With None, they differ from call to
        call.
    max_seconds : float, optional
        When to stop and return the best value so far. Without it, dimension iteration may take 45 s, and
        each other method 4 s of those.
    vectorized : bool, default True
        False if the function takes one point a call, and returns one number.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the fraction of the time allowed that is spent.

    Returns
    -------
    Result
        The best value that was found. Its `error` estimates the absolute error, `status` says whether the
        tolerance is met, and `method` how the value was found.

    Raises
    ------
    InputError
        If an argument is invalid, or f is undefined on a part of the box.

    Warns
    -----
    AccuracyWarning
        If the error estimate misses the tolerance, or the integral diverges.

    See Also
    --------
    integrate : The value of one given rule.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> result = mx.quad("max(x[i])", d=9, rtol=1e-8)
    >>> round(result.value, 7), result.method
    (0.9, 'mdi')
    >>> round(mx.quad(lambda x, y: x * y, d=2, bounds=(0, 2)).value, 10)
    4.0

    The Gaussian integral over the plane is π, and so is the area of the unit disc:

    >>> f"{mx.quad('exp(-norm(x)^2)', d=2, bounds=(-float('inf'), float('inf'))):.9f}"
    '3.141592654'
    >>> disc = mx.quad("(norm(x) < 1)", d=2, bounds=(-1, 1))
    >>> f"{disc:.9f}", disc.method
    ('3.141592654', 'convolution')
    """
    options = {"seed": seed, "max_seconds": max_seconds, "vectorized": vectorized, "progress": progress}
    result = estimate(f, d, rtol=rtol, atol=atol, bounds=bounds, **options)  # type: ignore[arg-type]
    if result.status != "converged":
        warn_caller(str(result.note))
    return result


@isolated
def estimate(
    f: Any,
    d: int,
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    bounds: Any = None,
    seed: Seed = 0,
    max_seconds: float | None = None,
    vectorized: bool = True,
    progress: Progress = None,
    advice: bool = True,
) -> Result:
    """Do the work of `quad`, but report a missed tolerance only in the result, without a warning.

    Without `advice`, the note leaves out what to do about it, since that names the options of `quad`.
    """
    ranges = None if bounds is None else Ranges(bounds, checked_dimension(d))
    integrand = as_integrand(f, d, ranges and ranges.finite_part, vectorized=vectorized)
    _check_tolerances(rtol, atol)
    generator = random_generator(seed)
    with bounded(seconds=max_seconds, progress=progress) as limits:
        stopwatch = Stopwatch()
        budget = TimeBudget(
            limits.seconds if max_seconds else min(limits.seconds, DEFAULT_SECONDS), not max_seconds
        )

        def solve(given: Integrand) -> Result:
            integrand = ranges.substituted(given) if ranges else given
            goal = AccuracyGoal(float(rtol), float(atol) / integrand.volume, budget.left)
            driver = Driver(integrand, goal, budget, generator)
            if ranges and not ranges.sign:
                found = Found(MeanEstimate(mp.mpf(0), mp.mpf(0), 0), "mdi")
            elif ranges and ranges.infinite and given.tree is not None:
                found = driver.run(FarField(given, ranges, integrand))
            else:
                found = driver.run()
            status, note = _verdict(found, goal, driver, integrand, advice)
            if ranges and found.mapped and status == "divergent":
                note = ranges.in_users_variables(str(note))
            mean, error, nodes = found.estimate[:3]
            if status == "converged":
                error = _with_margin(error, max(goal.absolute, goal.relative * abs(mean)))
            if nodes and not (mean or error) and may_underflow(integrand):
                error = mp.mpf(math.ulp(0)) / integrand.volume
            result = rule_result(
                integrand, mean, "quad", found.method, nodes, stopwatch, error=error, note=note
            )
            return replace(result, status=status)

        read = replace(integrand, unread="the time ran out") if integrand.tree is None else integrand
        with budget.turn(0.4 * budget.left):
            read = with_reading(integrand)
        try:
            result = solve(read)
        except NotFiniteError:
            if read.function is None or read.tree is None:
                raise
            # The function may mask a fault that its formula has, as np.where does.
            result = solve(replace(read, tree=None, unread="its formula is not finite everywhere"))
        if limits.progress is not None:
            limits.progress(1.0)
    return result if ranges is None else _within(ranges, result)


def _within(ranges: Ranges, result: Result) -> Result:
    """The result for the limits as the user gave them."""
    exact = None if result.exact is None else as_real(ranges.sign * result.exact)
    bounds = tuple((low, high) for low, high in ranges.pairs.tolist())
    value = as_real(result.value * (ranges.sign or 1) + 0)
    return replace(result, value=value, exact=exact, bounds=bounds)


def _with_margin(error: Real, tolerance: Real) -> Real:
    """The error to state for a result that meets its tolerance.

    Rounding is estimated to first order, and about one estimate in 10,000 falls short by up to 2.5 times.
    """
    return max(error, min(3 * error, 0.99 * tolerance))


def _verdict(
    found: Found, goal: AccuracyGoal, driver: Driver, integrand: Integrand, advice: bool
) -> tuple[str, str | None]:
    """The result's status and its note."""
    estimate = found.estimate
    if estimate.diverges:
        return "divergent", f"The integral diverges {estimate.diverges}."
    if goal.met_by(estimate):
        return (
            "converged",
            f"The function was not read as a formula, as {integrand.unread}." if integrand.unread else None,
        )
    sentences = [_shortfall(estimate, integrand.volume)]
    if not estimate.at_rounding or mp.isinf(estimate.error):
        reason = driver.shortfall.reason
        sentences += [
            driver.blind_spots.doubt,
            f"Dimension iteration does not get there, as {reason}." if reason else "",
        ]
        remedy = "Raise rtol or max_seconds."
    elif integrand.precision > 1e-15:
        sentences.append("The function computes in float32 or less, which allows no more.")
        remedy = "Compute in float64, or raise rtol."
    else:
        sentences.append("Rounding allows no more.")
        remedy = "Raise rtol, or give atol if the integral is near zero."
    status = "inaccurate" if mp.isfinite(estimate.error) else "unreliable"
    return status, " ".join(filter(None, [*sentences, remedy if advice else ""]))


def _shortfall(found: MeanEstimate, volume: Real) -> str:
    if not mp.isfinite(found.error):
        return "The value is unreliable: the nodes may miss a peak, or the integral may not exist."
    relative = f" (relative {format_real(found.error / abs(found.mean), 2)})" if found.mean else ""
    return f"The tolerance is missed: the error estimate is {format_real(found.error * volume, 2)}{relative}."


def _check_tolerances(rtol: Any, atol: Any) -> None:
    for name, value in (("rtol", rtol), ("atol", atol)):
        number: Any = value.item() if isinstance(value, np.generic) else value
        is_real: bool = isinstance(number, RealNumber) and not isinstance(number, bool)
        if not (is_real and 0 <= number <= sys.float_info.max):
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
    nodes = nodes_by_size(integrand, [order] * integrand.d, ladders.gauss)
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
