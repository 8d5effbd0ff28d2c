"""Kinds of integral on which a plain rule is confidently wrong: each is right, or says that it is not."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mdilr_explorer as mx
from mdilr_explorer.engine.quad.estimates import ErrorParts
from mdilr_explorer.engine.quad.integral import estimate
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.mdi.formulas import formulas
from tests.engine.quad.helpers import assert_converges, briefly, unreadable

LINE = (-math.inf, math.inf)
CHAIN = "exp(-x1^2/2 - sum((x[i+1] - 0.7*x[i])^2, i=1..d-1)/1.02) / sqrt((2*pi)^d * 0.51^(d-1))"
CHAIN_COVARIANCE = 0.7 ** np.abs(np.subtract.outer(np.arange(10), np.arange(10)))


def two_modes(x):
    return (stats.skewnorm.pdf(x, 1).prod(1) + stats.skewnorm.pdf(x - 3, 1).prod(1)) / 2


def rice(x):
    return x[:, 0] * np.exp(-(x[:, 0] ** 2 + 9) / 2) * special.i0(3 * x[:, 0])


def assert_honest(result, exact):
    assert result.status != "divergent"
    assert abs(result.value - exact) <= result.error + 1e-13 * abs(exact)


@pytest.mark.parametrize(
    ("f", "d", "options", "exact"),
    [
        ("exp(-x1^2 - 1e6*(x1 - x2)^2)", 2, {"bounds": LINE, "atol": 1e-10}, math.pi / 1000),
        ("exp(-(x^2 - x*y + y^2))", 2, {"bounds": [LINE, (-math.inf, 1000)]}, 2 * math.pi / math.sqrt(3)),
        (two_modes, 10, {"bounds": LINE, "rtol": 1e-6}, 1),
        (rice, 1, {"bounds": (0, math.inf)}, 1),
        (CHAIN, 10, {"bounds": (-5.199338, math.inf)}, 0.99999902261634),
        (
            stats.multivariate_normal(cov=CHAIN_COVARIANCE).pdf,
            10,
            {"bounds": (-5.199338, math.inf)},
            0.99999902261634,
        ),
    ],
)
def test_the_mass_is_found_on_an_infinite_range(f, d, options, exact):
    assert_converges(f, d, exact, **options)


@pytest.mark.parametrize(
    ("f", "d", "options", "exact"),
    [
        ("(norm(x) < 1)/max(norm(x), 1e-7)^2.9", 3, {"bounds": (-1, 1)}, 101.42627394492),
        ("(x1 + x2 < 1)*(x1 + x2 + 1e-14)^-1.9", 2, {}, 9.5576586993850),
        ("(x1 < x2)", 2, {"bounds": (1e9, 1e9 + 1), "rtol": 1e-5}, 0.5),
        (lambda x: x.std(axis=1), 6, {}, 0.256133864275),
        ("(sum(-log(x[i])) > 100)", 2, {}, 101 * math.exp(-100)),
        ("x1^-0.999", 1, {}, 1000),
        (unreadable(lambda x: x[:, 0] ** -0.999), 1, {}, 1000),
        ("(norm(x) < 1)*norm(x)^-2.99", 3, {"bounds": (-1, 1)}, 400 * math.pi),
        ("cos(x^2)", 1, {"bounds": (0, math.inf)}, math.sqrt(math.pi / 8)),
    ],
)
def test_what_cannot_be_had_is_admitted(f, d, options, exact):
    assert_honest(briefly(f, d, 0.1, **options), exact)


@settings(max_examples=12)
@given(st.integers(2, 4), st.integers(3, 30), st.integers(5, 95), st.booleans())
def test_generated_softened_poles(d, digits, percent, is_capped):
    """The sum has the density s^(d−1)/(d−1)! on the simplex."""
    power, width = mpmath.mpf(100 * d - percent) / 100, mpmath.mpf(10) ** -digits
    base = f"max(sum(x[i]), 1e-{digits})" if is_capped else f"(sum(x[i]) + 1e-{digits})"
    exact = mpmath.quad(
        lambda u: (
            mpmath.exp(d * u) * (max(mpmath.exp(u), width) if is_capped else mpmath.exp(u) + width) ** -power
        ),
        [-mpmath.inf, *(mpmath.log(width) + k for k in (-3, 0, 3)), 0],
    )
    result = briefly(f"(sum(x[i]) < 1) * {base}^-{power}", d, rtol=1e-6)
    assert_honest(result, exact / math.factorial(d - 1))


@settings(max_examples=8)
@given(st.integers(0, 8), st.integers(-40, 40), st.booleans())
def test_generated_ridges_on_the_plane(digits, offset, is_readable):
    def ridge(x):
        return np.exp(-((x[:, 0] - offset) ** 2) - 10.0**digits * (x[:, 0] - x[:, 1]) ** 2)

    result = briefly(ridge if is_readable else unreadable(ridge), 2, bounds=LINE, atol=1e-10, rtol=1e-6)
    assert_honest(result, math.pi / 10 ** (digits / 2))


@pytest.mark.parametrize("far", [30, 10**5, 10**9])
def test_a_far_mode_of_a_formula_with_coupled_variables(far):
    formula = f"exp(-(x^2 - x*y + y^2)) + exp(-((x - {far})^2 - (x - {far})*y + y^2))"
    assert_honest(briefly(formula, 2, bounds=LINE, rtol=1e-6), 4 * math.pi / math.sqrt(3))


@settings(max_examples=8)
@given(st.integers(1, 6), st.integers(3, 25), st.sampled_from([0.3, 1, 2]), st.sampled_from([0.5, 0.01]))
def test_generated_far_modes(d, distance, width, share):
    def mixture(x):
        far = np.exp(-(((x - distance) / width) ** 2).sum(1)) / width**d
        return (1 - share) * np.exp(-(x**2).sum(1)) + share * far

    assert_honest(briefly(unreadable(mixture), d, bounds=LINE, rtol=1e-6), math.pi ** (d / 2))


@settings(max_examples=10)
@given(
    st.integers(3, 13),
    st.sampled_from(["(x1 < x2)", "(x1 + x2 < 2*§ + 1)", "(x1 > § + 0.5)", "(x1^2 < x2^2)"]),
)
def test_generated_far_boxes(digits, formula):
    low = 10**digits
    assert_honest(briefly(formula.replace("§", str(low)), 2, bounds=(low, low + 1), rtol=1e-5), 0.5)


@settings(max_examples=25)
@given(formulas(3), st.sampled_from([(0, 1), (-1, 2), (0, math.inf), LINE]), st.booleans())
def test_generated_formulas_raise_only_input_errors(formula, bounds, as_function):
    given_as = as_integrand(formula, 3)
    f = unreadable(lambda x: evaluate(given_as, x)) if as_function else formula
    try:
        result = briefly(f, 3, 0.01, bounds=bounds)
    except mx.InputError:
        return
    assert result.error >= 0
    assert (result.status in ("unreliable", "divergent")) == (result.error == math.inf)


@pytest.mark.parametrize(
    ("part", "f", "d", "options", "exact"),
    [
        ("discretisation", "(x1 < x2)*(x2 < x3)", 3, {"method": "qmc", "rtol": 1e-2}, 1 / 6),
        ("rounding", "(1e9 + 1e-8*x1*x2) - 1e9 + 1e-3", 2, {"method": "qmc"}, 1e-3 + 2.5e-9),
        ("truncation", "1 + 1e-6*x1^-0.999", 1, {"method": "mdi", "rtol": 1e-2}, 1.001),
        ("unmet", "x1 + 1e9*(sum(x[i]) < 1)", 12, {"method": "qmc"}, 0.5 + 1e9 / math.factorial(12)),
    ],
)
def test_each_part_of_the_error_is_needed(monkeypatch, part, f, d, options, exact):
    result = briefly(f, d, **options)
    assert abs(result.value - exact) <= result.error < math.inf
    total = ErrorParts.total.fget
    monkeypatch.setattr(ErrorParts, "total", property(lambda parts: total(replace(parts, **{part: 0}))))
    crippled = briefly(f, d, **options)
    assert abs(crippled.value - exact) > crippled.error


def test_the_sampling_error_stays_in_sight_beside_a_bound():
    result = briefly("x1 + 1e9*(sum(x[i]) < 1)", 12, method="qmc")
    assert "The sampling error alone is" in result.note


def test_an_undefined_function_is_reported_in_the_users_variables():
    with pytest.raises(mx.InputError, match=r"undefined at the node, x = \(\d\d\d"):
        mx.quad(unreadable(lambda x: np.sqrt(100 - x[:, 0]) / (1 + x[:, 0] ** 4)), 1, bounds=(0, math.inf))


@pytest.mark.parametrize("method", ["mdi", "convolution", "cubature", "tt-cross", "qmc"])
def test_a_named_method_is_the_one_that_is_used(method):
    result = mx.quad("1/(1 + x1 + x2)", 2, rtol=1e-5, method=method)
    assert result.method == method
    assert_honest(result, math.log(27 / 16))


@pytest.mark.parametrize(
    ("f", "d", "method", "reason"),
    [
        ("(x1 < x2)", 2, "mdi", "kink"),
        ("prod(x[i])", 3, "convolution", "no function of one sum"),
        ("sum(x[i])", 9, "cubature", "d = 9"),
        (unreadable(lambda x: x.sum(1)), 2, "mdi", "not read"),
        ("x1", 1, "simpson", "no method"),
    ],
)
def test_a_named_method_that_cannot_do_the_job_says_why(f, d, method, reason):
    with pytest.raises(mx.InputError, match=reason):
        mx.quad(f, d, method=method)


def test_convolution_counts_the_nodes_that_it_used():
    assert 100 < estimate("(norm(x) < 1)", 100, bounds=(-1, 1)).nodes < 10**6
