"""Dimension iteration on the lattice and completed rules."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.core.errors import MethodError, NotFiniteError
from tests.engine.mdi.formulas import formulas, lattice_nodes, mean_and_size

SMOOTH = [
    "gaussian",
    "cos(1+sum(x[i]/i))",
    "product_peak",
    "sum(x[i]^2)^2",
    "x1^2+x1*x3+x2^2",
    "exp(sum(x[i]*x[i+1], i=1..d-1))",
    "log(3+sum(x[i]))",
    "sum(prod(x[j], j=1..i))",
]


@pytest.mark.parametrize("formula", SMOOTH)
@pytest.mark.parametrize("rule", ["lattice", "completed"])
@pytest.mark.parametrize("remainder", [-1, 0, 1])
def test_smooth_formulas_match_brute_force(formula, rule, remainder):
    n = 5 * 4**3 + remainder
    expected, _ = mean_and_size(formula, lattice_nodes(n, 4, 4, rule == "completed"))
    assert mx.integrate(formula, mx.korobov(n, 4, 4), rule=rule, method="mdi").value == pytest.approx(
        expected, 1e-10
    )


@settings(max_examples=50)
@given(st.data())
def test_a_generated_formula_is_right_or_refused(data):
    d, a, k = data.draw(st.integers(2, 5)), data.draw(st.integers(2, 5)), data.draw(st.integers(2, 7))
    n, rule = (
        k * a ** (d - 1) + data.draw(st.integers(-1, 1)),
        data.draw(st.sampled_from(["lattice", "completed"])),
    )
    formula = data.draw(formulas(d, rough=data.draw(st.booleans())))
    expected, size = mean_and_size(formula, lattice_nodes(n, a, d, rule == "completed"))
    try:
        result = mx.integrate(formula, mx.korobov(n, a, d), rule=rule, method="mdi", max_seconds=1)
    except mx.InputError:
        result = mx.integrate(formula, mx.korobov(n, a, d), rule=rule)
    assert result.value == pytest.approx(expected, rel=1e-10, abs=1e-13 * size)


@pytest.mark.parametrize(("d", "error", "digits"), [(11, 1.809e-2, 5e-6), (12, 2.0170981e-2, 5e-10)])
def test_the_cells_that_the_paper_could_not_fill(d, error, digits):
    result = mx.integrate("gaussian", mx.korobov(10**d + 1, 10, d), rule="lattice", method="mdi")
    assert result.relative_error == pytest.approx(error, abs=digits)


def test_ten_to_the_thousand_points():
    result = mx.integrate("gaussian", mx.korobov(10**1000 + 1, 10, 1000))
    assert (result.method, result.nodes) == ("mdi", 10**1000 + 1)
    assert result.value == pytest.approx(5.8453436678e-68, rel=2e-10, abs=0)


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("rule", ["lattice", "completed"])
def test_a_short_last_axis_whose_ghosts_lie_far_out(k, rule):
    n = k * 3**4 + 1
    expected, _ = mean_and_size("product_peak", lattice_nodes(n, 3, 5, rule == "completed"))
    assert mx.integrate("product_peak", mx.korobov(n, 3, 5), rule=rule, method="mdi").value == pytest.approx(
        expected, 1e-10
    )


def test_an_axis_with_many_digits():
    lattice = mx.korobov(2000 * 1700 + 1, 1700, 2)
    mdi, direct = (mx.integrate("exp_product", lattice, method=method).value for method in ("mdi", "direct"))
    assert mdi == pytest.approx(direct, rel=1e-12)


def test_a_kink_between_two_digits_is_harmless():
    expected, _ = mean_and_size("sobol_g", lattice_nodes(4**5 + 1, 4, 5))
    assert mx.integrate("sobol_g", mx.korobov(4**5 + 1, 4, 5), method="mdi").value == pytest.approx(
        expected, 1e-10
    )


@pytest.mark.parametrize(
    "formula",
    [
        "prod(abs(x[i]-0.37))",
        "prod(1+(x[i]<1e-7))",
        "prod(1+((x[i]-0.313)^2<1e-12))",
        "prod(1+exp(-1e10*(x[i]-0.313)^2))",
        "prod(1/(x[i]-0.333))",
        "prod(sqrt(x[i]))",
        "max(x[i])",
        "x2+1e9*x2*exp(-1e9*x1)",
        "x2+1e9*x2*x1^1e9",
    ],
)
def test_kinks_poles_and_needles_are_refused(formula):
    with pytest.raises(MethodError, match="cannot sum"):
        mx.integrate(formula, mx.korobov(10**12 + 1, 10, 12), method="mdi")


def test_other_n_is_refused_by_name_and_summed_by_auto():
    lattice = mx.korobov(10**5 + 7, 10, 5)
    with pytest.raises(MethodError, match=r"n = k·a\^\(d−1\)"):
        mx.integrate("gaussian", lattice, method="mdi")
    assert mx.integrate("gaussian", lattice).method == "direct"


def test_the_origin_is_named():
    with pytest.raises(NotFiniteError, match=r"j = 0.*improved"):
        mx.integrate("log(x1)", mx.korobov(10**30 + 1, 10, 30))
