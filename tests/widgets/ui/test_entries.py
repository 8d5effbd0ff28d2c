"""What a visitor typed is never lost or replaced in silence."""

import pytest

import mdilr_explorer as mx
from tests.widgets.wire import Wire

AMBIGUOUS = "e^2x * sin(y) * z"


@pytest.fixture
def opened():
    explorers = []

    def open_explorer(**settings):
        explorers.append(mx.Explorer(**{"error_budget": 0.01, "error_max_n": 1000, **settings}))
        return Wire(explorers[-1]), explorers[-1].state

    yield open_explorer
    for explorer in explorers:
        explorer.close()


@pytest.mark.parametrize(
    ("panel", "label", "text", "good"),
    [
        ("integrate", "Formula", AMBIGUOUS, "x1"),
        ("integrate", "Formula", "", "x1"),
        ("integrate", "Box: low, high", "2, 1", "0, 1"),  # The setting that it already has.
        ("iterations", "Points n", "eighty", "80"),
    ],
)
def test_a_refused_entry_stays_with_its_message_until_it_is_corrected(opened, panel, label, text, good):
    wire, state = opened(panel=panel)
    wire.enter(label, text)
    message = wire.find(label=label)["message"]
    wire.enter("Dimension d", "3")
    for tab in ("lattice", panel):
        wire.enter("Panels", tab)
    assert (wire.find(label=label)["refused"], wire.complaints(), state.d) == (text, [message], 3)
    wire.enter(label, good)
    assert (wire.find(label=label)["refused"], wire.complaints()) == (None, [])


def test_setting_the_field_in_another_way_ends_its_refusal(opened):
    wire, state = opened(panel="integrate")
    wire.enter("Formula", AMBIGUOUS)
    wire.enter("Box: low, high", "2, 1")
    assert wire.find(label="Integrand")["value"] == ""
    wire.enter("Integrand", state.formula)
    assert len(wire.complaints()) == 1
    wire.press("exp(-sum(x[i]^2))")
    assert not wire.complaints()


@pytest.mark.parametrize("formula", [AMBIGUOUS, "x5"])
def test_an_earlier_table_is_not_downloaded_as_that_of_a_refused_formula(opened, formula):
    wire, _ = opened(panel="error")
    wire.view.figures()
    assert wire.press("Download CSV")[0]["orders"]
    wire.enter("Formula", formula)
    wire.view.figures()
    assert not wire.press("Download CSV")[0]["orders"]
    assert wire.find(label="Download CSV")["message"]


@pytest.mark.parametrize(
    "route",
    [
        {"steps": 200, "integrate": 200},
        {"lattice": 2, "integrate": 200},
        {"build": 200, "ghosts": 2, "error": 200, "lattice": 2, "integrate": 200},
    ],
)
def test_a_visit_to_other_tabs_leaves_the_integral_as_it_was(opened, route):
    wire, state = opened(panel="integrate", d=200)
    for tab, d in route.items():
        wire.enter("Panels", tab)
        assert (state.panel, state.d) == (tab, d)


def test_a_vector_typed_on_another_tab_outlasts_the_return(opened):
    wire, state = opened(panel="integrate", d=200)
    wire.enter("Panels", "lattice")
    state.z = (1, 5)
    wire.enter("Panels", "integrate")
    assert state.z == (1, 5)
