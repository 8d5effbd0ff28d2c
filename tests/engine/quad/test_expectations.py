"""Expectations under distributions, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mdilr_explorer as mx
from mdilr_explorer.engine.quad.measures.normal_scores import normal_scores
from mdilr_explorer.engine.quad.measures.reading import read_measure
from tests.engine.quad.helpers import assert_converges, briefly, unreadable

INF, NORMAL = math.inf, stats.norm()


def chain(d, correlation=0.7):
    return stats.multivariate_normal(cov=correlation ** np.abs(np.subtract.outer(np.arange(d), np.arange(d))))


def equicorrelated(d):
    return stats.multivariate_normal(cov=(1 + np.eye(d)) / 2)


@pytest.mark.parametrize(
    ("f", "d", "distribution", "exact"),
    [
        ("norm(x)", 300, NORMAL, math.sqrt(2) * special.poch(150, 0.5)),
        ("sqrt(sum(x[i]))", 100, stats.gamma(2.5), special.poch(250, 0.5)),
        ("(sum(x[i]) > 7*sqrt(d))", 100, NORMAL, special.ndtr(-7)),
        ("sum(x[i]^2)", 1000, stats.skewnorm(3), 1000),
        ("sum(x[i])", 12, stats.gamma(np.arange(1, 13), scale=2), 156),
        ("prod(x[i])", 6, [stats.beta(2, 3), stats.weibull_min(1), stats.uniform(2, 3)] * 2, 1.4**2),
        ("x1*x2", 2, "normal(1, 1); uniform(2, 5)", 3.5),
        ("x1^2", 3, stats.Normal(mu=1, sigma=2), 5),
        ("x1", 2, 3 * stats.make_distribution(stats.gamma)(a=2.0), 6),
        ("x1*x2", 8, equicorrelated(8), 0.5),
        ("x1*x2", 2, stats.multivariate_normal([1, 2], [[1, 1], [1, 1]], allow_singular=True), 3),
        (lambda x: np.exp(x.sum(1) / 30), 900, NORMAL, math.exp(0.5)),
        (unreadable(lambda x: x.sum(1) ** 2), 4, stats.t(7), 28 / 5),
    ],
)
def test_closed_forms(f, d, distribution, exact):
    assert_converges(f, d, exact, distribution=distribution)


@pytest.mark.parametrize(
    "distribution",
    [stats.gamma(2.5), stats.beta(0.5, 3), stats.lognorm(0.5), stats.triang(0.3), stats.gumbel_r()],
)
def test_dimension_iteration_at_a_thousand_axes(distribution):
    exact = math.exp(1000 * math.log1p(distribution.mean() / 1000))
    assert_converges("prod(1 + x[i]/d)", 1000, exact, "mdi", distribution=distribution)


@pytest.mark.parametrize(
    ("text", "mean", "variance"),
    [
        ("normal(1, 2)", 1, 4),
        ("uniform(2, 5)", 3.5, 0.75),
        ("lognormal(1, 1/2)", math.exp(1.125), math.expm1(0.25) * math.exp(2.25)),
        ("exponential(4)", 0.25, 1 / 16),
        ("Gamma(rate=2, shape=3)", 1.5, 0.75),
        ("beta(2, 3)", 0.4, 0.04),
        ("t(6)", 0, 1.5),
    ],
)
def test_typed_parameters_are_the_textbooks(text, mean, variance):
    assert_converges(f"(x - {mean})^2", 1, variance, distribution=text, rtol=1e-8)


def test_a_result_prints_what_it_read():
    printed = str(mx.quad("x1*x2", 2, distribution="normal(1, 2); gamma(3, 2)"))
    assert "x1 ~ normal(mean=1, sd=2), x2 ~ gamma(shape=3, rate=2)" in printed


@pytest.mark.parametrize(
    ("d", "distribution", "bounds", "exact"),
    [
        (3, NORMAL, (8, INF), special.ndtr(-8) ** 3),
        (2, stats.expon(), [(-5, 1), (2, 1)], -math.expm1(-1) * (math.exp(-2) - math.exp(-1))),
        (2, NORMAL, [(-INF, INF), ("x", INF)], 0.5),
        (2, equicorrelated(2), (0, INF), 1 / 3),
    ],
)
def test_probabilities(d, distribution, bounds, exact):
    assert_converges("1", d, exact, distribution=distribution, bounds=bounds)


def test_a_box_outside_the_support_has_no_probability():
    assert mx.quad("1", 1, distribution=stats.expon(), bounds=(-2, -1)).value == 0


def test_a_banded_precision_matrix_is_a_chain():
    nodes, weights = np.polynomial.legendre.leggauss(200)
    nodes, weights = 5.75 * nodes - 4.25, 5.75 * weights
    step = weights[:, None] * stats.norm.pdf(nodes[:, None], 0.7 * nodes, math.sqrt(0.51))
    exact = (np.linalg.matrix_power(step, 99) @ (weights * NORMAL.pdf(nodes))).sum()
    result = mx.quad("1", 100, distribution=chain(100), bounds=(-INF, 1.5), rtol=1e-8)
    assert (result.method, result.value) == ("mdi", pytest.approx(exact, rel=1e-10))


@pytest.mark.parametrize(("d", "bounds"), [(5, (-INF, 0)), (12, (0, INF))])
def test_an_equicorrelated_orthant(d, bounds):
    assert_converges("1", d, 1 / (d + 1), "qmc", distribution=equicorrelated(d), bounds=bounds, atol=1e-4)


def test_a_geometric_asian_option_by_principal_components():
    times = np.arange(1, 17) / 16
    covariance = np.minimum.outer(times, times)
    deviation = math.sqrt(covariance.mean())
    exact = math.exp(deviation**2 / 2) * special.ndtr(deviation) - 0.5
    payoff = unreadable(lambda w: np.maximum(np.exp(w.mean(1)) - 1, 0))
    result = assert_converges(
        payoff, 16, exact, distribution=stats.multivariate_normal(cov=covariance), rtol=1e-3
    )
    assert result.replicates.mean() == pytest.approx(result.value)


@pytest.mark.parametrize("distribution", [stats.cauchy(), stats.t(1), stats.levy()])
@pytest.mark.parametrize(("f", "d"), [("x1", 1), ("sum(x[i])", 30), (unreadable(lambda x: x.sum(1)), 3)])
def test_a_mean_that_does_not_exist_is_never_converged(f, d, distribution):
    assert briefly(f, d, 0.02, distribution=distribution, atol=100, rtol=0.5).error == INF


@pytest.mark.parametrize(
    ("distribution", "d", "cause"),
    [
        (stats.poisson(3), 1, "discrete"),
        (stats.Binomial(n=3, p=0.5), 1, "discrete"),
        ([NORMAL] * 2, 3, "2 distributions, and d = 3"),
        (equicorrelated(2), 3, "2 variables, and d = 3"),
        (stats.gamma, 1, "needs its parameters"),
        (stats.gamma(-1), 1, "does not allow"),
        (stats.dirichlet([1, 2]), 2, "multivariate_normal"),
        (3.5, 1, "SciPy"),
        ("normal(0, -1)", 1, "sd must be positive"),
        ("gamma(2)", 1, "shape, rate"),
        ("normal(x, 1)", 1, "finite number"),
        ("__import__('os').getcwd()", 1, "no distribution"),
    ],
)
def test_bad_distributions_are_named(distribution, d, cause):
    with pytest.raises(mx.InputError, match=cause):
        mx.quad("x1", d, distribution=distribution)


def test_a_covariance_that_is_not_positive_semi_definite():
    frozen = equicorrelated(2)
    frozen.cov_object = stats.Covariance.from_eigendecomposition(([1.0, 1.0], np.eye(2)))
    frozen.cov_object._covariance = np.array([[1.0, 2.0], [2.0, 1.0]])
    with pytest.raises(mx.InputError, match="not positive semi-definite"):
        mx.quad("x1", 2, distribution=frozen)


@pytest.mark.parametrize("distribution", [NORMAL, stats.cauchy(), stats.skewnorm(2), equicorrelated(2)])
def test_no_node_is_mapped_to_infinity(distribution):
    assert np.isfinite(read_measure(distribution, 2).quantiles(np.array([[0.0, 1.0], [1.0, 0.0]]))).all()
    for tent in (False, True):
        result = mx.integrate("atan(x1*x2)^2", mx.korobov(101, 12, 2), distribution=distribution, tent=tent)
        assert 0 < result.value < 2.5


def test_a_rule_takes_the_quantiles_of_its_nodes():
    lattice, gamma = mx.korobov(101, 12, 3), stats.gamma(2)
    expected = np.cos(gamma.ppf(lattice.points(shift=1 / 202)).sum(1)).mean()
    for f in ("cos(sum(x[i]))", lambda x: np.cos(x.sum(1))):
        assert mx.integrate(f, lattice, distribution=gamma).value == pytest.approx(expected, rel=1e-12)


def test_a_grid_is_iterated_under_any_distribution():
    weibull = stats.weibull_min(1.5)
    result = mx.integrate("prod(x[i])", mx.korobov(10**1000, 10, 1000), rule="improved", distribution=weibull)
    exact = weibull.ppf(np.arange(0.05, 1, 0.1)).mean() ** 1000
    assert (result.method, result.value) == ("mdi", pytest.approx(exact, rel=1e-10))


def test_the_replicates_give_the_value_and_its_error():
    result = mx.integrate("exp(x1)", mx.korobov(1021, 76, 2), distribution=NORMAL, shifts=16, seed=0)
    assert result.replicates.shape == (16,)
    assert (result.value, result.error) == pytest.approx(
        (result.replicates.mean(), stats.sem(result.replicates))
    )
    assert abs(result.value - math.exp(0.5)) < 4 * result.error


@settings(max_examples=10)
@given(st.floats(0.3, 30), st.floats(0.3, 30), st.integers(1, 4), st.integers(1, 50))
def test_generated_moments_of_beta_distributions(a, b, power, d):
    moment = special.poch(a, power) / special.poch(a + b, power)
    assert_converges(f"sum(x[i]^{power})", d, d * moment, distribution=stats.beta(a, b), rtol=1e-8)


def test_the_table_of_normal_scores_is_scipys_function():
    tails = 10 ** np.random.default_rng(0).uniform(-40, 0, 20_000) / 2
    u = np.concatenate((tails, 1 - tails[tails > 1e-15], np.linspace(0.01, 0.99, 999)))
    assert normal_scores(u) == pytest.approx(special.ndtri(u), rel=2e-15, abs=2e-15)


def test_an_undefined_limit_is_blamed_and_not_the_integrand():
    with pytest.raises(mx.InputError, match=r"A limit of x2 is undefined at x1 = 1\.\d"):
        mx.quad("1", 2, bounds=[(0, 2), (0, "sqrt(1-x)")])


def test_a_failing_node_is_named_by_its_variable_and_not_its_probability():
    with pytest.raises(mx.InputError, match=r"x = \(-1\.64"):
        mx.integrate("log(x)", mx.korobov(10, 1, 1), rule="improved", distribution="normal")
