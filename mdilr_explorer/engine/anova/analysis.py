"""The function `anova`: from its arguments to f on a box, through the routes, to its result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import InputError, MethodError, TooCostlyError
from mdilr_explorer.core.integers import checked_dimension, quoted
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.limits import Progress, bounded, checkpoint
from mdilr_explorer.core.reals import as_real, mp
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.core.work import Turn, in_turns
from mdilr_explorer.engine.mdi.structure.splitting import number
from mdilr_explorer.engine.quad.axes.limits import Ranges
from mdilr_explorer.engine.quad.budget import Deadline, current_effort, effort
from mdilr_explorer.engine.quad.domain import Domain
from mdilr_explorer.engine.quad.driver import Search
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation
from mdilr_explorer.engine.quad.problem import Form, Problem
from mdilr_explorer.engine.quad.routes import ROUTES
from mdilr_explorer.engine.quad.values import PointValues
from mdilr_explorer.integrand.callables.calling import PythonFunction
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.integrand.tree import Add, Divide, Power

from .fitted import by_fitting
from .products import by_products
from .result import Anova
from .sampled import by_pairs
from .shares import Shares, ranked

# Without `atol`, the search ends at the first of these errors, and warns above the second.
_WANTED, _ACCEPTABLE = 1e-7, 1e-2
_DRAWN_EFFECTS = 5
# The tolerance of the variance that `quad` computes as a check, and the share of its usual work that it gets.
_CHECK_TOLERANCE, _CHECK_EFFORT = 1e-3, 0.1
# The nominal seconds that fitting and sampling may each take, and that an exact train gets for each axis.
_ALLOWANCE, _SECONDS_PER_AXIS = 4.0, 1e-3


@isolated
def anova(
    f: Any,
    d: int,
    *,
    bounds: Any = None,
    distribution: Any = None,
    atol: float | None = None,
    seed: Seed = 0,
    vectorized: bool = True,
    progress: Progress = None,
) -> Anova:
    """Find which variables matter: the analysis of variance (ANOVA) of f, with its Sobol' indices.

    A sum of products is analysed exactly, in a time that is linear in d. Otherwise a tensor train is fitted
    to f, and sampling is the last resort. The work is counted, so the result does not depend on the machine.

    Parameters
    ----------
    f : str, catalogue entry, SymPy expression or callable
        As for `quad`, with one real value at each point.
    d : int
        The number of variables.
    bounds : (low, high) or sequence of d such pairs, optional
        The variables are uniform on this finite box, by default the unit cube.
    distribution : optional
        In place of `bounds`, their distributions, as for `quad`. They must be independent.
    atol : float, optional
        The `error` at which to stop. By default the aim is 1e-7, and only one above 0.01 brings a warning.
    seed : int, numpy.random.Generator or None, default 0
        The seed of the random points that sample f or check a result.
    vectorized : bool, default True
        False if the function takes one point a call, and returns one number.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the fraction of the work allowed that is spent.

    Returns
    -------
    Anova
        The mean, the variance and the indices, with the weights and the lattices that suit f.

    Raises
    ------
    InputError
        If an argument is invalid, f is constant, its variance is infinite, or the variables are correlated.

    Warns
    -----
    AccuracyWarning
        If the error stays too large.

    Examples
    --------
    In Ishigami's function, x3 does nothing alone, but has a part in a quarter of the variance:

    >>> import math
    >>> import mdilr_explorer as mx
    >>> parts = mx.anova("sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)", d=3, bounds=(-math.pi, math.pi))
    >>> parts.first_order.round(3).tolist(), parts.total_order.round(3).tolist()
    ([0.314, 0.442, 0.0], [0.558, 0.442, 0.244])
    """
    number_given: bool = isinstance(atol, RealNumber) and not isinstance(atol, bool)
    if atol is not None and not (number_given and 0 < atol < 1):
        raise InputError(f"atol must be a number between 0 and 1, such as 1e-4; got {quoted(atol)}.")
    with bounded(progress=progress):
        integrand = uniform_integrand(f, checked_dimension(d), bounds, distribution, vectorized)
        parts = analysed(integrand, float(atol or _WANTED), seed)
        checkpoint(1.0)
    if not parts.error <= (atol or _ACCEPTABLE):
        warn_caller(
            f"The indices are known only within {parts.error:.1e}. They are exact for a sum of products, "
            "and accurate for a smooth function whose variables interact little."
        )
    return parts


def uniform_integrand(f: Any, d: int, bounds: Any, distribution: Any, vectorized: bool = True) -> Integrand:
    """f as a function of uniform variables. Quantiles stand for any others, which changes no index."""
    domain = Domain(bounds, distribution, d)
    if bounds is not None and domain.measure is not None:
        raise InputError("Give bounds or a distribution, not both. An axis may be uniform(low, high).")
    if domain.region is not None or not (domain.measure is None or domain.measure.is_independent):
        raise InputError(
            "The variables are correlated, by their distribution or by limits that depend on each other, and "
            "Sobol' indices are defined for independent ones. Write f in terms of independent variables."
        )
    if domain.measure is None and not (domain.is_plain_box and domain.sign):
        raise InputError(
            "No variable is uniform on an empty or infinite range. Give it a distribution, such as "
            "normal(0, 1)."
        )
    integrand = with_reading(as_integrand(f, d, domain.trial_box, vectorized=vectorized))
    return domain.measure.quantile_axes(domain.ranges).substituted(integrand) if domain.measure else integrand


@np.errstate(all="ignore")
def analysed(integrand: Integrand, tolerance: float = _WANTED, seed: Seed = 0) -> Anova:
    """The work of `anova` for f on a box, without its warning."""
    generator, found = random_generator(seed), dict[str, Shares]()
    if exact := _exact_shares(integrand):
        found["mdi"] = exact
    if exact is None or (exact.provisional and exact.error > tolerance):
        found |= _shares_from_values(Form(integrand, generator), tolerance)
    method, best = min(found.items(), key=lambda item: item[1].error)
    first, total = best.first.clip(0, 1), best.total.clip(0, 1)
    for indices in (first, total):
        indices.flags.writeable = False
    leading = ranked(total, min(best.error, _ACCEPTABLE))[:_DRAWN_EFFECTS].tolist()
    return Anova(
        mean=as_real(best.mean),
        variance=as_real(best.variance),
        first_order=first,
        total_order=total,
        error=float(best.error),
        method=method,
        _effects={axis: best.effect(axis) for axis in leading},
    )


def _exact_shares(integrand: Integrand) -> Shares | None:
    """The best that dimension iteration gives, if the formula is a sum of products."""
    found: list[Shares] = []
    turn = Turn(by_products(integrand), allowance=4 * current_effort() + _SECONDS_PER_AXIS * integrand.d)
    with suppress(MethodError, TooCostlyError):
        for _, shares in in_turns([turn]):
            found.append(shares)
    checkpoint()
    return min((each for each in found if each.error < 1), key=lambda each: each.error, default=None)


def _shares_from_values(form: Form, tolerance: float) -> dict[str, Shares]:
    """Values at points can miss a rare region or an infinite variance, so `quad` checks the variance."""
    centre, spread = _explored(form.values)
    check = _mean_square(form, centre, spread)
    if check is None:
        return _raced(form.values, centre, spread, tolerance)
    found = {} if check.pole else _raced(form.values, centre, spread, tolerance)
    if check.pole or check.parts.truncation == mp.inf:
        # Samples cannot bound a heavy tail, but a train that follows it may.
        if "tt-cross" in found and found["tt-cross"].error < _ACCEPTABLE:
            return {"tt-cross": found["tt-cross"]}
        verdict = "is infinite" if check.pole else "seems infinite, or rests on values too rare to sample"
        raise InputError(
            f"The variance of f {verdict}, so it cannot be shared among the variables. Analyse a function "
            "of f that grows more slowly, such as its logarithm."
        )
    for method, shares in found.items():
        own = (shares.variance + (shares.mean - centre) ** 2) / mp.mpf(spread) ** 2
        gap = abs(own - check.value)
        missed = check.parts.unmet + (gap + check.error if gap > check.error + shares.error * own else 0)
        found[method] = replace(shares, error=shares.error + float(2 * missed / own))
    return found


def _raced(values: PointValues, centre: float, spread: float, tolerance: float) -> dict[str, Shares]:
    """Fit and sample in turns. Sampling is the last resort, so it goes on until there is an estimate."""
    found, reasons = dict[str, Shares](), list[str]()

    def guarded(estimates: Iterator[Shares]) -> Iterator[Shares]:
        try:
            yield from estimates
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            reasons.append(str(failure))

    allowance = _ALLOWANCE * current_effort()
    fitting = Turn(guarded(by_fitting(values, spread, tolerance)), allowance=allowance)
    sampling = Turn(guarded(by_pairs(values, centre, spread, tolerance)), start=0.3, share=0.5)
    with closing(in_turns([fitting, sampling])) as estimates:
        for turn, shares in estimates:
            method, sampling.allowance = "qmc" if turn is sampling else "tt-cross", allowance
            if method not in found or turn is sampling or shares.error < found[method].error:
                found[method] = shares
            if shares.error <= tolerance and not shares.provisional:
                break
            checkpoint(min((fitting.spent + sampling.spent) / (2 * allowance), 0.99))
    if not found:
        raise MethodError(f"The indices of f cannot be found: {reasons[-1]}.")
    return found


def _explored(values: PointValues) -> tuple[float, float]:
    """The mean and the standard deviation of f at random points. A constant f gets a second, longer look."""
    for factor in (1, 32):
        try:
            values.explore(factor)
        except MethodError:
            raise InputError("f is undefined in places, or its values leave the range of floats.") from None
        if np.ptp(values.pilot) > values.relative_rounding * values.typical:
            return float(values.pilot.mean()), values.typical * float((values.pilot / values.typical).std())
    raise InputError(
        f"f has the same value, but for rounding, at {len(values.pilot):,} random points. It seems constant, "
        "so it has no variance to share among its variables."
    )


def _mean_square(form: Form, centre: float, spread: float) -> Approximation | None:
    """`quad`'s estimate of the mean of ((f − centre)/spread)²."""
    f, square = form.integrand, replace(form.integrand, entry=None)
    if f.tree is not None:
        square = replace(
            square, tree=Power(Divide(Add((f.tree, number(-centre))), number(spread)), number(2))
        )
    if (function := f.function) is not None:
        square = replace(
            square, function=PythonFunction(lambda x: ((function(x) - centre) / spread) ** 2, f.d)
        )
    problem = Problem(Form(square, form.generator), Ranges(f.lower, f.upper), AccuracyGoal(_CHECK_TOLERANCE))
    with effort(_CHECK_EFFORT * current_effort()), bounded(progress=lambda _: None):
        found = Search(problem, ROUTES).run(Deadline(None))
    return None if found is None else found.estimate.scaled(1 / f.volume)
