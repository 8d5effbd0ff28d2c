"""Links of every version are on slides and in course pages. Add to these tables, but never change an entry.

To change what a field means or its default, add a version to LINK_DEFAULTS.
"""

from pathlib import Path

import pytest

import mdilr_explorer as mx
from mdilr_explorer.widgets.state.links import VERSION, read_link
from mdilr_explorer.widgets.state.state import FIELDS, defaults

DEFAULTS = {
    "panel": "lattice",
    "n": 81,
    "a": 7,
    "d": 2,
    "z": None,
    "formula": "gaussian",
    "coordinates": None,
    "azimuth": -68,
    "elevation": 27,
    "lattice_stage": 2.0,
    "ghosts_view": "where",
    "error_against": "n",
    "error_max_n": 10000000001,
    "error_max_N": 100,
    "error_max_d": 1000,
    "error_fixed_a": False,
    "error_curves": ("slr", "imp", "mdi"),
    "error_budget": 0.2,
    "error_clock": "cpu",
    "error_fits": True,
    "steps_formula": "x1^2 + x1*x2 + x2^2",
    "steps_view": "symbolic",
    "steps_m": 1,
    "steps_step": 1.0,
    "paper_test": "1",
    "paper_max_points": "1e7",
    "quality_view": "merit",
    "quality_merit": "p2",
    "quality_weights": "1/i^2",
    "quality_orders": "",
    "quality_formula": "periodic",
    "quality_shift": 0.0,
    "quality_step": 2,
}
VERSION_2 = {
    "error_against": "d",
    "error_max_N": 100_000,
    "error_budget": 0.05,
    "paper_test": "3",
    "quality_extend": True,
}
VERSION_3 = VERSION_2 | {"steps_view": "plan", "steps_grid": "even", "steps_formula": "1/(1 + sum(x[i]))"}
LINKS = {
    "?panel=lattice&n=161&a=4&d=5&formula=gaussian&coordinates=1,~3,~5&azimuth=20&lattice_stage=0.5&v=1": {
        "n": 161, "a": 4, "d": 5, "coordinates": (1, 3, 5), "azimuth": 20, "lattice_stage": 0.5,
    },
    "#panel=ghosts&n=101&z=1,12,43&formula=2~x1%2Bx2%5E2&ghosts_view=rules&v=1": {
        "panel": "ghosts", "n": 101, "z": (1, 12, 43), "d": 3, "formula": "2 x1+x2^2", "ghosts_view": "rules",
    },
    "?v=1&panel=iterations&n=10^12+1&a=10&d=12": {"panel": "iterations", "n": 10**12 + 1, "a": 10, "d": 12},
    "?panel=error&error_against=d&error_curves=mdi,sobol&error_fits=false&error_clock=wall&v=1": {
        "panel": "error", "error_against": "d", "error_curves": ("mdi", "sobol"), "error_fits": False,
        "error_clock": "wall",
    },
    "?panel=steps&steps_formula=product_peak&steps_view=plan&steps_m=2&steps_step=0&v=1": {
        "panel": "steps", "steps_formula": "product_peak", "steps_view": "plan", "steps_m": 2,
        "steps_step": 0,
    },
    "?panel=paper&paper_test=6&v=1": {"panel": "paper", "paper_test": "6"},
    "?panel=quality&quality_view=cbc&quality_merit=p4&quality_weights=0.7&quality_shift=0.25&v=1": {
        "panel": "quality", "quality_view": "cbc", "quality_merit": "p4", "quality_weights": "0.7",
        "quality_shift": 0.25,
    },
}  # fmt: skip
LINKS_OF_VERSION_3 = {
    "?panel=steps&steps_cut=2&steps_d=8&steps_nodes=4&v=3": {
        "panel": "steps", "steps_cut": 2, "steps_d": 8, "steps_nodes": 4, "steps_expand": False,
    },
    "?panel=discrepancy&discrepancy_points=256&discrepancy_x=0.25&discrepancy_worst=true&v=3": {
        "panel": "discrepancy", "discrepancy_points": "256", "discrepancy_x": 0.25, "discrepancy_y": 0.8,
        "discrepancy_worst": True, "discrepancy_seed": 0,
    },
    "?panel=integrate&integrate_distribution=normal(0,1)&v=3": {
        "panel": "integrate", "integrate_distribution": "normal(0,1)",
    },
    "?panel=variables&variables_formula=x1*x2&variables_d=2&variables_compare=true&v=3": {
        "panel": "variables", "variables_formula": "x1*x2", "variables_d": 2, "variables_compare": True,
    },
    "?panel=build&n=34&a=13&build_point=21&v=3": {"panel": "build", "n": 34, "a": 13, "build_point": 21},
    "?panel=shifts&shifts_delta=0.1,~0.7&shifts_tent=true&shifts_fold=1&v=3": {
        "panel": "shifts", "shifts_delta": (0.1, 0.7), "shifts_tent": True, "shifts_fold": 1,
        "shifts_throws": 200,
    },
    "#panel=quality&quality_view=dual&quality_wave=-3,2&quality_delta=0.5,0&quality_choices=1,5&v=3": {
        "panel": "quality", "quality_view": "dual", "quality_wave": (-3, 2), "quality_delta": (0.5, 0),
        "quality_choices": (1, 5),
    },
    "?panel=error&error_curves=shifted,sparse&error_repeats=32&error_tent=true&error_weights=1/i^2&v=3": {
        "panel": "error", "error_curves": ("shifted", "sparse"), "error_repeats": 32, "error_tent": True,
        "error_weights": "1/i^2", "error_lattice": "cbc",
    },
}  # fmt: skip


