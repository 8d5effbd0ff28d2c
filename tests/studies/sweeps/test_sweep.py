import csv
import io
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import mpmath
import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.errors import Cancelled, FormulaError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.integers import parse_integer
from mdilr_explorer.core.limits import bounded
from mdilr_explorer.studies.sweeps.curves import points_of

COMPARISONS = ["Monte Carlo", "Sobol", "Gauss", "shifted lattice"]


def column(table, curve, name):
    return [getattr(row, name) for row in points_of(table, curve)]


def test_values_are_the_plain_sums():
    table = mx.sweep("x1^2*x2", n=[1001, "101", np.int64(501)], d=2, reference=1 / 6)
    assert column(table, "SLR", "a") == [10, 22, 31]
    for row in points_of(table, "SLR"):
        value = sum((j / row.n) ** 2 * (j * row.a % row.n) / row.n for j in range(row.n)) / row.n
        assert (row.value, row.relative_error) == pytest.approx((value, abs(6 * value - 1)), rel=1e-11)
    midpoint = [(1 / 3 - 1 / (12 * a**2)) / 2 for a in (10, 22, 31)]
    assert column(table, "MDI-LR", "value") == pytest.approx(midpoint, rel=1e-12)
    assert column(table, "Imp-LR", "value") == pytest.approx(midpoint, rel=1e-12)
    assert column(table, "SLR iterated", "n") == [101]


def test_the_midpoint_rule_has_order_two():
    table = mx.sweep("gaussian", N=[8, 16, 32, 64], d=5, offset=0, curves="mdi-lr")
    assert table["n"] == [8**5, 16**5, 32**5, 64**5]
    law = table.fit("MDI-LR")
    assert law.exponent == pytest.approx(-2, abs=0.01)
    assert law.r_squared > 0.9999


def test_past_the_budget_only_times_go_on():
    table = mx.sweep("gaussian", d=[2, 12, 1000], a=10, budget=0.05)
    for curve in ("SLR", "Imp-LR"):
        first, *rest = points_of(table, curve)
        assert not first.extrapolated
        assert all(row.extrapolated and row.value is None and row.error is None for row in rest)
        assert 980 < mpmath.log10(rest[1].seconds / rest[0].seconds) < 995
    iterated = points_of(table, "SLR iterated")
    assert iterated[1].relative_error == pytest.approx(2.0170981e-2, rel=1e-7)
    assert iterated[2].value == pytest.approx(5.8453436678e-68, rel=1e-9, abs=0)
    with pytest.raises(mx.InputError, match="not as a power"):
        table.fit("SLR", "seconds")
    assert "10^1000 + 1" in repr(table)
    assert "extrapolated" in table._repr_html_()


def test_csv_keeps_numbers_outside_the_float_range(tmp_path):
    table = mx.sweep("corner_peak", d=[3, 300], a=4, curves=["MDI-LR", "Monte Carlo"])
    assert table.to_csv(tmp_path / "table.csv") == (tmp_path / "table.csv").read_text()
    rows = {(row["curve"], row["d"]): row for row in csv.DictReader(io.StringIO(table.to_csv()))}
    assert float(rows["MDI-LR", "3"]["value"]) == points_of(table, "MDI-LR")[0].value
    assert parse_integer(rows["MDI-LR", "300"]["n"]) == 4**300 + 1
    reference = mpmath.mpf(rows["MDI-LR", "300"]["reference"])
    assert float(reference * mpmath.factorial(301)) == pytest.approx(1)
    assert rows["Monte Carlo", "300"]["value"] == "", "an underflow is not a value"


def test_a_typed_formula_is_measured_from_quad():
    table = mx.sweep("exp(x1*x2)", N=[4, 8], d=2, curves="MDI-LR")
    truth = float(mpmath.ei(1) - mpmath.euler)
    assert all(abs(row.reference - truth) <= row.reference_error + 1e-15 < 1e-9 for row in table)
    assert "quad" in " ".join(table.notes)


def test_a_zero_integral_gives_absolute_errors():
    table = mx.sweep("x1 - x2", N=[4, 8, 16], d=2, budget=0.1)
    assert set(table["relative_error"]) == {None}
    assert max(column(table, "MDI-LR", "error")) < 1e-14
    assert "absolute" in repr(table)
    with pytest.raises(mx.InputError, match="3 computed points"):
        table.fit("MDI-LR")


def test_a_divergent_integral_gives_values_but_no_errors():
    (row,) = table = mx.sweep("1/x1", N=[2], d=1, offset=0, curves="MDI-LR", budget=0.1)
    assert (row.value, row.error) == (pytest.approx(8 / 3), None)
    assert "No errors" in table.notes[0]


