"""The panel "Which variables matter", as the browser drives it, and the figure that it shares with `draw`."""

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Bars, Line
from tests.widgets.wire import Wire


def layers(plot, kind):
    return [layer for layer in plot.layers if isinstance(layer, kind)]


def last_errors(view):
    (plot,) = view.figures()["own lattice"].plots
    return {line.label: line.y[-1] for line in layers(plot, Line)}


@pytest.mark.parametrize(
    "f", ["x1 + 2*x2^2", lambda x: np.frombuffer(x.tobytes()).reshape(x.shape) ** [1, 2] @ [1, 2]]
)
def test_the_figure_shows_the_indices_and_the_main_effects(f):
    variances = np.array([1 / 12, 16 / 45])
    bars, effects = mx.draw(mx.anova(f, 2)).plots
    assert layers(bars, Bars)[0].y == pytest.approx(variances / variances.sum())
    lines = {line.label: line for line in layers(effects, Line)}
    x = lines["x₁"].x
    assert lines["x₁"].y == pytest.approx((x - 1 / 2) / variances.sum() ** 0.5, abs=1e-3)
    assert lines["x₂"].y == pytest.approx((2 * x**2 - 2 / 3) / variances.sum() ** 0.5, abs=1e-3)
    assert {each.role: list(each.x) for each in layers(bars, Bars)}[lines["x₂"].role] == [2]


def test_of_many_variables_the_leading_ones_are_drawn():
    parts = mx.anova("sum(x[i]/(d + 1 - i))", 500)
    (bars,) = mx.draw(parts, "indices").plots
    assert [name for _, name in bars.x.ticks[:2]] == ["x₅₀₀", "x₄₉₉"]
    with pytest.raises(mx.InputError, match='"indices" and "effects"'):
        mx.draw(parts, "dual")


def test_one_click_builds_a_lattice_that_wins_at_a_low_mean_dimension_only():
    view = mx.panel("variables")
    wire = Wire(view)
    assert list(view.figures()) == ["variables"]
    wire.press("Build its lattice")
    errors = last_errors(view)
    own = errors.pop("lattice for f")
    assert len(errors) == 3
    assert 3 * own < min(errors.values())
    wire.press("All together")
    errors = last_errors(view)
    assert max(errors.values()) < 2 * min(errors.values())
    assert wire.complaints() == []


def test_a_constant_is_refused_in_words():
    view = mx.panel("variables", variables_formula="2")
    assert view.figures() == {}
    assert "constant" in " ".join(Wire(view).complaints())
