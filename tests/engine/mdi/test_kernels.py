"""Each kernel of dimension iteration beside a naive twin."""

import itertools

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdilr_explorer.engine.mdi.polynomials import condense_sums, jacobi_rule, lagrange, recurrence
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.mdi.separable import product_of_sums
from mdilr_explorer.engine.mdi.solvers import chebyshev, common_step, levels
from mdilr_explorer.engine.mdi.solvers.general.aggregate_values import Transition, apply_transition
from mdilr_explorer.engine.mdi.tables import absorb
from mdilr_explorer.integrand.evaluate import evaluate_scaled
from mdilr_explorer.integrand.syntax.parser import parse


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def test_absorb_survives_thousands_of_factors_on_one_axis():
    mantissa, exponent = np.ones(2, complex), np.zeros(2)
    absorb(mantissa, exponent, np.zeros(3000, np.int64), np.array([[0.5, 0.75j]]), np.array([[0.0, 1.0]]))
    assert_allclose(np.log2(abs(mantissa)) + exponent, [-3000, 3000 * np.log2(1.5)], rtol=1e-14)


def test_product_of_sums(rng):
    mantissa, exponent = rng.random(12) + 1j * rng.random(12), rng.integers(-9, 9, 12).astype(float)
    value, error, scale = product_of_sums(
        mantissa, exponent, np.array([0, 3, 8, 12]), np.array([0, 2]), np.zeros(0, bool)
    )
    terms = mantissa * 2**exponent
    assert value * 2**scale == pytest.approx(terms[:3].sum() * terms[8:].sum(), rel=1e-14)
    assert 0 < error < 1e-14


def test_convolve(rng):
    counts, shares = np.tile([0, 2, 3], 30), rng.random(90) * np.tile([1e-9, 1, 1], 30)
    mantissa, level, expected = np.ones(91), np.zeros(91, np.int32), np.ones(1)
    common_step.convolve(mantissa, level, 1, counts, shares, np.arange(0, 91, 3), np.arange(30))
    for low, middle, high in shares.reshape(-1, 3):
        expected = np.convolve(expected, [low, 0, middle, high])
    assert_allclose(np.ldexp(mantissa, 200 * np.maximum(level, -9)), expected, rtol=1e-13)


def test_level_weights(rng):
    weights, owners = rng.random(9), rng.permutation(np.repeat([0, 1, 2], 3))
    expected = np.zeros(9)
    for choice in itertools.product(*(np.flatnonzero(owners == axis) for axis in range(3))):
        expected[max(choice)] += weights[list(choice)].prod()
    assert_allclose(np.exp(levels.level_weights(weights, owners, 3)), expected / expected.sum(), rtol=1e-13)


@pytest.mark.parametrize("keep_apart", [False, True])
def test_a_gauss_rule_keeps_twice_its_order_in_moments(rng, keep_apart):
    values, weights = rng.random(200) ** 2, rng.dirichlet(np.ones(200))
    centre, spread, *coefficients = recurrence(values, weights, 6, keep_apart)
    nodes, shares = jacobi_rule(*coefficients)
    assert_allclose(
        shares @ np.vander(centre + spread * nodes, 12), weights @ np.vander(values, 12), rtol=1e-12
    )


def test_jacobi_rule_matches_lapack(rng):
    diagonal, beside = rng.normal(size=30), rng.random(29) + 0.1
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    assert_allclose(jacobi_rule(diagonal, beside), (nodes, vectors[0] ** 2), atol=1e-13)


def test_condensed_sums_keep_their_moments(rng):
    entries, masses = rng.random((5, 3)), rng.dirichlet(np.ones(3), 5)
    nodes, weights = condense_sums(
        np.zeros(1), np.ones(1), entries.ravel(), masses.ravel(), np.arange(0, 16, 3), 4
    )
    sums, shares = np.sum(list(itertools.product(*entries)), 1), np.prod(list(itertools.product(*masses)), 1)
    assert_allclose(weights @ np.vander(nodes, 8), shares @ np.vander(sums, 8), rtol=1e-12)


def test_the_gauss_rule_of_cell_centres():
    nodes, weights = gauss_rule(5, 37)
    assert_allclose(
        weights @ np.vander(nodes, 10), np.vander((np.arange(37) + 0.5) / 37, 10).mean(0), rtol=1e-13
    )


def test_lagrange_reproduces_polynomials(rng):
    nodes, points = np.array([-1.0, 0.2, 0.5, 3.0]), np.append(rng.normal(size=9) * 5, 0.2)
    assert_allclose(lagrange(nodes, points) @ np.vander(nodes, 4), np.vander(points, 4), rtol=1e-11)


def test_a_transition_is_a_matrix_for_each_entry(rng):
    block, shares = rng.random((3, 2, 4, 5)) * (1 + 2j), rng.random((3, 4, 6))
    result = apply_transition(block, 2, Transition(np.zeros((3, 4), np.int64), shares), 6)
    assert_allclose(result, np.einsum("eoai,eab->eobi", block, shares), rtol=1e-13)


def test_summing_an_axis_out_of_chebyshev_pieces():
    pieces = chebyshev._fit(lambda s: -30 * np.log1p(s), 9.0, 16, 1e-13, True)
    rule, sums = np.array([[0.0, 0.3, 1.0], [0.2, 0.5, 0.3]]), np.linspace(0, 8, 50)
    edges, bases, series = chebyshev.sum_out(*pieces, rule, 8.0, *chebyshev._transform(16), 1e-13, True)
    owners = np.clip(np.searchsorted(edges, sums) - 1, 0, None)
    places = 2 * (sums - edges[owners]) / np.diff(edges)[owners] - 1
    logs = bases[owners] + np.polynomial.chebyshev.chebval(places, series[owners].T, tensor=False)
    assert_allclose(np.exp(logs), (1 + sums[:, None] + rule[0]) ** -30 @ rule[1], rtol=1e-11)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("exp(5000)/3^4000-exp(600)", lambda: mpmath.exp(5000) / mpmath.mpf(3) ** 4000 - mpmath.exp(600)),
        ("(-0.3)^2001", lambda: mpmath.mpf(-0.3) ** 2001),
        ("log(10^-999)*sqrt(10^999)", lambda: -999 * mpmath.log(10) * mpmath.sqrt(10**999)),
        ("sin(2^-3000)*cosh(-900)", lambda: mpmath.ldexp(mpmath.cosh(900), -3000)),
        ("min(2^-3000, 2^-3001)*(2^-2000<2^-1999)", lambda: mpmath.ldexp(1, -3001)),
    ],
)
def test_evaluation_beyond_the_float_range(formula, expected):
    mantissa, exponent = evaluate_scaled(parse(formula, 1), 1, {})
    assert abs(mpmath.ldexp(float(mantissa), int(exponent)) / expected() - 1) < 1e-11
