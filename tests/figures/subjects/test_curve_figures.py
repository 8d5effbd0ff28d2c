import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Area, Line, Marker, Points, Span
from mdilr_explorer.figures.model.scales import error_ends
from mdilr_explorer.figures.subjects.curves import sweep_figure
from mdilr_explorer.figures.subjects.paper_curves import paper_test_figure
from mdilr_explorer.studies.sweeps.curves import Point, Sweep


def layers(plot, kind, **wanted):
    return [
        x for x in plot.layers if isinstance(x, kind) and all(getattr(x, k) == v for k, v in wanted.items())
    ]


def made_up(errors, accuracies):
    rows = (
        Point(
            curve="MDI-LR", n=n, N=n, d=1, a=1, value=2 + error, error=error, relative_error=error / 2,
            seconds=1.0, cpu_seconds=2.0, reference=2.0, reference_error=accuracy,
        )
        for n, error, accuracy in zip((10, 100, 1000), errors, accuracies, strict=True)
    )  # fmt: skip
    return Sweep(tuple(rows), "f", "n")


def test_slr_has_one_error_curve_and_two_time_curves():
    table = mx.sweep("gaussian", d=[2, 3, 100, 1000], a=10, curves="SLR", budget=0.05)
    error, time = sweep_figure(table).plots
    (curve,) = layers(error, Line, name="SLR")
    assert curve.x == [2, 3, 100, 1000]
    assert curve.y[0] == pytest.approx(4.802e-3, rel=1e-3)
    assert layers(time, Line, name="SLR")[0].x == [2, 3]
    assert layers(time, Points, name="SLR iterated")[0].x == [2, 3, 100, 1000]
    (dashed,) = layers(time, Line, name="SLR, extrapolated", dash="dashed")
    assert dashed.y[0] is None
    assert dashed.y[-1] > 10**900
    assert time.y.range[1] == 1e6
    assert "years" in time.note
    assert b"extrapolated" in mx.draw(table).to_bytes("tex")


def test_a_curve_breaks_where_it_has_no_error():
    table = mx.sweep("gaussian", n=[101, 10**12 + 7, 10**14 + 1], d=2, curves="SLR", budget=0.05)
    (curve,) = layers(sweep_figure(table).plots[0], Line, name="SLR")
    assert [y is None for y in curve.y] == [False, True, False]


def test_an_error_of_zero_stands_on_a_labelled_line():
    plot = sweep_figure(made_up([0.1, 0.01, 0.0], [1e-16] * 3)).plots[0]
    (floor,) = layers(plot, Marker, name="error exactly 0")
    (zero,) = layers(plot, Points)
    assert (zero.x, zero.y) == ([1000], [floor.at])
    assert floor.at < 1e-16


def test_the_range_below_the_references_accuracy_is_shaded_and_not_fitted():
    plot = sweep_figure(made_up([0.1, 0.01, 1e-5], [1e-4] * 3)).plots[0]
    assert layers(plot, Span)[0].high == 5e-5
    assert not layers(plot, Line, name="power-law fit")
    plot = sweep_figure(made_up([0.1, 0.01, 0.001], [2e-8, 2e-7, 2e-6])).plots[0]
    assert layers(plot, Area)[0].y == [1e-8, 1e-7, 1e-6]
    assert layers(plot, Line, name="power-law fit")[0].y == pytest.approx([0.05, 0.0005])


@pytest.mark.parametrize(("clock", "seconds"), [("cpu", 2.0), ("wall", 1.0)])
def test_either_clock(clock, seconds):
    (plot,) = sweep_figure(made_up([0.1] * 3, [0.0] * 3), show=["time"], clock=clock).plots
    assert layers(plot, Line, name="MDI-LR")[0].y == [seconds] * 3


def test_the_papers_points_are_labelled_as_its_own():
    plot = paper_test_figure(mx.reproduce(4), 4).plots[0]
    (printed,) = layers(plot, Points, role="paper")
    assert "paper" in printed.name
    assert printed.y[-1] == 0.47845
    assert layers(plot, Line, name="MDI-LR")[0].y == pytest.approx(printed.y, rel=1e-4)


def test_the_error_fit_of_slr_takes_in_its_iterated_points():
    table = mx.sweep("gaussian", d=[2, 3, 100, 1000], a=10, curves="SLR", budget=0.05)
    errors = {row.d: row.relative_error for row in table if row.error is not None}
    slope, _ = np.polyfit(np.log(list(errors)), np.log(list(errors.values())), 1)
    assert len(errors) == 4
    assert table.fit("SLR").exponent == pytest.approx(slope)


def test_a_bar_that_reaches_zero_keeps_only_its_upper_half_on_a_log_axis():
    line = Line([1, 2], [1.0, 1.0], error=[0.9, 9.0])
    np.testing.assert_allclose(error_ends(line, log=True), [[-1, 0], [np.log10(1.9), 1]])
    np.testing.assert_allclose(error_ends(line, log=False), [[0.1, -8], [1.9, 10]])