@pytest.mark.parametrize("link", LINKS)
def test_a_link_of_version_1_opens_the_same_view(link):
    assert read_link(link).items() >= (DEFAULTS | LINKS[link]).items()


@pytest.mark.parametrize("link", LINKS_OF_VERSION_3)
def test_a_link_of_version_3_opens_the_same_view(link):
    assert read_link(link).items() >= (DEFAULTS | VERSION_3 | LINKS_OF_VERSION_3[link]).items()


def test_every_default_is_on_record():
    assert read_link("?v=1").items() >= DEFAULTS.items()
    assert read_link("?v=1") == defaults()
    assert read_link("?v=2") == defaults() | VERSION_2
    assert read_link("?v=3") == defaults() | VERSION_3


@pytest.mark.parametrize("panel", ["lattice", "error", "paper", "quality"])
def test_python_has_the_defaults_of_version_1(panel):
    for view in (mx.panel(panel), mx.Explorer(panel=panel)):
        view.close()
        assert {name: getattr(view.state, name) for name in DEFAULTS} == DEFAULTS | {"panel": panel}
        assert not view.state.quality_extend


def test_the_served_app_has_the_defaults_of_the_latest_version(monkeypatch):
    monkeypatch.setenv("MDILR_EXPLORER_SERVED", "1")
    explorer = mx.Explorer(n=89, a=55)
    assert explorer.link() == f"?panel=lattice&n=89&a=55&d=2&formula=gaussian&lattice_stage=2&v={VERSION}"
    assert "paper_test" not in explorer.python()
    explorer.state.update(panel="quality", quality_view="projections")
    assert "quality_extend=True" in explorer.python()
    explorer.close()


def test_the_link_that_we_write():
    assert (
        mx.Explorer(n=89, a=55).link() == "?panel=lattice&n=89&a=55&d=2&formula=gaussian&lattice_stage=2&v=1"
    )


def test_the_manual_lists_every_field():
    manual = (Path(__file__).parents[3] / "docs" / "explorer.md").read_text(encoding="utf-8")
    assert [name for name in FIELDS if f"`{name}`" not in manual] == []
