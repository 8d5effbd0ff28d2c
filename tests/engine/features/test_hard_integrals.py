"""Integrals whose features, tails or cancellation escape plain quadrature, against closed forms."""

import math

import mpmath
import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.core.errors import MethodError, NotFiniteError
from mdilr_explorer.engine.quad.estimates import AccuracyGoal
from mdilr_explorer.engine.quad.integral import estimate
from mdilr_explorer.engine.quad.iteration.route import by_iteration
from tests.engine.quad.helpers import form_of

mp = mpmath.mp.clone()
mp.dps = 30
ROOT_PI = mp.sqrt(mp.pi)
UNIT = (0, 1)


def iterated(formula, d, bounds=UNIT, rtol=1e-10):
    """What dimension iteration alone makes of an integral, as (value, error, note), or None."""
    try:
        result = estimate(formula, d, bounds=bounds, rtol=rtol, method="mdi")
    except MethodError:
        return None
    return result.value, result.error, result.note or ""


@pytest.mark.parametrize(
    ("formula", "d", "bounds", "exact"),
    [
        # Kinks, jumps and peaks
        ("(sin(x)>0.99)", 1, (0, 100), 32 * mp.acos("0.99")),
        ("(sin(x)>0.99)", 1, (0, 1000), 318 * mp.acos("0.99")),
        ("max((x+3)*(-1-x),0)", 1, (-100, 100), mp.mpf(4) / 3),
        ("1/(1+exp(-1000*(x-0.505)))", 1, UNIT, mp.mpf("0.495")),
        ("1+exp(1000*(cos(2*pi*(x-0.49))-1))", 1, UNIT, 1 + mp.besseli(0, 1000) * mp.exp(-1000)),
        ("2+atan((x-0.25)/2e-7)", 1, (-0.75, 1.25), 4),
        (
            "sum((1 + tanh((x[i]/3.852e-6 - 900.169/3.852e-6)/2))/2)",
            2,
            (647.3124936472227, 1941.9374809416681),
            mp.mpf("2697399.01280572161"),
        ),
        ("floor(128*x)", 1, UNIT, 63.5),
        ("prod(floor(128*x[i])/63.5)", 300, UNIT, 1),
        ("(floor(4*x) + x > 2.6)", 1, UNIT, mp.mpf("0.4")),
        ("(tan(x) > 1)", 1, (0, 3), mp.pi / 4),
        ("(-1)^floor(5*x)", 1, UNIT, mp.mpf("0.2")),
        ("max(x, 1 - x, 0.6)", 1, UNIT, mp.mpf("0.76")),
        ("exp(-x1^2)", 1, (-1e200, 1e200), ROOT_PI),
        ("2^-(x^2 - 2*x + 1)", 1, (-1e200, 1e200), mp.sqrt(mp.pi / mp.log(2))),
        ("exp(-(x1-5)^2)", 1, (-1e200, 5), ROOT_PI / 2),
        ("1/(sqrt(x)*(1+x))", 1, (0, 1e200), mp.pi),
        ("exp(-1000)*(1+exp(-1e10*(x-0.3)^2))", 1, UNIT, mp.exp(-1000) * (1 + ROOT_PI / 1e5)),
        ("1+(((x^6)^6)^6)^6", 1, UNIT, 1 + mp.mpf(1) / 1297),
        ("x^-0.5+1e30*exp(-1e30*x)", 1, UNIT, 3),
        ("prod(1+exp(-1e10*(x[i]-1/(i+1))^2))", 40, UNIT, (1 + ROOT_PI / 1e5) ** 40),
        ("1+sum(exp(-1e10*(x1-i/10)^2), i=1..9)", 1, UNIT, 1 + 9 * ROOT_PI / 1e5),
        ("exp(-sum(x[i]^2))*prod(x[i]>10)", 4, (-1e3, 1e3), (ROOT_PI * mp.erfc(10) / 2) ** 4),
        # The place of a cut, and the ends of the range
        ("(1 < 1 + 1e-6 - (x1-0.3)^2)", 1, UNIT, mp.mpf("0.002")),
        ("(x>0.3)*(x<0.3+1e-20)", 1, UNIT, mp.mpf("1e-20")),
        ("sqrt(max(0, 1-((x-3311.48)/1e-5)^2))", 1, (0, 5000), mp.pi / 2 * mp.mpf("1e-5")),
        ("(norminv(x)>8.5)", 1, UNIT, mp.ncdf(-8.5)),
        ("(norminv(x)<-7)", 1, UNIT, mp.ncdf(-7)),
        ("exp(norminv(x))*(norminv(x)>7)", 1, UNIT, mp.exp(0.5) * mp.ncdf(-6)),
        ("exp(-x^2)/(1+x^2)", 1, (-1e50, 1e55), mp.pi * mp.e * mp.erfc(1)),
        ("exp(-x)/(1+x)", 1, (0, 1e50), mp.e * mp.e1(1)),
        ("1/x", 1, (1e-200, 1), 200 * mp.log(10)),
        ("1/(x+1e-100)", 1, UNIT, 100 * mp.log(10)),
        ("1/sqrt(abs(sin(x)))", 1, (0, 10 * math.pi), 10 * mp.beta(0.25, 0.5)),
        ("sqrt(0.3-x1)", 1, (-1, 0.3), mp.mpf("1.3") ** 1.5 / 1.5),
        ("exp(-x/(1-x))/(1-x)^2", 1, UNIT, 1),
        # Cancellation
        ("1-erf(x)", 1, (6, 7), mp.quad(mp.erfc, [6, 7])),
        ("(1-erf(x))^2", 1, (7, 8), mp.mpf("6.15942127849242e-47")),
        ("sqrt(1-erf(x))", 1, (7, 8), mp.mpf("8.97323372075709e-13")),
        ("(1-erf(x))*(1-erf(x+1))", 1, (7, 8), mp.mpf("1.545101954202746e-53")),
        ("(1-erf(6))*x1*x2", 2, UNIT, mp.erfc(6) / 4),
        ("1/x-1/sin(x)", 1, UNIT, -mp.log(2 * mp.tan(0.5))),
        ("exp(-1e8*(x^2-0.6*x+0.09))", 1, UNIT, ROOT_PI / 1e4),
        ("log(1+1e-20*x)", 1, UNIT, mp.mpf("5e-21")),
        # Peaks in coupled variables
        ("1+1e4*exp(-1e4*((x1-0.3)^2+(x2-0.4)^2+(x1-0.3)*(x2-0.4)))", 2, UNIT, 1 + 2 * mp.pi / mp.sqrt(3)),
        ("1+1e8*log(1+exp(-1e8*((x1-0.3)^2+(x2-0.4)^2)))", 2, UNIT, 1 + mp.pi**3 / 12),
    ],
)
def test_the_value_is_right_and_needs_no_warning(formula, d, bounds, exact):
    result = mx.quad(formula, d, bounds=bounds)
    assert result.method == "mdi"
    assert abs(result.value - exact) <= result.error <= 1e-10 * abs(exact)


