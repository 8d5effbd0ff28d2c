"""The routes to an integral: what each is, and the table of them all.

Routes run side by side, and take turns by counted work (see `core/work.py`). So a row's figures affect only
how soon an answer comes, and which of several good ones. docs/internals.md has the recipe for a new route.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from mdilr_explorer.core.clock import excused

from .cut_ranges import cut_around_mass, cut_far_out, far_poles
from .divergence import at_singular_points
from .estimates import AccuracyGoal, Approximation
from .formula_parts import is_rough_across_axes
from .iteration.route import by_iteration
from .pointwise import nested
from .pointwise.corner import by_extrapolation
from .pointwise.cross import by_cross
from .pointwise.sampling import by_sampling
from .pointwise.unmet import checked
from .problem import Form, Means, Problem

Estimates = Callable[[Problem], Iterator[Approximation]]
# A relative error above this leaves a value only a few digits.
_FEW_DIGITS = 1e-6


class Route(NamedTuple):
    """One way to compute an integral.

    Attributes
    ----------
    method
        Its name in `Result.method`, which several routes may share.
    applies
        Whether it is worth trying on a problem. This must be quick.
    estimates
        Yields better and better estimates of the integral, and calls `spend` before each piece of work. It
        raises `MethodError` when it can do no more, with the reason as a clause about the integrand.
    start, share, allowance
        Its claim to work, in nominal seconds, as in `Turn`.
    reach, promising_share
        The factor by which it can hope to reduce an error, and its share once the tolerance is that near.
    delay
        What is added to `start` for an expectation that has a formula in its quantiles, since the routes on
        that form are mostly the quicker ones.
    """

    method: str
    applies: Callable[[Problem], bool]
    estimates: Estimates
    start: float = 0.0
    share: float = 1.0
    allowance: float = 4.0
    reach: float = 1e4
    promising_share: float = 4.0
    delay: float = 0.5

    def start_for(self, problem: Problem) -> float:
        return self.start + self.delay * _has_quantile_formula(problem)


def on(form: str, means: Means) -> Estimates:
    """The route that runs a method on the form of this name, which is a member of `Problem`."""
    return lambda problem: getattr(problem, form).integrals(means, problem.goal)


def _by_convolution(form: Form, goal: AccuracyGoal) -> Iterator[Approximation]:
    with excused():
        from .sums.route import by_convolution  # It has Numba kernels that most calls do not need.

    yield from by_convolution(form, goal)


def _on_quantiles(means: Means) -> Estimates:
    """Probabilities near 1 have few digits, so rounding in this form must not end the search."""
    return lambda problem: (
        replace(each, at_rounding=bool(each.pole)) for each in on("quantiles", means)(problem)
    )


def _iteration(problem: Problem) -> Iterator[Approximation]:
    """If rounding leaves a product of densities only a few digits, the quantile form may have more."""
    for each in on("plain", by_iteration)(problem):
        has_few_digits = _FEW_DIGITS * abs(each.value) < each.error < abs(each.value)
        yield replace(each, at_rounding=False) if has_few_digits and _has_quantile_formula(problem) else each


def _has_quantile_formula(problem: Problem) -> bool:
    return problem.quantiles is not None and problem.quantiles.integrand.tree is not None


def _is_formula(problem: Problem) -> bool:
    return problem.is_formula


def _is_infinite_formula(problem: Problem) -> bool:
    return problem.is_formula and problem.is_infinite


def _is_rough(problem: Problem) -> bool:
    """Whether dimension iteration would likely work in vain, so that convolution should go first."""
    if not problem.is_formula or problem.quantiles is not None:
        return False
    return problem.is_infinite or is_rough_across_axes(problem.given.integrand)


def _is_smooth(problem: Problem) -> bool:
    return problem.is_formula and not _is_rough(problem)


def _is_loose(problem: Problem) -> bool:
    return problem.goal.is_loose


def _has_few_lines(problem: Problem) -> bool:
    """Whether nested integrals are likely to be quick: in two variables, or between known kinks."""
    integrand = problem.given.integrand
    return nested.applies(integrand) and (integrand.d <= 2 or _is_rough(problem))


def _has_axes(*counts: int) -> Callable[[Problem], bool]:
    return lambda problem: problem.given.integrand.d in counts


_convolution = on("plain", _by_convolution)
_nesting, _corner = on("centred", checked(nested.by_nesting)), on("centred", checked(by_extrapolation))
_train, _sampling = on("centred", checked(by_cross)), on("sampled", by_sampling)
_HOPEFUL_SAMPLING = Route(
    "qmc", _is_loose, _sampling, share=0.5, allowance=8, reach=300, promising_share=16, delay=0
)

# A route has two rows where its place in the order depends on the problem.
ROUTES = (
    # A pole must be known before any other route steps over it.
    Route("mdi", _is_formula, on("plain", at_singular_points), start=-8),
    _HOPEFUL_SAMPLING._replace(applies=lambda p: p.goal.is_loose and p.is_correlated, start=-0.3),
    Route("mdi", _has_quantile_formula, _on_quantiles(by_iteration), start=-0.1, delay=0),
    Route("convolution", _has_quantile_formula, _on_quantiles(_by_convolution), start=-0.03, delay=0),
    Route("mdi", _is_infinite_formula, far_poles, start=-4, delay=4.3),
    Route("convolution", _is_rough, _convolution, start=-1),
    Route("mdi", _is_formula, _iteration, share=2, allowance=25, reach=1e7),
    Route(
        "mdi", _is_infinite_formula, partial(cut_around_mass, by_iteration), start=0.1, share=2, allowance=10
    ),
    Route("convolution", _is_infinite_formula, partial(cut_around_mass, _by_convolution), start=0.12),
    Route("mdi", _is_infinite_formula, cut_far_out, start=0.15, share=0.5),
    Route("convolution", _is_smooth, _convolution, start=0.15),
    _HOPEFUL_SAMPLING._replace(applies=lambda p: p.goal.is_loose and not p.is_correlated, start=0.04),
    Route("cubature", _has_axes(2), _corner, start=0.25),
    Route("cubature", _has_few_lines, _nesting, start=0.3),
    Route("tt-cross", lambda problem: problem.given.integrand.d > 1, _train, start=0.45, allowance=7),
    Route(
        "qmc", lambda problem: not _is_loose(problem), _sampling, start=0.6, share=0.15, allowance=3, reach=30
    ),
    Route("cubature", _has_axes(3), _corner, start=0.7),
    Route(
        "cubature", lambda p: nested.applies(p.given.integrand) and not _has_few_lines(p), _nesting, start=0.8
    ),
)
METHODS = tuple(dict.fromkeys(route.method for route in ROUTES))
