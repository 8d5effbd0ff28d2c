import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdilr_explorer import Lattice, catalogue, korobov
from mdilr_explorer.core.errors import Cancelled, InputError, MethodError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.limits import bounded
from mdilr_explorer.engine.symbolic import symbolic_mean
from mdilr_explorer.engine.symbolic.iteration import iterates
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand
from tests.integrand.naive import formulas


def nodes(lattice, rule):
    n, z = lattice.n, lattice.z
    if rule == "improved":
        return np.array(list(itertools.product(*((np.arange(k) + 0.5) / k for k in lattice.grid().shape))))
    if rule == "lattice":
        return np.array([[j * part % n / n for part in z] for j in range(n)])
    lines = ((m, -(-n * m // z[-1]) + s) for m in range(z[-1]) for s in range(-(-n // z[-1])))
    return np.array([[float(Fraction(j * part, n) - m * part // z[-1]) for part in z] for m, j in lines])


def mean(text, lattice, rule="improved", m=1, bounds=None):
    return symbolic_mean(as_integrand(text, lattice.d, bounds), lattice, rule, m)


def assert_agrees(text, lattice, rule="improved", m=1, bounds=None):
    f = as_integrand(text, lattice.d, bounds)
    values = evaluate(f, f.lower + f.width * nodes(lattice, rule))
    assert symbolic_mean(f, lattice, rule, m) == pytest.approx(
        values.mean(), abs=1e-12 * abs(values).mean() + 1e-14
    )


@settings(max_examples=60)
@given(
    formulas, st.sampled_from([korobov(17, 4, 2), korobov(20, 3, 3), korobov(17, 2, 4)]), st.integers(1, 3)
)
def test_generated_formulas_equal_the_direct_sum(text, lattice, m):
    assert_agrees(text, lattice, m=m)


@pytest.mark.parametrize("name", catalogue)
def test_the_catalogue_equals_the_direct_sum(name):
    assert_agrees(name, korobov(30, 3, 3))


@pytest.mark.parametrize("rule", ["lattice", "completed"])
@pytest.mark.parametrize(
    "lattice",
    [korobov(23, 5, 2), korobov(27, 3, 3), korobov(7, 3, 3), Lattice(25, (1, 2, 6)), korobov(5, 1, 1)],
    ids=repr,
)
def test_the_other_rules_equal_their_direct_sums(lattice, rule):
    assert_agrees("exp(sum(x[i]/i)) + x1*x[d]^2 + (sum(x[i]) < 1)", lattice, rule, 2, bounds=(-0.5, 1.5))


def test_a_vector_that_is_no_chain():
    lattice = Lattice(31, (3, 7))
    assert_agrees("x1*exp(x2)", lattice, "lattice")
    assert_agrees("x1*exp(x2)", lattice, "improved")
    with pytest.raises(InputError, match="divides"):
        mean("x1", lattice, "completed")


@pytest.mark.parametrize(("sign", "count"), [("<", 45), ("<=", 55), ("==", 10), ("!=", 90)])
def test_ties(sign, count):
    assert mean(f"(x1 + x2 {sign} 1)", korobov(100, 10, 2)) == count / 100
    assert mean(f"(pi*x1 + pi*x2 {sign} pi + 1e-15)", korobov(100, 10, 2)) == count / 100


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("exp(x1/1e6)*(x1 - x2)^8", (1e6, 1e6 + 1)),
        ("cosh(x1 - x2)", (500, 501)),
        ("(x1 - x2)^9 + x1^x2", (1, 3)),
    ],
)
def test_multiplying_out_loses_no_digits(text, bounds):
    assert_agrees(text, korobov(16, 4, 2), bounds=bounds)


def test_like_terms_merge_so_that_the_grid_is_never_visited():
    d, centres = 30, (np.arange(4) + 0.5) / 4
    lattice = korobov(4**d, 4, d)
    assert mean("cosine", lattice) == pytest.approx((np.exp(2j * centres).mean() ** d).real, rel=1e-12)
    assert mean("sum(x[i])^2", lattice) == pytest.approx(d * centres.var() + d * d / 4, rel=1e-14)
    assert mean("sum(x[i])", korobov(4**12, 4, 12), "lattice") == pytest.approx(
        sum((1 - 4.0 ** (i - 12)) / 2 for i in range(12)), rel=1e-14
    )


def test_a_value_outside_the_range_of_floats():
    assert abs(mean("10^-400*exp(-1000)*x1", korobov(4, 2, 2)) * 2 * 10**400 * mpmath.exp(1000) - 1) < 1e-14


def test_m_axes_go_in_each_step():
    f, lattice = as_integrand("gaussian", 7), korobov(2**7, 2, 7)
    assert [iterate.axes_left for iterate in iterates(f, lattice, "improved", 3)] == [7, 4, 1, 0]


@pytest.mark.parametrize(
    ("text", "rule", "where"),
    [
        ("log(x1)", "lattice", r"infinite.*\(0, 0\)"),
        ("log(1 - x2)", "completed", r"infinite at a ghost, x = \(1, 1\)"),
        ("1/(x1 - 0.5)", "improved", r"infinite.*\(0.5, "),
        ("(x1 - 0.5)*log(x2 - 0.5)", "improved", "undefined"),
        ("sqrt(x1 - x2)^2", "improved", "undefined"),
        ("(x1 - 0.5)/(x1 - 0.5)", "improved", r"undefined.*\(0.5, "),
        ("(x2 - x1)^x1", "improved", "undefined"),
        ("norminv(x1 + x2)", "improved", "undefined"),
        ("x1/(d - 2)", "improved", "infinite"),
    ],
)
def test_a_bad_node_is_named_even_if_its_term_cancels(text, rule, where):
    with pytest.raises(NotFiniteError, match=where):
        mean(text, korobov(19, 5, 2), rule)


@pytest.mark.parametrize("text", [lambda x: x[:, 0], "exp(-1/(x1 - 0.5)^2)", "exp(exp(exp(9*x1)))"])
def test_what_it_cannot_do_points_to_the_direct_sum(text):
    with pytest.raises(MethodError, match="direct"):
        mean(text, korobov(19, 5, 2))


@pytest.mark.parametrize("m", [0, 4, 1.0, True, None])
def test_bad_m(m):
    with pytest.raises(InputError, match="1, 2 or 3"):
        mean("x1", korobov(4, 2, 2), m=m)


def test_bounds_on_size_and_nodes():
    with bounded(megabytes=2), pytest.raises(TooCostlyError, match="Too few like terms"):
        mean("atan(sum(x[i]/sqrt(i)))", korobov(5**9, 5, 9))
    with pytest.raises(TooCostlyError, match="Written out"):
        mean("unstructured", korobov(2**1000, 2, 1000))
    for rule in ("lattice", "completed"):
        with pytest.raises(TooCostlyError, match="nodes"):
            mean("gaussian", korobov(10**12 + 1, 10, 12), rule)
    with pytest.raises(TooCostlyError, match="nodes"):
        mean("gaussian", korobov(20**1000, 2, 2))


def test_it_stops_when_cancelled_or_out_of_time():
    endless = ("keister", korobov(7**40, 7, 40))
    with bounded(cancelled=lambda: True), pytest.raises(Cancelled):
        mean(*endless)
    with bounded(seconds=0.1), pytest.raises(TooCostlyError, match="used up"):
        mean(*endless)


def test_the_deepest_formula_gets_a_value():
    value = mean("1+sin(" * 100 + "x2" + ")" * 100, korobov(1, 1, 2))
    assert value == pytest.approx(1 + math.sin(value))


@pytest.mark.parametrize("name", ["sinh", "cosh"])
def test_a_large_partial_sum_that_later_axes_undo_loses_no_digits(name):
    formula = f"{name}(1 + sum(x[i], i=1..10) - sum(x[i], i=11..20))"
    value = symbolic_mean(as_integrand(formula, 20, (25, 26)), korobov(2**20, 2, 20), "improved")
    assert value == pytest.approx(getattr(math, name)(1) * math.cosh(0.25) ** 20, rel=1e-13)
