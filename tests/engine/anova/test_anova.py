"""Sobol' indices against closed forms, and against brute force on a full Gauss grid."""

import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mdilr_explorer as mx
from mdilr_explorer.engine.quad.budget import effort
from tests.engine.quad.helpers import unreadable

WING_WEIGHT = (
    "0.036*x1^0.758*x2^0.0035*(x3/cos(x4*pi/180)^2)^0.6*x5^0.006*x6^0.04*(100*x7/cos(x4*pi/180))^(-0.3)"
    "*(x8*x9)^0.49 + x1*x10"
)
WING_BOX = [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18), (2.5, 6)]
WING_BOX += [(1700, 2500), (0.025, 0.08)]
BOREHOLE_BOX = [(0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110), (63.1, 116), (700, 820)]
BOREHOLE_BOX += [(1120, 1680), (9855, 12045)]


def assert_covered(parts, mean, variance, first, total, within):
    assert parts.error <= within
    assert np.abs(parts.first_order - first).max() <= parts.error
    assert np.abs(parts.total_order - total).max() <= parts.error
    assert abs(parts.variance / variance - 1) <= parts.error
    assert abs(parts.mean_dimension / np.sum(total) - 1) <= parts.error
    assert abs(parts.mean - mean) <= parts.error * math.sqrt(variance + mean**2)


def of_product(means, variances):
    """The mean, the variance and both indices of a product of independent factors."""
    ratios = np.asarray(variances) / np.square(means)
    relative = np.expm1(np.log1p(ratios).sum())
    mean = np.prod(means)
    return mean, mean**2 * relative, ratios / relative, ratios / (1 + ratios) * (1 + relative) / relative


def gauss(low, high, order):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return low + (high - low) * (nodes + 1) / 2, weights / 2


def brute_force(f, rules):
    """The definitions, on every node of a product rule. f takes one array for each axis."""
    values = f(*np.ix_(*(nodes for nodes, _ in rules))) + np.zeros([len(nodes) for nodes, _ in rules])
    every = range(len(rules))

    def mean_over(array, axes):
        for axis in axes:
            shape = [-1 if k == axis else 1 for k in every]
            array = (array * rules[axis][1].reshape(shape)).sum(axis, keepdims=True)
        return array

    def mean_square(array):
        return mean_over(array**2, every).item()

    mean = mean_over(values, every).item()
    variance = mean_square(values - mean)
    first = [mean_square(mean_over(values, set(every) - {k}) - mean) for k in every]
    total = [mean_square(values - mean_over(values, [k])) for k in every]
    return mean, variance, np.array(first) / variance, np.array(total) / variance


def quietly(f, d, fraction=0.05, **options):
    with effort(fraction), warnings.catch_warnings(action="ignore", category=mx.AccuracyWarning):
        return mx.anova(f, d, **options)


def ishigami(x):
    return np.sin(x[:, 0]) + 7 * np.sin(x[:, 1]) ** 2 + 0.1 * x[:, 2] ** 4 * np.sin(x[:, 0])


