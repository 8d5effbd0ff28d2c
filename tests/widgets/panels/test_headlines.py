"""On Error and CPU and The paper, every sentence and control belongs to what is drawn."""

import math
import re

import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Line
from tests.widgets.wire import Wire

QUICK = {"error_budget": 0.05, "error_max_n": 1024, "error_max_N": 20, "error_max_d": 6}


def shown(name="error", **settings):
    """The page's elements, its headline, and the plots."""
    view = mx.panel(name, **{**QUICK, **settings})
    plots = view.figures()[name].plots
    wire = Wire(view)
    return wire, wire.find(css="notice")["text"], plots


def labels(wire):
    return {element.get("label") for element in wire.visible()}


@pytest.mark.parametrize("against", ["n", "N", "d"])
def test_absent_curves_are_not_spoken_of(against):
    wire, _, _ = shown(error_curves="mc shifted", error_against=against)
    words = " ".join(element["text"] for element in wire.visible() if element["kind"] == "text")
    assert not re.search("direct sum|axis by axis|Korobov|Sobol", words)
    assert "Random runs" in labels(wire)
    assert "Keep a fixed" not in labels(wire)


def test_the_headline_has_the_errors_of_the_midpoint_rule():
    wire, headline, _ = shown(formula="prod(3*x[i]^2)", error_curves="mdi", error_against="d", a=5)
    first, last = map(float, re.search(r"grows from ([\d.]+) to ([\d.]+)\.", headline).groups())
    # With m cells an axis is 1/(4m²) off, and the last axis has six of them.
    assert (first, last) == pytest.approx((1 / 144, 1 - 0.99**5 * (1 - 1 / 144)), rel=0.02)
    assert not {"Random runs", "Weights"} & labels(wire)
    _, headline, _ = shown(error_curves="mdi", error_against="N", error_max_N=1000)
    assert "falls like N^(−2) for the cell centres" in headline


def test_an_error_that_does_not_grow_is_not_said_to():
    assert "grow" not in shown(formula="sum(x[i])-d/2", error_against="d")[1]


def test_the_printed_reference_covers_its_own_rounding():
    wire, _, _ = shown(formula="exp(x1 + x2)", error_curves="mdi", error_against="N")
    notes = next(e["text"] for e in wire.visible() if "±" in e.get("text", ""))
    value, error = map(float, re.search(r"([\d.]+) ± ([\de-]+)", notes).groups())
    assert abs(value - math.expm1(1) ** 2) <= error < 1e-10


def test_many_curves_get_a_legend_in_place_of_labels():
    _, _, plots = shown(error_curves="slr imp mdi completed mc sobol gauss", error_max_n=100)
    lines = [layer for plot in plots for layer in plot.layers if isinstance(layer, Line)]
    assert not any(line.label for line in lines)
    assert "cell centres (Imp-LR)" in {line.name for line in lines}


@pytest.mark.parametrize(
    "settings", [{"error_weights": "1/i^2"}, {"error_lattice": "own", "n": 64, "z": (1, 19)}]
)
def test_a_convergence_study_is_that_of_its_copied_python(settings, capsys):
    wire, headline, _ = shown(error_curves="shifted sparse", error_repeats=8, error_tent=True, **settings)
    scope = {"mx": mx, "lattice": wire.view.state.lattice}
    exec(wire.view._app.panel.python(), scope)  # noqa: S102 - our own lines, as a user would paste them
    assert "root-mean-square" in headline
    assert wire.press("Download LaTeX table")[1][0].decode() == scope["table"].to_latex()
    assert max(scope["table"]["n"]) == settings.get("n", 1024)


def test_the_paper_counts_and_marks_the_error_that_differs():
    _, headline, plots = shown("paper", paper_test=3)
    matched, run = map(int, re.search(r"We get (\d+) of the (\d+)", headline).groups())
    (differing,) = (layer for plot in plots for layer in plot.layers if "differs" in layer.name)
    assert (run - matched, differing.y) == (1, [4.802e-4])
