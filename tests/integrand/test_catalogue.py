"""Each integral is checked against its own formula, by a route other than the catalogue's."""

import itertools
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand

catalogue = mx.catalogue
KINKS = {"genz_continuous": [0.4], "sobol_g": [0.5], "genz_discontinuous": [1 / 3, 2 / 3]}


def gauss(count, breaks=()):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    pieces = list(itertools.pairwise([0, *breaks, 1]))
    return (
        np.concatenate([a + (b - a) * (nodes + 1) / 2 for a, b in pieces]),
        np.concatenate([(b - a) * weights / 2 for a, b in pieces]),
    )


def tensor(nodes, weights, d):
    digits = np.indices([len(nodes)] * d).reshape(d, -1).T
    return nodes[digits], weights[digits].prod(axis=1)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("name", sorted(set(catalogue) - {"keister", "unstructured"}))
def test_against_a_tensor_rule(name, d):
    d = max(d, catalogue[name].dimension or 1)
    points, weights = tensor(*(gauss(12, KINKS[name]) if name in KINKS else gauss(20, [0.4])), d)
    value = math.fsum(weights * evaluate(as_integrand(name, d), points))
    assert catalogue[name].integral(d) == pytest.approx(value, rel=2e-14, abs=0)


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_unstructured_over_the_sorted_simplex(d):
    points, weights = tensor(*gauss(12), d)
    ordered = np.cumprod(points, axis=1)
    values = evaluate(as_integrand("unstructured", d), ordered) * ordered[:, :-1].prod(axis=1)
    expected = math.factorial(d) * math.fsum(weights * values)
    assert catalogue["unstructured"].integral(d) == pytest.approx(expected, rel=1e-14, abs=0)


def test_unstructured_as_a_divided_difference():
    d = 60
    with mpmath.workdps(900):
        # Equal knots are parted by far less than the accuracy sought.
        c = [-4 * k * (d - k) / mpmath.mpf(d) ** 1.5 + k * mpmath.mpf(10) ** -30 for k in range(d + 1)]
        total = sum(mpmath.exp(a) / mpmath.fprod(a - b for b in c if b is not a) for a in c)
        expected = float(total * mpmath.factorial(d))
    assert catalogue["unstructured"].integral(d) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "name",
    [
        *("exp_sum", "gaussian", "alternating", "alternating_squares", "product_peak", "sobol_g", "periodic"),
        *("genz_product_peak", "genz_gaussian", "genz_continuous", "genz_discontinuous"),
    ],
)
def test_products_one_axis_at_a_time(name):
    d = 131
    f = as_integrand(name, d)
    nodes, weights = gauss(16, KINKS.get(name, [0.4]))
    base = evaluate(f, np.full((1, d), 0.25))[0]
    expected = base
    for axis in range(d):
        points = np.full((len(nodes), d), 0.25)
        points[:, axis] = nodes
        expected *= weights @ evaluate(f, points) / base
    assert catalogue[name].integral(d) == pytest.approx(expected, rel=3e-12, abs=0)


def test_the_shortcut_for_long_products_at_the_largest_dimension():
    y = 2 / np.arange(20.0, 100_001)
    late = math.fsum(-(y**2) / 6 - y**4 / 180 - y**6 / 2835 - y**8 / 37800 - y**10 / 467775)
    expected = math.cos(1) * math.prod(math.sin(2 / i) * i / 2 for i in range(1, 20)) * math.exp(late)
    assert catalogue["genz_oscillatory"].integral(100_000) == pytest.approx(expected, rel=1e-14, abs=0)


def test_genz_corner_peak_by_inclusion_and_exclusion():
    d = 10
    with mpmath.workdps(60):
        a = [mpmath.mpf(4) / (i * d) for i in range(1, d + 1)]
        corners = (itertools.combinations(a, size) for size in range(d + 1))
        total = sum(
            (-1) ** len(corner) / (1 + sum(corner, mpmath.mpf(0))) for corner in itertools.chain(*corners)
        )
        expected = float(total / (mpmath.factorial(d) * mpmath.fprod(a)))
    assert catalogue["genz_corner_peak"].integral(d) == pytest.approx(expected, rel=1e-14, abs=0)


def test_genz_corner_peak_by_gauss_laguerre():
    from scipy.special import roots_genlaguerre

    d = 150
    t, weights = roots_genlaguerre(40, d)
    s = np.outer(t, 4 / (np.arange(1, d + 1) * d))
    expected = weights @ (-np.expm1(-s) / s).prod(axis=1) / weights.sum()
    assert catalogue["genz_corner_peak"].integral(d) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("d", [10, 25, 300])
def test_chain_by_a_matrix_on_gauss_nodes(d):
    nodes, weights = gauss(14)
    expected = weights @ np.linalg.matrix_power(np.exp(np.outer(nodes, nodes)) * weights, d - 1).sum(axis=1)
    assert catalogue["chain"].integral(d) == pytest.approx(expected, rel=2e-15 * d, abs=0)


@pytest.mark.parametrize("d", [1, 9, 25, 1000])
def test_keister_as_a_radial_integral(d):
    with mpmath.workdps(25):
        peak = mpmath.sqrt(d / 2)
        ends = [max(0, peak + k) for k in range(-9, 10, 2)]
        scale = mpmath.gamma(mpmath.mpf(d) / 2)
        radial = mpmath.quad(lambda r: mpmath.cos(r) * mpmath.exp(-r * r) * r ** (d - 1) / scale, ends)
        assert abs(catalogue["keister"].integral(d) / (2 * mpmath.pi ** (d / 2) * radial) - 1) < 1e-14


def test_keister_as_published():
    """Keister, Computers in Physics 10 (1996), as quoted by LatticeRules.jl."""
    assert catalogue["keister"].integral(9) == pytest.approx(-71.633234291, rel=1e-9)
    assert catalogue["keister"].integral(25) == pytest.approx(-1356914, abs=0.5)


@pytest.mark.parametrize("name", catalogue)
def test_every_entry_reaches_the_largest_dimension(name):
    integral = as_integrand(name, 100_000).exact()
    assert integral != 0
    assert mpmath.isfinite(integral)


def test_an_integral_below_the_range_of_floats_keeps_its_digits():
    assert abs(catalogue["corner_peak"].integral(1000) * math.factorial(1001) - 1) < 1e-15


def test_the_catalogue_is_a_mapping_that_explains_a_miss():
    assert "gauss" not in catalogue
    assert catalogue.get(None) is None
    with pytest.raises(mx.InputError, match="gaussian"):
        catalogue["gauss"]
    with pytest.raises(mx.InputError, match="2 variables"):
        catalogue["exp_product"].integral(1)


def test_the_manual_lists_every_entry_as_it_is():
    manual = (Path(__file__).parents[2] / "docs" / "formulas.md").read_text(encoding="utf-8")
    assert all(f"| `{name}` | `{entry.formula}` |" in manual for name, entry in catalogue.items())
