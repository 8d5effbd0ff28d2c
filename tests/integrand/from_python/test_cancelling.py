"""A reading that would cancel or overflow is evaluated stably, or is not used."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.special as sc
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import polynomial
from scipy import stats

import mdilr_explorer as mx
from mdilr_explorer.integrand.arithmetic import ScaledArithmetic
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.from_python import distributions
from mdilr_explorer.integrand.from_python.arrays import polynomials
from mdilr_explorer.integrand.from_python.formula.text import formula_text
from mdilr_explorer.integrand.tree import Coefficient, walk
from tests.integrand.from_python.test_generated import SEEDED
from tests.integrand.from_python.test_reading import assert_read_rightly, read

LEGENDRE, SCIPY_LEGENDRE = polynomial.Legendre.basis(50), sc.legendre(40)
BASES = [
    getattr(polynomial, name)
    for name in ("Polynomial", "Chebyshev", "Legendre", "Laguerre", "Hermite", "HermiteE")
]


def table(x):
    return np.interp(x[:, 0], [0, 1, 2, 3], [0.3, 0.7, 0.1, 0]) * x[:, 0] ** 2


def student(x):
    return stats.t.pdf(x, 1e9).prod(1)


@pytest.mark.parametrize(
    ("f", "d", "bounds", "exact"),
    [
        (lambda x: LEGENDRE(x[:, 0]) ** 2, 1, (-1, 1), 2 / 101),
        (lambda x: (50.5 * LEGENDRE(x) ** 2).prod(1), 20, (-1, 1), 1),
        (lambda x: SCIPY_LEGENDRE(x[:, 0]) ** 2, 1, (-1, 1), 2 / 81),
        (lambda x: polynomial.chebyshev.chebval(x[:, 0], [0] * 30 + [1]), 1, (-1, 1), 2 / (1 - 900)),
        (lambda x: sc.eval_laguerre(30, x[:, 0]) ** 2 * np.exp(-x[:, 0]), 1, (0, 400), 1),
        (
            lambda x: (sc.eval_hermitenorm(40, x) ** 2 * stats.norm.pdf(x) / math.factorial(40)).prod(1),
            9,
            (-30, 30),
            1,
        ),
        (table, 1, (0, 1e6), 151 / 120),
        (student, 1000, (-9, 9), 1),
        (lambda x: stats.gamma.pdf(x, 1e4).prod(1), 300, (0, 2e4), 1),
        (lambda x: stats.beta.pdf(x, 300, 500).prod(1), 300, (0, 1), 1),
        (lambda x: sc.expit(2000 * (x - 0.5)).prod(1), 50, (0, 1), 0.5**50),
        (
            lambda x: sc.gammaln(1 + 200 * x).mean(1),
            50,
            (0, 1),
            mpmath.quad(lambda u: mpmath.loggamma(1 + 200 * u), [0, 0.05, 1]),
        ),
        (
            lambda x: sc.erfcx(30 * x).mean(1),
            50,
            (0, 1),
            mpmath.quad(lambda u: mpmath.exp(u * u) * mpmath.erfc(u), [0, 3, 30]) / 30,
        ),
    ],
)
def test_the_integral_is_right_within_its_error(f, d, bounds, exact):
    assert read(f, d, bounds=bounds).unread is None
    result = mx.quad(f, d, bounds=bounds)
    assert abs(result.value - exact) <= result.error + 1e-14 * abs(exact) <= 1e-9 * abs(exact)


@pytest.mark.parametrize(
    ("f", "bounds"),
    [
        (lambda x: LEGENDRE(x[:, 0]) ** 2, (-1, 1)),
        (table, (0, 1e4)),
        (lambda x: sc.logsumexp(500 * x, axis=1), (0, 9)),
    ],
)
def test_dimension_iteration_equals_the_direct_sum(f, bounds):
    lattice = mx.Lattice(20011, [1])
    direct, iterated = (
        mx.integrate(f, lattice, rule="improved", bounds=bounds, method=m).value for m in ("direct", "mdi")
    )
    assert iterated == pytest.approx(direct, rel=1e-12)


def test_a_product_of_densities_that_underflows_on_a_grid():
    nodes = -9 + 18 * (np.arange(40) + 0.5) / 40
    found = mx.integrate(student, mx.korobov(40**1000, 40, 1000), rule="improved", bounds=(-9, 9))
    assert found.value == pytest.approx((18 * stats.t.pdf(nodes, 1e9).mean()) ** 1000, rel=1e-10)


def test_a_formula_that_cancels_cannot_widen_its_own_tolerance(monkeypatch):
    monkeypatch.setattr(polynomials, "_MOST_IN_POWERS", 100)
    assert "where the formula" in read(lambda x: LEGENDRE(x[:, 0]) ** 2, 1, bounds=(-1, 1)).unread


def test_where_all_values_underflow_each_library_function_is_checked(monkeypatch):
    def cancelling(z, df):
        peak = np.exp(sc.gammaln((df + 1) / 2) - sc.gammaln(df / 2)) / np.sqrt(df * math.pi)
        return peak * (1 + z**2 / df) ** (-(df + 1) / 2)

    monkeypatch.setitem(distributions._STANDARD, "t_gen", distributions._Standard(cancelling, shapes=("df",)))
    assert "loses digits" in read(student, 1000, bounds=(-9, 9)).unread
    assert "loses digits" in read(lambda x: np.arcsinh(1e6 * x).prod(1), 1000).unread


def assert_right_or_unread(f, bounds):
    """A reading must agree at fresh points too, to within a small share of the function's mean size."""
    reading = read(f, 1, bounds=bounds)
    if reading.tree is not None:
        unit = np.random.default_rng(9).random((300, 1))
        points = reading.in_box(np.vstack((unit, unit**4)))
        with np.errstate(all="ignore"):
            values = f(points)
            found = ScaledArithmetic(1, {}, columns=points.T, size=600).of(reading.tree).floats()
        kept = np.isfinite(values)
        atol = 1e-11 * np.abs(values[:300][kept[:300]]).mean() if kept[:300].any() else 0
        np.testing.assert_allclose(
            np.broadcast_to(found, 600)[kept], values[kept], rtol=1e-10, atol=atol + 1e-280
        )


