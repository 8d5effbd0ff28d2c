"""Every record of `FUNCTIONS` against mpmath, in every method. A new record is tested without a line here."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from sympy.codegen import cfunctions

import mdilr_explorer as mx
from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.latex import latex
from mdilr_explorer.integrand.syntax.parser import parse

mp = mpmath.mp.clone()
mp.dps = 40
METHODS = ("direct", "mdi", "symbolic")
every_function = pytest.mark.parametrize(
    "f", [f for f in FUNCTIONS.values() if not f.hidden], ids=lambda f: f.name
)
every_method = pytest.mark.parametrize("method", METHODS)
# The grid of this lattice is 4 × 4 × 4.
LATTICE = mx.korobov(64, 4, 3)
CENTRES = [Fraction(2 * k + 1, 8) for k in range(4)]


def truth(f, u):
    """mpmath's own function of that name, not the record's form of it."""
    u = mp.mpf(u.numerator) / u.denominator if isinstance(u, Fraction) else mp.mpf(u)
    if f.name == "norminv":
        return mp.findroot(lambda z: mp.log(mp.ncdf(z) / u), (u - 0.5) * mp.sqrt(-2 * mp.log(min(u, 1 - u))))
    return getattr(mp, {"abs": "fabs", "normcdf": "ncdf"}.get(f.name, f.name))(u)


IN_SYMPY = {
    **{
        f.name: getattr(sympy, f.sympy, None) or getattr(cfunctions, f.sympy)
        for f in FUNCTIONS.values()
        if f.sympy
    },
    "normcdf": lambda u: sympy.erfc(-u / sympy.sqrt(2)) / 2,
    "norminv": lambda u: sympy.sqrt(2) * sympy.erfinv(2 * u - 1),
}


def stretch(f):
    """An interval inside the domain and free of poles, with kinks and jumps if there are any."""
    low, high = max(f.domain[0] + 0.25, -1.25), min(f.domain[1] - 0.125, 2.25)
    if f.poles is not None:
        edges = [low, *f.poles.between(low, high), high]
        low, high = max(itertools.pairwise(edges), key=lambda ends: ends[1] - ends[0])
        low, high = math.ceil(8 * low + 1) / 8, math.floor(8 * high - 1) / 8
    return Fraction(low), Fraction(high)


def special_points(low, high, *sets):
    return sorted(p for points in sets if points is not None for p in points.between(low, high))


def grid_mean(formula, method, lattice=LATTICE):
    return mx.integrate(formula, lattice, rule="improved", method=method).value


def assert_close(found, expected, tolerance=1e-12):
    assert abs(mp.mpf(found) - expected) <= tolerance * abs(expected), (found, expected)


@every_method
@every_function
def test_a_function_of_a_sum_and_a_product_of_functions(f, method):
    low, high = stretch(f)
    nodes = itertools.product(CENTRES, repeat=3)
    expected = sum(truth(f, low + (high - low) * sum(x) / 3) for x in nodes) / 64
    assert_close(grid_mean(f"{f.name}({low} + {high - low}*mean(x[i]))", method), expected)
    expected = (sum(3 + truth(f, low + (high - low) * x) for x in CENTRES) / 4) ** 3
    assert_close(grid_mean(f"prod(3 + {f.name}({low} + {high - low}*x[i]))", method), expected)


@every_function
def test_quad(f):
    low, high = map(float, stretch(f))
    pieces = [low, *special_points(low, high, f.jumps, f.kinks), high]
    with mp.workdps(18):
        one_axis = 3 + mp.quad(lambda u: truth(f, u), pieces, method="gauss-legendre") / (high - low)
    result = mx.quad(f"prod(3 + {f.name}({low} + {high - low}*x[i]))", 10)
    assert result.method == "mdi"
    assert_close(result.value, one_axis**10, 1e-10)


@every_method
@every_function
def test_tiny_and_huge_arguments(f, method):
    """At its one node x1 is 1/2. A value may be refused only if it is undefined or beyond all use."""
    for sign, (base, power) in itertools.product(
        (2, -2), ((10, -400), (10, -30), (30, 1), (30, 2), (10, 400))
    ):
        formula, u = f"{f.name}({sign}*x1*{base}^({power}))", sign * mp.mpf(base) ** power / 2
        if not f.domain[0] <= u <= f.domain[1] or (f.poles and f.poles.nearest(float(u)) == u):
            with pytest.raises(mx.InputError):
                grid_mean(formula, method, mx.korobov(1, 1, 1))
        elif power < 400 or not (f.log_abs or f.max_argument < u * sign):
            # normcdf(−900) magnifies the rounding of its argument a million times.
            assert_close(grid_mean(formula, method, mx.korobov(1, 1, 1)), truth(f, u), 1e-9)


@every_function
def test_the_declared_shape_is_the_true_one(f):
    low, high = max(f.domain[0], -4.5), min(f.domain[1], 4.5)
    for a, b in itertools.pairwise([low, *special_points(low, high, f.poles, *f.turning_points), high]):
        steps = np.diff(f(np.linspace(a + 1e-6, b - 1e-6, 4001)))
        assert (steps >= 0).all() or (steps <= 0).all()
    for point in special_points(low, high, *f.turning_points):
        before, here, after = (truth(f, mp.mpf(point) + shift) for shift in (-1e-9, 0, 1e-9))
        assert (before - here) * (after - here) > 0
    for a, b in itertools.pairwise([low, *special_points(low, high, f.poles, f.jumps, f.kinks), high]):
        u = np.linspace(a + (b - a) / 10, b - (b - a) / 10, 201)
        assert np.abs(np.polynomial.Chebyshev.fit(u, f(u), 60)(u) - f(u)).max() <= 1e-7 * np.abs(f(u)).max()
    with np.errstate(invalid="ignore"):
        assert all(
            np.isnan(f(end + step))
            for end, step in zip(f.domain, (-0.1, 0.1), strict=True)
            if math.isfinite(end)
        )
    assert not f.positive or (f(np.linspace(low, high, 101)) > 0).all()


@every_function
def test_the_derivative_and_its_inflections(f):
    low, high = max(f.domain[0], -4.5), min(f.domain[1], 4.5)
    breaks = special_points(low, high, f.poles, f.jumps, f.kinks, *f.inflections)
    for a, b in itertools.pairwise([low, *breaks, high]):
        u = np.linspace(a + (b - a) / 100, b - (b - a) / 100, 501)
        slopes = np.zeros(len(u)) if f.derivative is None else f.derivative(u)
        assert slopes == pytest.approx((f(u + 1e-6) - f(u - 1e-6)) / 2e-6, rel=1e-6, abs=1e-7)
        assert (np.diff(slopes) >= 0).all() or (np.diff(slopes) <= 0).all()


@pytest.mark.parametrize("name", IN_SYMPY)
def test_sympys_function_is_read(name):
    f, from_sympy = FUNCTIONS[name], as_integrand(IN_SYMPY[name](sympy.Symbol("x1")), 1)
    for u in np.linspace(*map(float, stretch(f)), 6):
        assert_close(evaluate(from_sympy, [[u]])[0], float(IN_SYMPY[name](sympy.Float(u, 30)).evalf(30)))
        assert_close(evaluate(from_sympy, [[u]])[0], truth(f, u))


@every_function
def test_the_other_forms_agree(f):
    for u in np.linspace(*map(float, stretch(f)), 6):
        expected = truth(f, u)
        assert_close(f.precise(mp.mpf(u), mp), expected, 1e-25)
        if f.exact is not None:
            assert float(f.exact(Fraction(u))) == expected
        if f.anchored is not None:
            assert_close(float(sum(f.anchored(np.array(u - 1e-3), np.array(1e-3)))), expected)
        if f.exponentials is not None:
            form, terms = f.exponentials
            rate = 1j if form == "phase" else 1
            assert_close(sum(c * np.exp(rate * k * u) for k, c in terms.items()).real, expected)


@every_function
def test_spellings_and_latex(f):
    for spelling in (*f.aliases, f.name.upper(), f.ufunc):
        assert parse(f"{spelling}(x1)") == parse(f"{f.name}(x1)")
    typeset = latex(parse(f"{f.name}(x1)"))
    assert typeset.count("x_{1}") == 1
    assert typeset.count("{") == typeset.count("}")
    assert typeset.count(r"\left") == typeset.count(r"\right")
    assert sum(other.latex == f.latex for other in FUNCTIONS.values()) == 1


@every_method
@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("floor(x1 + x2)", lambda x, y: math.floor(x + y)),
        ("floor(10*sum(x[i]))", lambda x, y: 10 * (x + y)),
        ("floor(1000.1*x1 - 1000.1*x2)^2", lambda x, y: math.floor(Fraction("1000.1") * (x - y)) ** 2),
        ("floor(x1 + 0.2 - x2 - 0.4)", lambda x, y: math.floor(x - y - Fraction(1, 5))),
        ("floor(sum((-1)^i*3*x[i] + 0.3))", lambda x, y: math.floor(3 * (y - x) + Fraction(3, 5))),
        ("sign(x1 + x2 - 0.6)", lambda x, y: np.sign(x + y - Fraction(3, 5))),
        ("sign(sum(x[i] - 0.3))^2", lambda x, y: x + y != Fraction(3, 5)),
    ],
)
def test_rounding_does_not_decide_a_node_on_a_jump(formula, exact, method):
    centres = [Fraction(2 * k + 1, 10) for k in range(5)]
    expected = sum(exact(x, y) for x in centres for y in centres) / 25
    assert grid_mean(formula, method, mx.korobov(25, 5, 2)) == pytest.approx(float(expected), rel=1e-13)


@every_method
@pytest.mark.parametrize("formula", ["gamma(x1 - 0.3)", "gamma(x1 + 0.2 - 2.3)", "gamma(sum(x[i] - 0.3))"])
def test_a_node_on_a_pole_of_gamma_is_an_error(formula, method):
    with pytest.raises(mx.InputError, match=r"infinite|undefined"):
        grid_mean(formula, method, mx.korobov(25, 5, 2))


@pytest.mark.parametrize(
    ("formula", "d", "expected"),
    [
        ("prod(floor(32*x[i]))", 5, 15.5**5),
        ("prod(1 + floor(x[i] + 1e-4))", 5, (1 + 1e-4) ** 5),
        ("sum(floor(i*x[i]))", 8, 14),
        ("floor(x1 + x2)*exp(x1)", 2, 1),
        ("floor(1.5*exp(-1e6*(x1 - 0.3)^2))", 1, 2e-3 * mp.sqrt(mp.log(1.5))),
        ("prod(sign(x[i] - 0.2))", 20, 0.6**20),
        ("1/acos(x1)", 1, mp.si(mp.pi / 2)),
        ("1/(pi/2 - asin(x1))", 1, mp.si(mp.pi / 2)),
        ("log1p(-x1)^4", 1, 24),
        ("1/sqrt(-expm1(x1 - 1))", 1, 2 * mp.atanh(mp.sqrt(1 - mp.exp(-1)))),
        (
            "gamma(x1 - 2)*sqrt(x1*(1 - x1))",
            1,
            mp.quad(lambda t: 2 * mp.gamma(1 + mp.sin(t) ** 2) / (2 - mp.sin(t) ** 2), [0, mp.pi / 2]),
        ),
        ("expm1(sum(x[i]))", 300, (mp.e - 1) ** 300 - 1),
        ("normcdf(1e5*(x1 - 0.3))", 1, 0.7),
        ("erfc(1e5*(x1 - 0.3))", 1, 0.6),
    ],
)
def test_quad_finds_jumps_steps_and_singular_ends(formula, d, expected):
    assert_close(mx.quad(formula, d, rtol=1e-9).value, expected, 1e-9)


@pytest.mark.parametrize("formula", ["floor(1/x1)", "gamma(x1 - 0.3)"])
def test_quad_admits_what_it_cannot_resolve(formula):
    with pytest.warns(mx.AccuracyWarning):
        mx.quad(formula + "*exp(x1)", 2, max_seconds=0.5)


@pytest.mark.parametrize("cells", [10**6, 10**12])
def test_jumps_on_an_axis_too_long_to_list(cells):
    expected = sum(cells - math.ceil(Fraction(k * cells, 7) - Fraction(1, 2)) for k in range(1, 7)) / cells
    assert_close(grid_mean("floor(7*x1)", "mdi", mx.korobov(cells, 1, 1)), expected)


@every_method
@pytest.mark.parametrize(
    ("formula", "written_out"),
    [
        ("mean(x^2)", "(x1^2 + x2^2 + x3^2)/3"),
        ("exp(mean(i*x[i], i=2..d))", "exp((2*x2 + 3*x3)/2)"),
        ("mean(i*x[i]*x[j], i=1..d, j=i+1..d)", "(x1*x2 + x1*x3 + 2*x2*x3)/3"),
        ("prod(mean(x[j], j=1..i))", "x1*(x1 + x2)/2*(x1 + x2 + x3)/3"),
        ("sum(x[i], i=1..floor(d/2))*gamma(d + 1)", "6*x1"),
    ],
)
def test_means_and_ranges(formula, written_out, method):
    assert_close(grid_mean(formula, method), grid_mean(written_out, "direct"))


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("mean(x[i], i=3..d)", "empty"),
        ("mean(x1, x2)", "with a range"),
        ("rint(x1)", "unknown"),
        ("gamma(gamma(gamma(9)))", "digits"),
        ("floor(" * 6 + "x1" + ")" * 6, "operations"),
    ],
)
def test_refusals(formula, cause):
    with pytest.raises(FormulaError, match=cause):
        parse(formula, 2)


@pytest.mark.parametrize(
    ("formula", "meaning"),
    [
        ("gamma = x1*x2", "x1*x2"),
        ("mean(x) = x1", "x1"),
        ("sum(sign*x[sign], sign=1..d)", "sum(i*x[i])"),
        ("sum(gamma(x1), gamma in 1..3)", "6*x1"),
        ("sum(x[sgn], sgn=1..d)", "x1 + x2"),
        ("1 + log1pow(x1, 2)", "1"),
    ],
)
def test_a_new_function_does_not_take_a_name_that_a_formula_already_uses(formula, meaning):
    assert evaluate(as_integrand(formula, 2), [[0.25, 2]]) == evaluate(as_integrand(meaning, 2), [[0.25, 2]])


def test_an_infinite_argument_passes_a_jump():
    assert evaluate(as_integrand("atan(floor(1/x1)) + sign(-1/x1)", 1), [[0]]) == math.pi / 2 - 1


def test_sympy_branches_and_look_alikes():
    x1 = sympy.Symbol("x1")
    branches = sympy.Piecewise((sympy.asin(2 * x1), x1 < 0.5), (sympy.gamma(x1), True))
    assert evaluate(as_integrand(branches, 1), [[0], [0.25], [3]]) == pytest.approx([0, math.pi / 6, 2])
    with pytest.raises(FormulaError, match="not in the formula language"):
        as_integrand(sympy.Function("gamma")(x1), 1)
