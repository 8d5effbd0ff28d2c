"""The function `quad`: from its arguments to a problem, and from the best estimate to its result."""

from __future__ import annotations

from typing import Any

import numpy as np

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.limits import Progress, bounded, checked_seconds, current
from mdilr_explorer.core.reals import as_real, mp
from mdilr_explorer.core.seeds import Seed, random_generator
from mdilr_explorer.engine.result import Result, real_array
from mdilr_explorer.integrand.entries import Entries, with_entries
from mdilr_explorer.integrand.integrand import Integrand, as_integrand

from .arguments import check_method, goal_of, unpacked, with_arguments
from .budget import Deadline
from .domain import Domain
from .driver import Found
from .estimates import Approximation, ErrorParts
from .solving import EntrySearch, QuadCall, solve
from .verdict import STATUSES, note_on, status_of


@isolated
def quad(
    f: Any,
    d: int | None = None,
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    bounds: Any = None,
    seed: Seed = 0,
    max_seconds: float | None = None,
    vectorized: bool = True,
    progress: Progress = None,
    method: str = "auto",
    distribution: Any = None,
    args: Any = (),
) -> Result:
    """Compute the integral or the expectation of f, within max(atol, rtol·|value|).

    A formula with structure, or a NumPy function that can be read as one, is summed by dimension iteration on
    finer and finer nodes. A kink or a jump in a function of a sum goes through the distribution of that sum.
    Anything else gets adaptive cubature or TT-cross and, if those fall short, random shifts of lattices.

    Parameters
    ----------
    f : str, catalogue entry, SymPy expression or callable
        A formula such as "exp(-sum(x[i]^2))", a catalogue entry or its name, a SymPy expression in x1…xd,
        or a function. That takes an (m, d) array of points, or one array for each axis, and returns m values,
        which may be complex or arrays. A `sympy.Integral` brings its own d and limits.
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
        `list(zip(a, b))`. A limit may depend on the variables before its own: as a formula, or as a
        function with an argument for each of them.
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
    distribution : SciPy distribution, list of d, or str, optional
        Compute the expectation of f: under one continuous distribution on all axes, one for each, or a frozen
        `multivariate_normal`. As text it is, say, "normal(0, 1); gamma(2, 0.5)". With `bounds`, f counts as 0
        outside them.
    args : tuple, optional
        Further arguments for a Python function, after its variables.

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

    A triangle, an expectation, and two integrals at once:

    >>> round(mx.quad("x*y", 2, bounds=[(0, 1), (0, "1 - x")]).value * 24, 9)
    1.0
    >>> round(mx.quad("sum(x[i]^2)", 100, distribution="normal(0, 2)").value, 7)
    400.0
    >>> mx.quad(lambda x, y: [x + y, x * y], 2).value.round(9).tolist()
    [1.0, 0.25]
    """
    result = estimate(
        f, d, rtol=rtol, atol=atol, bounds=bounds, seed=seed, max_seconds=max_seconds, vectorized=vectorized,
        progress=progress, method=method, distribution=distribution, args=args,
    )  # fmt: skip
    if result.status != "converged":
        warn_caller(str(result.note))
    return result


@isolated
def estimate(
    f: Any,
    d: int | None = None,
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    bounds: Any = None,
    seed: Seed = 0,
    max_seconds: float | None = None,
    vectorized: bool = True,
    progress: Progress = None,
    method: str = "auto",
    distribution: Any = None,
    args: Any = (),
    advice: bool = True,
) -> Result:
    """Do the work of `quad`, but report a missed tolerance only in the result, without a warning.

    Without `advice`, the note leaves out what to do about it, since that names the options of `quad`.
    """
    stopwatch = Stopwatch()
    f, d, bounds = unpacked(f, d, bounds)
    domain = Domain(bounds, distribution, d)
    integrand = as_integrand(with_arguments(f, args), d, domain.trial_box, vectorized=vectorized)
    check_method(method)
    goal, seconds = goal_of(rtol, atol), None if max_seconds is None else checked_seconds(max_seconds)
    # The bound on estimated times must not depend on max_seconds, unless that allows more.
    with bounded(
        seconds=seconds if (seconds or 0) > current().seconds else None, progress=progress
    ) as limits:
        request = QuadCall(domain, goal, method, random_generator(seed), Deadline(seconds))
        members = with_entries(
            integrand,
            lambda: _of_scalar(integrand, request, advice),
            lambda each: _of_entries(each, request, advice),
        )
        if limits.progress is not None:
            limits.progress(1.0)
    exact = integrand.exact() if domain.is_plain_box else None
    wall_seconds, cpu_seconds = stopwatch.read()
    return Result(
        rule="quad",
        seconds=wall_seconds,
        cpu_seconds=cpu_seconds,
        error_kind="estimate",
        exact=None if exact is None else as_real(domain.sign * exact),
        bounds=tuple(map(tuple, domain.limits)),
        timed_out=request.deadline.has_cut,
        distribution=domain.measure.label if domain.measure else None,
        **members,
    )


def _of_scalar(integrand: Integrand, request: QuadCall, advice: bool) -> dict[str, Any]:
    """The members of the result that depend on the integrand."""
    if request.domain.sign:
        found, facts = solve(integrand, request)
    else:
        method = "mdi" if request.method == "auto" else request.method
        found, facts = (
            Found(Approximation(mp.zero, ErrorParts(), 0), method),
            request.circumstances(integrand),
        )
    best = found.estimate.scaled(request.domain.sign or 1)
    return {
        "value": as_real(best.value + 0),
        "error": as_real(best.error),
        "method": found.method,
        "nodes": best.nodes,
        "note": note_on(best, request.goal, facts, advice),
        "status": status_of(best, request.goal),
        "replicates": real_array(best.replicates) if best.replicates else None,
    }


def _of_entries(entries: Entries, request: QuadCall, advice: bool) -> dict[str, Any]:
    """The same for a function with array or complex values. The verdict is that of its worst entry."""
    found = (search := EntrySearch(entries, request)).run()
    best, function = [each.estimate.scaled(request.domain.sign) for each in found], entries.function
    statuses = [status_of(estimate, search.goal_of(column)) for column, estimate in enumerate(best)]
    worst = max(
        range(len(best)), key=lambda k: (STATUSES.index(statuses[k]), search.goal_of(k).excess(best[k]))
    )
    note = note_on(best[worst], search.goal_of(worst), request.circumstances(entries.whole), advice)
    # An entry that was not sampled is the same under every shift.
    shifts = max(len(each.replicates) for each in best)
    replicates = [
        each.replicates if len(each.replicates) == shifts else [each.value] * shifts for each in best
    ]
    return {
        "value": entries.assembled([each.value for each in best]),
        "error": abs(entries.assembled([each.error for each in best])),
        "method": found[worst].method,
        "nodes": max(each.nodes for each in best),
        "note": note and f"For {entries.name_of(worst)}: {note[0].lower()}{note[1:]}",
        "status": statuses[worst],
        "replicates": function.assembled(np.array(replicates, float).T) if shifts else None,
    }
