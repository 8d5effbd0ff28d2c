import math
from fractions import Fraction
from itertools import accumulate, pairwise, product
from operator import mul

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.lattice.grid.counts import ghost_text
from mdilr_explorer.lattice.grid.sample import cell_centres

chains = st.lists(st.integers(1, 6), max_size=3).map(lambda ratios: list(accumulate([1, *ratios], mul)))


def stages(n, z, x):
    """A·x and |A·x + b|, as the theorem writes them."""
    sheared = [x[i] / z[i] - x[i + 1] / z[i + 1] for i in range(len(z) - 1)] + [x[-1]]
    snapped = x[-1] - (n * x[-1] / z[-1] % 1) * Fraction(z[-1], n)
    return sheared, tuple(abs(part) for part in [*sheared[:-1], snapped])


def point(n, z, j):
    return [Fraction(j * part, n) % 1 for part in z]


def missed_nodes(n, z, shape):
    steps = [Fraction(1, math.lcm(*pair)) for pair in pairwise(z)] + [Fraction(z[-1], n)]
    nodes = set(product(*([step * s for s in range(size)] for step, size in zip(steps, shape, strict=True))))
    reached = {stages(n, z, point(n, z, j))[1] for j in range(n)}
    assert reached <= nodes
    return nodes - reached


def floats(rows):
    return [[float(part) for part in row] for row in rows]


@pytest.mark.parametrize(
    ("n", "z", "shape", "ghosts", "iterations"),
    [
        (81, (1, 4), (4, 21), 3, 25),
        (81, (1, 7), (7, 12), 3, 19),
        (161, (1, 4, 16), (4, 4, 11), 15, 19),
        (81, (1, 7, 49), (7, 7, 2), 17, 16),
        (89, (1, 55), (55, 2), 21, 57),
        (100, (1, 2), (2, 50), 0, 52),
        (100, (1, 10), (10, 10), 0, 20),
        (100, (1, 20), (20, 5), 0, 25),
    ],
)
def test_the_grids_of_the_papers_figures(n, z, shape, ghosts, iterations):
    grid = mx.Lattice(n, z).grid()
    assert (grid.shape, grid.ghost_count, grid.iterations) == (shape, ghosts, iterations)
    images = [stages(n, z, point(n, z, j))[1] for j in range(n)]
    assert tuple(len(set(values)) for values in zip(*images, strict=True)) == shape
    assert len(missed_nodes(n, z, shape)) == ghosts


@given(st.integers(1, 60), chains | st.lists(st.integers(1, 12), min_size=1, max_size=3))
def test_every_stage_matches_the_theorems_map(n, z):
    grid = mx.Lattice(n, z).grid()
    sample, points = grid.sample(), [point(n, z, j) for j in range(n)]
    sheared, transformed = zip(*(stages(n, z, x) for x in points), strict=True)
    assert sample.original[:n].tolist() == floats(points)
    assert sample.sheared[:n].tolist() == floats(sheared)
    assert sample.transformed[:n].tolist() == floats(transformed)
    assert [[sum(map(mul, row, x)) for row in grid.matrix()] for x in points] == list(sheared)
    missed = missed_nodes(n, z, grid.shape)
    assert grid.ghost_count == len(missed)
    assert sorted([*sample.transformed[n:].tolist(), *sample.vacant.tolist()]) == sorted(floats(missed))
    assert sample.label == ""


