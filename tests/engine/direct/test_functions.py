"""The interpreter's functions against mpmath, in ulp, and against NumPy at special values."""

import mpmath
import numpy as np
import pytest
from scipy import special

from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.direct.reference import interpreted

COUNT = 300
SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -3.0, np.inf, -np.inf, np.nan]


def norminv(p):
    if p > 0.5:
        return -norminv(1 - p)
    x = mpmath.mpf(special.ndtri_exp(float(mpmath.log(p))))
    return x - (mpmath.ncdf(x) - p) / mpmath.npdf(x)


def truth(name):
    return {"abs": abs, "norminv": norminv}.get(name) or getattr(mpmath, name)


def between(low, high, seed=0):
    return np.random.default_rng(seed).uniform(low, high, COUNT)


def sizes(low, high, signed=True):
    """From 2^low to 2^high, with both ends."""
    values = np.append(2.0 ** between(low, high), [2.0**low, 2.0**high])
    return values * np.resize([1, -1], len(values)) if signed else values


def worst_ulp(function, found, *columns):
    with mpmath.workprec(120):
        expected = [function(*map(mpmath.mpf, point)) for point in zip(*columns, strict=True)]
        pairs = zip(found, expected, strict=True)
        return max(abs(ours - true) / mpmath.ldexp(1, mpmath.frexp(true)[1] - 53) for ours, true in pairs)


QUARTER_TURNS = np.rint(sizes(0, 23)) * (np.pi / 2)
VECTORISED = [
    *[(name, between(-8, 8)) for name in ("exp", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "erf")],
    *[(name, sizes(-250, 7)) for name in ("exp", "sinh", "cosh")],
    *[(name, sizes(-250, 23.9)) for name in ("sin", "cos", "tan")],
    *[(name, QUARTER_TURNS) for name in ("sin", "cos", "tan")],
    *[(name, sizes(-250, 250)) for name in ("atan", "tanh", "erf", "abs")],
    *[(name, sizes(-250, 250, signed=False)) for name in ("log", "sqrt")],
    ("log", between(0.5, 2)),
    ("log", 1 + sizes(-52, -2)),
    ("norminv", between(0, 1)),
    ("norminv", 0.5 + sizes(-52, -2)),
    ("norminv", sizes(-36, -2, signed=False)),
]
EXTENDED = [
    *[(name, sizes(-1074, 30)) for name in ("exp", "sinh", "cosh")],
    *[(name, sizes(-1074, 1023)) for name in ("sin", "cos", "tan", "atan", "tanh", "erf", "abs")],
    *[(name, sizes(-1074, 1023, signed=False)) for name in ("log", "sqrt")],
    ("norminv", sizes(-1074, -2, signed=False)),
    ("norminv", 1 - sizes(-53, -2, signed=False)),
]


def allowed(name):
    return {"norminv": 7, "tan": 4}.get(name, 3)


@pytest.mark.parametrize(("name", "arguments"), VECTORISED)
def test_vector_functions_are_within_a_few_ulp(name, arguments):
    found, extended = interpreted(f"{name}(x1)", arguments)
    assert not extended
    assert worst_ulp(truth(name), found, arguments) <= allowed(name)


@pytest.mark.parametrize(("name", "arguments"), EXTENDED)
def test_functions_are_within_a_few_ulp_over_all_floats(name, arguments):
    found, _ = interpreted(f"{name}(x1)", arguments)
    assert worst_ulp(truth(name), found, arguments) <= allowed(name)


@pytest.mark.parametrize(
    ("bases", "exponents", "needs_range"),
    [
        (between(0, 4), between(-9, 9, seed=1), False),
        (between(0.7, 1.42), between(-480, 480, seed=1), False),
        (between(-4, 4), np.rint(between(-12, 12, seed=1)), False),
        (sizes(-1074, 1023, signed=False), np.resize(between(-3, 3, seed=1), COUNT + 2), True),
        (between(0.5, 2), between(-3000, 3000, seed=1), True),
    ],
)
def test_powers_are_within_a_few_ulp(bases, exponents, needs_range):
    found, extended = interpreted("x1^x2", bases, exponents)
    assert extended == needs_range
    assert worst_ulp(mpmath.power, found, bases, exponents) <= 3


def one_by_one(formula, *columns):
    """Each point in a block of its own, so that a moderate one is not carried off to the extended range."""
    points = zip(*columns, strict=True)
    return [float(interpreted(formula, *([x] * 40 for x in point))[0][0]) for point in points]


@pytest.mark.parametrize("name", [name for name, function in FUNCTIONS.items() if not function.hidden])
def test_functions_agree_with_numpy_at_special_values(name):
    expected = evaluate(as_integrand(f"{name}(x1)", 1), np.array(SPECIAL)[:, None])
    np.testing.assert_allclose(one_by_one(f"{name}(x1)", SPECIAL), expected, rtol=7e-16)


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("x1+x2", np.add),
        ("x1-x2", np.subtract),
        ("x1*x2", np.multiply),
        ("x1/x2", np.divide),
        ("x1^x2", np.power),
        ("max(x1,x2)", np.maximum),
        ("min(x1,x2)", np.minimum),
        ("(x1<x2)", lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, a < b)),
        ("(x1>=x2)", lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, a >= b)),
    ],
)
def test_operators_agree_with_numpy_at_special_values(formula, function):
    left, right = np.reshape(np.meshgrid(SPECIAL, SPECIAL), (2, -1))
    with np.errstate(all="ignore"):
        expected = function(left, right)
    np.testing.assert_allclose(one_by_one(formula, left, right), expected, rtol=3e-16)


def test_peaks_are_exact_and_never_exceeded():
    turns = np.arange(-200, 200)
    assert interpreted("cos(pi*x1)", turns)[0] == list((-1.0) ** turns)
    assert interpreted("sin(pi*x1)", turns + 0.5)[0] == list((-1.0) ** turns)
    assert max(interpreted("cos(x1)", between(0, 1e-7))[0]) == 1
    assert interpreted("exp(x1) + cosh(x1) + log(x1 + 1)", [0])[0] == [2]


@pytest.mark.parametrize("name", ["sin", "tan", "atan", "sinh", "tanh", "erf", "sqrt", "log", "norminv"])
def test_arguments_below_the_range_of_floats(name):
    (found,), _ = interpreted(f"{name}(x1^3001)", [0.5])
    assert worst_ulp(truth(name), [found], [mpmath.ldexp(1, -3001)]) <= 3
