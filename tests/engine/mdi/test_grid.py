"""Dimension iteration on the grid, against brute force and exact arithmetic."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.core.errors import MethodError, NotFiniteError, TooCostlyError
from tests.engine.mdi.formulas import cell_centres, formulas, mean_and_size


def iterated(formula, a, d, n=None, **options):
    return mx.integrate(formula, mx.korobov(n or a**d, a, d), rule="improved", method="mdi", **options)


def close(value, expected, tolerance=1e-10):
    return abs(mpmath.mpf(value) - expected) <= tolerance * abs(expected)


@settings(max_examples=120)
@given(st.data())
def test_generated_formulas_match_brute_force_and_the_direct_sum(data):
    d, a = data.draw(st.integers(2, 6)), data.draw(st.integers(2, 4))
    lattice = mx.korobov(data.draw(st.integers(2, 6 * a ** (d - 1))), a, d)
    formula = data.draw(formulas(d))
    expected, size = mean_and_size(formula, cell_centres(lattice.grid().shape))
    for method in ("mdi", "direct"):
        value = mx.integrate(formula, lattice, rule="improved", method=method).value
        assert value == pytest.approx(expected, rel=1e-10, abs=1e-14 * size)


@settings(max_examples=12)
@given(formulas(3))
def test_the_symbolic_method_agrees(formula):
    lattice = mx.korobov(11, 2, 3)
    _, size = mean_and_size(formula, cell_centres(lattice.grid().shape))
    symbolic, numeric = (
        mx.integrate(formula, lattice, rule="improved", method=m) for m in ("symbolic", "mdi")
    )
    assert symbolic.value == pytest.approx(numeric.value, rel=1e-10, abs=1e-14 * size)


@pytest.mark.parametrize(
    "formula",
    [
        "exp(x1)*exp(x2+x3)*exp(sum(x[i]))",
        "2^sum(x[i]/i)",
        "norm(x)",
        "exp(-norm(x)^2)",
        "(1+x1+x2+x3+x4+x5+x6+x7+x8)^-9",
        "sum((-1)^i*prod(x[j], j=1..i))",
        "(x1<0.5)*(x2>0.2)*exp(sum(x[i]))",
        "(sum(x[i])<4)",
        "(sum(x[i]-0.5)<=0)",
        "(max(x[i])<0.7)*sum(x[i])",
        "max(x[i]/i)-min(x[i])",
        "1/(1+prod(x[i]))",
        "atan(prod(2*x[i]-0.7))",
        "log(prod(1+x[i]))",
        "sqrt(prod(x[i]-2))",
        "exp(x1*sum(x[i]))",
        "exp(sum(x[i]*x[d+1-i]))",
        "exp(sum(x[i]*x[i+1], i=1..d-1)+x1*x[d])",
        "prod(1+sum(x[j], j=i..i+2), i=1..d-2)",
        "sqrt(sum(x[i]*x[i+1], i=1..d-1))",
        "sum(sum(abs(x[i]-x[j]), j=1..i))",
        "sum(x[i]^2)/sum(x[i])",
        "sqrt(x1+x2+x3+x4)*log(1+x5+x6+x7+x8)",
        "sum(sin(x[i]*sum(x[j]/9, j=1..d)))",
        "cos(sum(x[i]))^6",
        "sin(1e-12*sum(x[i]))",
        "prod(i)*prod(x[i]/i)",
        "7",
        "1/abs(sum(cos(3*x[i])))/(1+exp(sum(30*x[i]))^2)",
        "tanh(sum(cos(3*x[i])*exp(60*x[i+1]-20), i=1..d-1)^2)",
        "exp(sum(sum(x[i]*x[j], j=1..d))/d)",
        "sum((x[i]-sum(x[j], j=1..d)/d)^3)+sum(x1/x[i]-x2)",
        "sinh(1e-9*(x1+x2+x3+x4+x5+x6))",
        "x1+(x1>=exp((10/x2)^24))",
    ],
)
def test_spellings_and_mixtures(formula):
    expected, _ = mean_and_size(formula, cell_centres([3] * 7 + [5]))
    assert close(iterated(formula, 3, 8, n=5 * 3**7).value, expected)


def test_boxes_and_vectors_that_are_not_korobov():
    lattice, bounds = mx.Lattice(500, (1, 3, 12, 60)), [(-1, 2), (0, 1), (2, 5), (0.5, 1)]
    points = cell_centres(lattice.grid().shape) * [3, 1, 3, 0.5] + [-1, 0, 2, 0.5]
    for formula in ("cos(sum(x[i]))", "sqrt(sum(x[i]^2))", "exp(sum(x[i]*x[i+1], i=1..d-1)/9)"):
        value = mx.integrate(formula, lattice, rule="improved", method="mdi", bounds=bounds).value
        assert close(value, 4.5 * mean_and_size(formula, points)[0])


def digit_sum_counts(a, d):
    """How many ways d digits below a have each sum, read off one huge integer."""
    bits = 8 * (math.ceil(d * math.log2(a) / 8) + 1)
    data = (sum(1 << (bits * k) for k in range(a)) ** d).to_bytes(bits // 8 * (d * (a - 1) + 1), "little")
    return [int.from_bytes(data[k : k + bits // 8], "little") for k in range(0, len(data), bits // 8)]


def test_the_corner_peak_far_below_the_float_range():
    a, d = 4, 1000
    with mpmath.workdps(30):
        terms = (
            c * (1 + mpmath.mpf(2 * k + d) / (2 * a)) ** -(d + 1)
            for k, c in enumerate(digit_sum_counts(a, d))
        )
        expected = mpmath.fsum(terms) / a**d
    value = iterated("(1+sum(x[i]))^-(d+1)", a, d).value
    assert isinstance(value, mpmath.mpf)
    assert close(value, expected)


def test_ties_in_an_indicator_of_a_long_sum():
    counts = digit_sum_counts(5, 300)
    for operator, last in (("<", 600), ("<=", 601)):
        for formula in (f"(sum(x[i]) {operator} 150)", f"(sum(x[i]-0.5) {operator} 0)"):
            assert close(iterated(formula, 5, 300).value, float(Fraction(sum(counts[:last]), 5**300)))


@pytest.mark.parametrize(
    ("formula", "a", "d", "exact"),
    [
        ("((x1-x2-0.2)^3>0)", 5, 2, 6 / 25),
        ("(sin(2*pi*x1)>0)*(x2>0)", 5, 2, 2 / 5),
        ("((x1-0.3)*(x2+x1-1)>=0)", 5, 2, 22 / 25),
        ("(" + "*".join(f"(x{i}-0.5)*0.001" for i in range(1, 9)) + ">0)", 2, 8, 1 / 2),
    ],
)
@pytest.mark.parametrize("method", ["mdi", "direct"])
def test_rounding_decides_no_tie_and_a_small_product_is_none(formula, a, d, exact, method):
    assert mx.integrate(
        formula, mx.korobov(a**d, a, d), rule="improved", method=method
    ).value == pytest.approx(exact)


def by_laplace_transform(power, rates, a, density=lambda t: 1):
    """The grid's mean of (1 + Σ rate·x)^−power, as a mixture over t of means of exp(−t·Σ rate·x)."""
    logs = np.linspace(-3, 8, 6000)
    t, x = np.exp(logs), (np.arange(a) + 0.5) / a
    heights = (
        power * logs
        - t
        + sum(np.log(np.exp(-np.outer(t, r * (x - x[0]))).mean(1)) - t * r * x[0] for r in rates)
    )
    total = np.exp(heights - heights.max()) @ (density(t) * np.ones(len(t))) * (logs[1] - logs[0])
    return total * mpmath.exp(heights.max()) / mpmath.gamma(power)