@pytest.mark.parametrize(
    ("f", "method", "within"),
    [
        ("sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)", "mdi", 1e-12),
        (ishigami, "mdi", 1e-12),
        (unreadable(ishigami), "tt-cross", 1e-9),
    ],
)
def test_ishigami(f, method, within):
    parts = mx.anova(f, 3, bounds=(-math.pi, math.pi), atol=1e-9)
    one, two, joint = (1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * math.pi**8 / 22500
    variance = one + two + joint
    first, total = np.array([[one, two, 0], [one + joint, two, joint]]) / variance
    assert parts.method == method
    assert_covered(parts, 3.5, variance, first, total, within)


@pytest.mark.parametrize(("a", "values"), [("i", np.arange(1, 1001)), ("0", np.zeros(1000))])
def test_sobols_g_in_a_thousand_dimensions(a, values):
    parts = mx.anova(f"prod((abs(4*x[i] - 2) + {a})/(1 + {a}))", 1000)
    assert_covered(parts, *of_product(np.ones(1000), 1 / (3 * (1 + values) ** 2)), 1e-9)


def test_a_variance_beyond_the_range_of_floats():
    parts = mx.anova("prod(x[i])", 1000)
    assert float(parts.variance * 3**1000) == pytest.approx(1, rel=1e-10)
    assert parts.mean * 2.0**1000 == pytest.approx(1, rel=1e-10)
    assert parts.mean_dimension == pytest.approx(250, rel=1e-10)


def test_a_large_mean_does_not_swamp_the_variance():
    assert_covered(mx.anova("10^6 + x1 + 2*x2", 2), 1e6 + 1.5, 5 / 12, [0.2, 0.8], [0.2, 0.8], 1e-7)


def test_normal_inputs():
    c = 1 / np.arange(1, 31)
    parts = mx.anova("exp(sum(x[i]/i))", 30, distribution=stats.norm())
    assert parts.method == "mdi"
    assert_covered(parts, *of_product(np.exp(c**2 / 2), np.exp(c**2) * np.expm1(c**2)), 1e-9)


def test_a_distribution_for_each_axis():
    laws = [stats.norm(1, 2), stats.gamma(3), stats.beta(2, 5), stats.lognorm(0.5)]
    truth = of_product([law.mean() for law in laws], [law.var() for law in laws])
    assert_covered(mx.anova("prod(x[i])", 4, distribution=laws), *truth, 1e-9)


def test_an_unreadable_function_of_normal_inputs():
    f = unreadable(lambda x: x[:, 0] * x[:, 1])
    parts = quietly(f, 2, 0.1, distribution="normal(1, 2); normal(3, 1)", atol=1e-2)
    assert_covered(parts, *of_product([1, 3], [4, 1]), 0.05)


def test_wing_weight():
    def weight(area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint):
        cosine = np.cos(np.radians(sweep))
        shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
        return (
            0.036 * area**0.758 * fuel**0.0035 * pressure**0.006 * shape * (load * gross) ** 0.49
            + area * paint
        )

    orders = (3, 3, 4, 4, 4, 4, 7, 6, 4, 2)
    *_, first, total = brute_force(
        weight, [gauss(*pair, k) for pair, k in zip(WING_BOX, orders, strict=True)]
    )
    parts = mx.anova(WING_WEIGHT, 10, bounds=WING_BOX)
    assert parts.error < 1e-7
    assert np.abs([parts.first_order - first, parts.total_order - total]).max() < 1e-6


def test_borehole():
    def flow(rw, r, tu, hu, tl, hl, length, kw):
        log = np.log(r / rw)
        return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))

    rules = [gauss(*pair, k) for pair, k in zip(BOREHOLE_BOX, (6, 1, 5, 2, 5, 2, 6, 3), strict=True)]
    logs, weights = gauss(*np.log(BOREHOLE_BOX[1]), 14)
    rules[1] = np.exp(logs), weights * np.exp(logs) / (weights @ np.exp(logs))
    *_, first, total = brute_force(flow, rules)
    parts = mx.anova(unreadable(lambda x: flow(*x.T)), 8, bounds=BOREHOLE_BOX)
    assert parts.method == "tt-cross"
    assert parts.error < 1e-7
    assert np.abs([parts.first_order - first, parts.total_order - total]).max() < 1e-6


SMOOTH = {
    "cos({0}*x1 + {1}*x2 + {2}*x3)": lambda a, b, c, x, y, z: np.cos(a * x + b * y + c * z),
    "({0}*x1 + {1}*x2^2 - {2}*x3)^3/2 - x1*x3": lambda a, b, c, x, y, z: (
        (a * x + b * y**2 - c * z) ** 3 / 2 - x * z
    ),
    "1/(1 + {0}*x1 + {1}*x2*x3) + {2}": lambda a, b, c, x, y, z: 1 / (1 + a * x + b * y * z) + c,
    "exp({0}*x1*x2)*sin({1}*x2 + {2}*x3)": lambda a, b, c, x, y, z: np.exp(a * x * y) * np.sin(b * y + c * z),
}
COEFFICIENTS = st.tuples(*[st.integers(1, 30).map(lambda k: k / 10)] * 3)


@settings(max_examples=16, deadline=None, derandomize=True)
@given(st.sampled_from(list(SMOOTH)), COEFFICIENTS, st.booleans())
def test_the_error_covers_the_truth_for_smooth_functions(formula, numbers, is_hidden):
    def f(*axes):
        return SMOOTH[formula](*numbers, *axes)

    parts = mx.anova(unreadable(lambda x: f(*x.T)) if is_hidden else formula.format(*numbers), 3)
    assert_covered(parts, *brute_force(f, [gauss(0, 1, 30)] * 3), 1e-7)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.3, 1))
