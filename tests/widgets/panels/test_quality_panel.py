import re
from itertools import combinations

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.studies.fourier import aliasing, spectrum
from mdilr_explorer.studies.quality import MeritSettings, cbc_step, cbc_vector, merit_against_a, worst_pair
from mdilr_explorer.studies.reference import Reference
from mdilr_explorer.widgets.panels.quality import QualityPanel
from mdilr_explorer.widgets.state.state import State
from tests.figures.polygons import covered

MEASURE = MeritSettings(mx.Weights("1/i^2"))
VIEWS = ("merit", "dual", "projections", "cbc")


def opened(**settings):
    panel = QualityPanel(State(panel="quality", **settings))
    panel.follow(None)
    panel.wait()
    return panel


@pytest.mark.parametrize("n", [2, 30, 31])
def test_the_curve_holds_the_merit_of_every_a(n):
    measure = MeritSettings(MEASURE.weights, "worst_case_error", anchor=1)
    curve = merit_against_a(n, 3, measure)
    assert curve.candidates == list(range(1, n))
    merits = [mx.worst_case_error(mx.korobov(n, a, 3), "1/i^2", anchor=1) for a in range(1, n)]
    assert curve.merits == pytest.approx(merits, rel=1e-12)
    assert curve.candidates[curve.best] == mx.best_korobov(n, 3, "1/i^2", merit=measure.merit, anchor=1).a


def test_each_cbc_step_chooses_the_lowest_point_of_its_curve():
    z = cbc_vector(90, 4, MEASURE)
    for step in (2, 3, 4):
        curve = cbc_step(90, z, step, MEASURE)
        merits = [mx.p_alpha(mx.Lattice(90, (*z[: step - 1], c)), 2, "1/i^2") for c in curve.candidates]
        assert len(merits) == 24
        assert curve.merits == pytest.approx(merits, rel=1e-12)
        assert curve.merits[curve.best] == pytest.approx(min(merits), rel=1e-12)


@pytest.mark.parametrize("lattice", [mx.korobov(1021, 76, 12), mx.korobov(1024, 6, 12), mx.cbc(509, 12, 0.1)])
def test_the_worst_pair_has_the_shortest_dual_vector(lattice):
    lengths = {pair: np.hypot(*lattice.shortest_dual(axes=pair)) for pair in combinations(range(12), 2)}
    assert lengths[worst_pair(lattice)[0]] == min(lengths.values())


def test_fourier_coefficients_match_a_closed_form():
    waves = 2j * np.pi * np.arange(-96, 97)
    expected = np.outer((np.e - 1) / (1 - waves), (np.e**2 - 1) / (2 - waves))
    found = spectrum("exp(x1+2*x2)", 96)
    assert abs(found.coefficients - expected).max() < 1e-12
    assert not found.periodic


@pytest.mark.parametrize("shift", [(0, 0), (0.3, 0.11)])
def test_the_coefficients_that_are_hit_add_up_to_the_error(shift):
    found = aliasing("exp(sin(2*pi*x1) + 2*cos(2*pi*(x1-x2)+1))", mx.korobov(34, 5, 2), shift)
    assert found.spectrum.periodic
    assert abs(found.error) > 1e-5
    assert found.terms.sum() == pytest.approx(found.error, abs=1e-11)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize(
    "settings",
    [
        {"n": 2, "a": 1, "d": 1},
        {"n": 2, "a": 1, "d": 1000, "quality_weights": "1", "quality_step": 1000},
        {
            "n": 101,
            "z": (3, 7, 101),
            "quality_merit": "anchored",
            "quality_orders": "0, 1",
            "quality_step": 1,
        },
        {"n": 20**1000, "a": 20, "d": 1000},
        {"n": 13, "a": 10**400, "quality_weights": "0", "quality_formula": "0"},
        {"d": 3, "quality_weights": "1, 0.5", "quality_formula": "log(x1)"},
    ],
    ids=["least", "wide", "own", "huge", "zero", "unfit"],
)
def test_any_setting_draws_or_explains_itself(view, settings):
    panel = opened(quality_view=view, **settings)
    said = (
        panel.message.props["text"]
        + panel.views["dual"].formula.entry.props["message"]
        + panel.worker.message
    )
    assert "failed" not in said
    assert panel.figures() or said


@pytest.mark.parametrize("view", VIEWS)
def test_the_copied_python_runs_and_finds_the_same_best(view, capsys):
    panel = opened(
        quality_view=view, n=101, d=3, quality_merit="anchored", quality_orders="1, 2", quality_step=8
    )
    names = {"mx": mx, "lattice": panel.state.lattice}
    exec(panel.python(), names)  # noqa: S102 - our own source
    if view in ("merit", "cbc"):
        panel.view.adopt.receive("press", None, b"")
        assert panel.state.lattice == names["best"]
    else:
        assert capsys.readouterr().out or len(names["shortest"]) == 3


