"""Python functions in `integrate`, `plan` and `quad`, where their formulas are read."""

import math
import pickle

import numpy as np
import pytest
from scipy.special import erf

import mdilr_explorer as mx
from mdilr_explorer.engine import integrate as integrate_module
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import as_integrand

D = 1000
C, W = np.random.default_rng(0).uniform(0.1, 1, (2, D))
GRID = mx.korobov(4**D, 4, D)
CENTRES = (np.arange(4) + 0.5) / 4


def gaussian(x):
    return np.exp(-np.sum(C**2 * (x - W) ** 2, axis=1))


def test_quad_reaches_ten_digits_in_a_thousand_dimensions():
    exact = np.prod(math.sqrt(math.pi) / (2 * C) * (erf(C * W) + erf(C * (1 - W))))
    result = mx.quad(gaussian, D)
    assert (result.method, result.value) == ("mdi", pytest.approx(exact, rel=1e-10, abs=0))


def test_a_narrow_peak_in_a_wide_box():
    assert mx.quad(lambda x: np.exp(-(x[:, 0] ** 2)), 1, bounds=(-1e4, 1e4)).value == pytest.approx(
        math.pi**0.5
    )


def test_auto_reads_a_function_when_a_direct_sum_is_hopeless():
    exact = np.exp(1j * np.outer(C, CENTRES)).mean(axis=1).prod().real
    result = mx.integrate(lambda x: np.cos(x @ C), GRID, rule="improved")
    assert (result.method, result.value) == ("mdi", pytest.approx(exact, rel=1e-10, abs=0))


@pytest.mark.parametrize("rule", ["lattice", "completed", "improved"])
@pytest.mark.parametrize("method", ["mdi", "symbolic"])
def test_every_method_sums_coefficient_arrays(rule, method):
    def f(x):
        return np.exp(x @ C[:3]) + np.sum(x[:, [2, 0, 1]] * (x @ W[:9].reshape(3, 3)), axis=1)

    lattice = mx.korobov(65, 4, 3)
    direct = mx.integrate(f, lattice, rule=rule, method="direct").value
    assert mx.integrate(f, lattice, rule=rule, method=method).value == pytest.approx(direct, rel=1e-10)


def test_a_banded_matrix_ties_only_neighbours_together():
    d = 40
    matrix = np.diag(C[:d]) + np.diag(W[: d - 1], 1)
    carried = np.exp(-C[0] * CENTRES**2) / 4
    for k in range(1, d):
        carried = carried @ np.exp(-W[k - 1] * np.outer(CENTRES, CENTRES) - C[k] * CENTRES**2) / 4
    result = mx.integrate(
        lambda x: np.exp(-np.sum(x @ matrix * x, 1)), mx.korobov(4**d, 4, d), rule="improved"
    )
    assert result.value == pytest.approx(carried.sum(), rel=1e-10, abs=0)


def test_a_function_is_read_anew_on_each_call():
    scale = np.ones(D)

    def f(x):
        return x @ scale

    first = mx.plan(f, GRID, rule="improved")
    scale *= 2
    assert mx.integrate(f, GRID, rule="improved").value == pytest.approx(D)
    assert first.run().value == pytest.approx(D / 2)


def test_a_reading_does_not_follow_an_integrand_to_another_dimension():
    reading = with_reading(as_integrand(lambda x: x.sum(axis=1) / x.shape[1], 2))
    assert mx.integrate(reading, GRID, rule="improved").value == pytest.approx(0.5)


def test_a_plan_shows_the_reading():
    plan = mx.plan(gaussian, GRID, rule="improved")
    for text in (str(plan), plan._repr_html_()):
        assert "exp(-sum(a[i]*(x[i] - b[i])^2, i=1..d))" in text
        assert f"b = ({W[0]:.4g}, " in text


@pytest.mark.parametrize("f", ["genz_gaussian", lambda x: np.cos(x @ C)])
def test_a_plan_can_be_pickled(f):
    plan = mx.plan(f, GRID, rule="improved")
    copy = pickle.loads(pickle.dumps(plan))
    assert (str(copy), copy.run().value) == (str(plan), plan.run().value)


def test_the_fallback_says_what_stopped_the_reading(monkeypatch):
    def f(x):
        return np.median(x, axis=1)

    with pytest.raises(mx.InputError, match=r"np\.median.*direct sum would take"):
        mx.integrate(f, GRID, rule="improved")
    monkeypatch.setattr(integrate_module, "_QUICK_FUNCTION_SECONDS", 0)
    lattice = mx.korobov(5001, 7, 3)
    result = mx.integrate(f, lattice)
    assert (result.method, result.value) == ("direct", pytest.approx(f(lattice.points()).mean()))
    assert "np.median" in result.note


def test_a_running_maximum_of_forty_sums_does_not_crash_the_planner():
    formula = "max(sum(x[j]-0.5, j=1..i))"
    with pytest.raises(mx.InputError, match="cannot sum"):
        mx.plan(formula, mx.korobov(2**40, 2, 40), rule="improved")
    lattice = mx.korobov(1001, 1, 40)
    expected = np.cumsum(lattice.points() - 0.5, axis=1).max(axis=1).mean()
    assert mx.integrate(formula, lattice).value == pytest.approx(expected)


def test_seeds_and_progress():
    lattice, options = mx.korobov(101, 10, 2), {"shifts": 4, "progress": True}
    values = [
        mx.integrate("x1*x2", lattice, seed=seed, **options).value for seed in (3, np.random.default_rng(3))
    ]
    assert values[0] == values[1]
