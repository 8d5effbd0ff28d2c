import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.integrand.catalogue import catalogue
from mdilr_explorer.integrand.evaluate import evaluate, evaluate_constant
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.syntax.parser import parse
from tests.integrand import naive

POINTS = np.random.default_rng(0).random((20, 3))
x1, x2, x3, i, j, d = sp.symbols("x1 x2 x3 i j d")
x = sp.IndexedBase("x")


@given(naive.formulas, st.integers(2, 5), st.sampled_from([1, 4, 70_000]))
def test_arrays_give_what_loops_give(text, dimension, count):
    """The largest count makes reductions take one index at a time."""
    f = as_integrand(text, dimension)
    points = np.random.default_rng(1).random((count, dimension))
    expected = [naive.value(f.tree, point) for point in points[:3]]
    assert evaluate(f, points)[:3] == pytest.approx(expected, rel=1e-11, abs=1e-12)


def test_constants_broadcast_over_indices():
    inner = parse("sum(sum(1/j, j=1..i))").body
    assert evaluate_constant(inner, 9, {"i": np.arange(4)}) == pytest.approx([0, 1, 1.5, 11 / 6])
    assert evaluate_constant(inner, 9, {"i": 2}) == 1.5


def test_rounding_does_not_decide_a_node_on_a_boundary():
    centres = (np.arange(10) + 0.5) / 10
    points = np.array([(a, b) for a in centres for b in centres])
    counts = {
        sign: evaluate(as_integrand(f"(x1 - x2 {sign} 0.1)", 2), points).sum() for sign in ("<", "<=", "==")
    }
    assert counts == {"<": 55, "<=": 64, "==": 9}


def test_values_that_are_not_finite_pass_through():
    def at_zero(text):
        return evaluate(as_integrand(text, 1), [[0.0]])[0]

    assert at_zero("log(x1)") == -math.inf
    assert at_zero("(log(x1) < 0)") == 1
    assert all(math.isnan(at_zero(text)) for text in ("(sqrt(x1-1) < 0)", "max(0/x1, 1)", "0*log(x1)"))


@pytest.mark.parametrize(
    "expression",
    [
        x1**2 - x1 * x2 / 3 + sp.sqrt(x3) / (1 + x1) ** 2,
        -sp.exp(-x1) * sp.Abs(x2 - 0.5) + sp.pi * sp.E * sp.gamma(sp.Rational(1, 3)),
        sp.Max(x1, x2, 0.4) - sp.Min(x1, x3) + sp.erf(x1) + sp.erfinv(x2) + sp.sec(x1) + sp.cot(x2),
        sp.Piecewise((sp.sqrt(x1 - 0.5), x1 > 0.5), (sp.log(x2 - x1), (x2 > x1) & ~(x3 > 0.8)), (2, True)),
        sp.Piecewise((1 / x1, (x1 > 0.7) | (x2 < 0.3)), (0, True)),
        sp.Heaviside(x1 - x2) + sp.sign(x3 - 0.5),
        sp.Poly(x1**2 + 3 * x2, x1, x2),
        sp.Integer(7),
    ],
    ids=str,
)
def test_sympy_expressions_mean_what_sympy_says(expression):
    expected = [float(expression.as_expr().subs(zip((x1, x2, x3), point, strict=True))) for point in POINTS]
    assert evaluate(as_integrand(expression, 3), POINTS) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (sp.Sum(sp.Product(x[j], (j, 1, i)), (i, 1, d)), "sum(prod(x[j], j=1..i))"),
        (sp.Sum(x[i] * x[j] / i, (j, 1, i), (i, 1, 3)), "sum(sum(x[i]*x[j]/i, j=1..i))"),
        (sp.Sum(x[i] * sp.Sum(x[i], (i, 1, i)), (i, 1, 3)), "sum(x[i]*sum(x[j], j=1..i))"),
        (sp.Symbol("x_1") * sp.Symbol("y", positive=True), "x1*x2"),
        (x1 + x2 < 1, "(x1 + x2 < 1)"),
    ],
    ids=str,
)
def test_sympy_sums_and_names(expression, text):
    assert evaluate(as_integrand(expression, 3), POINTS) == pytest.approx(
        evaluate(as_integrand(text, 3), POINTS)
    )


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        (sp.Symbol("a") * x1, "'a' has no value"),
        (sp.Symbol("x0"), "count from 1"),
        (sp.Symbol("x4"), "d = 3"),
        (sp.Sum(x[i], (i, 0, 2)), "count from 1"),
        (sp.Sum(x1**i, (i, 0, sp.oo)), "finite"),
        (sp.I * x1, "real"),
        (sp.besselj(0, x1), "besselj"),
        (sp.Piecewise((1, x1 < 0.5)), "True"),
        (sp.Symbol("__import__('os')"), "has no value"),
    ],
    ids=str,
)
def test_sympy_expressions_outside_the_language_are_named(expression, cause):
    with pytest.raises(FormulaError, match=cause):
        as_integrand(expression, 3)


