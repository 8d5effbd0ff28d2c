import math
import re

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.subjects.presets import PRESETS
from mdilr_explorer.studies.ghosts import parameters_around
from tests.widgets.wire import Wire

EXTREMES = {
    "n = 2": {"n": 2},
    "a = 1": {"a": 1},
    "a > n": {"a": 1000},
    "huge a": {"a": "10^400"},
    "d = 1": {"d": 1},
    "d = 1000": {"d": 1000},
    "huge n": {"n": "20^1000"},
    "the paper's largest": {"n": "20^1000", "a": 20, "d": 1000},
    "no chain": {"n": 101, "z": (3, 7)},
    "no chain, large": {"n": "10^12", "z": (1, 12, 43)},
    "one component": {"z": (5,)},
}
VIEWS = [
    {"panel": "lattice"},
    *({"panel": "ghosts", "ghosts_view": view} for view in ("where", "count", "rules")),
]


def layer(plot, role):
    return next(layer for layer in plot.layers if getattr(layer, "role", None) == role)


@pytest.mark.parametrize("view", VIEWS, ids=lambda view: "-".join(view.values()))
@pytest.mark.parametrize("settings", EXTREMES.values(), ids=EXTREMES)
def test_any_allowed_setting_draws(view, settings, caplog):
    explorer = mx.Explorer(**view, **settings)
    assert len(explorer.figures()) == 1
    wire = Wire(explorer)
    assert wire.find(kind="figure")["spec"]["data"]
    assert not wire.complaints()
    assert not caplog.records


def test_the_first_screen_has_ghosts_and_the_map():
    explorer = mx.Explorer()
    wire = Wire(explorer)
    assert len(layer(explorer.figures()["lattice"].plots[1], "ghost").x) == 3
    assert "Ghosts" in wire.find(css="notice")["text"]
    assert "7 × 12" in wire.find(css="facts")["html"]
    assert re.findall("<span>(.*?)</span>", wire.find(css="map")["html"])[2:6] == ["1", "−1/7", "0", "1"]


def test_the_scrubber_goes_through_the_shear_to_the_snap():
    panel = mx.panel("lattice")
    j = np.arange(81)
    x1, x2 = j / 81, j * 7 % 81 / 81
    stages = {
        0: (x1, x2),
        0.5: (x1 - x2 / 14, x2),
        1: (x1 - x2 / 7, x2),
        2: (x1 - x2 / 7, j * 7 % 81 // 7 * 7 / 81),
    }
    for stage, expected in stages.items():
        panel.state.lattice_stage = stage
        moving = layer(panel.figures()["lattice"].plots[1], "lattice")
        np.testing.assert_allclose([moving.x, moving.y], expected, atol=1e-12)


def test_any_axes_of_a_high_dimension():
    points = layer(
        mx.panel("lattice", n=1021, a=76, d=50, coordinates=(3, 40)).figures()["lattice"].plots[0], "lattice"
    )
    np.testing.assert_allclose(points.y, np.arange(1021) * pow(76, 39, 1021) % 1021 / 1021)


def test_every_preset_sets_its_lattice_and_stays_chosen():
    explorer = mx.Explorer()
    wire, label = Wire(explorer), "A lattice from the paper"
    for key, preset in enumerate(PRESETS):
        wire.enter(label, str(key))
        assert explorer.state.lattice == mx.Lattice(preset.n, preset.z)
        assert wire.find(label=label)["value"] == str(key)
    wire.enter("Points n", "7")
    assert wire.find(label=label)["value"] == ""


@pytest.mark.parametrize(("n", "d"), [(81, 2), (161, 3)])
def test_the_ghost_count_against_a_and_a_click_on_it(n, d):
    explorer = mx.Explorer(panel="ghosts", ghosts_view="count", n=n, d=d)
    curve = layer(explorer.figures()["ghost-count"].plots[0], "completed")
    assert list(curve.y) == [-n % int(a) ** (d - 1) for a in curve.x]
    wire = Wire(explorer)
    wire.post("click", wire.find(kind="figure"), value={"plot": 0, "layer": 0, "index": 3})
    assert explorer.state.a == 4


@pytest.mark.parametrize("n", [2, 81, 10**6, 20**1000], ids=["2", "81", "1e6", "huge"])
def test_the_curve_always_holds_the_current_a(n):
    for d in (1, 2, 3, 1000):
        for a in (1, 2, 199, 200, 401, 999_999, 10**9):
            assert a in parameters_around(n, a, d)


def test_the_three_errors_side_by_side():
    """The paper prints 1.333e-2 for its lattice rule here."""
    panel = mx.panel("ghosts", ghosts_view="rules", n=101, a=10, formula="exp_product")
    plots = panel.figures()["rules"].plots
    x1, x2 = np.meshgrid((np.arange(10) + 0.5) / 10, (np.arange(11) + 0.5) / 11)
    improved = abs(np.mean(x2 * np.exp(x1 * x2)) / (math.e - 2) - 1)
    errors = [float(plot.title.split()[-1]) for plot in plots]
    assert errors == [0.0133, pytest.approx(0.13, abs=0.005), pytest.approx(improved, rel=5e-3)]
    assert min(layer(plots[1], "ghost").y) >= 1


def test_a_rule_that_fails_says_why_and_the_others_go_on():
    panel = mx.panel("ghosts", ghosts_view="rules", formula="sqrt(1-x2)")
    titles = [plot.title for plot in panel.figures()["rules"].plots]
    assert ["error" in title for title in titles] == [True, False, True]
    assert any(e.get("text", "").startswith("Completed rule: ") for e in Wire(panel).visible())


@pytest.mark.parametrize(
    ("name", "change"),
    [("quality", {"n": "20^1000"}), ("steps", {"d": 1}), ("ghosts", {"formula": "x3"})],
)
def test_results_of_earlier_settings_are_marked_until_new_ones_come(name, change):
    def shown():
        panel.figures()
        return Wire(panel).visible()

    def faded():
        return any("outdated" in element.get("css", "") for element in shown())

    panel = mx.panel(name, ghosts_view="rules")
    before = {field: getattr(panel.state, field) for field in change}
    assert not faded()
    panel.state.update(**change)
    assert faded()
    assert any("earlier settings" in element.get("text", "") for element in shown())
    panel.state.update(**before)
    assert not faded()


def test_empty_nodes_are_not_called_ghosts():
    facts = Wire(mx.panel("ghosts", z=(3, 7))).find(css="facts")["html"]
    assert "<dt>Empty nodes</dt><dd>15</dd>" in facts


def test_a_refusal_beside_a_box_names_no_field_and_suggests_nothing_out_of_range():
    wire = Wire(mx.panel("lattice", d=3))
    wire.enter("Azimuth, °", "2.5")
    (said,) = wire.complaints()
    assert said.startswith("This must be a whole number from −180 to 180; got '2.5'.")