@pytest.mark.parametrize(
    ("formula", "d", "bounds", "exact"),
    [
        ("1+1e4*exp(-1e4*(x1^2+x2^2+x1*x2-x1-1.1*x2+0.37))", 2, UNIT, 1 + 2 * mp.pi / mp.sqrt(3)),
        ("sqrt(1+1e-300*x1)+1e3*(abs(sum(x[i])-2.0001)<1e-7)", 4, UNIT, 1 + mp.mpf("2e-4") * 2 / 3),
        ("1+1e20*exp(-1e40*(x-0.3)^2)", 1, UNIT, 1 + ROOT_PI),
        ("1+1e-11*x^-0.999", 1, UNIT, 1 + mp.mpf("1e-8")),
        ("(x^2-0.6*x+0.09<1e-18)", 1, UNIT, mp.mpf("2e-9")),
        ("exp(-sum(x[i]^2)/2)*(norm(x)>2)", 8, (-1e9, 1e9), (2 * mp.pi) ** 4 * mp.gammainc(4, 2) / 6),
    ],
)
def test_what_is_not_found_is_admitted(formula, d, bounds, exact):
    found = iterated(formula, d, bounds, rtol=1e-9)
    assert found is None or abs(found[0] - exact) <= found[1]


@pytest.mark.parametrize("formula", ["(x>2)", "max(x-1, 0)", "(x==0.5)", "0*exp(x)"])
def test_an_integrand_that_vanishes_has_no_error(formula):
    assert iterated(formula, 1)[:2] == (0, 0)


def test_a_comparison_that_floats_cannot_decide_warns():
    with pytest.warns(mx.AccuracyWarning):
        mx.quad("(tanh(x) < 1)", 1, bounds=(0, 100))


def test_an_integrand_that_only_rounds_to_zero_has_an_error():
    value, error, _ = iterated("1-erf(x)", 1, (60, 70))
    assert value == 0 < error


@pytest.mark.parametrize(
    ("formula", "d", "bounds", "place"),
    [
        ("1+tan(x)", 1, (0, math.pi), "near x1 = 1.5708"),
        ("exp(-x^2)/(x-50)^2", 1, (0, 101), "near x1 = 50"),
        ("exp(-x^2)/(x-50)^2", 1, (0, 52), "near x1 = 50"),
        ("1+1e-12/x1^2", 1, UNIT, "near x1 = 0"),
        ("1+1e-40/(1-x)", 1, UNIT, "near x1 = 1"),
        ("1/(x*log(x/2))", 1, UNIT, "near x1 = 0"),
        ("prod(x[i])*(1+1e-20/(x7-0.3)^2)", 20, UNIT, "near x7 = 0.3"),
        ("1+1e-12/(x1+x2-1)", 2, UNIT, "where a sum or product inside it equals 1"),
        ("1+1e-12/(x1+x2)^2", 2, UNIT, "near x1 = 0, x2 = 0"),
    ],
)
def test_a_divergent_integral_is_named(formula, d, bounds, place):
    _, error, found = iterated(formula, d, bounds)
    assert error == math.inf
    assert f"diverges {place}" in found


