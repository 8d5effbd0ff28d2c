"""Bounds over boxes, against dense samples of the formula."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.intervals import Contact, bounds_over
from mdilr_explorer.integrand.syntax.parser import parse
from tests.engine.mdi.formulas import formulas


def assert_encloses(formula, d, lows, highs):
    integrand = as_integrand(formula, d)
    found = bounds_over(integrand.tree, d, lows, highs)
    for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
        shares = np.vstack((np.random.default_rng(k).random((200, d)), np.zeros(d), np.ones(d)))
        values = evaluate(integrand, np.clip(low + (high - low) * shares, low, high))
        assert found.partial[k] or found.contact[k] or not np.isnan(values).any()
        values = values[np.isfinite(values)]
        slack = 1e-12 * np.abs(values) + 4 * found.noise[k]
        assert (found.low[k] - slack <= values).all()
        assert (values <= found.high[k] + slack).all()
    return found


def random_boxes(seed, d, reach):
    rng = np.random.default_rng(seed)
    lows = rng.uniform(-reach, reach, (30, d))
    return lows, lows + reach * 10 ** rng.uniform(-4, 0.3, (30, 1))


@pytest.mark.parametrize("name", [f.name for f in FUNCTIONS.values() if not f.hidden])
def test_every_function_is_enclosed(name):
    for reach in (1, 8):
        assert_encloses(f"{name}(x1) - x1/3", 1, *random_boxes(0, 1, reach))


@pytest.mark.parametrize(
    "formula",
    [
        "x1^-3 + x2^-2",
        "x1^3 - x1*x2 + x2^4",
        "x1^0.3 + x2^x1",
        "(-1)^floor(3*x1) * x2",
        "max(x1, x2, 0.1) - min(x[i]^2)",
        "sum(prod(x[j] - 1/i, j=1..i))",
        "(x1 < x2) + (floor(2*x1) == 1)",
        "sum(x[i]^i + x[i]^-i)",
    ],
)
def test_powers_branches_and_reductions_are_enclosed(formula):
    assert_encloses(formula, 3, *random_boxes(1, 3, 2))


@settings(max_examples=30)
@given(formulas(3), st.integers(0, 1000))
def test_generated_formulas_are_enclosed(formula, seed):
    lows, highs = random_boxes(seed, 3, 0.3)
    assert_encloses(formula, 3, lows[:8] + 0.3, highs[:8] + 0.3)


@pytest.mark.parametrize(
    ("formula", "hidden"),
    [
        ("exp(x1) * cos(3*x1) / (2 + x1)", 0),
        ("x1 + 1e-3*exp(-1e12*(x1 - 0.3)*(x1 - 0.3))", 1e-3),
        ("x1 + 5*((x1 - 0.3)^2 < 1e-20)", 5),
        ("x1 + tanh(1e9*(x1 - 0.3))", 2),
    ],
)
def test_rough_is_the_height_of_what_nodes_could_miss(formula, hidden):
    found = bounds_over(as_integrand(formula, 1).tree, 1, [[0.0]], [[1.0]])
    assert found.rough[0] == pytest.approx(hidden, rel=1e-6)


def test_contact_with_the_end_of_a_domain():
    found = bounds_over(as_integrand("sqrt(x1)", 1).tree, 1, [[1], [0], [-1], [-2]], [[2], [1], [1], [-1]])
    assert found.contact.tolist() == [Contact.NONE, Contact.TOUCHES, Contact.CROSSES, Contact.UNDEFINED]


def test_an_infinite_box():
    found = bounds_over(
        as_integrand("exp(-sum(x[i]^2))", 50).tree, 50, *np.full((2, 1, 50), np.inf) * [[[-1]], [[1]]]
    )
    assert (found.low[0], found.high[0]) == (0, 1)


@pytest.mark.parametrize(
    "formula", ["exp(-exp(x))", "0.5^exp(x)", "erfc(exp(x))", "x*exp(-exp(x))^3/7 + 0", "normcdf(-exp(x))"]
)
def test_a_value_whose_exponent_overflows_is_bounded_apart_from_zero(formula):
    high = bounds_over(parse(formula, 1), 1, [[1000]], [[1001]], wide=True).high
    assert high > 0
    assert high.floats() == 0
    assert bounds_over(parse(f"(x < 0)*{formula}", 1), 1, [[1000]], [[1001]], wide=True).high == 0


def test_such_a_value_has_no_logarithm_and_no_reciprocal():
    for formula in ("-log(exp(-exp(x)))", "exp(-exp(x))/exp(-exp(x + 1))", "exp(-exp(x))^-1"):
        assert np.isinf(bounds_over(parse(formula, 1), 1, [[1000]], [[1001]], wide=True).high)
