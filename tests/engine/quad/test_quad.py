"""The integral itself, against closed forms."""

import math

import mpmath
import pytest
from hypothesis import given, settings

import mdilr_explorer as mx
from mdilr_explorer.core.errors import NotFiniteError
from mdilr_explorer.engine.quad.budget import effort
from mdilr_explorer.engine.quad.integral import estimate
from mdilr_explorer.engine.quad.iteration.gauss import gauss
from tests.engine.mdi.formulas import formulas, gauss_mean
from tests.engine.quad.helpers import briefly


def assert_accurate(result, exact, tolerance=1e-9):
    assert abs(result.value - exact) <= result.error <= tolerance * abs(exact)


@pytest.mark.parametrize("name", sorted(set(mx.catalogue) - {"unstructured"}))
@pytest.mark.parametrize("d", [2, 10, 100])
def test_the_estimate_covers_the_true_error_across_the_catalogue(name, d):
    entry = mx.catalogue[name]
    d = entry.dimension or d
    for rtol in (1e-4, 1e-10):
        result = mx.quad(entry, d, rtol=rtol)
        assert_accurate(result, entry.integral(d), rtol)
    assert result.method == "mdi"  # At the loose tolerance, sampling may get there first.


@pytest.mark.parametrize(("d", "published", "digits"), [(9, -71.633234291, 7e-8), (25, -1356914.0, 0.5)])
def test_keister_as_published(d, published, digits):
    """Keister 1996, as quoted in LatticeRules.jl. At d = 9 it is 1.5e-10 (relative) from the closed form."""
    assert mx.quad("pi^(d/2)*cos(sqrt(sum(norminv(x[i])^2)/2))", d).value == pytest.approx(
        published, abs=digits
    )


def test_the_corner_peak_in_a_thousand_dimensions():
    assert_accurate(mx.quad("(1+sum(x[i]))^-(d+1)", 1000, rtol=1e-9), 1 / mpmath.factorial(1001))


@pytest.mark.parametrize(
    ("formula", "d", "exact"),
    [
        ("prod(1/(2*sqrt(x[i])))", 50, 1),
        ("prod(1/(2*sqrt(1-x[i])))", 50, 1),
        ("prod(1/(pi*sqrt(x[i]*(1-x[i]))))", 5, 1),
        ("1/sqrt(1-x1^2)", 1, math.pi / 2),
        ("log(sin(pi*x1))", 1, -math.log(2)),
        ("x1^-0.9", 1, 10),
        ("sqrt(tan(pi*x1/2))", 1, 2**0.5),
        ("max(exp(norminv(x1))-1, 0)", 1, float(mpmath.exp(0.5) * mpmath.ncdf(1) - 0.5)),
        ("1/sum(x[i])", 6, float(mpmath.quad(lambda t: (-mpmath.expm1(-t) / t) ** 6, [0, 1, mpmath.inf]))),
        ("cos(1000*x1)", 1, math.sin(1000) / 1000),
        ("sum(log(x[i]))^2", 30, 930),
        ("1/sqrt(abs(x1-0.3))", 1, 2 * (0.3**0.5 + 0.7**0.5)),
        ("prod(abs(x[i]-1/(i+1)))", 9, math.prod((1 + i * i) / (2 * (i + 1) ** 2) for i in range(1, 10))),
        ("((x1-0.313)^2<1e-8)", 1, 2e-4),
        ("log(1+0*x2)+prod(1+exp(-1e8*(x[i]-0.313)^2))", 2, (1 + math.sqrt(math.pi) / 1e4) ** 2),
        ("prod(1+cos(40*pi*x[i]))", 3, 1),
        ("max(x[i])", 200, 200 / 201),
        ("min(x[i])^2", 7, 2 / 72),
        ("(max(x[i])<0.9)", 100, 0.9**100),
        ("norm(x)", 2, (2**0.5 + math.asinh(1)) / 3),
        ("sum((-1)^i*prod(x[j], j=1..i))", 60, -(1 - 0.5**60) / 3),
        ("sum(x[i]*x[i+1], i=1..d-1)", 500, 499 / 4),
        ("1/(1+prod(x[i]))", 3, 0.75 * float(mpmath.zeta(3))),
        ("sum(x[i]^-0.4)^2", 2, 140 / 9),
    ],
)
def test_closed_forms(formula, d, exact):
    result = mx.quad(formula, d)
    assert result.method == "mdi"
    assert_accurate(result, exact)


@settings(max_examples=25)
@given(formulas(3, rough=False))
def test_generated_formulas_match_a_fine_tensor_rule(formula):
    expected, size = gauss_mean(formula, 3, 30)
    result = estimate(formula, 3, rtol=1e-9, atol=1e-12 * size)
    assert result.note is None
    assert abs(result.value - expected) <= result.error + 1e-13 * size


