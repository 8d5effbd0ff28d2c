"""A sweep on points that fail, references that are uncertain, and clocks that are coarse."""

import csv
import io
import math
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core import limits
from mdilr_explorer.figures.model.description import Line, Points
from mdilr_explorer.studies.reference import Reference
from mdilr_explorer.studies.sweeps import tally
from mdilr_explorer.studies.sweeps.curves import Point, Sweep, points_of


def values(table, curve):
    return [row.value for row in points_of(table, curve)]


def test_a_lattice_of_one_point():
    table = mx.sweep("gaussian", n=[1, 11, 101], d=2, a=10)
    assert values(table, "SLR")[0] == pytest.approx(1 / math.sqrt(2 * math.pi))
    assert None not in values(table, "MDI-LR")


def test_a_formula_that_couples_too_many_axes_for_one_array():
    table = mx.sweep("max(sum(x[j]-0.5, j=1..i))", d=[10, 40], n=1000, budget=0.05)
    points = mx.korobov(1000, 1, 40).points()
    assert values(table, "SLR")[1] == pytest.approx(np.cumsum(points - 0.5, axis=1).max(axis=1).mean())


@pytest.mark.parametrize("fault", [ZeroDivisionError, RuntimeError, MemoryError])
def test_any_fault_at_one_point_leaves_the_others(fault):
    def f(x):
        if x.shape[1] == 3:
            raise fault("at d = 3")
        return x[:, 0]

    table = mx.sweep(f, d=[2, 3, 4], a=3, offset=0, curves="Imp-LR", budget=0.05)
    assert values(table, "Imp-LR") == [pytest.approx(0.5), None, pytest.approx(0.5)]
    assert table[1].note
    with pytest.raises(mx.InputError):
        mx.sweep(f, d=[3], a=3, curves="Imp-LR")


def test_an_error_in_the_progress_function_stops_the_sweep():
    armed = []

    def f(x):
        armed.append(len(armed) == 0)
        limits.checkpoint(0.5)
        return x[:, 0]

    def stop_once(fraction):
        if armed and armed[-1]:
            armed.append(False)
            raise KeyError

    with pytest.raises(KeyError):
        mx.sweep(f, N=[3, 4], d=2, curves="SLR", reference=0.5, progress=stop_once)


def test_a_sweep_that_runs_out_of_time_keeps_its_points(monkeypatch):
    def leap_ahead(fraction):
        if fraction > 0.5:
            monkeypatch.setattr(limits, "now", lambda: (1e12, 1e12))

    with pytest.warns(mx.AccuracyWarning, match="ran out of time"):
        table = mx.sweep("gaussian", N=range(2, 10), d=2, curves="SLR", max_seconds=50, progress=leap_ahead)
    assert 2 in table["N"]
    assert 9 not in table["N"]


def test_an_uncertain_reference_gives_upper_bounds_and_says_so(monkeypatch):
    """The midpoint rule on N nodes misses the integral of x², 1/3, by 1/(12·N²)."""
    rough = Reference(1 / 3 + 5e-5, 1e-4, "quad", is_rough=True)
    monkeypatch.setattr(tally, "reference_for", lambda integrand, seconds: rough)
    table = mx.sweep("x1^2", N=[2, 4, 100, 1000], d=1, offset=0, curves="MDI-LR")
    assert "uncertain" in " ".join(table.notes)
    assert repr(table).count("< 0.000") == 2
    layers = mx.draw(table).plots[0].layers
    (curve,) = (layer for layer in layers if isinstance(layer, Line) and layer.name == "MDI-LR")
    (bounds,) = (layer for layer in layers if isinstance(layer, Points))
    assert curve.y == [pytest.approx(1 / 16, rel=0.01), pytest.approx(1 / 64, rel=0.01), None, None]
    assert "upper bound" in bounds.name
    assert all(1 / (4 * N**2) < bound < 1e-3 for N, bound in zip(bounds.x, bounds.y, strict=True))


def test_a_reference_with_few_digits_is_called_uncertain():
    table = mx.sweep(lambda x: (x[:, 0] ** 2).astype("float32"), N=[2], d=1, curves="SLR", budget=2)
    assert any("uncertain" in note for note in table.notes)


