import ipywidgets
import numpy as np
import pytest
import traitlets

import mdilr_explorer as mx
from mdilr_explorer.widgets.state.state import FIELDS, State


def snapshot(state):
    return {name: getattr(state, name) for name in FIELDS}


def test_python_reads_and_sets_the_state_and_the_picture_follows():
    explorer = mx.Explorer(n=89, a=55)
    assert explorer.state.lattice == mx.korobov(89, 55, 2)
    explorer.state.a = np.int64(34)
    drawn = next(layer for layer in explorer.figures()["lattice"].plots[0].layers if layer.role == "lattice")
    np.testing.assert_allclose(drawn.y, np.arange(89) * 34 % 89 / 89)


def test_several_fields_change_in_one_step():
    state, seen = State(), []
    state.observe(lambda change: seen.append((state.n, state.a, state.d)), ["n", "a", "d"])
    state.update(n="10^12+1", a=10, d=12)
    assert seen == [(10**12 + 1, 10, 12)] * 3


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"n": 1}, "n must be from 2"),
        ({"n": 2.5}, "whole number"),
        ({"a": None}, "whole number"),
        ({"a": True}, "whole number"),
        ({"d": 1001}, "1,000"),
        ({"a": 10**50, "d": 1000}, "Lower a or d"),
        ({"z": (1, 0)}, "from 1"),
        ({"z": 7}, "list of integers"),
        ({"z": (1, 7), "d": 3}, "Leave d out"),
        ({"z": range(1, 10**9)}, "entries"),
        ({"coordinates": (1, 3)}, "d = 2"),
        ({"coordinates": (1, 1)}, "different"),
        ({"panel": "nowhere"}, "one of integrate, .*lattice"),
        ({"panel": ["lattice"]}, "one of integrate, .*lattice"),
        ({"formula": "x1 +"}, "formula"),
        ({"formula": np.ones(3)}, "or a Python function"),
        ({"lattice_stage": float("nan")}, "from 0 to 3"),
        ({"lattice_stage": 10**5000}, "from 0 to 3"),
        ({"lattice": (81, 7)}, "must be a Lattice"),
        ({"N": 5}, "Did you mean n"),
    ],
)
def test_a_bad_value_changes_nothing(values, named):
    state = State(n=100)
    before = snapshot(state)
    with pytest.raises(mx.InputError, match=named):
        state.update(azimuth=5, **values)
    assert snapshot(state) == before


@pytest.mark.parametrize("name", FIELDS)
@pytest.mark.parametrize(
    "junk", [object(), {}, [[]], b"1", float("inf"), -(10**5000), "\0", np.eye(2)], ids=type
)
def test_every_field_refuses_junk_with_a_message(name, junk):
    with pytest.raises(mx.InputError):
        setattr(State(), name, junk)


def test_a_setting_put_on_the_widget_is_not_silently_lost():
    with pytest.raises(mx.InputError, match=r"\.state\.n"):
        mx.Explorer().n = 5


def test_z_sets_d_and_a_or_d_goes_back_to_korobov():
    state = State(z=(1, 12, 43), n=101, coordinates=(1, 3))
    assert (state.d, state.lattice) == (3, mx.Lattice(101, (1, 12, 43)))
    state.n = 103
    assert state.z == (1, 12, 43)
    state.d = 2
    assert (state.z, state.coordinates, state.lattice) == (None, None, mx.korobov(103, 7, 2))


@pytest.mark.parametrize(
    "lattice", [mx.fibonacci(10), mx.Lattice(101, (3, 7)), mx.korobov(20**1000, 20, 1000)]
)
def test_a_lattice_can_be_assigned(lattice):
    state = State()
    state.lattice = lattice
    assert state.lattice == lattice
    assert len(repr(state)) < 80


def test_panels_that_share_a_state_follow_each_other():
    first = mx.panel("lattice")
    second = mx.panel("ghosts", state=first.state, ghosts_view="count")
    first.state.update(n=100, a=10)
    marked = second.figures()["ghost-count"].plots[0].layers[-1]
    assert (list(marked.x), list(marked.y)) == ([10], [0])


def test_a_field_can_be_linked_to_any_other_widget():
    state, slider = State(), ipywidgets.IntSlider()
    traitlets.link((state, "a"), (slider, "value"))
    slider.value = 31
    assert state.lattice == mx.korobov(81, 31, 2)
    with pytest.raises(mx.InputError):
        state.set_trait("a", 0)


def test_a_failing_observer_does_not_leave_the_picture_behind():
    explorer = mx.Explorer()
    explorer.state.observe(lambda change: 1 / 0, "n")
    with pytest.raises(ZeroDivisionError):
        explorer.state.n = 13
    assert any(len(layer.x) == 13 for layer in explorer.figures()["lattice"].plots[0].layers)
