"""Loops that run as one FOLD instruction agree with NumPy and with exact arithmetic."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.engine.direct import direct_mean
from mdilr_explorer.engine.direct.compiler import compile_integrand
from mdilr_explorer.engine.direct.interpreter.program import Op
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.direct.reference import close


def is_folded(formula, d=5, bounds=None):
    return Op.FOLD in compile_integrand(as_integrand(formula, d, bounds)).code[:, 0]


def agrees_with_numpy(formula, lattice, bounds=None, shift=None):
    integrand = as_integrand(formula, lattice.d, bounds)
    values = evaluate(integrand, integrand.in_box(lattice.points(shift=shift)))
    found = direct_mean(integrand, lattice, "lattice", shift=shift)
    return abs(found - math.fsum(values) / lattice.n) <= 1e-13 * np.abs(values).mean()


@pytest.mark.parametrize("reduction", ["sum", "prod", "max", "min"])
@pytest.mark.parametrize("shape", ["({})", "({})^2", "abs({})"])
@pytest.mark.parametrize("outer", ["{}", "2+{}/i"])
def test_every_variant(reduction, shape, outer):
    for n, inner in ((1021, "x[i]-0.4"), (1024, "x[i]-0.4"), (1024, "1.5*x[i]-0.25")):
        formula = f"{reduction}({outer.format(shape.format(inner))})"
        assert is_folded(formula)
        assert agrees_with_numpy(formula, mx.korobov(n, 275, 19))


STEPS = ["({}*3)", "({}/i)", "({}-0.3)", "(1-{})", "({}+1/i)", "({})^2", "abs({})", "(-{})", "({}/4)"]


@settings(max_examples=150)
@given(
    st.sampled_from(["sum", "prod", "max", "min"]),
    st.lists(st.sampled_from(STEPS), max_size=4),
    st.sampled_from(["{}({}, i=1..d)", "{}({}, i=2..d-1)", "sum({}({}, i=1..k)/k, k=1..d)"]),
    st.sampled_from([1024, 1021, 160, 2080]),
    st.sampled_from([3, 17, 45]),
    st.sampled_from([None, (-1, 1), (0.1, 0.8)]),
    st.booleans(),
)
def test_generated_loops(reduction, steps, frame, n, d, bounds, is_shifted):
    term = "x[i]"
    for step in steps:
        term = step.format(term)
    d = min(d, 17) if reduction == "prod" else d  # NumPy's product must stay within the range of floats.
    shift = np.random.default_rng(n).random(d) if is_shifted else None
    assert agrees_with_numpy(frame.format(reduction, term), mx.korobov(n, 33, d), bounds, shift)


def test_cells_with_a_different_count_on_each_axis():
    lattice = mx.Lattice(3 * 8 * 64, (1, 3, 24))
    expected = math.prod(
        sum(1 + Fraction(2 * s + 1, 2 * count) ** 2 for s in range(count)) / count
        for count in lattice.grid().shape
    )
    assert close(direct_mean(as_integrand("prod(1+x[i]^2)", 3), lattice, "improved"), float(expected))


@pytest.mark.parametrize(
    ("formula", "term"),
    [
        ("prod(x[i]/1e20)", lambda x, i: x / 10**20),
        ("prod(1e9*x[i])", lambda x, i: x * 10**9),
        ("prod(x[i]*10^(8*sign(i-50.5)))", lambda x, i: x * Fraction(10) ** (8 if i > 50 else -8)),
    ],
)
def test_a_product_that_leaves_the_range_of_floats(formula, term):
    lattice, points = mx.Lattice(32, [1] * 100), [Fraction(2 * j + 1, 64) for j in range(32)]
    exact = sum(math.prod(term(x, i) for i in range(1, 101)) for x in points) / 32
    found = direct_mean(as_integrand(formula, 100), lattice, "lattice", shift=1 / 64)
    assert is_folded(formula, 100)
    assert close(found, mpmath.mpf(exact.numerator) / exact.denominator)


@pytest.mark.parametrize(
    "term", ["3*x[i]-1", "1+6*(x[i]-0.5)", "abs(6*x[i]-2)", "1-9*(x[i]*x[i])", "x[i]/3-1/9"]
)
def test_a_pole_is_met_wherever_numpy_meets_it(term):
    integrand, lattice = as_integrand(f"1/prod({term})", 1), mx.Lattice(96, [1])
    if np.isfinite(values := evaluate(integrand, lattice.points())).all():
        assert close(direct_mean(integrand, lattice, "lattice"), values.mean())
    else:
        with pytest.raises(mx.InputError, match="infinite"):
            direct_mean(integrand, lattice, "lattice")


def test_a_tiny_offset_is_not_lost():
    assert agrees_with_numpy("1/sum(x[i]+1e-25)", mx.korobov(1024, 275, 2))