def test_a_curve_that_fails_leaves_the_others():
    table = mx.sweep("log(x1)", N=[4, 8], d=2, reference=-1)
    assert column(table, "SLR", "value") == [None, None]
    assert column(table, "MDI-LR", "value")[0] == pytest.approx(math.log(105 / 8**4) / 4)
    assert any(note.startswith("SLR at N = 4: The integrand is infinite") for note in table.notes)
    with pytest.raises(NotFiniteError):
        mx.sweep("log(x1)", N=[4, 8], d=2, curves="SLR")


def test_dimensions_that_the_formula_does_not_fit_are_left_out():
    table = mx.sweep("x1*x3", d=range(1, 5), a=3, curves="MDI-LR")
    assert table["d"] == [3, 4]
    assert "d = 1, 2" in table.notes[0]
    with pytest.raises(FormulaError):
        mx.sweep("x9", d=range(1, 5), a=3)


def test_comparisons_converge_at_their_known_rates():
    table = mx.sweep("periodic", n=[2**k + 1 for k in range(6, 17)], d=3, curves=COMPARISONS)
    assert table.fit("Monte Carlo").exponent == pytest.approx(-0.5, abs=0.3)
    assert table.fit("Sobol").exponent < -0.9
    assert table.fit("shifted lattice").exponent < -1.5
    assert max(column(table, "Gauss", "error")) < 1e-13, "degree 4 on each axis"
    assert all(row.nodes <= row.n for row in table)
    assert all(row.error < 8 * row.standard_error for row in points_of(table, "shifted lattice"))


def test_comparisons_follow_a_box_and_a_python_function():
    table = mx.sweep(
        lambda x: x[:, 0] * x[:, 1], n=[4096], d=2, bounds=(1, 3), curves=COMPARISONS, reference=16
    )
    assert table["value"] == pytest.approx([16] * 4, rel=0.03)


def test_an_executor_gives_the_same_values():
    options = {
        "d": [2, 3, 40],
        "a": 5,
        "curves": ["SLR", "MDI-LR", "completed", "Monte Carlo"],
        "budget": 0.2,
    }
    alone = mx.sweep("cosine", **options)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        shared = mx.sweep("cosine", **options, executor=pool)
    for name in ("curve", "n", "value", "error", "extrapolated"):
        assert shared[name] == alone[name]


def test_progress_and_cancellation():
    fractions = []
    mx.sweep("gaussian", N=[3, 4], d=2, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] == 1
    fractions.clear()
    with bounded(cancelled=lambda: any(fractions)), pytest.raises(Cancelled):
        mx.sweep("gaussian", N=[3, 4], d=2, progress=fractions.append)


def test_a_sweep_past_max_seconds_is_refused_at_once():
    with pytest.raises(TooCostlyError, match="in all"):
        mx.sweep("gaussian", n=[10**12], d=5, budget=1e9, max_seconds=10)


def test_typed_text_stays_text():
    def function(x):
        return x[:, 0]

    function.__name__ = "<b>$x$</b>"
    table = mx.sweep(function, n=[10], d=1, curves="SLR", reference=0.5)
    assert "&lt;b&gt;$x$" in table._repr_html_()
    hostile = type(table)((type(table[0])(curve="SLR", n=2, N=2, d=1, a=1, note="=1+1"),), "", "n")
    assert hostile.to_csv().endswith(",'=1+1\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 100, "d": 2}, "exactly one"),
        ({"n": [100], "d": [2]}, "exactly one"),
        ({"n": [100]}, "dimension d"),
        ({"d": [2]}, "beside d"),
        ({"n": [], "d": 2}, "1 to 1,000"),
        ({"n": range(1, 10**12), "d": 2}, "1 to 1,000"),
        ({"n": [100], "N": 3, "d": 2}, "only one"),
        ({"n": [2.5], "d": 2}, "whole number"),
        ({"n": [0], "d": 2}, "at least 1"),
        ({"N": [10**9], "d": 100_000}, "too large"),
        ({"n": [9], "d": 2, "curves": ["SRL"]}, "no curve"),
        ({"n": [9], "d": 2, "curves": None}, "no curve"),
        ({"n": [9], "d": 2, "curves": []}, "at least one"),
        ({"n": [9], "d": 2, "budget": math.nan}, "budget"),
        ({"n": [9], "d": 2, "reference": math.nan}, "finite"),
        ({"d": [2], "a": 3, "reference": 1}, "every d"),
        ({"n": [9], "d": 2, "executor": 4}, "executor"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mx.InputError, match=message):
        mx.sweep("gaussian", **options)