def test_each_fit_says_what_it_fitted():
    table = mx.sweep("6*x1^2", N=[4, 8, 16], d=1, offset=0, curves="MDI-LR", reference=2)
    laws = [table.fit("MDI-LR", of=of) for of in ("error", "relative_error", "absolute_error")]
    assert [law.quantity for law in laws] == ["relative error", "relative error", "absolute error"]
    assert [law.coefficient for law in laws] == pytest.approx([1 / 4, 1 / 4, 1 / 2])
    assert repr(laws[0]).startswith("relative error ≈ 0.25·N^-2")
    zero = mx.sweep("3*x1^2 - 1", N=[4, 8, 16], d=1, offset=0, curves="MDI-LR", reference=0)
    assert zero.fit("MDI-LR").quantity == "absolute error"
    with pytest.raises(mx.InputError, match="absolute_error"):
        zero.fit("MDI-LR", of="relative_error")


@pytest.mark.parametrize(("formula", "cell"), [("-x1 + 2", "'-x1 + 2"), (None, None), ("max(x1, 0.5)",) * 2])
def test_the_csv_names_its_integrand_as_text(formula, cell):
    if cell is None:
        formula, cell = (lambda x: x[:, 0]), "'=HYPERLINK(1)"
        formula.__name__ = " \t=HYPERLINK(1)"
    table = mx.sweep(formula, N=[2, 3], d=1, curves="Imp-LR", reference=1)
    assert [row["integrand"] for row in csv.DictReader(io.StringIO(table.to_csv()))] == [cell] * 2


def test_a_function_of_one_point_a_call():
    options = {"N": [4], "d": 2, "offset": 0, "curves": ["Imp-LR", "Monte Carlo"], "reference": 0.25}
    by_point = mx.sweep(lambda x: math.prod(x), vectorized=False, **options)
    assert by_point["value"] == pytest.approx(mx.sweep("x1*x2", **options)["value"])


def test_a_generator_is_a_seed_and_true_is_a_progress_bar():
    def sampled(seed):
        return mx.sweep("gaussian", n=[64], d=2, curves="Monte Carlo", seed=seed, progress=True)[0].value

    generator = np.random.default_rng(5)
    assert sampled(generator) == sampled(np.random.default_rng(5)) != sampled(generator)


def test_the_symbolic_curve_has_the_values_of_mdi_lr_and_skips_what_is_too_long():
    table = mx.sweep("gaussian", n=[100, 10**12], d=2, curves=["MDI-LR", "MDI-LR symbolic"])
    (row,) = points_of(table, "MDI-LR symbolic")
    assert (row.n, row.method, row.value) == (100, "symbolic", pytest.approx(values(table, "MDI-LR")[0]))
    assert "symbolic method is left out" in table.notes[0]


def test_no_time_is_zero_on_the_cpu_clock_of_windows(monkeypatch):
    for name in ("process_time", "thread_time"):
        fine = getattr(time, name)
        monkeypatch.setattr(time, name, lambda fine=fine: math.floor(64 * fine()) / 64)
    table = mx.sweep("gaussian", N=[2, 4, 8, 10**5], d=2, budget=0.01)
    assert min(table["cpu_seconds"]) > 0
    assert min(mx.reproduce(4)["cpu_seconds"]) > 0


def test_a_function_that_cannot_be_sent_to_a_process_is_refused():
    with ProcessPoolExecutor(1) as pool, pytest.raises(mx.InputError, match="top level"):
        mx.sweep(lambda x: x[:, 0], N=[2, 3], d=2, executor=pool)


def test_a_numpy_function_is_summed_axis_by_axis():
    table = mx.sweep(lambda x: np.prod(3 * x**2, axis=1), d=[2, 100], a=5, offset=0, curves="MDI-LR")
    assert table["value"] == pytest.approx([0.99**2, 0.99**100])


@pytest.mark.parametrize(
    ("times", "listed"), [([1, 1, 1, 1.2, 12, 90], False), ([1, 4, 9, 16, 25, 36], True)]
)
def test_a_fit_that_the_fixed_cost_bends_is_not_listed(times, listed):
    rows = (
        Point(curve="MDI-LR", n=N, N=N, d=1, a=N, value=1.0, seconds=float(time), cpu_seconds=float(time))
        for N, time in enumerate(times, 1)
    )
    table = Sweep(tuple(rows), "f", "N")
    assert table.fit("MDI-LR", "seconds").r_squared > 0.9
    assert ("Power-law fits" in repr(table)) == listed
