import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.widgets.panels.steps import EXAMPLES
from tests.widgets.wire import Wire

CUT = {"steps_view": "plan", "steps_grid": "even"}


def plots(panel):
    return panel.figures()["plan"].plots


def counts(plot):
    return [text for _, text in plot.x.ticks]


@pytest.mark.parametrize(
    ("example", "carried", "ties", "verdict"),
    [
        ("A product", [1] * 5, "No tie crosses", "Quick"),
        ("A sum", [6, 11, 16, 21, 26], "1 partial sum crosses", "Quick"),
        ("A chain", [6] * 5, "1 tie crosses", "Quick"),
        ("A failure", [6, 36, 216, 36, 6], "9 ties cross", "Slow"),
    ],
)
def test_an_example_shows_why_and_leaves_the_shared_problem_alone(example, carried, ties, verdict):
    panel = mx.panel("steps", steps_view="plan", n=13, a=5, d=3)
    wire = Wire(panel)
    wire.press(example)
    row, _ = plots(panel)
    assert counts(row) == list(map(str, carried))
    assert row.title.startswith(ties)
    assert verdict in panel._app.panel.verdict.props["text"]
    assert (panel.state.n, panel.state.a, panel.state.d, panel.state.formula) == (13, 5, 3, "gaussian")


def test_a_plan_is_drawn_for_print_as_on_the_screen():
    plan = mx.plan(EXAMPLES["A sum"], mx.korobov(6**6, 6, 6), rule="improved")
    printed = mx.draw(plan, cut=2)
    shown = plots(mx.panel("steps", steps_formula=EXAMPLES["A sum"], steps_cut=2, **CUT))
    two_dice = np.array([1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1]) / 36
    for _, carried in (printed.plots, shown):
        assert carried.layers[0].y == pytest.approx(two_dice)
    assert b"histogram" in printed.to_bytes("svg")
    assert len(mx.draw({"one": plan, "two": plan}).plots) == 4


def test_draw_refuses_a_cut_that_does_not_exist():
    plan = mx.plan("gaussian", mx.korobov(4**5, 4, 5), rule="improved")
    for subject, options in ((plan, {"cut": 5}), (mx.fibonacci(8), {"cut": 1}), (plan, {"view": "dual"})):
        with pytest.raises(mx.InputError, match=next(iter(options))):
            mx.draw(subject, **options)


@pytest.mark.parametrize(
    ("formula", "d"),
    [
        ("x1", 1),
        ("0", 3),
        ("x5", 6),
        ("gaussian", 1000),
        ("prod(-9*x[i])", 1000),
        ("exp(x1*x2 + x3*x4 + x5*x6)", 6),
        ("cos(sum(x[i]*x[i+1], i=1..d-1))*sqrt(sum(x[i]))", 6),
        ("max(x[i])*sqrt(sum(x[i])) + x1", 7),
        ("prod(x[i] > 2)*sqrt(sum(x[i]))", 7),
        (lambda x: np.sort(x, axis=1)[:, 1], 5),
    ],
)
def test_any_kind_of_formula_is_drawn(formula, d):
    panel = mx.panel("steps", steps_formula=formula, steps_d=d, steps_nodes=4, steps_cut=2, **CUT)
    assert len(panel.figures()["plan"].to_plotly().data) > 3
    assert not Wire(panel).complaints()


def test_a_grid_that_outgrows_its_lattice_says_so():
    remark = mx.panel("steps", n=81, a=7, d=6)._app.panel.remark.props["text"]
    assert "7 × 7 × 7 × 7 × 7 × 1 = 16,807" in remark
    assert "far more than" in remark


@pytest.mark.parametrize("view", ["symbolic", "plan"])
def test_a_visit_leaves_the_dimension_alone(view):
    explorer = mx.Explorer(panel="integrate", d=200, steps_view=view, steps_grid="even")
    wire = Wire(explorer)
    for tab in ("steps", "integrate"):
        wire.enter("Panels", tab)
        assert explorer.state.d == 200
    explorer.close()