def test_a_steep_function_of_a_sum_without_a_common_step():
    expected = by_laplace_transform(201, [i**-0.5 for i in range(1, 201)], 10)
    assert close(iterated("(1+sum(x[i]/sqrt(i)))^-(d+1)", 10, 200).value, expected)


def test_a_signed_factor_times_a_steep_function_of_a_sum():
    def mean_of_factor(t):
        x = (np.arange(4) + 0.5) / 4
        shares = np.exp(-np.outer(t, x - x[0]))
        return shares @ (x - 0.5) / shares.sum(1)

    expected = by_laplace_transform(401, [1] * 400, 4, mean_of_factor)
    assert close(iterated("(x1-0.5)*(1+sum(x[i]))^-(d+1)", 4, 400).value, expected)


def test_a_second_sum_times_a_steep_function_of_a_sum():
    def mean_of_squares(t):
        x = (np.arange(4) + 0.5) / 4
        shares = np.exp(-np.outer(t, x - x[0]))
        return 500 * shares @ x**2 / shares.sum(1)

    expected = by_laplace_transform(501, [1] * 500, 4, mean_of_squares)
    assert close(iterated("sum(x[i]^2)*(1+sum(x[i]))^-(d+1)", 4, 500).value, expected)


def test_weights_that_underflow_are_not_dropped_silently():
    with pytest.raises(MethodError, match="orders of magnitude"):
        iterated("(x1-0.3)*max(x[i])^-2000", 2, 1200)


