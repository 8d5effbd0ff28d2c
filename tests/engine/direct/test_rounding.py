"""Rounding takes no node out of the box, and no tiny term out of log(1 + u) or of a Python function."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.engine.direct import shifted_means
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.direct.reference import close, interpreted

TENTHS = st.integers(-30, 30).map(lambda k: k / 10)


@given(TENTHS, TENTHS)
def test_the_tent_reaches_both_ends_of_the_box_exactly(low, high):
    assume(low < high)
    lattice, options = mx.korobov(64, 27, 2), {"bounds": (low, high), "tent": True, "method": "direct"}
    unit = 1 - np.abs(2 * np.arange(64) / 64 - 1)
    expected = (high - low) ** 3 * np.sqrt(unit * (1 - unit)).mean()
    for f in (f"sqrt(({high}-x1)*(x1-({low})))", lambda x: np.sqrt((high - x[:, 0]) * (x[:, 0] - low))):
        assert close(mx.integrate(f, lattice, **options).value, expected, 1e-12)
    with pytest.raises(mx.InputError, match="infinite"):
        mx.integrate(f"1/({high}-x1)", lattice, **options)


@pytest.mark.parametrize("method", ["direct", "symbolic"])
def test_a_ghost_on_the_upper_face_stays_on_it(method):
    lattice = mx.korobov(15, 4, 2)  # Its one ghost is the corner (1, 1).
    points = np.vstack((lattice.points(), [1, 1]))
    expected = 1.3**2 * np.sqrt(1.3 * (1 - points)).sum(axis=1).mean()
    found = mx.integrate("sum(sqrt(0.3-x[i]))", lattice, rule="completed", bounds=(-1, 0.3), method=method)
    assert close(found.value, expected)


@pytest.mark.parametrize("method", ["direct", "mdi", "symbolic"])
@pytest.mark.parametrize("formula", ["log(1+{}*x1*x2)", "log({}*x1*x2+1)", "-log(1-{}*x1*x2)"])
@pytest.mark.parametrize("size", ["1e-18", "1e-100", "10^-400"])
def test_the_logarithm_of_nearly_one(method, formula, size):
    found = mx.integrate(formula.format(size), mx.korobov(16, 4, 2), rule="improved", method=method)
    assert close(found.value, mpmath.mpf(size.replace("0^", "e")) / 4)


def test_log1p_is_within_a_few_ulp():
    sizes = 2.0 ** np.random.default_rng(0).uniform(-60, 0, 200)
    for arguments in (sizes, -sizes, sizes**0.8 - 1, 1 / sizes, sizes**17, sizes**-17):
        found, _ = interpreted("log1p(x1)", arguments)
        np.testing.assert_allclose(list(map(float, found)), list(map(math.log1p, arguments)), rtol=5e-16)


def test_one_shift_may_see_only_values_that_underflow():
    integrand = as_integrand(lambda x: np.exp(-1e6 * (x[:, 0] - 0.5) ** 2), 1)
    means = shifted_means(integrand, mx.Lattice(4, [1]), np.array([[0.0], [0.125]]), False, None)
    assert means == [0.25, 0]


def test_values_may_cancel_while_others_underflow():
    found = mx.integrate(
        lambda x: (x[:, 0] - 0.5) * np.exp(-1e4 * (x[:, 0] - 0.5) ** 2), mx.Lattice(8, [1]), method="direct"
    )
    assert found.value == 0
