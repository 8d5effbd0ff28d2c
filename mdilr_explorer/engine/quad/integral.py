"""The function `quad`: from its arguments to a problem, and from the best estimate to its result."""

from __future__ import annotations

import sys
from dataclasses import replace
from numbers import Real as RealNumber
from typing import Any

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError, MethodError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.integers import checked_dimension, parse_integer, quoted
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.limits import Progress, bounded, checked_seconds, checkpoint, current
from mdilr_explorer.core.reals import as_real, mp
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.engine.direct import tensor_mean
from mdilr_explorer.engine.mdi.decompositions import Decompositions
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule, nodes_by_size
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS
from mdilr_explorer.engine.mdi.term_sum import TermSum
from mdilr_explorer.engine.result import Result, rule_result
from mdilr_explorer.integrand.box import read_pairs
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import Integrand, as_integrand

from .axes.limits import Ranges
from .budget import Deadline, TimedFunction
from .driver import Found, Search, at_the_deadline
from .estimates import AccuracyGoal, Approximation, ErrorParts
from .formula_parts import value_range
from .iteration import ladders
from .problem import Form, Problem
from .routes import METHODS, ROUTES
from .verdict import Circumstances, note_on, status_of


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
    method: str = "auto",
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
        When to stop and return the best value so far. Without it, each method gets a fixed amount of work, so
        the result does not depend on the machine's speed; only a Python function that has run for a minute is
        stopped. With it, the same sequence of estimates goes on until the time is up.
    vectorized : bool, default True
        False if the function takes one point a call, and returns one number.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the fraction of the work allowed that is spent.
    method : {"auto", "mdi", "convolution", "cubature", "tt-cross", "qmc"}, default "auto"
        The one method to use. With "auto", all that apply take turns.

    Returns
    -------
    Result
        The best value that was found. Its `error` estimates the absolute error, `status` says whether the
        tolerance is met, and `method` how the value was found.

    Raises
    ------
    InputError
        If an argument is invalid, f is undefined on a part of the box, or the named method cannot do the job.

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
    result = estimate(f, d, rtol=rtol, atol=atol, bounds=bounds, method=method, **options)  # type: ignore[arg-type]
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
    method: str = "auto",
    advice: bool = True,
) -> Result:
    """Do the work of `quad`, but report a missed tolerance only in the result, without a warning.

    Without `advice`, the note leaves out what to do about it, since that names the options of `quad`.
    """
    pairs = read_pairs(bounds, checked_dimension(d))
    ranges, sign = Ranges.with_sign(pairs)
    integrand = as_integrand(f, d, None if bounds is None else ranges.trial_box, vectorized=vectorized)
    if bounds is None:  # An `Integrand` brings its own box.
        ranges = Ranges(integrand.lower, integrand.upper)
        pairs = np.column_stack(ranges)
    _check_tolerances(rtol, atol)
    if not isinstance(method, str) or method not in ("auto", *METHODS):
        raise InputError(f"There is no method {quoted(method)}. Choose one of: auto, {', '.join(METHODS)}.")
    goal, generator = AccuracyGoal(float(rtol), float(atol)), random_generator(seed)
    seconds = None if max_seconds is None else checked_seconds(max_seconds)
    # The bound on estimated times must not depend on max_seconds, unless that allows more.
    with bounded(
        seconds=seconds if (seconds or 0) > current().seconds else None, progress=progress
    ) as limits:
        stopwatch, deadline = Stopwatch(), Deadline(seconds)
        if sign:
            found, facts = _integral(integrand, ranges, goal, method, generator, deadline)
        else:
            found = Found(Approximation(mp.zero, ErrorParts(), 0), "mdi" if method == "auto" else method)
            facts = Circumstances(None, None, 0.0, "")
        if limits.progress is not None:
            limits.progress(1.0)
    best, exact = found.estimate.scaled(sign or 1), None if ranges.is_open.any() else integrand.exact()
    wall_seconds, cpu_seconds = stopwatch.read()
    return Result(
        value=as_real(best.value + 0),
        rule="quad",
        method=found.method,
        nodes=best.nodes,
        seconds=wall_seconds,
        cpu_seconds=cpu_seconds,
        error=as_real(best.error),
        error_kind="estimate",
        exact=None if exact is None else as_real(sign * exact),
        note=note_on(best, goal, facts, advice),
        status=status_of(best, goal),
        bounds=tuple((low, high) for low, high in pairs.tolist()),
        timed_out=deadline.has_cut,
    )


def _integral(
    integrand: Integrand,
    ranges: Ranges,
    goal: AccuracyGoal,
    method: str,
    generator: np.random.Generator,
    deadline: Deadline,
) -> tuple[Found, Circumstances]:
    """Read a Python function if that can be done, and search for the integral."""

    @np.errstate(all="ignore")
    def solve(given: Integrand) -> tuple[Found, Circumstances]:
        if given.function is not None:
            given = replace(given, function=TimedFunction(given.function, deadline))
        problem = Problem(Form(given, generator), ranges, goal)
        search = Search(problem, [route for route in ROUTES if method in ("auto", route.method)])
        found = search.run(deadline)
        if method in ("auto", "qmc") and (found is None or deadline.has_cut):
            found = at_the_deadline(problem, found, deadline)
        if found is None:
            raise _refusal(method, search, given, deadline)
        if problem.is_formula and not (found.estimate.value or found.estimate.error):
            # A value such as exp(−exp(1000)) rounds to an exact zero, but its bounds do not.
            low, high = value_range(problem.plain.integrand)
            found = found._replace(
                estimate=found.estimate.widened(rounding=high - low if high - low < 1e-300 else 0)
            )
        cut_by = ("max_seconds" if deadline.max_seconds else "function") if deadline.has_cut else ""
        return found, Circumstances(given.unread, search.reasons.get("mdi"), given.precision, cut_by)

    read = replace(integrand, unread="the time ran out") if integrand.tree is None else integrand
    with deadline.watching():
        read = with_reading(integrand)
    try:
        return solve(read)
    except NotFiniteError:
        if read.function is None or read.tree is None:
            raise
        # The function may mask a fault that its formula has, as np.where does.
        return solve(replace(read, tree=None, unread="its formula is not finite everywhere"))


def _refusal(method: str, search: Search, integrand: Integrand, deadline: Deadline) -> MethodError:
    """The error for a named method that has given no estimate."""
    reason = "the time ran out" if deadline.has_cut else search.reasons.get(method)
    if reason is None and method in ("mdi", "convolution") and integrand.unread:
        reason = f"it needs a formula, and the function was not read as one, since {integrand.unread}"
    elif reason is None:
        reason = "it would take too long" if search.has_routes else f"it does not work with d = {integrand.d}"
    return MethodError(f'The method "{method}" cannot compute this integral: {reason}. Try method="auto".')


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
