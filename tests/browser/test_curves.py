import csv
import io
from itertools import combinations

import pytest

import mdilr_explorer as mx
from mdilr_explorer.studies.names import CURVE_NAMES

QUICK = {"panel": "error", "error_against": "N", "error_max_N": 6, "error_budget": 0.02}


def finish(app):
    app.until(lambda: "Computing…" not in app.text())
    return app.settle()


def plotted(app, label, plot=0):
    """The first curve whose label holds these words."""
    traces = [trace for trace in app.traces(plot=plot) if label in trace["name"]]
    return dict(zip(traces[0]["x"], traces[0]["y"], strict=True)) if traces else {}


def errors(formula, d):
    table = mx.sweep(formula, N=range(2, 7), d=d, curves="MDI-LR")
    return pytest.approx(dict(zip(table["N"], table["relative_error"], strict=True)), rel=1e-6)


def test_iterations_follow_n_and_a_click_sets_a(app):
    app.go(panel="iterations")
    app.enter("Points n", 100)
    counts = plotted(app, "all axes")
    assert (counts[2], counts[10], counts[20]) == (52, 20, 25)
    finish(app)
    assert len(plotted(app, "MDI-LR", plot=2)) >= 12
    assert plotted(app, "the paper's", plot=1).keys() == plotted(app, "our", plot=1).keys()
    app.click_at(3, counts[3])
    app.tab("Lattice")
    assert app.control("textbox", "Parameter a").input_value() == "3"


def test_error_curves_follow_the_controls_and_download(app):
    finish(app.go(**QUICK))
    assert plotted(app, "MDI-LR") == errors("gaussian", 2)
    finish(app.enter("Dimension d", 30))
    assert plotted(app, "MDI-LR") == errors("gaussian", 30)
    (extrapolated,) = app.traces(name=CURVE_NAMES["Imp-LR"], plot=1)
    assert extrapolated["dash"] != "solid"
    name, content = app.download("Download CSV")
    rows = [row for row in csv.DictReader(io.StringIO(content.decode())) if row["curve"] == "MDI-LR"]
    assert name == "error.csv"
    assert {int(row["N"]): float(row["relative_error"]) for row in rows} == errors("gaussian", 30)


def test_a_bad_formula_gets_a_message_and_the_picture_stays(app):
    finish(app.go(**QUICK))
    for text in ("exp(x1", "x1*x3"):
        finish(app.enter("Formula", text))
        app.until(app.messages)
        assert plotted(app, "MDI-LR") == errors("gaussian", 2)
    finish(app.enter("Formula", "exp(x1*x2)"))
    assert not app.messages()
    assert plotted(app, "MDI-LR") == errors("exp(x1*x2)", 2)


def test_cancel_keeps_the_points_so_far_and_a_new_request_runs(app):
    app.go(panel="error", error_against="N", error_max_N=3000, d=3, error_budget=2, error_curves="slr,imp")
    app.until(lambda: 2 in plotted(app, "Imp-LR") and not plotted(app, "MDI-LR"))
    app.press("Cancel")
    app.until(lambda: "Cancelled." in app.text())
    assert plotted(app, "Imp-LR")
    assert all(3000 not in trace["x"] for trace in app.traces())
    finish(app.go(**QUICK))
    assert plotted(app, "MDI-LR") == errors("gaussian", 2)


def test_the_paper_is_rerun_beside_its_figures(app):
    app.go(panel="paper")
    finish(app.choose("Test", "4. MDI-LR up to d = 1000"))
    (printed,) = app.traces(role="paper", plot=0)
    assert printed["y"][-1] == pytest.approx(0.47845)
    assert list(plotted(app, "MDI-LR").values()) == pytest.approx(printed["y"], rel=1e-4)
    assert "As stated (14)" in app.text()


_LABEL_BOXES = """() => [...document.querySelectorAll(".mx-plot .annotation-text")].map((text) => {
  const { left, right, top, bottom } = text.getBoundingClientRect();
  return { text: text.textContent, left, right, top, bottom };
})"""


@pytest.mark.parametrize("width", [1366, 390])
def test_curves_are_labelled_without_overlaps(app, width):
    app.page.set_viewport_size({"width": width, "height": 768})
    try:
        finish(app.go(v=2, panel="error", error_max_d=30))
        app.until(lambda: any(box["text"] == "a year" for box in app.page.evaluate(_LABEL_BOXES)))
        boxes = app.page.evaluate(_LABEL_BOXES)
    finally:
        app.page.set_viewport_size({"width": 1366, "height": 768})
    assert sum("(SLR)" in box["text"] for box in boxes) == 2
    assert all(box["left"] >= 0 and box["right"] <= width for box in boxes)
    for one, other in combinations(boxes, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
        assert min(across, down) <= 1, (one, other)
