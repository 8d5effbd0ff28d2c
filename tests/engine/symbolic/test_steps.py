import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Points
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.studies.lattices import key_of
from mdilr_explorer.studies.steps import steps_so_far

EXAMPLE = "x1^2 + x1*x2 + x2^2"


def steps(text, lattice, m=1):
    return list(steps_so_far(as_integrand(text, lattice.d), key_of(lattice), m))[-1]


def test_the_papers_example():
    done = steps(EXAMPLE, mx.korobov(4, 2, 2))
    assert [step.latex for step in done.steps] == [
        r"x_{1}^{2} + x_{1}\,x_{2} + x_{2}^{2}",
        r"x_{2}^{2} + 0.5\,x_{2} + 0.3125",
        "0.875",
    ]
    assert done.value == 0.875


@pytest.mark.parametrize("name", ["gaussian", "product_peak", "corner_peak", "chain", "sobol_g"])
def test_a_long_expression_is_outlined(name):
    done = steps(name, mx.korobov(2**14, 2, 14))
    assert r"\cdots" in done.steps[1].latex
    assert "x_{14}" in done.steps[1].latex
    assert max(len(step.latex) for step in done.steps) < 700


def drawn(panel, name):
    plot = panel.figures()["steps"].plots[0]
    layer = next(layer for layer in plot.layers if isinstance(layer, Points) and layer.name == name)
    return np.column_stack([axis for axis in (layer.x, layer.y, layer.z) if axis is not None])


def test_the_grid_collapses_m_axes_at_a_time():
    panel = mx.panel("steps", n=161, a=4, d=3, steps_m=2, steps_step=1)
    assert drawn(panel, "Still to sum") == pytest.approx(
        np.array([(0, 0, (s + 0.5) / 11) for s in range(11)])
    )
    assert len(drawn(panel, "Summed away")) == 4 * 4 * 11


@pytest.mark.parametrize(
    "settings",
    [
        {"n": 2, "a": 1, "d": 1, "steps_formula": "x1"},
        {"n": 2, "a": 1, "d": 3, "steps_formula": "0", "steps_step": 1000},
        {"n": 20**1000, "a": 20, "d": 2},
        {"n": 20**1000, "a": 20, "d": 1000, "steps_formula": "unstructured", "steps_step": 500},
        {"z": (3, 7), "steps_step": 0.5},
    ],
    ids=range(5),
)
def test_extreme_settings_draw(settings):
    assert mx.panel("steps", **settings).figures()["steps"].to_bytes("svg").startswith(b"<")


def test_an_expanded_step_shows_the_formula_at_each_node():
    *_, done = steps_so_far(EXAMPLE, key_of(mx.korobov(4, 2, 2)), 1, True)
    assert done.steps[1].at_nodes == (
        ((0,), r"x_{2}^{2} + 0.25\,x_{2} + 0.0625"),
        ((1,), r"x_{2}^{2} + 0.75\,x_{2} + 0.5625"),
    )
    assert done.steps[2].at_nodes == (((0,), "0.5"), ((1,), "1.25"))


def test_an_expanded_step_has_every_term():
    *_, done = steps_so_far("sqrt(1 + x1*x2)", key_of(mx.korobov(400, 20, 2)), 1, True)
    assert done.steps[1].latex.count("sqrt") == 20
    assert [digits for digits, _ in done.steps[1].at_nodes] == [(0,), (1,), (2,), (19,)]


@pytest.mark.parametrize("step", [0, 1, 2])
def test_in_two_dimensions_the_values_are_averaged_away(step):
    x1, x2 = np.meshgrid((np.arange(7) + 0.5) / 7, (np.arange(12) + 0.5) / 12, indexing="ij")
    values = x1**2 + x1 * x2 + x2**2
    expected = [values.ravel(), values.mean(0), np.full(12, values.mean())][step]
    heights = mx.panel("steps", steps_step=step).figures()["steps"].plots[1].layers[-1].y
    assert heights[~np.isnan(heights)] == pytest.approx(expected)


@pytest.mark.parametrize("formula", ["1/(x1 - 0.5)", "exp(2000*x1)", "exp(-2000 - x1)"])
def test_values_that_floats_cannot_hold_are_not_drawn(formula):
    assert next(steps_so_far(formula, key_of(mx.korobov(81, 7, 2)), 1)).plane is None