@pytest.mark.parametrize(
    ("formula", "d", "bounds", "exact"),
    [
        ("exp(-x1^2)", 1, (-1e6, 2e6), math.sqrt(math.pi)),
        ("1/(1+x1^2)", 1, (-1e10, 1e10), 2 * math.atan(1e10)),
        ("exp(-(x1^2+x2^2-x1*x2))", 2, (-40, 50), 2 * math.pi / math.sqrt(3)),
    ],
)
def test_a_peak_at_the_origin_of_a_wide_box(formula, d, bounds, exact):
    assert_accurate(mx.quad(formula, d, bounds=bounds), exact)


def test_a_box():
    assert_accurate(mx.quad("prod(abs(x[i]))", 400, bounds=(-10, 30)), mpmath.mpf(500) ** 400)


def test_without_structure_it_samples_and_warns():
    formula, exact = "(x1 < x2) * (x2 < x3) * (x4 + x5 < 1)", 1 / 12
    with pytest.warns(mx.AccuracyWarning, match="tolerance is missed"), effort(0.05):
        result = mx.quad(formula, 5)
    assert result.method == "qmc"
    assert_accurate(result, exact, 0.1)
    assert mx.quad(formula, 5, rtol=2e-2).note is None


@pytest.mark.parametrize(
    ("formula", "d", "exact"),
    [
        ("(sum(x[i])>2.9)", 3, 1e-3 / 6),
        ("1+100*exp(-1e6*(x1+x2-0.77)^2)", 2, 1 + 0.077 * math.sqrt(math.pi)),
        ("1+100*exp(-1e6*(x1-x2)^2)", 2, 1 + 0.1 * math.sqrt(math.pi) - 1e-4),
        ("(x1/x2>=31)", 2, 1 / 62),
        ("((x1-0.3)^2+(x2-0.3)^2<1e-4)", 2, math.pi * 1e-4),
        ("log(1+exp(-1e5*((x1-0.3)^2+(x2-0.4)^2)))", 2, math.pi**3 / 12e5),
        ("log(1+exp(-2000*(x1+x2)))", 2, 0.75 * float(mpmath.zeta(3)) / 4e6),
    ],
)
def test_a_small_region_between_the_gauss_nodes_is_not_missed(formula, d, exact):
    result = estimate(formula, d, rtol=1e-2)
    assert abs(result.value - exact) <= result.error <= 1e-2 * result.value


@pytest.mark.parametrize("formula", ["1/x1", "1/(x1-0.3)", "sum(1/x[i])", "max(x2, x1^-2)"])
def test_a_divergent_integral_warns(formula):
    with pytest.warns(mx.AccuracyWarning, match="diverges"):
        mx.quad(formula, 2, rtol=1e-2)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [("sin(1/x1)", 0.504067061906928), ("1/(x1*log(x1/2)^2)", 1 / math.log(2)), ("x1^-0.99", 100)],
)
def test_an_unconverged_result_is_still_within_its_estimate(formula, exact):
    result = briefly(formula, 1)
    assert "missed" in result.note
    assert abs(result.value - exact) <= result.error < exact


def test_sampling_does_not_stop_because_its_first_values_agree():
    result = estimate(lambda x: 1 + 1e4 * (x.sum(1) < 1), 8, rtol=0.15)
    assert abs(result.value - (1 + 1e4 / math.factorial(8))) <= result.error


@pytest.mark.parametrize("formula", ["1/x1", "1/abs(x1-0.5)", "1/(x1*x2)", "(x1^-0.5+x2+1)^2"])
def test_a_divergent_integral_has_no_finite_error(formula):
    assert briefly(formula, 2).error == math.inf


def test_an_integral_of_zero_needs_atol():
    with pytest.warns(mx.AccuracyWarning, match="atol"):
        mx.quad("x1-x2", 2)
    assert abs(mx.quad("x1-x2", 2, atol=1e-12).value) < 1e-15


def test_an_undefined_integrand_is_an_error():
    with pytest.raises(NotFiniteError, match="undefined"):
        mx.quad("sqrt(x1-0.5)*x2", 2)


@pytest.mark.parametrize("options", [{"rtol": -1}, {"rtol": "small"}, {"rtol": 0}, {"atol": math.nan}])
def test_bad_tolerances(options):
    with pytest.raises(mx.InputError, match="tol"):
        mx.quad("x1", 1, **options)


@pytest.mark.parametrize("formula", ["gaussian", "unstructured"])
def test_the_plain_gauss_rule(formula):
    assert gauss(formula, 9, 2).value == pytest.approx(gauss_mean(formula, 9, 2)[0], rel=1e-12)
