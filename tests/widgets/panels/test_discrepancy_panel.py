"""The Discrepancy panel, as the browser drives it."""

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Handle, Points
from mdilr_explorer.widgets.state.links import write_link
from tests.widgets.wire import Wire


def layers(plot, kind):
    return [layer for layer in plot.layers if isinstance(layer, kind)]


def test_a_drag_is_snapped_counted_and_kept_in_the_link():
    view = mx.panel("discrepancy")
    wire = Wire(view)
    wire.post("drag", wire.find(name="discrepancy"), value={"key": "corner", "x": 0.302, "y": 7})
    assert "discrepancy_x=0.3&discrepancy_y=1&" in write_link(view.state)
    for plot in view.figures()["discrepancy"].plots[:4]:
        everything, caught = layers(plot, Points)
        count = sum(x < 0.3 for x in everything.x)
        assert len(caught.x) == count
        assert plot.title.endswith(f"{100 * (count / 64 - 0.3):+.1f}%".replace("-", "−"))


@pytest.mark.parametrize("value", [{"key": "other", "x": 0, "y": 0}, {"key": "corner", "x": "0", "y": None}])
def test_a_drag_that_makes_no_sense_changes_nothing(value):
    view = mx.panel("discrepancy")
    wire = Wire(view)
    wire.post("drag", wire.find(name="discrepancy"), value=value)
    assert (view.state.discrepancy_x, wire.complaints()) == (0.55, [])


def test_the_buttons_find_the_worst_box_and_redraw_only_the_random_points():
    view = mx.panel("discrepancy")
    wire = Wire(view)
    wire.press("Find the worst box")
    before = view.figures()["discrepancy"].plots
    # The worst box of 8 × 8 cell centres just holds them all.
    assert [(handle.x, handle.y) for handle in layers(before[1], Handle)] == [(15 / 16, 15 / 16)]
    assert before[1].title == "Grid: gap +12.1%"
    wire.press("New random points")
    after = view.figures()["discrepancy"].plots
    same = [np.array_equal(*(layers(p[k], Points)[0].x for p in (before, after))) for k in range(4)]
    assert same == [False, True, True, True]
