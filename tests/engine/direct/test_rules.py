"""Direct sums against nodes in exact fractions and the formula in plain NumPy."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.core.errors import InputError, NotFiniteError
from mdilr_explorer.engine.direct import direct_mean, node_count, tensor_mean
from mdilr_explorer.engine.direct.compiler import compile_integrand
from mdilr_explorer.engine.direct.nodes import CellNodes, GhostNodes, LatticeNodes
from mdilr_explorer.engine.direct.summands import summand_of
from mdilr_explorer.engine.direct.totals import divided
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.direct.reference import close, grid_node, nodes

RULES = ("lattice", "completed", "improved")


def mean(f, lattice, rule="lattice", bounds=None, **options):
    return direct_mean(as_integrand(f, lattice.d, bounds), lattice, rule, **options)


def naive(f, points):
    return math.fsum(evaluate(as_integrand(f, points.shape[1]), points)) / len(points)


@st.composite
def chains(draw):
    ratios = draw(st.lists(st.integers(1, 9), max_size=3))
    return mx.Lattice(draw(st.integers(1, 1200)), [math.prod(ratios[:k]) for k in range(len(ratios) + 1)])


@st.composite
def formulas(draw, depth=4, indices=""):
    """Defined everywhere, in five dimensions, with every kind of node and of range."""

    def part(more=""):
        return draw(formulas(depth - 1, indices + more))

    kind = draw(st.sampled_from(["leaf", "call", "pair", "pair", "loop", "loop"])) if depth else "leaf"
    if kind == "leaf":
        running = [form.format(index) for index in indices for form in ("x[{}]", "x[d+1-{}]", "{}")]
        return draw(st.sampled_from([*running, "x1", "x2", "x5", "2", "0.3", "d"]))
    if kind == "call":
        forms = (
            "-({}) sin({}) cos({}) atan({}) tanh({}) erf({}) abs({}) exp(-({})^2) log(2+({})^2) tanh({})^3"
        )
        forms += " ({})/3 ({})/4 (2+abs({}))^-1.5 (2+abs({}))^-2 sqrt(1+abs({}))"
        return draw(st.sampled_from(forms.split())).format(part())
    if kind == "pair" or len(indices) == 3:
        forms = "({}+{}) ({}-({})) ({})*({}) ({})/(1+({})^2) max({},{}) min({},{}) ({}<{}) ({}>={}) ({}=={})"
        return draw(st.sampled_from(forms.split())).format(part(), part())
    index, operator = "ijk"[len(indices)], draw(st.sampled_from(["sum", "sum", "prod", "max", "min"]))
    spans = ["1..{}", "{}..d", "1..d+1-{}"] + ["{}+1..d", "2..{}"] * (operator in ("sum", "prod"))
    span = draw(st.sampled_from(["1..d", "2..3", *(s.format(outer) for s in spans for outer in indices)]))
    body = f"1+tanh({part(index)})/2" if operator == "prod" else part(index)
    return f"{operator}({body}, {index}={span})"


@settings(max_examples=150)
@given(formulas())
def test_generated_formulas_equal_numpy(formula):
    lattice = mx.korobov(37, 11, 5)
    values = evaluate(as_integrand(formula, 5), lattice.points())
    assert mean(formula, lattice) == pytest.approx(values.mean(), abs=1e-11 * (1 + abs(values).max()))


@given(formulas())
def test_generated_formulas_are_the_same_in_extended_range(formula):
    """The added term is 0, but takes its coordinate, and all that follows from it, out of plain floats."""
    lattice, widened = mx.korobov(37, 11, 5), formula.replace("x1", "(x1+0*exp(900+x1))")
    assert mean(widened, lattice) == pytest.approx(mean(formula, lattice), rel=1e-10, abs=1e-10)


@given(chains(), st.sampled_from(RULES))
def test_each_rule_sums_its_own_nodes(lattice, rule):
    formula, points = "exp(sum(x[i]/i)) + x[d]*x1^2", nodes(lattice, rule)
    assert node_count(lattice, rule) == len(points)
    assert close(mean(formula, lattice, rule), naive(formula, points))
    assert close(mean(lambda x: np.exp(x[:, -1] * x[:, 0]), lattice, rule), naive("exp(x[d]*x1)", points))


@pytest.mark.parametrize(
    "shape", [(1,), (513,), (1025, 2), (2, 1025), (3, 257, 1), (23, 1, 23, 3), (2,) * 11]
)
def test_blocks_cover_a_grid_once_and_in_order(shape):
    cells = CellNodes(shape, np.arange(len(shape)), 512)
    expected = list(itertools.product(*((np.arange(size) + 0.5) / size for size in shape)))
    np.testing.assert_array_equal(cells.batch(0, cells.blocks).coordinates().T, expected)


@pytest.mark.parametrize("formula", ["x2", "7", "x1*x3^2", "sum(prod(x[j], j=1..i))"])
@pytest.mark.parametrize("rule", ["lattice", "improved"])
def test_a_vector_that_is_no_chain(formula, rule):
    lattice = mx.Lattice(101, (3, 7, 12))
    assert close(mean(formula, lattice, rule), naive(formula, nodes(lattice, rule)))


def test_completed_needs_a_chain():
    with pytest.raises(InputError, match="divisor chain"):
        mean("x1", mx.Lattice(101, (3, 7)), "completed")


@pytest.mark.parametrize(
    ("rule", "n", "error"),
    [("lattice", 101, 1.333e-2), ("completed", 101, 1.319e-1), ("improved", 100, 1.218e-3)],
)
def test_the_errors_of_the_three_rules_on_the_papers_first_integrand(rule, n, error):
    assert abs(mean("x2*exp(x1*x2)/(e-2)", mx.korobov(n, 10, 2), rule) - 1) == pytest.approx(error, rel=4e-4)


@pytest.mark.parametrize("f", ["exp(x1*x2)+x3", lambda x: np.exp(x[:, 0] * x[:, 1]) + x[:, 2]])
@pytest.mark.parametrize("shift", [None, (0.25, 0.999, 1.37)])
@pytest.mark.parametrize("tent", [False, True])
def test_shift_tent_and_box(f, shift, tent):
    lattice, box = mx.korobov(1021, 76, 3), [(-1, 2), (0.5, 1), (0, 3)]
    points = lattice.points(shift=shift, tent=tent) * (3, 0.5, 3) + (-1, 0.5, 0)
    assert close(mean(f, lattice, bounds=box, shift=shift, tent=tent), naive(f, points))


@pytest.mark.parametrize("f", ["x1^5*x3^3", lambda x: x[:, 0] ** 5 * x[:, 2] ** 3])
def test_a_tensor_gauss_rule_is_exact_for_polynomials(f):
    rules = [np.polynomial.legendre.leggauss(order) for order in (3, 100, 2)]
    found = tensor_mean(as_integrand(f, 3), [(x + 1) / 2 for x, _ in rules], [w / 2 for _, w in rules])
    assert close(found, mpmath.mpf(1) / 24)


@pytest.mark.parametrize("n", [2**31 + 11, 2**48 - 59, 2**48 + 1, 2**53 + 5, 2**62 - 57])
def test_the_last_points_of_a_huge_lattice(n):
    lattice = mx.Lattice(n, (1, n // 3 + 1, n - 2))
    points, summand = LatticeNodes(lattice, np.arange(3), 512), summand_of(as_integrand("x1+2x2+4x3", 3))
    first = points.blocks - 2
    exact = [[Fraction(j * part % n, n) for part in lattice.z] for j in range(first * 512, n)]
    found = points.batch(first, points.blocks).coordinates().T
    assert found.max() < 1
    np.testing.assert_allclose(found, np.array(exact, dtype=float), rtol=4e-16)
    total = summand.sum(points, first, points.blocks).total
    assert close(divided(total, 1), float(sum(a + 2 * b + 4 * c for a, b, c in exact)), 1e-15)


@pytest.mark.parametrize(("n", "a"), [(10**12 + 1, 10**4), (2**61 + 1, 2**20), (1021, 2**30)])
def test_the_last_ghosts_of_a_huge_grid(n, a):
    ghosts = GhostNodes(lattice := mx.korobov(n, a, 3), np.arange(3), 512)
    lines = range((ghosts.blocks - 1) * 512, a * a)
    ends = [grid_node(n, lattice.z, line, lattice.grid().shape[-1] - 1) for line in lines]
    found = ghosts.batch(ghosts.blocks - 1, ghosts.blocks).coordinates().T
    np.testing.assert_allclose(found, [[float(x) for x in end] for end in ends if end[-1] >= 1], rtol=4e-16)


@pytest.mark.parametrize("operator", ["<", "<=", ">", ">=", "==", "!="])
def test_nodes_on_a_boundary_are_ties(operator):
    lattice = mx.korobov(30**3, 30, 3)
    # x1 + x2 = 2·x3 in the numbers of the cells, where floats would round either way.
    gaps = np.add.outer(np.add.outer(np.arange(30), np.arange(30)), -2 * np.arange(30))
    holds = {"<": gaps < 0, "<=": gaps <= 0, ">": gaps > 0, ">=": gaps >= 0, "==": gaps == 0, "!=": gaps != 0}
    assert mean(f"(x1 + x2 {operator} 2x3)", lattice, "improved") == holds[operator].mean()


def test_a_long_sum_keeps_its_ties():
    """Added one by one, 100,000 tenths miss their total by far more than the width of a tie."""
    assert mean("(sum(x[i]) == d*x1)", mx.korobov(10, 1, 100_000)) == 1


@pytest.mark.parametrize("span", ["1..i", "i..d", "i+1..d", "1..d+1-i"])
def test_long_inner_sums_of_uneven_length(span):
    lattice, formula = mx.korobov(11, 2, 90), f"sum(x[i]*sum(sin(x[j]/j)*sum(x[k], k=1..j), j={span}))"
    assert close(mean(formula, lattice), naive(formula, lattice.points()))


def test_a_hundred_thousand_axes():
    lattice = mx.korobov(11, 2, 100_000)
    sums = lattice.points().cumsum(axis=1)
    assert close(mean("sum(sum(x[j], j=1..i)/i)", lattice), (sums / np.arange(1, 100_001)).sum() / 11, 1e-11)


@pytest.mark.parametrize("formula", ["sum(prod(x[j], j=1..i))", "sum((x[i] - sum(x[j], j=1..d)/d)^2)"])
def test_inner_loops_are_not_repeated(formula):
    assert compile_integrand(as_integrand(formula, 1000)).steps < 10_000


def test_the_deepest_formulas_compile():
    lattice = mx.korobov(7, 3, 2)
    for formula in ("sin(x1+" * 98 + "x2" + ")" * 98, "1+x1*(" * 98 + "x2" + ")" * 98):
        assert close(mean(formula, lattice), naive(formula, lattice.points()))


def test_rounding_does_not_build_up_over_many_terms():
    n = 2**27 + 1
    assert mean("x1 + 0.1", mx.korobov(n, 1, 1)) == float(Fraction(n - 1, 2 * n) + Fraction(0.1))
    # Each x = j/2^k is exact, and so is all that is left when the large terms have cancelled.
    assert mean("2^20*(x1 - x2) + 2^-9", mx.korobov(2**22, 12345, 2)) == 2.0**-9


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("(1+sum(x[i]))^-(d+1)", lambda x: (1 + sum(x)) ** -2001),
        ("prod(x[i])", mpmath.fprod),
        ("-exp(sum(x[i]))", lambda x: -mpmath.exp(sum(x))),
        ("log(prod(x[i]))", lambda x: mpmath.log(mpmath.fprod(x))),
        ("prod(x[i])^(1/d)", lambda x: mpmath.root(mpmath.fprod(x), 2000)),
        ("3^d*prod(x[i])", lambda x: 3**2000 * mpmath.fprod(x)),
        ("1/log(prod(1+x[i]))", lambda x: 1 / mpmath.log(mpmath.fprod(1 + t for t in x))),
        ("sum(x[i]/2^(d+i))", lambda x: sum(mpmath.ldexp(t, -2001 - i) for i, t in enumerate(x))),
        ("10^-400*x1 + x2/10^399", lambda x: mpmath.mpf("1e-400") * (x[0] + 10 * x[1])),
        ("(prod(x[i]) > 0) + exp(-2000x1)*exp(2000x1)", lambda x: 2),
        ("max(prod(x[i]), prod(1-x[i]))", lambda x: max(mpmath.fprod(x), mpmath.fprod(1 - t for t in x))),
    ],
)
def test_values_outside_the_range_of_floats(formula, function):
    lattice = mx.korobov(5, 2, 2000)
    with mpmath.workprec(80):
        expected = sum(function(list(map(mpmath.mpf, x))) for x in lattice.points(shift=0.125).tolist()) / 5
    found = mean(formula, lattice, shift=0.125)
    assert close(found, expected, 1e-11)
    assert isinstance(found, float) == (1e-300 < abs(expected) < 1e300)


@pytest.mark.parametrize("rate", [-3000, 3000])
def test_blocks_of_very_different_size_add_up(rate):
    n = 5000
    step = mpmath.mpf(rate) / n
    assert close(
        mean(f"exp({rate}x1)", mx.korobov(n, 1, 1)), mpmath.expm1(rate) / mpmath.expm1(step) / n, 1e-12
    )


def test_blocks_of_zeros_do_not_swamp_tiny_values():
    found = mean("(x1 < 0.25)*2^-5000", mx.korobov(4096, 1, 1))
    assert found == mpmath.ldexp(1, -5002)


def test_a_value_without_a_correct_digit_is_refused():
    with pytest.raises(InputError, match="none of its digits"):
        mean("exp(-1e20*(1+x1))", mx.korobov(7, 1, 1))


@pytest.mark.parametrize(
    ("f", "lattice", "rule", "message"),
    [
        (
            "log(x1)",
            (81, 7, 2),
            "lattice",
            r"infinite at the lattice point j = 0, x = \(0, 0\)\. Use rule=.improved",
        ),
        (
            "sqrt(1-x2)",
            (81, 7, 2),
            "completed",
            r"undefined at the ghost of line 2, x = \(0.432099, 1.02469\)\. Ghosts",
        ),
        ("1/(3x1-1)", (3 * 10**6, 7, 2), "lattice", "infinite at the lattice point j = 1,000,000"),
        (
            "sqrt(0.7-x1)",
            (10**7, 7, 2),
            "lattice",
            "undefined at the lattice point j = 7,000,001.*Check that",
        ),
        ("1/(x2-0.5)", (49, 7, 2), "improved", r"a cell centre, x = \(0.0714286, 0.5\)"),
        ("(log(x1-2) < 0)", (81, 7, 9), "lattice", r"undefined at .* x = \(0, 0, 0, 0, …, 0\)"),
        (lambda x: 1 / (x[:, 0] - 0.5), (10**6, 7, 2), "lattice", "j = 500,000"),
    ],
)
def test_the_first_node_that_is_not_finite_is_named(f, lattice, rule, message):
    with pytest.raises(NotFiniteError, match=message):
        mean(f, mx.korobov(*lattice), rule)


def test_a_late_ghost_is_named():
    lattice = mx.korobov(40**3 + 1, 40, 3)
    ends = (grid_node(lattice.n, lattice.z, line, 40) for line in range(40**2))
    ghost = next(x for x in ends if x[2] >= 1 and x[0] > 0.9)
    with pytest.raises(NotFiniteError, match=", ".join(f"{float(x):.6g}" for x in ghost)):
        mean("1/(1-(x3>=1)*(x1>0.9))", lattice, "completed")


def test_an_infinity_on_the_way_may_vanish():
    lattice = mx.korobov(81, 7, 2)
    assert close(
        mean("exp(-1/x1) + 1/(1-log(x2))", lattice), naive("exp(-1/x1) + 1/(1-log(x2))", lattice.points())
    )


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x[0] * x[1], "shape"),
        (lambda x: x.sum(), "shape"),
        (lambda x: np.exp(1j * x[:, 0]), "complex"),
        (lambda x: np.exp(-800 - x[:, 0]), "underflow"),
    ],
)
def test_a_function_that_cannot_be_summed_gets_a_message(function, message):
    with pytest.raises(InputError, match=message):
        mean(function, mx.korobov(81, 7, 2))


def test_a_function_may_underflow_in_its_tails_and_fill_the_range_of_floats():
    lattice = mx.korobov(1000, 7, 2)
    assert close(mean(lambda x: np.exp(-1000 * x[:, 0]), lattice), 1 / (1 - mpmath.exp(-1)) / 1000)
    assert close(mean(lambda x: np.full(len(x), 1.7e308), lattice), 1.7e308)