@given(st.integers(1, 60), chains)
def test_ghosts_are_the_nodes_of_each_line_that_leave_the_cube(n, z):
    grid = mx.Lattice(n, z).grid()
    sample, ghosts = grid.sample(), []
    for line, slot in product(range(z[-1]), range(grid.shape[-1])):
        j = math.ceil(Fraction(n * line, z[-1])) + slot
        x = [Fraction(j * part, n) - line * part // z[-1] for part in z]
        ghosts += [[j, *x]] * (x[-1] >= 1)
    assert np.column_stack([sample.j, sample.original])[sample.is_ghost].tolist() == floats(ghosts)
    centres = sorted(map(list, product(*((np.arange(size) + 0.5) / size for size in grid.shape))))
    assert (
        sorted(sample.centres.tolist())
        == sorted(cell_centres(grid, 10**5, range(len(z)))[0].tolist())
        == centres
    )


@pytest.mark.parametrize(
    ("n", "z", "words"),
    [
        (101, (3, 7), "folds 101 points onto 88 nodes"),
        (101, (1, 12, 43), "the axes hold (12, 40, 3) values, not (12, 43, 3)"),
        (101, (1, 9, 3), "z_2 does not divide z_3"),
        (10, (1, 0), "applied to z = (1, 10)"),
        (10, (1, -3), "applied to z = (1, 7)"),
        (10, (2, 4), "only 5 distinct points"),
        (100, (1, 10), "gcd(a, n) = 10"),
        (2, (1, 1, 1), "diagonal"),
        (2, (1,), "d = 1"),
        (81, (1, 10, 100), "a^(d−1) exceeds n"),
    ],
)
def test_an_unusual_lattice_is_explained_and_drawn(n, z, words):
    lattice = mx.Lattice(n, z)
    assert words in repr(lattice.grid())
    assert words in lattice.grid()._repr_html_()
    assert np.array_equal(lattice.grid().sample().original[:n], lattice.points())


def test_a_plain_lattice_needs_no_note():
    assert repr(mx.korobov(81, 7, 2).grid()) == "Grid(shape: 7 × 12, ghosts: 3, iterations: 19)"


def test_grids_are_exact_at_any_size():
    grid = mx.korobov(10**1000 + 1, 10, 1000).grid()
    assert (grid.shape, grid.ghost_count, grid.iterations) == ((10,) * 999 + (11,), 10**999 - 1, 10_001)
    grid = mx.korobov("20^100000", 20, 100_000).grid()
    assert (grid.ghost_count, grid.iterations) == (0, 2_000_000)
    assert "ghosts: ≈1e130101699" in repr(mx.korobov(81, 20**1000, 100_000).grid())


def test_ghosts_that_were_not_counted_are_not_given_a_number():
    grid = mx.Lattice(10**9, (3, 7)).grid()
    assert grid.ghost_count is None
    assert ghost_text(grid) == f"at least {7 * math.ceil(10**9 / 7) - 10**9}"


def test_a_sample_on_many_axes_needs_no_limit_to_be_given():
    assert mx.korobov(7, 1, 200).grid().sample().original.shape == (7, 200)


def test_a_part_of_a_huge_grid_is_true_and_labelled():
    n, axes = 10**400 + 1, (0, 200, 399)
    sample = mx.korobov(n, 10, 400).grid().sample(200, axes)
    assert sample.label == "182 of 10^400 + 1 points and 18 of 10^399 − 1 ghosts, at random"
    real = ~sample.is_ghost
    assert sample.original[real].tolist() == [[j * 10**axis % n / n for axis in axes] for j in sample.j[real]]
    assert (sample.original[sample.is_ghost, 2] >= 1).all()
    assert sample.scales == (1, 10**200, 1)
    assert set(sample.transformed[:, 1]) == {digit / 10 for digit in range(10)}


@pytest.mark.parametrize(
    ("n", "z"),
    [
        (17_000, (3, 7)),
        (2011, (6, 10, 15, 4, 9)),
        (1000, (2**25 + 1, 2**25 - 1, 2**25 + 3, 5, 2**25)),
        (1000, (2 * 10**30, 3 * 10**30 + 1, 7)),
    ],
)
def test_nodes_are_counted_across_blocks_and_past_machine_integers(n, z):
    def node(j):
        x = [Fraction(j * part % n, n) for part in z]
        shear = [abs(x[i] / z[i] - x[i + 1] / z[i + 1]) for i in range(len(z) - 1)]
        return (*shear, j * z[-1] % n // z[-1])

    grid = mx.Lattice(n, z).grid()
    assert grid.ghost_count == grid.size - len({node(j) for j in range(n)})
