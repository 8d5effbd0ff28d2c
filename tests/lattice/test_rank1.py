import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx


@pytest.mark.parametrize("n", [7, 2**31, 2**31 + 11, 2**53 - 111, 2**53, 2**61 - 1, 2**61 + 15, 20**100])
@given(data=st.data())
def test_points_near_the_end_match_python_and_stay_below_one(n, data):
    z = [1, n - 1, *data.draw(st.lists(st.integers(-n, 3 * n), min_size=2, max_size=2))]
    expected = [[min(j * part % n / n, np.nextafter(1, 0)) for part in z] for j in range(n - 5, n)]
    assert mx.Lattice(n, z).points(n - 5, n).tolist() == expected


def test_points_run_on_across_blocks_and_pick_axes():
    lattice = mx.korobov(40_009, 1571, 4)
    expected = np.outer(np.arange(lattice.n), lattice.z) % lattice.n / lattice.n
    assert np.array_equal(lattice.points(), expected)
    assert np.array_equal(lattice.points(5, 9, axes=(3, 0)), expected[5:9, [3, 0]])
    assert lattice.points(3, 3).shape == (0, 4)


def test_n_may_be_smaller_than_d():
    lattice = mx.korobov(3, 2, 10)
    assert np.array_equal(3 * lattice.points(), [[0] * 10, [1, 2] * 5, [2, 1] * 5])
    assert mx.cbc(3, 10).d == mx.best_korobov(3, 10).d == 10


@given(st.floats(-3, 3) | st.sampled_from([-1e-20, 1 - 2**-53, 0.75, 0.5]), st.booleans())
def test_shifted_points_stay_in_the_half_open_cube(shift, tent):
    lattice = mx.korobov(8, 3, 2)
    points = lattice.points(shift=shift, tent=tent)
    assert ((points >= 0) & (points < 1)).all()
    moved = (lattice.points() + shift) % 1
    gaps = abs(points - (1 - abs(2 * moved - 1) if tent else moved))
    assert (gaps if tent else np.minimum(gaps, 1 - gaps)).max() < 1e-14


def test_a_lattice_is_a_value():
    lattice = mx.korobov(np.int64(81), "7", 3)
    assert lattice == mx.Lattice(81, np.array([1, 7, 49])) == pickle.loads(pickle.dumps(lattice))
    assert len({lattice, mx.Lattice("81", "1, 7, 49"), mx.Lattice(81, (1, 7, 130))}) == 2
    assert mx.korobov(5, 2, 1) == mx.Lattice(5, [1])
    assert (mx.Lattice(81, (1, 7, 49)).a, mx.Lattice(81, (1, 7, 130)).a) == (7, None)
    assert mx.korobov(10, 7, 3).z == (1, 7, 49)
    assert mx.korobov(10, 7, 3).residues == (1, 7, 9)
    assert mx.fibonacci(10) == mx.Lattice(89, (1, 55))
    with pytest.raises(AttributeError):
        lattice.n = 5


def test_huge_lattices_print_and_stay_small():
    lattice = mx.korobov("20^100000", 20, 100_000)
    assert repr(lattice) == "Lattice(n=20^100000, d=100000, z=(1, 20, …, 20^99999))"
    assert "20^100000" in lattice._repr_html_()
    assert len(pickle.dumps(lattice)) < 100_000
    for request in (lambda: lattice.z, lambda: lattice.residues, lattice.points):
        with pytest.raises(mx.InputError, match="MB"):
            request()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mx.Lattice(0, (1,)), "n must be at least 1"),
        (lambda: mx.Lattice(5, ()), "components"),
        (lambda: mx.Lattice(5, 3), "sequence"),
        (lambda: mx.Lattice(5, {1, 2}), "sequence"),
        (lambda: mx.Lattice(5, (1, 2.5)), "Component 2"),
        (lambda: mx.korobov(5, 0, 2), "a must"),
        (lambda: mx.korobov(5, 2, 10**6), "d must be at most"),
        (lambda: mx.fibonacci(0), "k must"),
        (lambda: mx.korobov(5, 2, 2).points(0, 6), "stop"),
        (lambda: mx.korobov(5, 2, 2).points(axes=[2]), "axis"),
        (lambda: mx.korobov(5, 2, 2).points(shift=[0.1] * 3), "shift"),
        (lambda: mx.korobov(5, 2, 2).points(shift=np.nan), "shift"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(mx.InputError, match=cause):
        call()


def test_points_and_grids_load_no_heavy_library():
    script = (
        "import sys, mdilr_explorer as mx; mx.korobov(81, 7, 2).grid().sample();"
        "print({'numba', 'scipy', 'sympy', 'lark'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
