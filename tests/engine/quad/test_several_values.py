"""Functions whose values are arrays or complex numbers."""

import cmath
import math

import numpy as np
import pytest
from scipy import stats

import mdilr_explorer as mx
from tests.engine.quad.helpers import briefly, unreadable

LATTICE = mx.korobov(1021, 76, 3)


def moments(x):
    return x[:, :, None] * x[:, None]


def wave(x):
    return np.exp(1j * x.sum(axis=1))


@pytest.mark.parametrize(
    ("f", "d", "options", "exact"),
    [
        (moments, 3, {}, (1 + np.eye(3) / 3) / 4),
        (unreadable(moments), 3, {}, (1 + np.eye(3) / 3) / 4),
        (wave, 100, {}, ((cmath.exp(1j) - 1) / 1j) ** 100),
        (wave, 4, {"distribution": stats.norm()}, math.exp(-2) + 0j),
        (lambda x, y: [x, x * y], 2, {"bounds": [(1, 0), (0, "x")]}, np.array([-1 / 3, -1 / 8])),
        (lambda x: np.exp(-x * [1, 2 + 1j]), 1, {"bounds": (0, math.inf)}, np.array([1, 1 / (2 + 1j)])),
        (
            lambda x: [math.sin(x), cmath.exp(2j * x)],
            1,
            {"vectorized": False},
            np.array([1 - math.cos(1), (cmath.exp(2j) - 1) / 2j]),
        ),
    ],
)
def test_each_entry_is_within_its_error(f, d, options, exact):
    result = mx.quad(f, d, **options)
    assert np.shape(result.value) == np.shape(result.error) == np.shape(exact)
    assert isinstance(result.value, type(exact))
    assert np.all(abs(result.value - exact) <= result.error + 1e-15 * abs(exact))
    assert np.all(result.relative_error <= 1e-10)


def test_one_column_is_still_a_scalar():
    assert isinstance(mx.quad(lambda x: x[:, :1], 2).value, float)


def test_sampled_entries_share_their_points():
    counts = []

    def powers(count):
        def f(x):
            counts[-1] += len(x)
            return np.abs(x.sum(1, keepdims=True) - 3) + np.arange(count)

        counts.append(0)
        return mx.quad(unreadable(f), 6, rtol=1e-3, method="qmc")

    one, many = powers(1), powers(21)
    assert counts[1] < 1.5 * counts[0]
    assert np.all(abs(many.value - 239 / 420 - np.arange(21)) <= many.error)
    assert many.replicates.shape == (len(one.replicates), 21)


def test_the_worst_entry_gives_the_verdict():
    result = briefly(lambda x: np.column_stack((x[:, 0], 1 / x[:, 0])), 1)
    assert (result.status, result.value[0]) == ("divergent", pytest.approx(0.5))
    assert result.note.startswith("For entry [1]: the integral diverges")


@pytest.mark.parametrize("f", [moments, wave])
@pytest.mark.parametrize("tent", [False, True])
def test_a_rule_is_the_mean_over_its_points(f, tent):
    expected = 8 * f(2 * LATTICE.points(tent=tent)).mean(0)
    assert mx.integrate(f, LATTICE, tent=tent, bounds=(0, 2)).value == pytest.approx(expected, rel=1e-12)


def test_entries_on_a_huge_grid_are_iterated():
    result = mx.integrate(wave, mx.korobov(10**50, 10, 50), rule="improved")
    exact = np.exp(1j * np.arange(0.05, 1, 0.1)).mean() ** 50
    assert (result.method, result.value) == ("mdi", pytest.approx(exact, rel=1e-10))


def test_replicates_give_a_ratio_its_error_bar():
    def weighted(x):
        return np.exp(x[:, :1]) * np.column_stack((np.ones(len(x)), x[:, 0]))

    result = mx.integrate(weighted, LATTICE, distribution=stats.norm(), shifts=16, seed=0)
    assert result.error == pytest.approx(stats.sem(result.replicates))
    ratios = result.replicates[:, 1] / result.replicates[:, 0]
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) < 0.1


def test_an_output_too_large_for_memory():
    with pytest.raises(mx.InputError, match="fewer entries"):
        mx.quad(moments, 2000)


def test_arrays_and_complex_numbers_print():
    assert f"{mx.quad(lambda x, y: [x, x * y], 2):.2f}" == "[0.50 0.25]"
    assert "0.5+0.25j" in str(mx.quad(lambda x, y: x + 1j * x * y, 2))