def test_a_function_gets_rows_and_may_scribble_on_them():
    def f(points):
        points *= 2
        return points[:, :1]

    before = POINTS.copy()
    assert np.array_equal(evaluate(as_integrand(f, 3), POINTS[:3]), 2 * before[:3, 0])
    assert np.array_equal(POINTS, before)


@pytest.mark.parametrize(
    "f",
    [
        lambda p: p[0] * p[1],
        lambda p: np.sum(p),
        lambda a, b: a,
        lambda p: 1j * p[:, 0],
        lambda p: None,
        math.sin,
    ],
)
def test_a_function_of_the_wrong_form_is_explained_even_with_as_many_points_as_axes(f):
    with pytest.raises(InputError, match=r"shape \(m, d\)"):
        evaluate(as_integrand(f, 3), POINTS[:3])


def test_boxes():
    cube = as_integrand("x1", 1000, (-5, 5))
    assert (cube.lower[-1], cube.width[-1]) == (-5, 10)
    assert mpmath.log10(cube.volume) == pytest.approx(1000, abs=1e-12)
    box = as_integrand("x1", 2, [(0, sp.pi), np.array([1, 3])])
    assert (box.lower.tolist(), box.width.tolist(), box.volume) == ([0, 1], [math.pi, 2], 2 * math.pi)


@pytest.mark.parametrize(
    "bounds",
    [
        *[(1, 0), (0, 0), (0, math.inf), (0, math.nan), (-1e308, 1e308), (0, 10**400), (0, 1, 2), 1, "01"],
        *[("0", "1"), (False, True), (0, None), (0, 1j), [(0, 1)] * 2, [(0, 1), (0, 1), (0,)], {0, 1}],
    ],
    ids=lambda bounds: str(bounds)[:20],
)
def test_bad_boxes_get_a_message(bounds):
    with pytest.raises(InputError, match="bounds"):
        as_integrand("x1", 3, bounds)


@pytest.mark.parametrize(
    ("f", "dimension"), [(None, 2), (b"x1", 2), *(("x1", d) for d in (0, 2.5, True, 10**6))]
)
def test_bad_arguments_get_a_message(f, dimension):
    with pytest.raises(InputError):
        as_integrand(f, dimension)


def test_the_integral_is_known_by_name_entry_or_formula_but_not_on_another_box():
    entry = catalogue["cosine"]
    for f in ("cosine", " Cosine ", entry, "cos(2*pi + 2*sum(x[i]))", as_integrand(entry, 5)):
        assert as_integrand(f, np.int64(2)).exact() == pytest.approx(math.cos(2) * math.sin(1) ** 2)
    assert as_integrand(entry, 2, (0, 2)).exact() is None
    assert as_integrand("x1", 2).exact() is None


def test_an_integrand_is_checked_again_in_a_new_dimension():
    with pytest.raises(FormulaError, match="d = 2"):
        as_integrand(as_integrand("x3", 3), 2)


def test_an_integrand_can_be_sent_to_a_worker():
    f = as_integrand("1+x1*(" * 100 + "x2" + ")" * 100, 3, (0, 2))
    assert np.array_equal(evaluate(pickle.loads(pickle.dumps(f)), POINTS), evaluate(f, POINTS))


def test_a_range_with_one_moving_end_equals_numpys_running_totals():
    x = np.random.default_rng(0).random((5, 30))
    for formula, totals in [
        ("sum(i*prod(x[j], j=1..i-1))", np.cumprod(np.c_[np.ones(5), x[:, :-1]], axis=1)),
        (
            "sum(i*sum(j*x[j], j=i+1..d))",
            np.c_[(x * np.arange(1, 31))[:, :0:-1].cumsum(1)[:, ::-1], np.zeros(5)],
        ),
        ("sum(i*max(x[j], j=i..d))", np.maximum.accumulate(x[:, ::-1], axis=1)[:, ::-1]),
    ]:
        assert evaluate(as_integrand(formula, 30), x) == pytest.approx(totals @ np.arange(1, 31), rel=1e-13)
