"""The widgets as objects in a notebook."""

import ipywidgets
import pytest
import traitlets

import mdilr_explorer as mx


@pytest.mark.parametrize("name", ["steps", "quality"])
def test_formula_means_the_integrand_on_show(name):
    own = f"{name}_formula"
    panel = mx.panel(name, formula="x1*x2")
    explorer = mx.Explorer(panel=name, formula="x1*x2")
    assert getattr(panel.state, own) == getattr(explorer.state, own) == "x1*x2"
    panel.state.formula = "x2"
    assert getattr(panel.state, own) == "x2"
    both = mx.Explorer(panel=name, formula="x1", **{own: "x2"})
    assert (both.state.formula, getattr(both.state, own)) == ("x1", "x2")
    for view in (panel, explorer, both):
        view.close()


def test_the_repr_is_the_call():
    assert repr(mx.Explorer(n=89)) == 'Explorer(panel="lattice", n=89, a=7, d=2)'
    assert repr(mx.panel("ghosts", z=(3, 7))) == 'panel("ghosts", n=81, z=(3, 7))'


def test_a_field_links_to_a_stock_slider_both_ways():
    panel, slider = mx.panel("lattice"), ipywidgets.IntSlider(min=1, max=80)
    traitlets.link((panel.state, "a"), (slider, "value"))
    slider.value = 9
    assert "n* = 0" in panel.figures()["lattice"].plots[1].note
    panel.state.a = 31
    assert slider.value == 31
