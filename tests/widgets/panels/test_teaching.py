"""Each view shows what its sentence says, in the page's own words, for any kind of integrand."""

import pickle
import re
from importlib.resources import files

import numpy as np
import pytest
import sympy

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Line, Marker
from mdilr_explorer.studies.lattices import key_of
from mdilr_explorer.studies.names import CURVE_NAMES
from mdilr_explorer.studies.steps import steps_so_far, what_crosses
from mdilr_explorer.studies.sweeps.tasks import CURVES
from mdilr_explorer.widgets.panels.steps import advice
from mdilr_explorer.widgets.panels.words import curve_term, sweep_notes, with_variables
from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.ui.markup import to_html, to_plain
from tests.widgets.wire import Wire

QUICK = {"error_against": "N", "error_max_N": 5, "error_budget": 0.01}
COMPUTING_VIEWS = {
    "rules": ("ghosts", "formula", {"ghosts_view": "rules"}),
    "iterations": ("iterations", "formula", {"n": 9}),
    "error": ("error", "formula", QUICK),
    "symbolic": ("steps", "steps_formula", {}),
    "plan": ("steps", "steps_formula", {"steps_view": "plan"}),
    "dual": ("quality", "quality_formula", {"quality_view": "dual"}),
}


def labelled(plot, start, kind=Line):
    return next(layer for layer in plot.layers if isinstance(layer, kind) and layer.label.startswith(start))


def finished(view):
    view.figures()
    return view._app.panel


def test_the_error_panel_opens_where_a_direct_sum_needs_years():
    errors, times = mx.Explorer(**read_link("?panel=error&v=2")).figures()["error"].plots
    direct, iterated = (labelled(times, CURVE_NAMES[curve]) for curve in ("Imp-LR", "MDI-LR"))
    assert direct.y[-1] > labelled(times, "a year", Marker).at > labelled(times, "an hour", Marker).at
    assert iterated.x[-1] == 1000
    assert iterated.y[-1] < 1
    assert "extrapolated" in direct.label
    assert "Imp-LR = MDI-LR" in labelled(errors, "cell centres").label
    assert "coincide" in errors.note


def test_against_n_an_axis_the_slope_of_a_direct_sum_is_d():
    panel = mx.panel("error", error_against="N", d=3, error_max_N=3000, error_curves="imp", error_budget=0.01)
    assert "slope 3.0" in labelled(panel.figures()["error"].plots[1], CURVE_NAMES["Imp-LR"]).label


def test_iterations_times_the_papers_method_beside_ours():
    _, times, _ = plots = mx.panel("iterations", n=30).figures()["iterations"].plots
    symbolic, ours = (labelled(times, whose) for whose in ("the paper's", "our"))
    assert symbolic.x == ours.x
    assert min(symbolic.y) > 0
    assert not any(getattr(layer, "name", "") for plot in plots for layer in plot.layers), "no legend"


def test_the_map_ends_at_the_cell_centres():
    image = mx.panel("lattice", lattice_stage=3).figures()["lattice"].plots[1]
    nodes = (layer for layer in image.layers if layer.role in ("lattice", "ghost"))
    found = sorted(
        (round(7 * x, 9), round(12 * y, 9)) for layer in nodes for x, y in zip(layer.x, layer.y, strict=True)
    )
    assert found == [(i + 0.5, k + 0.5) for i in range(7) for k in range(12)]


def test_projections_opens_on_several_pairs_but_an_old_link_on_one():
    new = mx.Explorer(**read_link("?panel=quality&quality_view=projections&v=2"))
    plots = new.figures()["projections"].plots
    assert [(plot.x.label, plot.y.label) for plot in plots if plot.marked] == [
        ("x₁", "x₆")
    ]  # 1 + 2·7⁵ = 415·81
    old = mx.Explorer(**read_link("?panel=quality&quality_view=projections&v=1"))
    assert len(old.figures()["projections"].plots) == 1


def test_both_views_count_the_operations_of_a_direct_sum_alike():
    formula, key = "x1^2 + x1*x2 + x2^2", key_of(mx.korobov(81, 7, 2))
    *_, by_axis = steps_so_far(formula, key, 1)
    *_, at_once = steps_so_far(formula, key, 2)
    # f has 10 symbols. The first step leaves x2² + x2/2 + 65/196, which has 8.
    assert [step.operations for step in by_axis.steps] == [0, 7 * 10, 7 * 10 + 12 * 8]
    plan = next(what_crosses(formula, key))
    assert by_axis.direct_operations == plan.direct_operations == at_once.steps[-1].operations == 84 * 10


