"""Cubature and TT-cross: high accuracy from values alone, and no false confidence."""

import math
from contextlib import suppress

import numpy as np
import pytest
from scipy import special

import mdilr_explorer as mx
from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.quad.estimates import AccuracyGoal
from mdilr_explorer.engine.quad.integral import estimate
from mdilr_explorer.engine.quad.pointwise.check_points import CheckPoints
from mdilr_explorer.engine.quad.pointwise.cross import by_cross
from mdilr_explorer.engine.quad.pointwise.unmet import checked
from tests.engine.quad.helpers import assert_converges, briefly, form_of, unreadable

ROOT_PI = math.sqrt(math.pi)


@pytest.mark.parametrize(
    ("function", "d", "bounds", "exact", "method"),
    [
        (lambda x: np.exp(-(x[:, 0] ** 2)), 1, (-1e4, 1e4), ROOT_PI, "cubature"),
        (lambda x: 1 + np.exp(-(x[:, 0] ** 2)), 1, (-1e4, 1e4), 2e4 + ROOT_PI, "cubature"),
        (lambda x: np.exp(-((x[:, 0] - 7000) ** 2)), 1, (-1e4, 1e4), ROOT_PI, "cubature"),
        (lambda x: 1.0 * (x[:, 0] < 0.49999), 1, None, 0.49999, "cubature"),
        (lambda x: 1 / np.sqrt(1 - x[:, 0] ** 2), 1, (-1, 1), math.pi, "cubature"),
        (lambda x: np.exp(x[:, 0]) / (1 + np.exp(x[:, 0])) ** 2, 1, (-np.inf, np.inf), 1, "cubature"),
        (lambda x: np.exp(-np.sum(x**2, axis=1)), 2, (-1e4, 1e4), math.pi, "cubature"),
        (lambda x: 1 + np.exp(-1e4 * ((x - 0.3) ** 2).sum(1)), 2, None, 1 + math.pi / 1e4, "cubature"),
        (lambda x: 1 / np.hypot(*x.T), 2, None, 2 * math.asinh(1), "cubature"),
        (lambda x: np.cos(x.sum(1)), 10, None, math.cos(5) * (2 * math.sin(0.5)) ** 10, "tt-cross"),
        (lambda x: (1 + x.sum(1)) ** -6, 5, None, 1 / 720, "tt-cross"),
        (lambda x: np.abs(x - 1 / 3).prod(1), 6, None, (5 / 18) ** 6, "tt-cross"),
        (lambda x: np.exp(-np.sum(x**2, axis=1)), 8, (-np.inf, np.inf), math.pi**4, "tt-cross"),
    ],
)
def test_functions_that_cannot_be_read(function, d, bounds, exact, method):
    result = assert_converges(unreadable(function), d, exact, method, bounds=bounds)
    assert "tobytes" in result.note


def test_a_singular_corner():
    """Watson's integral for the body-centred cubic lattice."""
    function = unreadable(lambda x: 1 / (1 - np.cos(x).prod(1)))
    assert_converges(function, 3, math.gamma(0.25) ** 4 / 4, "cubature", bounds=(0, math.pi))


@pytest.mark.parametrize(
    ("formula", "d", "bounds", "exact"),
    [
        ("(x + y) * (x < y) * (y < 2*x)", 2, [(1, 2), (1, 4)], 35 / 6),
        ("(x^2 + x*y + y^2 < 1)", 2, (-2, 2), 2 * math.pi / math.sqrt(3)),
        ("((x - 0.3)^2 + (x - 0.3)*(y - 0.4) + (y - 0.4)^2 < 1e-8)", 2, None, 2e-8 * math.pi / math.sqrt(3)),
        ("(x < y) * (y < z)", 3, None, 1 / 6),
        ("(x3 < x7^2) * (x7 < 2*x3)", 9, None, 5 / 48),
    ],
)
def test_regions_between_curves(formula, d, bounds, exact):
    assert_converges(formula, d, exact, "cubature", bounds=bounds)


@pytest.mark.parametrize(
    ("function", "d", "exact"),
    [
        (lambda x: np.exp(x.sum(1)) + (x.sum(1) < 1), 5, math.expm1(1) ** 5 + 1 / 120),
        (lambda x: 1 + x[:, 0] + np.exp(-400 * ((x - 0.3) ** 2).sum(1)), 4, 1.5 + (math.pi / 400) ** 2),
        (lambda x: 1.0 * ((x**2).sum(1) < 1), 2, math.pi / 4),
    ],
)
def test_the_error_covers_what_a_smooth_model_misses(function, d, exact):
    result = briefly(unreadable(function), d)
    assert abs(result.value - exact) <= result.error


