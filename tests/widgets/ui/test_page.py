import json
import subprocess
import sys

import numpy as np
import pytest

import mdilr_explorer as mx
from tests.widgets.wire import Wire


def test_a_tick_is_one_message_that_holds_only_what_changed_with_binary_arrays():
    wire = Wire(mx.Explorer(n=1000))
    wire.enter("Panels", "ghosts")
    ghosts = wire.find(kind="figure")["id"]
    wire.enter("Panels", "lattice")
    count = len(wire.messages)
    content, _ = wire.enter("Parameter a", "31")
    assert len(wire.messages) == count + 1
    assert ghosts not in content["patch"]
    assert wire.find(label="Points n")["id"] not in content["patch"]
    trace = next(t for t in wire.find(kind="figure")["spec"]["data"] if t["meta"]["role"] == "lattice")
    np.testing.assert_allclose(trace["y"], np.arange(1000) * 31 % 1000 / 1000)


def test_a_drag_sends_only_what_it_moves_and_leaves_the_page_as_a_new_one_would_be():
    explorer = mx.panel("discrepancy")
    wire = Wire(explorer)
    whole = sum(map(len, wire.messages[0][1]))
    for x in (0.3, 0.9, 0.0):
        _, buffers = wire.post(
            "drag", wire.find(name="discrepancy"), value={"key": "corner", "x": x, "y": 0.5}
        )
        assert 0 < sum(map(len, buffers)) < whole / 20
    assert json.dumps(wire.find(name="discrepancy")["spec"]) == json.dumps(
        Wire(explorer).find(name="discrepancy")["spec"]
    )


def test_bad_input_is_explained_beside_its_field_and_the_picture_stays():
    wire = Wire(mx.Explorer())
    content, _ = wire.enter("Points n", "eighty")
    assert "whole number" in wire.find(label="Points n")["message"]
    assert wire.find(kind="figure")["id"] not in content["patch"]
    wire.enter("Points n", "81")
    assert not wire.complaints()


def test_a_formula_that_does_not_fit_d_is_explained_beside_the_formula():
    explorer = mx.panel("ghosts", ghosts_view="rules")
    wire, before = Wire(explorer), explorer.figures()
    wire.enter("Formula", "x1*x7")
    assert explorer.figures() == before
    assert "x7" in Wire(explorer).find(label="Formula")["message"]


def test_a_fault_of_ours_is_a_sentence_and_the_app_goes_on(monkeypatch, caplog):
    wire = Wire(mx.Explorer())
    with monkeypatch.context() as patch:
        patch.setattr("mdilr_explorer.widgets.panels.lattice.map_html", lambda grid: 1 / 0)
        wire.enter("Parameter a", "4")
    assert ["report it" in text for text in wire.complaints()] == [True]
    assert "ZeroDivisionError" in caplog.text
    wire.enter("Parameter a", "5")
    assert not wire.complaints()


def test_a_figure_that_cannot_be_drawn_leaves_the_last_one_and_a_working_page(monkeypatch):
    wire = Wire(mx.Explorer())
    before = wire.find(kind="figure")["spec"]
    with monkeypatch.context() as patch:
        patch.setattr("mdilr_explorer.widgets.ui.figure_view.to_plotly", lambda *args, **options: 1 / 0)
        wire.enter("Parameter a", "4")
    assert wire.find(kind="figure")["spec"] == before
    assert "report it" in wire.find(kind="figure")["message"]
    wire.enter("Parameter a", "5")
    assert not wire.complaints()


def test_malformed_events_change_nothing(caplog):
    explorer = mx.Explorer(d=3)
    wire, before = Wire(explorer), explorer.link()
    values = [
        None,
        5,
        [],
        {"plot": -1},
        {"azimuth": "x", "elevation": None},
        {"0x": [1, "a"]},
        {"format": ["svg"]},
    ]
    for element in wire.visible():
        for event in ("value", "click", "turn", "zoom", "export", "file", "link", "address", None):
            for value in values:
                wire.post(event, element, value=value)
    assert explorer.link() == before
    assert not caplog.records


