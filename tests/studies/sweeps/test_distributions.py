"""Sweeps of an expectation."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import mdilr_explorer as mx

CURVES = ["SLR", "Imp-LR", "MDI-LR", "Monte Carlo", "Sobol", "Gauss", "sparse grid", "shifted lattice"]
CORRELATED = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])


@pytest.mark.parametrize(
    ("f", "options", "truth"),
    [
        ("x1*x2", {"distribution": "gamma(2, 1); beta(2, 3)"}, 0.8),
        (lambda x: x[:, 0] * x[:, 1], {"distribution": CORRELATED}, 0.5),
        ("x1*x2", {"distribution": stats.norm(), "bounds": (0, np.inf)}, 1 / (2 * math.pi)),
    ],
)
def test_every_curve_approaches_the_expectation(f, options, truth):
    table = mx.sweep(f, N=[64], d=2, curves=CURVES, **options)
    assert set(table.curves) == set(CURVES)
    assert table["reference"] == pytest.approx([truth] * len(CURVES), rel=1e-9)
    assert table["value"] == pytest.approx([truth] * len(CURVES), rel=0.1)


def test_dimension_iteration_sums_the_quantiles_of_the_cell_centres():
    table = mx.sweep("sum(x[i]^2)", d=[2, 200], a=10, offset=0, curves="MDI-LR", distribution="normal(0, 1)")
    mean = np.mean(stats.norm.ppf((np.arange(10) + 0.5) / 10) ** 2)
    assert table["value"] == pytest.approx([2 * mean, 200 * mean], rel=1e-12)
    assert table["relative_error"] == pytest.approx([1 - mean] * 2, rel=1e-8)


def test_an_entry_of_the_catalogue_is_not_measured_from_its_integral_over_the_cube():
    table = pickle.loads(
        pickle.dumps(mx.sweep("gaussian", N=[8], d=2, curves="Imp-LR", distribution="uniform(0, 2)"))
    )
    assert table[0].reference == pytest.approx(mx.quad("gaussian", 2, bounds=(0, 2)).value / 4)
    for text in (str(table), table.to_csv(), table.to_latex(), mx.draw(table).plots[0].note):
        assert "uniform(low=0, high=2)" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curves": "completed"}, "ghosts"),
        ({"curves": "MDI-LR symbolic"}, "quantile"),
        ({"bounds": (1, 0), "d": 1}, "low < high"),
        ({"bounds": [(0, 1), (0, "x1")]}, "bounds that are numbers"),
    ],
)
def test_what_cannot_take_a_distribution_says_why(options, message):
    with pytest.raises(mx.InputError, match=message):
        mx.sweep("x1", **{"N": [4], "d": 2, "distribution": "normal", **options})
