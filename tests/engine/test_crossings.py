"""What a plan is seen to carry across a cut, and the ranks where it has none, against brute force."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import mdilr_explorer as mx
from mdilr_explorer.engine.crossings.ranks import ranks_on_small_grid
from mdilr_explorer.engine.mdi.solvers import chebyshev, registry
from mdilr_explorer.engine.mdi.solvers.interface import Solver
from mdilr_explorer.engine.plan import run_watched
from mdilr_explorer.integrand.integrand import as_integrand


def plan_of(formula, size, d):
    return mx.plan(formula, mx.korobov(size**d, size, d), rule="improved")


def crossings(formula, size=4, d=6):
    return run_watched(plan_of(formula, size, d))[1]


def choices(size, count):
    """Every combination of nodes on so many axes, one a row."""
    return np.array(list(itertools.product((np.arange(size) + 0.5) / size, repeat=count)))


def shares(values):
    return np.ravel(values) / np.sum(values)


@pytest.mark.parametrize(
    ("formula", "left_part"),
    [
        ("prod(cos(i*x[i]))", lambda x, i: np.cos(i * x).prod(1)),
        ("sum(i*x[i]^2)", lambda x, i: (i * x**2).sum(1)),
        ("sum(x[i]*x[i+1], i=1..d-1)", lambda x, i: (x[:, 1:] * x[:, :-1]).sum(1)),
    ],
)
def test_one_number_is_the_mean_of_the_part_before_the_cut(formula, left_part):
    for cut in crossings(formula).cuts:
        expected = left_part(choices(4, cut.before), np.arange(1, cut.before + 1)).mean()
        assert (cut.count, cut.direct) == (1, 4**cut.before)
        assert complex(*cut.numbers) == pytest.approx(expected)


def test_a_cosine_of_a_sum_carries_two_complex_numbers():
    for cut in crossings("cos(sum(x[i]))").cuts:
        mean = np.exp(1j * choices(4, cut.before).sum(1)).mean()
        assert sorted(map(complex, cut.numbers), key=np.imag) == pytest.approx([mean.conjugate(), mean])


@pytest.mark.parametrize(
    ("formula", "aggregate", "noun"),
    [
        ("prod(1 + x[i])*abs(sum(x[i]) - 2)", np.sum, "partial sum"),
        ("prod(1 + x[i])*sin(max(x[i]))", np.max, "partial max"),
        ("prod(1 + x[i])*sin(min(x[i]))", np.min, "partial min"),
    ],
)
def test_a_histogram_has_the_weight_of_each_value(formula, aggregate, noun):
    found = crossings(formula)
    assert found.ties.aggregates == ((noun, tuple(range(6))),)
    for cut in found.cuts:
        x = choices(4, cut.before)
        values, places = np.unique(aggregate(x, axis=1), return_inverse=True)
        assert cut.count == len(values)
        assert cut.array.dimensions[0].points == pytest.approx(values)
        assert shares(cut.array.values) == pytest.approx(shares(np.bincount(places, (1 + x).prod(1))))


@pytest.mark.parametrize("reach", [1, 2])
def test_a_chain_carries_a_function_of_its_last_variables(reach):
    found = crossings(f"exp(-4*sum(i*abs(x[i+{reach}] - x[i]) + x[i]*x[i+1], i=1..d-{reach}))")
    assert found.order == tuple(range(6))
    cut = found.nearest(3)
    x = choices(4, 3)
    distances = np.abs(x[:, reach:] - x[:, :-reach]) @ np.arange(1, 4 - reach)
    left = np.exp(-4 * (distances + (x[:, 1:] * x[:, :-1]).sum(1)))
    assert [each.name for each in cut.array.dimensions] == [1, 2][-reach:]
    assert cut.count == 4**reach
    assert shares(cut.array.values) == pytest.approx(shares(left.reshape(-1, 4**reach).sum(0)))


def test_the_row_follows_the_order_of_the_plan():
    found = crossings("exp(sum(x[i]*x[d], i=1..d-1))")
    assert found.order[0] == 5
    assert found.ties.pairs.tolist() == [[axis, 5] for axis in range(5)]
    assert [cut.count for cut in found.cuts] == [4] * 5


def test_a_gauss_rule_has_the_moments_of_the_partial_sum():
    cut = crossings("cos(sqrt(sum(x[i]/sqrt(i))))", d=12).nearest(5)
    sums = choices(4, 5) @ np.arange(1, 6) ** -0.5
    assert cut.array.form == "Gauss rule"
    assert cut.count < 40
    for power in range(1, 9):
        moment = shares(cut.array.values) @ cut.array.dimensions[0].points ** power
        assert moment == pytest.approx((sums**power).mean())


def test_a_function_of_the_partial_sum_is_the_mean_over_the_later_axes(monkeypatch):
    monkeypatch.setattr(registry, "SOLVERS", (Solver(chebyshev.propose),))
    for cut in crossings("1/(1 + sum(x[i]))^3", d=8).cuts[3:]:
        sums = cut.array.dimensions[0].points
        assert sums[[0, -1]] == pytest.approx(np.array([1, 7]) / 8 * cut.before)
        expected = ((1 + sums[:, None] + choices(4, 8 - cut.before).sum(1)) ** -3.0).mean(1)
        assert shares(cut.array.values) == pytest.approx(shares(expected))


def test_a_wide_histogram_keeps_its_mean_and_variance():
    found = crossings("abs(sum(x[i]) - 90)", size=10, d=200)
    cut = found.nearest(160)
    weights, sums = shares(cut.array.values), cut.array.dimensions[0].points
    assert (cut.count, len(sums) <= 151) == (160 * 9 + 1, True)
    assert weights @ sums == pytest.approx(80, abs=0.01)
    assert weights @ (sums - 80) ** 2 == pytest.approx(160 * 0.99 / 12, rel=0.01)
    assert len(pickle.dumps(found)) < 200_000


@pytest.mark.parametrize(
    ("formula", "rule"),
    [
        *((formula, "improved") for formula in ("gaussian", "corner_peak", "sqrt(1 + prod(x[i]))", "3")),
        *((formula, "lattice") for formula in ("gaussian", "sqrt(9 + sum(x[i]))")),
    ],
)
def test_watching_changes_no_value(formula, rule):
    plan = mx.plan(formula, mx.korobov(5**7 + 1, 5, 7), rule=rule)
    assert run_watched(plan)[0].value == plan.run().value


def test_a_plan_names_a_product_that_it_holds_by_its_logarithm():
    steps = " ".join(plan_of("sqrt(1 + prod(x[i]))", 10, 20).steps)
    assert "partial product" in steps
    assert "partial sum" not in steps


def ranks(f, shape):
    return [cut.count for cut in ranks_on_small_grid(as_integrand(f, len(shape)), shape).cuts]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("prod(cos(x[i]))", [1] * 5),
        ("sum(x[i]^2)", [2] * 5),
        ("exp(-4*sum(abs(x[i+1] - x[i]), i=1..d-1))", [6] * 5),
        # It is symmetric, so only how often each node is chosen matters: C(k + 5, 5) ways for k axes.
        ("unstructured", [6, 21, 56, 21, 6]),
    ],
)
def test_ranks_that_are_known(formula, expected):
    assert ranks(formula, [6] * 6) == expected


def test_ranks_agree_with_exact_arithmetic():
    shape = (2, 3, 4, 3)
    nodes = [[Fraction(2 * s + 1, 2 * size) for s in range(size)] for size in shape]
    values = [abs(a - c) * max(b, e) + a * b * c**2 for a, b, c, e in itertools.product(*nodes)]
    exact = [sympy.Matrix(rows, 72 // rows, values).rank() for rows in (2, 6, 24)]
    assert ranks("abs(x1 - x3)*max(x2, x4) + x1*x2*x3^2", shape) == exact


@pytest.mark.parametrize(("f", "axes"), [("unstructured", 8), ("x1*x20", 20), (lambda x: x.sum(1), 20)])
def test_a_large_grid_gives_way_to_a_small_one(f, axes):
    found = ranks_on_small_grid(as_integrand(f, 20), [10] * 20)
    assert len(found.order) == axes
    assert found.cuts[0].array.size == 4**8
