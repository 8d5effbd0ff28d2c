import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.screen.plotly_spec import to_plotly

QUICK = {"error_budget": 0.01, "error_max_n": 10**4, "error_max_N": 8, "error_max_d": 6}
EVERY_CURVE = "slr imp mdi completed mc sobol gauss shifted"


@pytest.fixture
def opened():
    views = []

    def open_panel(name, **settings):
        views.append(mx.panel(name, **{**QUICK, **settings}))
        views[-1].figures()
        return views[-1], views[-1]._app.panel

    yield open_panel
    for view in views:
        view.close()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("iterations", {"n": 2, "a": 1, "d": 1}),
        ("iterations", {"n": 2, "a": 5, "d": 1000}),
        ("iterations", {"n": 20**1000, "a": 20, "d": 2}),
        ("iterations", {"n": 101, "z": (3, 7)}),
        ("error", {"d": 1, "error_curves": EVERY_CURVE}),
        ("error", {"d": 1000, "error_max_n": 100}),
        ("error", {"error_against": "d", "a": 1, "error_curves": EVERY_CURVE}),
        ("error", {"error_against": "N", "formula": "0"}),
        ("error", {"error_max_n": "10^10000", "error_curves": "slr"}),
    ],
)
def test_extreme_settings_draw(opened, name, settings, caplog):
    view, panel = opened(name, **settings)
    assert not caplog.records
    assert (panel.message.props["text"], panel.worker.message) == ("", "")
    assert len(panel.result) > 0
    assert to_plotly(view.figures()[name], "light")["data"]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("iterations", {}),
        ("error", {"error_against": "d", "formula": "x1 + 1"}),
        ("paper", {"paper_test": 1}),
    ],
)
def test_copied_python_gives_the_same_values(opened, name, settings):
    view, panel = opened(name, **settings)
    scope = {"mx": mx, "lattice": view.state.lattice}
    exec(panel.python(), scope)  # noqa: S102 - our own lines, as a user would paste them
    assert scope["table"]["value"] == panel.result["value"]
    assert any(panel.result["value"])


def test_choices_of_display_do_not_measure_again(opened):
    view, panel = opened("error")
    table = panel.result
    view.state.update(error_clock="wall", error_fits=False, a=9)
    assert view.figures()["error"].plots[1].title == "Wall time"
    assert panel.result is table


def test_a_formula_that_does_not_fit_leaves_the_last_picture(opened):
    view, panel = opened("error")
    table = panel.result
    view.state.formula = "x5"
    assert "Gaussian" in view.figures()["error"].plots[0].title
    assert panel.result is table
    assert "x5" in panel.controls.formulas[0].entry.props["message"]