@pytest.mark.parametrize(
    ("n", "a", "d", "m", "change"),
    [
        (10**30, 4, 2, 1, "Lower “Points n”,"),
        (10**7, 4, 2, 1, "Set “Parameter a” to 3,162,"),
        (10**7, 10**6, 2, 1, "Set “Parameter a” to 3,162,"),
        (10**30, 10**15 + 9, 2, 1, "Lower “Parameter a” and “Points n” together"),
        (10**9, 1000, 3, 3, "Set “Axes a step” to 1"),
    ],
)
def test_the_advice_lessens_the_work(n, a, d, m, change):
    assert advice(mx.korobov(n, a, d), m, too_many_terms=False).startswith(change)


def test_a_refusal_of_the_steps_names_controls():
    panel = mx.panel("steps", n="10^30", a=4, d=2)
    panel.figures()
    (said,) = Wire(panel).complaints()
    assert said.endswith("Lower “Points n”, which shortens the last axis, or choose “What crosses the cut”.")
    assert "method=" not in said


def test_a_divergent_integral_leaves_the_rules_their_values():
    panel = finished(mx.panel("ghosts", ghosts_view="rules", formula="1/(1-x1)^2"))
    assert panel.result[1].errors[2].value == pytest.approx(np.mean(1 / (1 - (np.arange(7) + 0.5) / 7) ** 2))
    assert "no reliable value" in panel.table.props["html"]
    assert not any("error" in plot.title for plot in panel.result[0].plots)


def test_notes_name_curves_and_controls_as_the_page_does():
    notes = [
        "SLR iterated at N = 4: Too long. Use a smaller n, or raise max_seconds.",
        "Rough. To give it longer, raise the budget.",
    ]
    assert to_plain(sweep_notes(notes, "Seconds")) == (
        "Lattice rule, axis by axis, at N = 4: Too long. Use a smaller n. "
        "Rough. To give it longer, raise “Seconds”."
    )


def test_variables_in_a_note_are_italic_and_the_article_is_not():
    html = to_html(
        with_variables("With a = 1 a line has the n and a that z_2 needs; a^(d−1) costs $5 [[ghost]].")
    )
    assert re.findall("<var>(.)</var>", html) == ["a", "n", "a", "z", "a", "d"]
    assert html.endswith("$5 [[ghost]].")


def test_every_curve_has_a_name_and_every_term_a_definition():
    assert CURVE_NAMES.keys() == CURVES.keys()
    sources = [
        path.read_text("utf-8")
        for path in files("mdilr_explorer.widgets.panels").iterdir()
        if path.name.endswith(".py")
    ]
    text = "".join(sources) + "".join(map(curve_term, CURVES))
    terms = re.findall(r"(?<![\w\]])\[\[([^\[\]{}\"]+)\]\]", text)
    assert len(terms) > 50
    assert [term for term in terms if "mx-term" not in to_html(f"[[{term}]]")] == []


def product(x):
    return x[:, 0] * x[:, 1]


@pytest.mark.parametrize("f", [product, sympy.Symbol("x1") * sympy.Symbol("x2")], ids=["NumPy", "SymPy"])
@pytest.mark.parametrize(("name", "field", "settings"), COMPUTING_VIEWS.values(), ids=COMPUTING_VIEWS)
def test_every_view_takes_a_function_or_an_expression(f, name, field, settings, capsys):
    view = mx.panel(name, **settings, **{field: f})
    assert view.figures()
    assert not Wire(view).complaints()
    exec(view._app.python(), {"product": f, "f": f})  # noqa: S102 - our own lines, as a user would paste them
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, settings) for name, _, settings in COMPUTING_VIEWS.values()),
        *(("quality", {"quality_view": view}) for view in ("merit", "projections", "cbc")),
        ("paper", {"paper_test": 4}),
    ],
)
def test_requests_and_results_can_be_stored(name, settings):
    view = mx.panel(name, **settings)
    panel = finished(view)
    request, result = pickle.loads(pickle.dumps((panel._request, panel.result)))
    assert {request} == {panel._request}
    before = view.figures()
    panel._show(result)
    titles = [
        [plot.title for figure in shown.values() for plot in figure.plots]
        for shown in (before, view.figures())
    ]
    assert titles[0] == titles[1]


def test_a_function_that_cannot_be_read_is_told_why():
    panel = mx.panel("steps", steps_formula=lambda x: np.sort(x, axis=1)[:, 1])
    panel.figures()
    assert "sort" in Wire(panel).complaints()[0]


def test_with_no_curve_the_message_names_the_tick_boxes():
    assert Wire(mx.panel("error", error_curves="")).complaints() == ["Tick at least one of the “Curves”."]


@pytest.mark.parametrize("z", [(1, 7, 49, 343), (1, 7, 49, 19), (1, 88), (1, 1, 1), (1,), (5,), (1, -7)])
def test_a_request_keeps_a_vector_as_it_was_given(z):
    assert key_of(mx.Lattice(81, z)).lattice().z == z