def html_of(element):
    return re.sub("<[^>]*>", " ", element.props["html"]).split()


def test_a_candidate_taken_in_cbc_has_its_cost_and_the_search_goes_on_from_it():
    def merit(z):
        return mx.p_alpha(mx.Lattice(81, z), 2, "1/i^2")

    panel = opened(quality_view="cbc", d=4)
    units = [c for c in range(1, 81) if c % 3]
    panel.view.figure.receive("click", {"plot": 0, "layer": 0, "index": units.index(65)}, b"")
    assert panel.state.quality_choices == (1, 65)
    panel.follow(None)
    panel.wait()
    found, z = panel.result, panel.result.lattice.z
    assert z[:2] == (1, 65)
    for step in (2, 3):
        assert merit(z[: step + 1]) == pytest.approx(min(merit((*z[:step], c)) for c in units))
    assert found.step_cost == pytest.approx(merit((1, 65)) / min(merit((1, c)) for c in units))
    assert found.whole_cost == pytest.approx(merit(z) / merit(mx.cbc(81, 4, "1/i^2").z))
    assert {f"{found.step_cost:.3g}", f"{found.whole_cost:.3g}"} <= set(html_of(panel.view.facts))


def test_a_choice_that_is_no_candidate_is_reported():
    panel = opened(quality_view="cbc", d=4, quality_choices=(1, 16, 27))
    assert panel.result.lattice.z == cbc_vector(81, 4, MEASURE, (1, 16))
    assert "$z_3$ is no candidate" in panel.view.notes.props["text"]


def test_every_button_of_cbc_has_the_vector_on_show():
    panel, expected = opened(quality_view="cbc", d=5), mx.cbc(81, 5, "1/i^2")
    assert panel.view.player.props["high"] == 5
    assert str(expected.z) in panel.view.facts.props["html"]
    assert mx.read_lattice(panel.files._vector()[1]) == expected
    assert "mx.cbc(lattice.n, 5," in panel.python()
    assert not panel.lattice.d.props["hidden"]
    assert panel.lattice.a.props["hidden"]
    panel.view.adopt.receive("press", None, b"")
    assert panel.state.lattice == expected


@pytest.mark.parametrize("h", [(7, -1), (1, 23), (3, 2), (0, 5), (0, 0), (-14, 2)])
def test_the_wave_under_the_points_and_its_mean(h):
    panel = opened(quality_view="dual", quality_wave=h, quality_delta=(0.13, 0.405))
    plot = panel.figures()["dual"].plots[0]
    dots = next(layer for layer in plot.layers if layer.role == "lattice")
    points = np.column_stack([dots.x, dots.y])
    assert points == pytest.approx(mx.korobov(81, 7, 2).points(shift=(0.13, 0.405)))
    mean = np.cos(2 * np.pi * points @ h).mean()
    assert float(plot.note.split()[-1].replace("−", "-")) == pytest.approx(mean, abs=6e-4)
    probes = np.random.default_rng(0).random((300, 2))
    crests = next(layer for layer in plot.layers if getattr(layer, "name", "").startswith("crest"))
    assert (covered(crests, probes) == (np.cos(2 * np.pi * probes @ h) > np.cos(2 * np.pi * 0.22))).all()


def test_only_the_frequencies_that_f_has_are_shaded_and_marked():
    panel = opened(quality_view="dual", quality_formula="1 + cos(2*pi*(14*x1-2*x2)) + cos(2*pi*3*x1)")
    heat, _, culprits, handle = panel.figures()["dual"].plots[1].layers
    shaded = {(heat.x[column], heat.y[row]) for row, column in np.argwhere(heat.values)}
    assert shaded == {(0, 0), (3, 0), (-3, 0), (14, -2), (-14, 2)}
    assert set(zip(culprits.x, culprits.y, strict=True)) == {(14, -2), (-14, 2)}
    assert (handle.x, handle.y) == (14, -2)


def test_an_uncertain_integral_leaves_no_error_without_its_bound(monkeypatch):
    monkeypatch.setattr(
        "mdilr_explorer.studies.fourier.reference_of", lambda *_: Reference(1.0222, 0.03, "quad")
    )
    panel = opened(quality_view="dual", quality_formula=lambda x: 1 + np.cos(2 * np.pi * x @ (7, -1)))
    value, sign, bound = html_of(panel.view.terms)[-3:]
    assert sign == "±"
    assert abs(float(value) - 1) <= float(bound)


def test_an_upload_says_what_it_assumed_and_left_out():
    panel = opened()
    panel.files._take("long.txt", "\n".join(map(str, [1, 0, *range(2, 1200)])).encode())
    assert panel.state.z[:3] == (1, 81, 2)
    assert "n = 81 was kept" in panel.files._status.props["text"]
    assert "first 1,000 of its 1,200" in panel.files._status.props["text"]
