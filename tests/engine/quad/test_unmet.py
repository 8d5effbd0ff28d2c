"""The routes that see only values stay honest when they have no help from the others."""

import math

import mpmath
import pytest

from mdilr_explorer.engine.quad import solving
from mdilr_explorer.engine.quad.divergence import outgrows_boundary
from mdilr_explorer.engine.quad.estimates import AccuracyGoal, Approximation, ErrorParts
from mdilr_explorer.engine.quad.formula_parts import has_spikes, value_range
from mdilr_explorer.engine.quad.pointwise.unmet import checked
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.quad.helpers import briefly, form_of

PEAKS = "sum(exp(6e5*(sin(76*pi*x[i] + 0.8) - 1)))"
PEAKS_INTEGRAL = 2 * mpmath.besseli(0, 6e5) * mpmath.exp(-6e5)


@pytest.fixture
def only_values(monkeypatch):
    kept = [route for route in solving.ROUTES if route.method not in ("mdi", "convolution")]
    monkeypatch.setattr(solving, "ROUTES", kept)


@pytest.mark.parametrize(
    ("formula", "d", "bounds", "exact"),
    [
        (PEAKS, 2, None, PEAKS_INTEGRAL),
        ("exp(-x^2)", 1, (30, math.inf), mpmath.sqrt(mpmath.pi) / 2 * mpmath.erfc(30)),
        ("exp(-1000 - x1 - x2)", 2, None, mpmath.exp(-1000) * math.expm1(-1) ** 2),
        ("8.943e-103 + (norminv(x) > 21.92)", 1, None, 8.943e-103 + mpmath.ncdf(-21.92)),
        ("1 + (x/1e-9)/sqrt(1 + (x/1e-9)^2)", 1, (-2e147, 3e16), 6e16),
        ("(1e9 + 1e-8*x1*x2) - 1e9 + 1e-3", 2, None, 1e-3 + 2.5e-9),
        ("exp(-x) + 1e-30", 1, (0, math.inf), math.inf),
        ("1 + 1e-9/sum(x[i])^31", 30, None, math.inf),
    ],
)
def test_the_error_covers_what_the_nodes_miss(only_values, formula, d, bounds, exact):
    result = briefly(formula, d, bounds=bounds)
    assert abs(result.value - exact) <= result.error


def test_the_error_covers_peaks_that_the_pilot_met_and_a_rule_missed():
    def blind_rule(values, _goal):
        values.explore(8)
        yield Approximation(mpmath.mpf(0), ErrorParts(), 100)

    found = next(checked(blind_rule)(form_of(PEAKS, 2), AccuracyGoal(1e-9)))
    assert PEAKS_INTEGRAL < found.error < 3 * PEAKS_INTEGRAL


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (PEAKS, True),
        (PEAKS.replace("6e5", "6e15"), True),
        ("(sin(300*x1) > 0.9999)*x2", True),
        ("exp(1e7*(cos(90*(x1 - x2)) - 1))", True),
        ("(sin(x1 - x2) > 0.5)", False),
        ("(x1 < 0.001)*x2", False),
        ("prod(sin(300*x[i]))", False),
        ("exp(-sum(norminv(x[i])^2))", False),
    ],
)
def test_spikes_are_told_from_steps_and_waves(formula, expected):
    assert has_spikes(as_integrand(formula, 2)) == expected


@pytest.mark.parametrize(
    ("formula", "d", "expected"),
    [
        ("1 + 1e-9/sum(x[i])^31", 30, True),
        ("sum(1 - x[i])^-5", 5, True),
        ("1/min(x[i])", 5, True),
        ("sum(x[i])^-4.9", 5, False),
        ("x2^-0.99", 3, False),
        ("exp(-1/x1)/x1^2", 2, False),
    ],
)
def test_growth_towards_the_boundary(formula, d, expected):
    assert outgrows_boundary(as_integrand(formula, d)) == expected


def test_bounds_tell_underflow_from_zero():
    assert value_range(as_integrand("exp(-1000*(1 + sum(x[i])))", 2))[1] > 0
    assert value_range(as_integrand("(sum(x[i]) > 3)", 2)) == (0, 0)
