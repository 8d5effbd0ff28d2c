"""`integrate`, `plan` and `Result` as a caller sees them."""

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.errors import Cancelled, MethodError, TooCostlyError
from mdilr_explorer.core.limits import bounded

SMALL, HUGE = mx.korobov(101, 10, 2), mx.korobov(8**1000, 8, 1000)


def test_auto_says_what_it_picked():
    assert mx.integrate("gaussian", SMALL).method == "direct"
    assert mx.integrate("gaussian", HUGE, rule="improved").method == "mdi"


def test_a_result_shows_all_its_facts():
    result = mx.integrate("alternating", HUGE, rule="improved")
    assert result.relative_error == pytest.approx(0.47845, abs=1e-5)
    for text in (repr(result), result._repr_html_()):
        for fact in ("4.617951070", "improved", "mdi", "^", "CPU", "relative 0.4785"):
            assert fact in text


def test_no_error_is_claimed_for_an_unknown_integral():
    result = mx.integrate("x1^x2", SMALL)
    assert (result.error, result.relative_error, result.exact) == (None, None, None)


def test_shifts_give_a_standard_error_on_a_box():
    result = mx.integrate("x1*x2", SMALL, shifts=16, seed=0, bounds=(0, 2))
    assert (result.error_kind, result.nodes) == ("standard error", 1616)
    assert abs(result.value - 4) < 4 * result.error < 0.2


def test_a_plan_prints_its_steps_and_costs_before_it_runs():
    plan = mx.plan("(1+sum(x[i]))^-2 + prod(x[i])", mx.korobov(10**50, 10, 50), rule="improved")
    assert plan.cost < 10**7 < 10**50 < plan.direct_cost
    for text in (str(plan), plan._repr_html_()):
        for fact in ("2 terms", "451 partial sums", "one number", "exact", "direct sum"):
            assert fact in text
    assert plan.run().value == plan.run().value == pytest.approx(26**-2, rel=0.03)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rule": "slr"}, "lattice, completed, improved"),
        ({"method": None}, "auto, mdi"),
        ({"shifts": 1}, "shifts"),
        ({"shifts": 4, "rule": "improved"}, "lattice"),
        ({"tent": True, "method": "mdi"}, "direct"),
        ({"progress": 3}, "function"),
        ({"m": 2}, "symbolic"),
        ({"max_seconds": -1}, "positive"),
    ],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises(mx.InputError, match=words):
        mx.integrate("x1", SMALL, **options)


def test_the_second_argument_must_be_a_lattice():
    with pytest.raises(mx.InputError, match="korobov"):
        mx.integrate("x1", 81)


def test_a_python_function_that_cannot_be_read_cannot_be_iterated():
    with pytest.raises(MethodError, match=r"Python function.*np\.median"):
        mx.integrate(lambda x: np.median(x, 1), SMALL, method="mdi")


def test_a_hopeless_request_gives_both_reasons():
    with pytest.raises(TooCostlyError, match=r"Dimension iteration cannot.*direct sum would take"):
        mx.integrate("unstructured", mx.korobov(10**15, 10, 15), rule="improved")


def test_progress_rises_and_cancelling_stops():
    fractions = []
    mx.integrate("chain", mx.korobov(4**50, 4, 50), rule="improved", progress=fractions.append)
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    with bounded(cancelled=lambda: True), pytest.raises(Cancelled):
        mx.integrate("chain", HUGE, rule="improved")