def test_quad_warns_of_a_divergent_integral():
    with pytest.warns(mx.AccuracyWarning, match="diverges near x1 = 1.5708"):
        assert mx.quad("1+tan(x)", 1, bounds=(0, math.pi)).error == math.inf


def test_every_rung_covers_its_error_at_a_pole_in_a_corner():
    with np.errstate(all="ignore"):
        for found in by_iteration(form_of("norm(x)^(-1)", 2), AccuracyGoal(1e-9)):
            assert abs(found.value - 2 * mp.asinh(1)) <= found.error
            if found.error < 2e-9:
                break


def test_the_callers_precision_does_not_matter():
    with mpmath.workdps(6):
        result = mx.quad("exp(x1+x2)", 2)
    assert abs(result.value - mp.expm1(1) ** 2) <= result.error < 1e-12


def test_a_rare_event_is_found_under_a_loose_absolute_tolerance():
    result = mx.quad("1e6*(sum(x[i])<1)", 10, atol=1e-3)
    assert abs(result.value - 1e6 / math.factorial(10)) <= result.error <= 1e-3


def test_poles_that_cancel_are_not_called_divergent():
    found = iterated("x2/x1 - x2/sin(x1)", 2)
    assert found is None or "diverges near" not in found[2]


@pytest.mark.parametrize(
    ("formula", "d"),
    [
        ("sqrt(sum(x[i])-1)", 30),
        ("log(29.9-sum(x[i]))", 30),
        ("sqrt((sum(x[i])-4.321)^2-1e-12)", 10),
        ("sqrt((x-0.3)^2-1e-20)", 1),
        ("prod(asin(1.0000001*x[i]))", 50),
        ("sqrt((x1-0.3)^2+(x2-0.4)^2-1e-14)", 2),
    ],
)
def test_an_integrand_that_is_undefined_in_a_small_region_is_refused(formula, d):
    with pytest.raises(NotFiniteError, match="undefined"):
        mx.quad(formula, d)


def test_an_arc_on_an_axis_too_long_to_list():
    result = mx.integrate("((x1-0.3)*(x1-0.301)<0)", mx.korobov(10**18 + 1, 10**9, 2), rule="improved")
    assert result.value == pytest.approx(0.001, rel=1e-10)


@pytest.mark.parametrize(
    "formula",
    [
        "1+exp(-1e6*(x1-0.3)*(x1-0.3))",
        "(sin(200*x2)>0.99)",
        "floor(128*x1)+abs(x2-0.37)",
        "x1*(1+1e3*exp(-1e9*(x2-0.3)^2))",
    ],
)
@pytest.mark.parametrize(("rule", "a"), [("lattice", 1), ("lattice", 10), ("improved", 10)])
def test_features_in_one_variable_on_a_rule(formula, rule, a):
    lattice = mx.korobov(500001, a, 2)
    direct = mx.integrate(formula, lattice, rule=rule, method="direct").value
    try:
        value = mx.integrate(formula, lattice, rule=rule, method="mdi").value
    except mx.InputError:
        assert formula.startswith("x1*")  # Transfer matrices need not follow a peak in a product.
    else:
        assert value == pytest.approx(direct, rel=1e-10)


@pytest.mark.parametrize(
    "formula",
    ["sqrt(1+(x1*x2)^2)", "log(1+x1+x2)", "sqrt(1+x1^2)*x2", "atan(x1*x2)", "1+exp(-x1-x2)", "1+tanh(x1-x2)"],
)
def test_a_wide_box_on_the_true_lattice_is_right_or_refused(formula):
    for n, high, rule in [
        (24, 1e4, "lattice"),
        (24, 30, "lattice"),
        (25, 1e3, "completed"),
        (23, 1e6, "lattice"),
        (24, 2, "lattice"),
    ]:
        options = {"rule": rule, "bounds": (0, high)}
        try:
            value = mx.integrate(formula, mx.korobov(n, 3, 2), method="mdi", **options).value
        except mx.InputError:
            assert high > 2
        else:
            assert np.isclose(
                value, mx.integrate(formula, mx.korobov(n, 3, 2), method="direct", **options).value, 1e-10, 0
            )


def test_a_lattice_of_one_point_is_summed_or_refused():
    assert mx.integrate("gaussian", mx.korobov(1, 10, 2)).value > 0
    with pytest.raises(mx.InputError):
        mx.integrate("gaussian", mx.korobov(1, 10, 2), method="mdi")
