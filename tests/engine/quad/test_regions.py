"""Limits that depend on earlier variables, SymPy's integrals, and further arguments."""

import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from tests.engine.quad.helpers import assert_converges, unreadable

INF = math.inf
u, v, w = sympy.symbols("u v w")
DISC = [(-1, 1), ("-sqrt(1 - x^2)", "sqrt(1 - x^2)")]


@pytest.mark.parametrize(
    ("f", "bounds", "exact"),
    [
        ("x*y", [(0, 1), ("x^2", "sqrt(x)")], 1 / 12),
        (lambda x, y: x * y, [(0, 1), (0, lambda x: 1 - x)], 1 / 24),
        (unreadable(lambda x: x.prod(1)), [(0, 1), (0, lambda x: math.sqrt(x) if x > 0 else 0)], 1 / 6),
        ("sqrt(1 - x^2 - y^2)", DISC, 2 * math.pi / 3),
        ("exp(-y)", [(0, "inf"), ("x", INF)], 1),
        ("exp(y)", [(0, 1), ("-inf", "x")], math.e - 1),
        ("exp(-y)", [(0, 1), (INF, "x")], math.expm1(-1)),
        ("1", [(0, 2), ("x", 1)], 0),
        ("y", [("pi", 0), (0, "sin(x)")], -math.pi / 4),
        ("prod(x[i])", [(0, 1), (0, "x1"), (0, lambda x, y: y), (0, "x3")], 1 / 384),
    ],
)
def test_closed_forms(f, bounds, exact):
    assert_converges(f, len(bounds), exact, bounds=bounds, atol=1e-12)


def test_a_function_of_one_point_is_not_called_outside_its_region():
    hemisphere = lambda x, y: math.sqrt(1 - x * x - y * y)  # noqa: E731
    assert_converges(hemisphere, 2, 2 * math.pi / 3, bounds=DISC, vectorized=False, rtol=1e-6)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 3), min_size=2, max_size=4))
def test_generated_monomials_on_a_simplex(powers):
    d = len(powers)
    limits = [(0, "1" + "".join(f" - x{k}" for k in range(1, axis + 1))) for axis in range(d)]
    exact = math.prod(map(math.factorial, powers)) / math.factorial(d + sum(powers))
    assert_converges("*".join(f"x{k}^{p}" for k, p in enumerate(powers, 1)), d, exact, bounds=limits)


@pytest.mark.parametrize(
    "integral",
    [
        sympy.Integral(u * v, (v, 0, u), (u, 0, 1)),
        sympy.Integral(sympy.exp(-u * u), (u, -sympy.oo, sympy.pi)),
        sympy.Integral(sympy.Integral(w, (w, v, u + v), (v, 0, 1 - u)), (u, 0, 1)),
    ],
)
def test_an_integral_of_sympy(integral):
    assert mx.quad(integral).value == pytest.approx(float(integral.doit()), rel=1e-10)


def test_the_result_shows_its_limits():
    assert "x2 from x^2 to sqrt(x)" in str(mx.quad("x*y", 2, bounds=[(0, 1), ("x^2", "sqrt(x)")]))


@pytest.mark.parametrize(
    ("f", "d", "args", "exact"),
    [
        (lambda x, k: x[:, 0] ** k, 1, (3,), 1 / 4),
        (lambda x, y, a, b: a * x + b * y, 2, (2, 4), 3),
        (lambda x, c=None: np.exp(x @ c), 200, np.full(200, 0.01), (100 * math.expm1(0.01)) ** 200),
    ],
)
def test_further_arguments(f, d, args, exact):
    assert_converges(f, d, exact, "mdi", args=args)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("x*y", 2), {"bounds": [(0, "y"), (0, 1)]}, "uses x2"),
        (("x*y", 2), {"bounds": [(0, 1), (0, "y")]}, "uses x2"),
        (("x*y", 2), {"bounds": [(0, lambda y: y), (0, 1)]}, "no later one"),
        (("x*y", 2), {"bounds": [(-1, 1), (0, "sqrt(x)")]}, "undefined"),
        (("x*y",), {}, "needs d"),
        (("x*y", 2), {"args": (1,)}, "Python function"),
        ((lambda x: x, 1), {"args": (1,)}, "leaves none"),
        ((sympy.Integral(u, u),), {}, "two limits"),
        ((sympy.Integral(u * v, (u, 0, 1)),), {}, "depends on v"),
        ((sympy.Integral(u, (u, 0, 1)), 2), {}, "its own limits"),
    ],
)
def test_bad_input_is_named(arguments, options, cause):
    with pytest.raises(mx.InputError, match=cause):
        mx.quad(*arguments, **options)