def test_plotly_is_sent_only_when_asked_for():
    explorer = mx.Explorer()
    assert Wire(explorer).messages[0][0]["orders"] == []
    content, buffers = Wire(explorer, plotly=True).messages[0]
    assert [order["action"] for order in content["orders"]] == ["plotly"]
    assert 1e6 < sum(map(len, buffers)) < 2e6


def test_the_first_screen_loads_nothing_heavy():
    script = "import sys, mdilr_explorer as mx; mx.Explorer(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "mdilr_explorer.widgets.panels.lattice" in loaded
    assert not loaded & {"numba", "scipy", "sympy", "matplotlib", "plotly", "markdown_it"}


def test_an_export_has_the_zoom_and_the_viewpoint_on_screen():
    explorer = mx.Explorer()
    wire = Wire(explorer)
    figure = wire.find(kind="figure")
    wire.post("zoom", figure, value={"0x": [0.2, 0.4]})
    wire.enter("Points n", "89")
    assert explorer.figures()["lattice"].plots[0].x.range == (0.2, 0.4)
    wire.enter("Dimension d", "3")
    wire.post("turn", figure, value={"azimuth": 90.2, "elevation": 0})
    assert (explorer.state.azimuth, explorer.state.elevation) == (90, 0)
    seen = explorer.figures()["lattice"]
    assert seen.plots[1].camera == mx.draw(mx.korobov(89, 7, 3), viewpoint=(90, 0)).plots[0].camera
    content, buffers = wire.post("export", figure, value={"format": "svg", "width": "4,5", "unit": "in"})
    assert content["orders"][0]["name"] == "lattice.svg"
    assert buffers[0] == seen.to_bytes("svg", width="4.5in")


@pytest.mark.parametrize(
    ("choices", "why"),
    [
        ({"format": "exe"}, "format"),
        ({"format": "svg", "width": "wide"}, "width in cm"),
        ({"format": "png", "width": "50", "dpi": "1200"}, "pixels"),
        ({"format": "pdf", "title": "x" * 301}, "Shorten"),
    ],
)
def test_an_export_is_checked_and_bounded(choices, why):
    wire = Wire(mx.Explorer())
    content, _ = wire.post("export", wire.find(kind="figure"), value=choices)
    assert content["orders"] == []
    assert why in wire.find(kind="figure")["message"]


def rebuilt(view):
    namespace = {}
    exec(view.python(), namespace)  # noqa: S102 - our own text, run as a user would
    return namespace.get("explorer") or namespace["panel"]


@pytest.mark.parametrize("name", ["lattice", "ghosts"])
def test_copied_python_runs_and_rebuilds_the_state(name):
    explorer = mx.Explorer(panel=name, n=34, a=21, formula="x1*exp(x2)")
    explorer.close()
    copy = rebuilt(explorer)
    copy.close()
    assert copy.link() == explorer.link()


@pytest.mark.parametrize(
    "settings",
    [
        {"n": 20**1000, "a": 20, "d": 1000},
        {"n": 7**6000 + 10**40, "z": (1, 10**20)},
        {"ghosts_view": "count"},
        {"ghosts_view": "rules", "z": (3, 7)},
    ],
    ids=["power", "thousands of digits", "count", "rules"],
)
def test_copied_python_of_one_panel(settings, capsys):
    panel = mx.panel("ghosts", **settings)
    assert rebuilt(panel).state.lattice == panel.state.lattice


def test_the_export_dialog_makes_eps_and_a_bare_figure():
    wire = Wire(mx.panel("lattice"))

    def exported(**choices):
        return b"".join(wire.post("export", wire.find(kind="figure"), value=choices)[1])

    assert exported(format="eps").startswith(b"%!PS-Adobe")
    assert b"Original" in exported(format="svg")
    assert b"Original" not in exported(format="svg", bare=True)
