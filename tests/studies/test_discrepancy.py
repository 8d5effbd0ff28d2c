"""Boxes and the worst of them, against exact counting."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import qmc

from mdilr_explorer.studies.discrepancy import Scatter, samples


def star_discrepancy(numerators, n):
    """Of the points numerators/n. Counts change only at multiples of 1/n, so each cell's corners suffice."""
    worst = Fraction(0)
    for i, k in product(range(n), repeat=2):
        share = Fraction(sum(x <= i and y <= k for x, y in numerators), len(numerators))
        worst = max(worst, share - Fraction(i * k, n * n), Fraction((i + 1) * (k + 1), n * n) - share)
    return worst


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=1, max_size=12))
def test_the_worst_box_is_that_of_brute_force(numerators):
    assert Scatter(np.array(numerators) / 12).discrepancy == pytest.approx(star_discrepancy(numerators, 12))


@pytest.mark.parametrize("kind", ["grid", "sobol", "lattice"])
def test_the_panel_s_samples_have_the_discrepancy_of_brute_force(kind):
    sample = samples(64, 0)[kind]
    numerators = np.rint(64 * sample.points).astype(int).tolist()
    assert sample.discrepancy == star_discrepancy(numerators, 64)


def test_a_map_holds_the_gap_of_each_box():
    sample, xs, ys = samples(16, 3)["sobol"], np.arange(9) / 8, np.arange(6) / 5
    counted = [[sum(a < x and b < y for a, b in sample.points) / 16 - x * y for x in xs] for y in ys]
    assert sample.gaps(xs, ys) == pytest.approx(np.array(counted))


def test_the_sobol_points_are_scipy_s():
    theirs = qmc.Sobol(2, scramble=False).random(1024)
    assert sorted(samples(1024, 0)["sobol"].points.tolist()) == sorted(theirs.tolist())
