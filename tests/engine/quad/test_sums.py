"""Kinks, jumps and poles of a function of a sum, against exact arithmetic and closed forms."""

import math
from fractions import Fraction
from itertools import combinations

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import mdilr_explorer as mx
from mdilr_explorer.engine.quad.estimates import AccuracyGoal
from mdilr_explorer.engine.quad.integral import estimate
from mdilr_explorer.engine.quad.sums.route import by_convolution
from tests.engine.quad.helpers import assert_converges, briefly, form_of


def slab(d, top, power=0):
    """E[(top − Σx)₊^power]/power! on the unit cube, by inclusion and exclusion."""
    total = sum((-1) ** j * math.comb(d, j) * (top - j) ** (d + power) for j in range(top + 1))
    return mpmath.mpf(total) / math.factorial(d + power)


def ball(d):
    return mpmath.pi ** (d / 2) / mpmath.gamma(d / 2 + 1)


def call(mean, deviation, strike):
    """E[(exp(N) − strike)₊] for a normal N, as Black and Scholes have it."""
    gap = (mean - math.log(strike)) / deviation
    return math.exp(mean + deviation**2 / 2) * special.ndtr(gap + deviation) - strike * special.ndtr(gap)


@pytest.mark.parametrize(
    ("formula", "d", "bounds", "exact"),
    [
        ("(sum(x[i]) < 3)", 10, None, slab(10, 3)),
        ("(30 > sum(x[i]))", 100, None, slab(100, 30)),
        ("1e6*(sum(x[i]) < 1)", 10, None, 1e6 / math.factorial(10)),
        ("(abs(sum(x[i]) - 10) > 8)", 20, None, 2 * slab(20, 2)),
        ("max(sum(x[i])/d - 0.5, 0)", 52, None, slab(52, 26, 1) / 52),
        ("floor(sum(x[i]))", 7, None, 3),
        ("(x1 < x2 + x3 + x4)", 4, None, 23 / 24),
        ("max(x1 + x2, x3 + x4)", 4, None, 37 / 30),
        ("(1 - x - y - z)^2 * (x + y + z < 1)", 3, None, 1 / 60),
        ("sum(x[i]^2) * (sum(x[i]) < 1)", 4, None, 8 / 720),
        ("x1*x2 + x3 + (x1 + x2 + x3 < 1)", 3, None, 0.75 + 1 / 6),
        ("prod(x[i]^-0.5) * (sum(x[i]) < 1)", 4, None, math.pi**2 / 2),
        ("(norm(x) < 1)", 3, None, math.pi / 6),
        ("(norm(x) < 1)", 1000, (-1, 1), ball(1000)),
        ("(sum(i*x[i]^2) < 1)", 40, (-1, 1), ball(40) / math.sqrt(math.factorial(40))),
        ("(sum(x[i]^4) < 1)", 3, None, math.gamma(1.25) ** 3 / math.gamma(1.75)),
        ("(prod(x[i]) < 0.01)", 6, None, special.gammaincc(6, math.log(100))),
        ("(sum((x[i] < 0.3)) >= 3)", 10, None, special.bdtrc(2, 10, 0.3)),
        ("(sum(max(x[i] - 0.5, 0)) < 0.25)", 2, None, (1 + 2 * 0.5 + 0.125) / 4),
        ("max(30*exp(sum(norminv(x[i]))/8 - 0.125) - 35, 0)", 16, None, call(math.log(30) - 0.125, 0.5, 35)),
        (
            "exp(-norm(x)^2/2) * (norm(x) > 2)",
            8,
            (-math.inf, math.inf),
            (2 * math.pi) ** 4 * special.chdtrc(8, 4),
        ),
        ("((x1 - x3)^2 + (x2 - x4)^2 < 1)", 4, None, math.pi - 13 / 6),
    ],
)
def test_closed_forms(formula, d, bounds, exact):
    assert_converges(formula, d, exact, "convolution", bounds=bounds)


def convolved(formula, d):
    """The first estimate of this route alone, for formulas on which dimension iteration would spend time."""
    with np.errstate(all="ignore"):
        return next(by_convolution(form_of(formula, d), AccuracyGoal(1e-9)))


@pytest.mark.parametrize(
    ("formula", "d", "exact"),
    [
        # Robbins's constant, Bailey, Borwein and Crandall's B3(−2), and Watson's integral for the cubic
        # lattice.
        ("sqrt(sum((x[i] - x[i+3])^2, i=1..3))", 6, 0.66170718226717623515),
        ("norm(x)^-2", 3, 1.9185310556109330059),
        ("1/(1 - sum(cos(pi*x[i]))/d)", 3, 1.516386059151978018),
    ],
)
def test_distances_and_poles(formula, d, exact):
    found = convolved(formula, d)
    assert abs(found.value - exact) <= found.error < 1e-8


def test_groups_that_are_no_function_of_a_sum():
    """The sum is symmetric about 0, since x → 1 − x on the first axes changes its sign."""
    found = convolved("(sum(sin((x[i] - 0.5)*(1 + x[i+20]) + (x[i] - 0.5)^3), i=1..20) < 0)", 40)
    assert abs(found.value - 0.5) <= found.error < 1e-10


def test_a_pole_that_is_too_strong_diverges():
    assert "diverges near x1 = 0, x2 = 0, x3 = 0" in estimate("norm(x)^-3", 3).note


def test_summands_near_a_grid_are_not_smoothed_over():
    result = briefly("(sum((x[i] < 0.5) + 0.001*x[i]) < 14.9)", 30)
    assert abs(result.value - special.bdtr(14, 30, 0.5)) <= result.error


@settings(max_examples=6, deadline=None)
@given(st.lists(st.integers(1, 99), min_size=2, max_size=5), st.integers(1, 99), st.sampled_from([0, 1]))
def test_generated_half_spaces_and_payoffs(slopes, percent, power):
    d, top = len(slopes), Fraction(percent * sum(slopes), 100)
    corners = ((k, sum(chosen)) for k in range(d + 1) for chosen in combinations(slopes, k))
    exact = sum((-1) ** k * max(top - height, 0) ** (d + power) for k, height in corners)
    linear = " + ".join(f"{slope}*x{axis}" for axis, slope in enumerate(slopes, 1))
    formula = f"max({top} - ({linear}), 0)" if power else f"({linear} < {top})"
    assert_converges(formula, d, float(exact / math.factorial(d + power) / math.prod(slopes)))


def test_a_numpy_function_takes_the_same_route():
    result = mx.quad(lambda x: np.where(np.linalg.norm(x, axis=1) < 1, 1.0, 0.0), 30, bounds=(-1, 1))
    assert result.method == "convolution"
    assert abs(result.value - ball(30)) <= result.error
