"""Expectations under a distribution.

Every time is that of one whole call, and every error is the true relative one, against a closed form or a
method that shares no code with `quad`.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import qmcpy
from scipy import integrate, special, stats

import mdilr_explorer as mx
from mdilr_explorer.engine.warm_up import warm_up

from .formulas import Floats, unseen
from .harness import Row, best_seconds, format_seconds, within

_TIGHT_TOLERANCE, _MOST_SECONDS = 1e-9, 2.0
_CHAIN_TOLERANCE = 1e-8
# The default absolute tolerance of `multivariate_normal.cdf`, and a time that nobody notices.
_SCIPY_TOLERANCE, _INSTANT_SECONDS = 1e-5, 0.05
_SAMPLING_TOLERANCE = 1e-4
_SPOT, _STRIKE, _RATE, _VOLATILITY, _DATES = 100.0, 100.0, 0.05, 0.2, 16


def measure() -> Iterator[Row]:
    warm_up()
    for formula, d, distribution, exact in _closed_forms():
        yield _against_closed_form(formula, d, distribution, exact)
    yield _chain(d=400, correlation=0.5, level=1.5)
    for d in (5, 20):
        yield _orthant(d)
    yield _asian_option()
    yield _posterior_moments()


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The outcome of a first call, which also pays for the imports, and the time of later ones."""
    with warnings.catch_warnings(action="ignore"):
        return work(), best_seconds(work)


def _judged(row: Row, result: mx.Result, error: float, tolerance: float) -> Row:
    """A time counts only if `quad` says that it has converged, and is right."""
    status = "" if result.status == "converged" else f", {result.status}"
    return replace(
        row,
        result=", ".join(filter(None, [row.result, f"true error {error:.0e}{status}"])),
        met=bool(row.met is not False and not status and error <= tolerance),
    )


def _closed_forms() -> Iterator[tuple[str, int, str, float]]:
    d = 300
    yield "norm(x)", d, "normal(0, 1)", math.sqrt(2) * special.poch(d / 2, 0.5)
    yield "(sum(x[i]) > 7*sqrt(d))", d, "normal(0, 1)", special.ndtr(-7)
    d, i = 100, np.arange(1, 101)
    yield "prod(exp(-x[i]/i))", d, "gamma(2, 3)", math.prod((1 + 1 / (3 * i)) ** -2.0)
    yield "sqrt(sum(x[i]))", d, "gamma(2, 3)", special.poch(2 * d, 0.5) / math.sqrt(3)
    yield "prod(x[i]^(1/i))", d, "beta(2, 3)", np.prod(special.beta(2 + 1 / i, 3) / special.beta(2, 3))
    yield "cos(sum(x[i]))", d, "beta(2, 3)", (special.hyp1f1(2, 5, 1j) ** d).real
    yield "prod(x[i]^(1/i))", d, "lognormal(0, 0.5)", np.exp(np.sum((0.5 / i) ** 2) / 2)
    yield "1/sum(x[i])", d, "lognormal(0, 0.5)", _mean_reciprocal_of_lognormal_sum(d, 0.5)


def _mean_reciprocal_of_lognormal_sum(d: int, sigma: float) -> float:
    """1/s is the integral of exp(−ts) over t > 0, and the mean of that is a product."""
    scores, weights = special.roots_hermitenorm(200)
    values, weights = np.exp(sigma * scores), weights / weights.sum()
    area = integrate.quad(
        lambda t: (weights @ np.exp(-t / d * values)) ** d, 0, np.inf, epsabs=0, epsrel=1e-12
    )
    return float(area[0] / d)


def _against_closed_form(formula: str, d: int, distribution: str, exact: float) -> Row:
    result, seconds = _timed(
        lambda: mx.quad(unseen(formula), d, distribution=distribution, rtol=_TIGHT_TOLERANCE)
    )
    row = Row(
        work=f"`{formula}` under {distribution}, d = {d}, to 1e-9",
        ours=format_seconds(seconds),
        target=f"≤ {_MOST_SECONDS:g} s",
        met=seconds <= _MOST_SECONDS,
    )
    return _judged(row, result, abs(result.value / exact - 1), _TIGHT_TOLERANCE)


def _chain(d: int, correlation: float, level: float) -> Row:
    """A stationary AR(1) series, given only by its covariance. The truth is from its transfer matrix."""
    covariance = correlation ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    options = {"distribution": stats.multivariate_normal(cov=covariance), "bounds": (-np.inf, level)}
    result, seconds = _timed(lambda: mx.quad(unseen("1"), d, rtol=_CHAIN_TOLERANCE, **options))

    nodes, weights = special.roots_legendre(200)
    half_width = (level + 10) / 2
    nodes, weights = level + half_width * (nodes - 1), half_width * weights
    transfer = stats.norm.pdf(nodes[:, None], correlation * nodes, math.sqrt(1 - correlation**2)) * weights
    exact = weights @ np.linalg.matrix_power(transfer, d - 1) @ stats.norm.pdf(nodes)
    row = Row(work=f"P(all x < {level}), AR(1) normal, d = {d}", ours=format_seconds(seconds), target="1e-8")
    return _judged(row, result, abs(result.value / exact - 1), _CHAIN_TOLERANCE)