def test_sums_inside_sums_at_a_large_dimension():
    assert close(iterated("sum((x[i]-sum(x[j], j=1..d)/d)^2)", 8, 2000).value, 1999 * 21 / 256)


def test_the_logarithm_of_one_plus_something_tiny():
    mean = mpmath.fsum(mpmath.exp(-mpmath.mpf(2 * s + 1) / 16) for s in range(8)) / 8
    assert close(iterated("log(1+exp(-sum(x[i])))", 8, 500).value, mean**500)
    assert close(iterated("log(1+prod(x[i]))", 8, 200).value, 2.0**-200)


def test_a_function_of_a_product_that_dies_away_quickly():
    terms = (
        math.comb(300, k) * math.comb(300 - k, m) / 3**300 * math.exp(-((1 / 3) ** k) * (5 / 3) ** m)
        for k in range(301)
        for m in range(301 - k)
    )
    assert close(iterated("exp(-prod(2*x[i]))", 3, 300).value, math.fsum(terms))


@pytest.mark.parametrize("formula", ["exp(-(x1^2+x2^2-1.99*x1*x2))", "exp(0.4999*sum(x[i])^2-sum(x[i]^2))"])
def test_factors_that_underflow_apart_but_not_together(formula):
    expected, _ = mean_and_size(formula, 200 * cell_centres([150, 150]) - 100)
    assert close(iterated(formula, 150, 2, bounds=(-100, 100)).value, 200**2 * expected)


def test_products_at_the_largest_dimension():
    d = 100_000
    mean = mpmath.fsum(mpmath.exp(mpmath.mpf(2 * s + 1) / 6) for s in range(3)) / 3
    assert close(iterated("exp(sum(x[i]))", 3, d).value, mean**d)


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("x1*x2^2", lambda n: (mpmath.mpf(1) / 3 - mpmath.mpf(1) / (12 * n * n)) / 2),
        ("x1*(x2<0.3)", lambda n: mpmath.mpf(3) / 20),
        ("x1*log(x2)", lambda n: (mpmath.log(2) / (2 * n) - 1) / 2),
    ],
)
def test_an_axis_too_long_to_list(formula, mean):
    assert close(iterated(formula, 10, 2, n=10**11).value, mean(10**10))


def test_cancellation_over_many_steps_is_told():
    result = iterated("(x1-0.5)*max(x[i])", 3, 100)
    assert abs(result.value) < 1e-15
    assert "cancel" in result.note


def test_a_mean_of_zero_says_how_accurate_it_is():
    result = iterated("sin(2*pi*sum(x[i]))+x1-x2", 5, 30)
    assert abs(result.value) < 1e-14
    assert "cancel" in result.note


@pytest.mark.parametrize(
    "formula", ["sqrt(x3-0.5)*sum(x[i])", "log(sum(x[i])-10)", "sqrt(sum(x[i]/sqrt(i))-2)"]
)
def test_an_undefined_node_is_named(formula):
    with pytest.raises(NotFiniteError, match=r"undefined at the node, x = \(0\.1"):
        iterated(formula, 5, 40)


@pytest.mark.parametrize(
    "formula", ["unstructured", "abs(sum(x[i]/sqrt(i))-6)", "prod(1+x[i]*sum(x[j]^i, j=1..d))"]
)
def test_what_cannot_be_iterated_is_refused(formula):
    with pytest.raises((MethodError, TooCostlyError), match="cannot sum"):
        iterated(formula, 10, 20)


@pytest.mark.parametrize("formula", ["1/sum(x[i]-0.3)", "(sum(x[i])-2.1)^-2", "x1/(sum(x[i])-7*max(x[i]))"])
def test_a_pole_at_a_node_does_not_pass_for_a_large_number(formula):
    with pytest.raises(mx.InputError, match="infinite"):
        iterated(formula, 5, 7)


def test_ties_among_terms_of_very_different_sizes_are_left_to_the_direct_sum():
    with pytest.raises(MethodError, match="ties"):
        iterated("(sum(exp(-x[i])*(-1)^i)<0.77)", 5, 5, bounds=(-40, 50))


def test_a_narrow_peak_between_the_nodes_of_an_approximation_is_not_missed():
    formula = "sqrt(1+99*exp(-1e7*(sum(x[i]/sqrt(i))-2.1)^2))"
    expected, _ = mean_and_size(formula, cell_centres([4] * 8))
    assert expected > 1.001
    try:
        value = iterated(formula, 4, 8).value
    except MethodError:
        value = mx.integrate(formula, mx.korobov(4**8, 4, 8), rule="improved").value
    assert close(value, expected)
    with pytest.raises((MethodError, TooCostlyError)):
        iterated(formula, 10, 12)