def test_the_error_of_sampling_covers_the_truth_at_a_jump(seed, t):
    """The indicator of a triangle, whose main effects are max(t − x, 0)."""
    mean = t**2 / 2
    variance = mean * (1 - mean)
    first = (t**3 / 3 - mean**2) / variance
    parts = quietly(unreadable(lambda x: 1.0 * (x[:, 0] + x[:, 1] < t)), 3, seed=seed)
    assert parts.method == "qmc"
    assert_covered(parts, mean, variance, [first, first, 0], [1 - first, 1 - first, 0], 0.1)


@pytest.mark.parametrize("f", ["x1^-0.3 + x2", unreadable(lambda x: x[:, 0] ** -0.3 + x[:, 1])])
def test_the_error_covers_a_singularity(f):
    parts = np.array([2.5 - 1 / 0.49, 1 / 12])
    shares = parts / parts.sum()
    assert_covered(quietly(f, 2, 0.1), 1 / 0.7 + 0.5, parts.sum(), shares, shares, 0.01)


def test_a_region_that_no_point_meets_counts_in_the_error():
    with effort(0.05), pytest.warns(mx.AccuracyWarning, match="known only within"):
        parts = mx.anova("(x1 + x2 > 1.9999) + x3/1000", 3)
    own = 1e-6 / 12
    assert abs(parts.first_order[2] - own / (own + 5e-9)) <= parts.error


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        ("3", {}, "constant"),
        ("0*x1", {}, "constant"),
        ("sin(x1)^2 + cos(x1)^2", {}, "constant"),
        (unreadable(lambda x: np.full(len(x), 2.0)), {}, "seems constant"),
        ("x1^-0.5*x2", {}, "variance of f is infinite"),
        ("1/(x1 + x2)", {}, "variance of f is infinite"),
        (unreadable(lambda x: x[:, 0] ** -0.6 + x[:, 1]), {}, "variance of f .* infinite"),
        ("x1 + x2", {"distribution": "t(2)"}, "variance of f .* infinite"),
        ("x1", {"distribution": stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])}, "correlated"),
        ("x1", {"distribution": "normal", "bounds": (0, 1)}, "not both"),
        ("x1", {"bounds": (0, math.inf)}, "Give it a distribution"),
        ("log(x1 - 0.5)", {}, "undefined"),
        ("x1", {"bounds": [(0, 1), (0, "x1")]}, "correlated"),
        ("x1", {"atol": 0}, "atol"),
    ],
)
def test_what_has_no_indices_is_refused(f, options, message):
    with effort(0.1), pytest.raises(mx.InputError, match=message):
        mx.anova(f, 2, **options)


def test_the_weights_follow_from_the_total_indices():
    parts = mx.anova("x1 + 2*x2", 3)
    assert parts.weights.product == pytest.approx((np.array([1, 4, 0]) / 12 / (5 / 12 + 1.5**2)) ** (2 / 3))


def test_a_lattice_for_f_beats_one_with_the_usual_weights():
    d, n = 300, 2048
    c = np.random.default_rng(0).permutation(2 / np.arange(1, d + 1) ** 2)

    def f(x):
        return np.exp((x - 0.5) @ c)

    def rms_error(lattice):
        points, exact = lattice.points(), np.prod(np.sinh(c / 2) / (c / 2))
        shifts = np.random.default_rng(1).random((12, d))
        return np.sqrt(
            np.mean([(f(1 - abs(2 * ((points + s) % 1) - 1)).mean() - exact) ** 2 for s in shifts])
        )

    tailored = mx.anova(f, d).lattice(n)
    assert tailored.z[c.argmax()] == 1
    with warnings.catch_warnings(action="ignore", category=mx.AccuracyWarning):
        assert 10 * rms_error(tailored) < rms_error(mx.cbc(n, d, "1/i^2"))


def test_a_lattice_warns_only_of_repeats_that_matter():
    assert mx.anova("exp(x2)", 5).lattice(64).z[1] == 1
    with pytest.warns(mx.AccuracyWarning, match="diagonal"):
        mx.anova("prod(abs(4*x[i] - 2))", 30).lattice(64)


def test_the_printed_table_leads_with_what_matters_and_survives_pickling():
    parts = pickle.loads(pickle.dumps(mx.anova("sum(i*x[i])", 12)))
    lines = repr(parts).splitlines()
    assert lines[3].split() == ["x12", *[f"{144 / 650:.6f}"] * 2]
    assert lines[-1].split() == ["2", "more", *[f"{5 / 650:.6f}"] * 2]
