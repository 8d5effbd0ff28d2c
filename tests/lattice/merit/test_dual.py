import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx


@given(st.integers(1, 60), st.lists(st.integers(-9, 70), min_size=1, max_size=4))
def test_dual_points_and_the_shortest_match_brute_force(n, z):
    lattice = mx.Lattice(n, z)
    shortest = lattice.shortest_dual()
    radius = math.isqrt(np.dot(shortest, shortest)) + 1
    dual = [h for h in product(range(-radius, radius + 1), repeat=len(z)) if np.dot(h, z) % n == 0]
    assert list(map(tuple, lattice.dual_points(radius))) == dual
    assert shortest == max(filter(any, dual), key=lambda h: (-np.dot(h, h), h))


def test_randu_lies_on_fifteen_planes():
    assert mx.korobov(2**31, 65539, 3).shortest_dual() == (9, -6, 1)


def test_the_spectral_test_is_exact_past_the_floats():
    # For n = F_(2k+1), the identity n = F_k² + F_(k+1)² makes the dual lattice square.
    lattice = mx.fibonacci(2000)
    assert sum(part * part for part in lattice.shortest_dual()) == lattice.n
    huge = mx.korobov(20**1000, 20, 1000)
    assert huge.shortest_dual(axes=(3, 5)) == (400, -1)
    assert huge.dual_points(25, axes=(0, 1)).tolist() == [[-20, 1], [0, 0], [20, -1]]


def test_too_many_axes_are_refused():
    lattice = mx.korobov(1021, 76, 100)
    for request in (lattice.shortest_dual, lambda: lattice.dual_points(3)):
        with pytest.raises(mx.InputError, match="axes="):
            request()
