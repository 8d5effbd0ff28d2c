"""The limits of integration, the time bound, and the other options of quad."""

import math

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.errors import Cancelled
from mdilr_explorer.core.limits import bounded
from mdilr_explorer.engine.quad.integral import estimate
from tests.engine.quad.helpers import assert_converges, briefly, unreadable

INF = math.inf
ROOT_PI = math.sqrt(math.pi)


@pytest.mark.parametrize(
    ("f", "d", "bounds", "exact"),
    [
        ("-exp(-x)*log(x)", 1, (0, INF), np.euler_gamma),
        ("1/(1 + x^2)", 1, (-INF, 1), 0.75 * math.pi),
        ("x^-2", 1, (1e6, INF), 1e-6),
        ("exp(-(x - 1000)^2)", 1, (-INF, INF), ROOT_PI),
        ("exp(-x^2) + exp(-(x - 1e9)^2)", 1, (-INF, INF), 2 * ROOT_PI),
        ("exp(-x^2/1e40)", 1, (-INF, INF), 1e20 * ROOT_PI),
        ("exp(-norm(x)^2)", 1000, (-INF, INF), math.pi**500),
        ("exp(-sum(x[i]^2))", 12, [(0, INF), (-INF, INF), (-INF, 0)] * 4, ROOT_PI**12 / 2**8),
        ("x1*exp(x2 - x3)", 3, [(0, 2), (-INF, 1), (3, INF)], 2 * math.exp(-2)),
        ("cos(norm(x))*exp(-norm(x)^2)", 25, (-INF, INF), -1356914.0978979187646),
        (lambda x: np.exp(-np.pi * np.sum(x**2, axis=1)), 1000, (-INF, INF), 1),
    ],
)
def test_infinite_ranges(f, d, bounds, exact):
    result = assert_converges(f, d, exact, bounds=bounds, rtol=1e-8)
    assert d < 1000 or result.method == "mdi"


def test_divergence_at_infinity_is_placed_there():
    with pytest.warns(mx.AccuracyWarning, match="diverges near x1 = inf"):
        mx.quad("1/x", 1, bounds=(1, INF))


def test_a_pole_far_out_in_a_tail_is_placed_in_the_users_variables():
    with pytest.warns(mx.AccuracyWarning, match=r"diverges near x1 = 50\."):
        mx.quad("exp(-x^2)/(x - 50)^2", 1, bounds=(-INF, INF))


def test_a_tolerance_may_be_a_float32():
    assert mx.quad("x1*x2", 2, rtol=np.float32(1e-3)).value == pytest.approx(0.25)


def test_each_reversed_range_changes_the_sign():
    assert mx.quad("x^3", 1, bounds=(2, 0)).value == pytest.approx(-4)
    assert mx.quad("x1*exp(-x2)", 2, bounds=[(1, 0), (INF, 0)]).value == pytest.approx(0.5)
    known = mx.quad("gaussian", 3, bounds=(1, 0))
    assert known.value == pytest.approx(known.exact) == -mx.catalogue["gaussian"].integral(3)


def test_an_empty_range_gives_zero():
    result = mx.quad("1/x1", 2, bounds=[(0, 0), (0, INF)])
    assert (result.value, result.error, result.status) == (0, 0, "converged")


def test_a_rule_refuses_infinite_bounds():
    with pytest.raises(mx.InputError, match="quad"):
        mx.integrate("exp(-x1)", mx.korobov(5, 2, 1), bounds=(0, INF))


def test_the_result_shows_its_box_and_formats_as_a_number():
    result = mx.quad("x1*x2", 2, bounds=([0, 1], [2, 5]))
    assert result.bounds == ((0, 1), (2, 5))
    assert "x1 from 0 to 1, x2 from 2 to 5" in str(result)
    assert (f"{result:.3f}", f"{result:>6.2f}", f"{result}") == ("5.250", "  5.25", str(result))
    assert f"{mx.quad('1', 400, bounds=(0, 10)):.2e}" == "1.00e+400"


@pytest.mark.parametrize(
    ("f", "options", "advice"),
    [
        ("x1", {"bounds": (0, math.nan)}, "NaN"),
        ("x1", {"bounds": (-1e308, 1e308)}, "bounds"),
        ("x1", {"seed": "abc"}, "seed"),
        ("x1", {"rtol": 10**5000}, "rtol"),
        ("x1", {"max_seconds": -1}, "max_seconds"),
        ("x1", {"progress": "yes"}, "progress"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_say_what_to_do(f, options, advice):
    with pytest.raises(mx.InputError, match=advice):
        mx.quad(f, 2, **options)


def test_a_generator_is_a_seed():
    f = unreadable(lambda x: np.exp(x.sum(1)))
    assert mx.quad(f, 5, seed=np.random.default_rng(1)).value == pytest.approx(math.expm1(1) ** 5)


def test_progress_rises_to_one():
    fractions = []
    briefly("(x1 < x2)*(sum(x[i]) < 3)", 7, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert fractions[0] < fractions[-1] == 1


def test_a_caller_can_cancel():
    with bounded(cancelled=lambda: True), pytest.raises(Cancelled):
        estimate("(x1 < x2)*(sum(x[i]) < 3)", 7)


def test_advice_on_options_can_be_left_out():
    assert "atol" in estimate("x1 - x2", 2).note
    assert "atol" not in estimate("x1 - x2", 2, advice=False).note


@pytest.mark.parametrize(
    ("formula", "d"),
    [
        ("sum(prod(1/(1 + 0.01*exp(sum(0.02*norminv(x[k]), k=1..j))), j=1..i))", 360),
        ("max(sum(x[j] - 0.5, j=1..i))", 100_000),
    ],
)
def test_a_formula_without_a_plan_keeps_its_best_value_when_time_is_up(formula, d):
    with pytest.warns(mx.AccuracyWarning, match="time ran out"):
        result = mx.quad(formula, d, max_seconds=1e-3)
    assert result.timed_out
    assert 0 <= result.value < 1000


def test_a_function_of_too_many_sums_is_refused_in_words():
    with pytest.raises(mx.InputError, match="sums"):
        mx.integrate("max(sum(x[j]-0.5, j=1..i))", mx.korobov(1000, 1, 40), rule="improved", method="mdi")