@pytest.mark.parametrize(
    ("function", "d", "exact"),
    [
        (lambda x: 1 + x[:, 0] + np.maximum(0.2 - x.sum(1), 0), 5, 1.5 + 0.2**6 / 720),
        (lambda x: x[:, 0] + (np.linalg.norm(x - 0.5, axis=1) < 0.2), 10, 0.5 + 0.2**10 * math.pi**5 / 120),
    ],
)
def test_a_tensor_train_is_checked_in_the_corners_and_the_centre(function, d, exact):
    """Uniform samples miss these regions."""
    found = []
    with np.errstate(all="ignore"), suppress(MethodError):
        found.extend(checked(by_cross)(form_of(function, d), AccuracyGoal(1e-10)))
    assert all(abs(each.value - exact) <= each.error for each in found if not each.provisional)


@pytest.mark.parametrize(
    ("formula", "d", "exact"),
    [
        (
            "x1 + 1e12*exp(-1e12*((x1 - 0.3)^2 + (x1 - 0.3)*(x2 - 0.4) + (x2 - 0.4)^2))",
            2,
            0.5 + 2 * math.pi / 3**0.5,
        ),
        ("x1 + 1e6*(sum(x[i]) < 1)*(x1 < x2)", 10, 0.5 + 1e6 / 2 / math.factorial(10)),
        ("1e-103*x2*(x3 < x4)*(x4 < x5) + (norminv(x1) < -20)", 5, special.ndtr(-20)),
        ("1e6*(sum(x[i]) < 1)*(x1 < x2)", 10, 1e6 / 2 / math.factorial(10)),
    ],
)
def test_the_error_covers_events_that_no_node_met(formula, d, exact):
    result = briefly(formula, d, atol=1e-3)
    assert abs(result.value - exact) <= result.error


@pytest.mark.parametrize("base", [0, 1])
def test_a_function_that_looks_constant_is_not_believed(base):
    # TT-cross looks into the corners and the centre if it has the time, so the region lies elsewhere.
    f = unreadable(lambda x: base + 1.0 * (np.abs(x - 0.3).sum(1) < 0.25))
    result = briefly(f, 15)
    assert result.status != "converged"
    assert result.error >= 0.5**15 / math.factorial(15)


def test_zero_is_exact_only_if_the_formula_is_known_to_vanish():
    result = mx.quad("(x1*x2 + x2*x3 > 3) * sin(x1*x3)", 3)
    assert (result.value, result.error) == (0, 0)


@pytest.mark.parametrize(
    ("formula", "d", "bounds"),
    [
        ("exp(-x^2)", 1, (1e200, 2e200)),
        ("exp(-sum(x[i]^2))", 3, (1e200, 2e200)),
        ("exp(-exp(x))", 1, (1000, 1001)),
        ("0.5^exp(x)", 1, (1000, 1001)),
        ("erfc(x)", 1, (1e200, 2e200)),
    ],
)
def test_a_value_whose_exponent_overflows_is_not_an_exact_zero(formula, d, bounds):
    result = estimate(formula, d, bounds=bounds)
    assert result.error > 0
    assert result.value <= result.error < 1e-300


def test_float32_limits_the_accuracy():
    with pytest.warns(mx.AccuracyWarning, match="float32"):
        result = mx.quad(lambda x: np.exp(x.astype("f4")).prod(axis=1), 2, rtol=1e-9)
    assert abs(result.value - math.expm1(1) ** 2) <= result.error < 1e-4


def test_a_divergent_function_is_named():
    with pytest.warns(mx.AccuracyWarning, match="diverges near x1 = 0"):
        assert mx.quad(unreadable(lambda x: 1 / x[:, 0]), 1, rtol=0.1).status == "divergent"
    assert briefly(unreadable(lambda x: 1 / x[:, 0] + x[:, 1]), 5, rtol=0.1).status != "converged"


def test_an_undefined_function_is_an_error():
    with pytest.raises(mx.InputError, match="undefined"):
        mx.quad(unreadable(lambda x: np.sqrt(x[:, 0] - 1e-4)), 1)


def test_one_point_a_call():
    exact = special.expi(1) - np.euler_gamma
    assert_converges(lambda x: float.__add__(0.0, math.exp(x[0] * x[1])), 2, exact, vectorized=False)


def test_the_check_points_are_weighted_without_bias():
    draws = CheckPoints(200_000, np.random.default_rng(0))
    x, y = (draws.next_axis(np.array([0.25, 0.75]), np.array([0.9, 0.1])) for _ in range(2))
    assert np.mean(draws.weights() * x * y**2) == pytest.approx(1 / 6, rel=0.01)
    assert np.mean(draws.weights() * (x + y < 0.02)) == pytest.approx(2e-4, rel=0.1)


@pytest.mark.parametrize("decay", [lambda x: 1, lambda x: 1 + x**2])
def test_a_tail_that_overflows_before_it_is_negligible_is_not_dropped(decay):
    function = unreadable(lambda x: np.exp(x[:, 0]) / (1 + np.exp(x[:, 0])) / decay(x[:, 0]))
    with pytest.raises(mx.InputError, match="undefined"):
        mx.quad(function, 1, bounds=(0, np.inf))
