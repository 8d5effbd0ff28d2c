"""Equal computations have equal names, and a user's object has none."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
import sympy

from mdilr_explorer.lattice.rank1 import korobov
from mdilr_explorer.sharing.naming import shared_name
from mdilr_explorer.studies.integral import grid_timing, integral_snapshots
from mdilr_explorer.studies.lattices import key_of


class OwnText(str):
    pass


class OwnTuple(NamedTuple):
    value: int


def test_arguments_that_differ_in_value_type_or_nesting_have_different_names():
    key = key_of(korobov(81, 7, 2))
    values = [1, 1.0, True, "1", "0x1", None, "None", (1,), ((1,),), (), 0.0, -0.0, key, tuple(key)]
    values += [10**5000, 10**5000 + 1, ("a", "b"), "a','b", ("a','b",), "\ud800"]
    names = [shared_name(integral_snapshots, (value,)) for value in values]
    assert None not in names
    assert len({*names, shared_name(grid_timing, (1,))}) == len(values) + 1
    assert shared_name(integral_snapshots, (key_of(korobov(81, 7, 2)),)) in names


@pytest.mark.parametrize("own", [np.sin, lambda x: x, sympy.Symbol("x1"), OwnText("x1"), OwnTuple(1), [1]])
def test_a_users_object_is_never_shared(own):
    assert shared_name(integral_snapshots, (own,)) is None
    assert shared_name(integral_snapshots, ("x1", (("deep", own),))) is None


def test_only_the_packages_top_level_functions_are_shared():
    for compute in (lambda: [], partial(integral_snapshots, "x1"), OwnText, sympy.simplify):
        assert shared_name(compute, ()) is None