BOXES = st.sampled_from([(-1, 1), (0, 1), (0, 30), (-100, 100), (0, 1e6), (1e3, 1e3 + 1)])


@settings(SEEDED, max_examples=40)
@given(st.sampled_from(BASES), st.integers(0, 70), st.sampled_from([0.1, 0.7, 1, 1e3]), BOXES)
def test_generated_series(basis, degree, growth, bounds):
    series = basis(np.random.default_rng(degree).normal(size=degree + 1) * growth ** np.arange(-degree, 1.0))
    assert_right_or_unread(lambda x: series(x[:, 0]), bounds)


@settings(SEEDED, max_examples=25)
@given(st.lists(st.sampled_from([0, 0, 1e-9, 0.1, 0.7, -3, 1e8]), min_size=1, max_size=12), BOXES)
def test_generated_tables(heights, bounds):
    knots = np.cumsum(np.random.default_rng(len(heights)).random(len(heights)))
    assert_right_or_unread(lambda x: np.interp(x[:, 0], knots, heights) * x[:, 0] ** 3, bounds)


SAFE = [
    sc.gammaln,
    sc.erfcx,
    sc.expit,
    sc.log_expit,
    sc.log_ndtr,
    sc.i0e,
    sc.exprel,
    np.log1p,
    np.arcsinh,
    np.negative,
]
SAFE += [
    lambda u: np.logaddexp(0, u),
    lambda u: sc.betaln(u, 3),
    lambda u: np.hypot(u, 1),
    lambda u: np.fmax(u, 1),
]


@settings(SEEDED, max_examples=80)
@given(st.sampled_from(SAFE), st.sampled_from(SAFE), st.sampled_from([1e-12, 1, -30, 1000]), BOXES)
def test_generated_functions_that_avoid_overflow(outer, inner, scale, bounds):
    assert_right_or_unread(lambda x: outer(inner(scale * x[:, 0])), bounds)


def test_a_polynomial_in_powers_keeps_its_coefficients_to_the_last_bit():
    coefficients = polynomial.legendre.leg2poly([0] * 24 + [1]) / 3
    exact = sum(Fraction(c) / (k + 1) for k, c in enumerate(coefficients)) + 1
    result = mx.quad(lambda x: 1 + np.polyval(coefficients[::-1], x[:, 0]), 1)
    assert abs(result.value - exact) <= result.error


def test_fmax_is_read_only_where_it_meets_no_nan():
    assert formula_text(read(lambda x: np.fmax(np.sqrt(x[:, 0]), 0.5), 1).tree) == "max(sqrt(x1), 0.5)"
    assert "fmax" in read(lambda x: np.fmax(np.sqrt(x[:, 0] - 1e-9), 0.5), 1).unread


def test_the_precision_matrix_of_a_markov_chain_is_banded():
    covariance = 0.9 ** np.abs(np.subtract.outer(np.arange(400), np.arange(400)))
    reading = read(stats.multivariate_normal(cov=covariance).logpdf, 400)
    assert max(part.array.values.size for part in walk(reading.tree) if isinstance(part, Coefficient)) <= 1200
    assert evaluate(reading, np.ones((1, 400))) == pytest.approx(
        stats.multivariate_normal.logpdf(np.ones(400), cov=covariance)
    )


MATRIX = np.eye(3) + np.arange(9).reshape(3, 3) / 9


@pytest.mark.parametrize(
    "f",
    [
        lambda x: stats.norm.ppf(q=x).sum(1),
        lambda x: stats.gamma(2).pdf(x=x).sum(1),
        lambda x: stats.multivariate_normal.pdf(x=x, mean=np.ones(3)),
        lambda x: scipy.linalg.solve_triangular(MATRIX, x.T, check_finite=False).sum(0),
        lambda x: scipy.linalg.solve_triangular(MATRIX, b=x.T, trans="T", lower=True, unit_diagonal=True).sum(
            0
        ),
        lambda x: scipy.linalg.solve(MATRIX, x.T, assume_a="gen", overwrite_b=False).sum(0),
        lambda x: scipy.linalg.cho_solve((MATRIX, True), x.T, check_finite=False).sum(0),
        lambda x: scipy.linalg.norm(a=x, axis=1, check_finite=False),
        lambda x: sc.logsumexp(a=x, axis=1, b=None, return_sign=False),
        lambda x: np.var(x, axis=1, dtype=None, out=None),
        lambda x: np.interp(x[:, 0], [0, 1], [2, 3], period=None),
    ],
)
def test_documented_keywords_are_read(f):
    assert_read_rightly(f, 3)


def test_a_keyword_that_cannot_be_read_is_named():
    assert read(lambda x: sc.logsumexp(x, axis=1, return_sign=True)[0], 3).unread.startswith(
        "it calls logsumexp with axis=, return_sign="
    )


def test_a_function_that_formulas_lack_is_called_unknown():
    with pytest.raises(mx.InputError, match=r"j0 is unknown\. A Python function may use it"):
        mx.quad("exp(-x)*j0(x)", 1)
