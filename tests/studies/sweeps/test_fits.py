import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdilr_explorer.studies.paper.printed import FITS_AGAINST_N, printed_rows
from mdilr_explorer.studies.sweeps.fits import fit_logarithms, fit_values


@pytest.mark.parametrize(("integrand", "d"), FITS_AGAINST_N)
def test_the_papers_times_give_the_papers_fits(integrand, d):
    rows = [row for row in printed_rows() if (row.test, row.integrand, row.d) == (6, integrand, d)]
    ours, printed = fit_values([(row.a, row.seconds) for row in rows]), FITS_AGAINST_N[integrand, d]
    assert ours.exponent == pytest.approx(printed.exponent, abs=1e-3)
    assert ours.coefficient == pytest.approx(printed.coefficient, rel=2e-3)
    assert ours.r_squared == pytest.approx(printed.r_squared, abs=1e-4)


def test_the_logarithmic_fit_is_a_linear_regression():
    x = np.array([10, 30, 100, 300, 1000])
    y = np.array([0.3, 0.2, 0.02, 0.03, 0.001])
    law = fit_logarithms(list(zip(x.tolist(), y.tolist(), strict=True)))
    slope, intercept = np.polyfit(np.log(x), np.log(y), 1)
    assert (law.exponent, law.coefficient) == pytest.approx((slope, np.exp(intercept)))
    assert law.r_squared == pytest.approx(np.corrcoef(np.log(x), np.log(y))[0, 1] ** 2)


@pytest.mark.parametrize("fit", [fit_logarithms, fit_values])
@given(exponent=st.floats(-3, 3).filter(lambda p: abs(p) > 0.01), decades=st.integers(-3000, 3000))
def test_an_exact_law_is_recovered_outside_the_float_range(fit, exponent, decades):
    coefficient = mpmath.mpf(10) ** decades
    points = [(x, coefficient * mpmath.mpf(x) ** exponent) for x in (k * 10**400 for k in (1, 2, 5, 9))]
    law = fit(points)
    assert law.exponent == pytest.approx(exponent, abs=1e-6)
    assert float(law(points[1][0]) / points[1][1]) == pytest.approx(1, rel=1e-6)
    assert law.r_squared == pytest.approx(1)


@pytest.mark.parametrize("fit", [fit_logarithms, fit_values])
def test_zeros_and_repeats_do_not_count_as_points(fit):
    assert fit([(1, 1.0), (2, 0.0), (3, 2.0)]) is None
    assert fit([(1, 1.0), (1, 2.0), (3, 2.0)]) is None
    assert fit([(1, 2.0), (2, 2.0), (3, 2.0)])(7) == pytest.approx(2)