def _orthant(d: int) -> Row:
    """With all correlations ½, the probability is 1/(d + 1)."""
    covariance, exact = (1 + np.eye(d)) / 2, 1 / (d + 1)
    options = {"distribution": stats.multivariate_normal(cov=covariance), "bounds": (-np.inf, 0)}
    result, ours = _timed(lambda: mx.quad(unseen("1"), d, rtol=0, atol=_SCIPY_TOLERANCE, **options))
    value, theirs = _timed(lambda: stats.multivariate_normal(cov=covariance, seed=0).cdf(np.zeros(d)))
    peer = f"`multivariate_normal.cdf` (error {abs(value / exact - 1):.0e})"
    row = within(f"Equicorrelated orthant, d = {d}, to 1e-5 absolute", ours, peer, theirs, at_most=3)
    row = replace(row, target=f"{row.target}, or 50 ms", met=row.met or ours <= _INSTANT_SECONDS)
    return _judged(row, result, abs(result.value / exact - 1), _SCIPY_TOLERANCE / exact)


def _asian_option() -> Row:
    """A call on the arithmetic mean of the prices. Both sides get the same payoff and covariance."""
    times = np.arange(1, _DATES + 1) / _DATES
    covariance, drift = np.minimum.outer(times, times), (_RATE - _VOLATILITY**2 / 2) * times

    def payoff(path: Floats) -> Floats:
        prices = _SPOT * np.exp(drift + _VOLATILITY * path)
        return math.exp(-_RATE) * np.maximum(prices.mean(axis=-1) - _STRIKE, 0)

    def peer() -> float:
        paths = qmcpy.Gaussian(qmcpy.Lattice(_DATES, seed=0), covariance=covariance, decomp_type="PCA")
        rule = qmcpy.CubQMCLatticeG(qmcpy.CustomFun(paths, payoff), abs_tol=0, rel_tol=_SAMPLING_TOLERANCE)
        return float(rule.integrate()[0])

    brownian = stats.multivariate_normal(cov=covariance)
    result, ours = _timed(partial(mx.quad, payoff, _DATES, distribution=brownian, rtol=_SAMPLING_TOLERANCE))
    (value, theirs), exact = _timed(peer), _asian_price()
    name = f"`CubQMCLatticeG` (error {abs(value / exact - 1):.0e})"
    row = within(f"Asian option, {_DATES} dates, to 1e-4", ours, name, theirs, at_most=1)
    return _judged(row, result, abs(result.value / exact - 1), _SAMPLING_TOLERANCE)


def _asian_price() -> float:
    """By the recursion of Carverhill and Clewlow, to about 1e-7.

    With log-returns R, the sum of the prices is spot·exp(R₁)·(1 + exp(R₂)·(1 + …)). So the density of its
    logarithm follows from Y ← R + log(1 + exp(Y)), on a grid. The last step is Black's formula.
    """
    mean, deviation = (_RATE - _VOLATILITY**2 / 2) / _DATES, _VOLATILITY / math.sqrt(_DATES)
    grid, step = np.linspace(-1, 5, 1201, retstep=True)
    later = np.logaddexp(0, grid)
    masses = step * stats.norm.pdf(grid, mean, deviation)
    transfer = step * stats.norm.pdf(grid[:, None], later + mean, deviation)
    for _ in range(_DATES - 2):
        masses = transfer @ masses
    forward = _SPOT / _DATES * np.exp(later + _RATE / _DATES)
    score = np.log(forward / _STRIKE) / deviation + deviation / 2
    calls = forward * special.ndtr(score) - _STRIKE * special.ndtr(score - deviation)
    return float(math.exp(-_RATE) * masses @ calls)


def _posterior_moments() -> Row:
    """The evidence, 5 first and 15 second moments of a linear regression, whose posterior is normal."""
    d, noise = 5, 10.0
    design = np.random.default_rng(0).standard_normal((50, d))
    data = design @ np.full(d, 2.0)
    rows, columns = np.triu_indices(d + 1)

    def likelihood(x: Floats) -> Floats:
        return np.exp(-(((x @ design.T - data) / noise) ** 2).sum(axis=1) / 2)

    def moments(x: Floats) -> Floats:
        terms = np.column_stack([np.ones(len(x)), x])
        return likelihood(x)[:, None] * terms[:, rows] * terms[:, columns]

    covariance = np.linalg.inv(np.eye(d) + design.T @ design / noise**2)
    mean = np.append(1, covariance @ design.T @ data / noise**2)
    evidence = (
        likelihood(mean[None, 1:]) * np.exp(-mean[1:] @ mean[1:] / 2) * np.linalg.det(covariance) ** 0.5
    )
    exact = evidence * (np.outer(mean, mean) + np.pad(covariance, (1, 0)))[rows, columns]

    sampled = partial(mx.quad, d=d, distribution=stats.norm(), method="qmc", rtol=10 * _SAMPLING_TOLERANCE)
    result, every = _timed(partial(sampled, moments))
    single, one = _timed(partial(sampled, lambda x: likelihood(x) * x[:, 0] * x[:, 1]))
    row = within("21 posterior moments by sampling, d = 5, to 1e-3", every, "one of them", one, at_most=3)
    row = replace(row, result=f"{row.result}, {result.nodes / single.nodes:.1f}× the nodes")
    return _judged(row, result, np.abs(result.value / exact - 1).max(), 10 * _SAMPLING_TOLERANCE)
