"""A reading equals its function, or else there is none."""

import math

import numpy as np
import pytest
import scipy.special as sc
import sympy
from scipy import stats

from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.from_python.arrays.special import COMPOSITES
from mdilr_explorer.integrand.from_python.formula.text import formula_text
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import as_integrand
from mdilr_explorer.integrand.tree import walk
from tests.integrand.from_python import samples
from tests.integrand.from_python.samples import D


def read(f, d=D, **options):
    return with_reading(as_integrand(f, d, **options))


def assert_read_rightly(f, d=D, **options):
    reading = read(f, d, **options)
    assert reading.unread is None
    points = reading.in_box(np.random.default_rng(5).random((60, d)))
    with np.errstate(all="ignore"):
        expected = f(points.copy()) if options.get("vectorized", True) else [f(p) for p in points]
    np.testing.assert_allclose(evaluate(reading, points), np.ravel(expected), rtol=1e-10, atol=1e-13)
    return reading


@pytest.mark.parametrize("f", samples.NAMED + samples.ONE_LINERS)
def test_functions_of_a_batch_are_read(f):
    assert_read_rightly(f)


@pytest.mark.parametrize("f", samples.POINTWISE)
def test_functions_of_one_point_are_read(f):
    assert_read_rightly(f, vectorized=False)


@pytest.mark.parametrize("name", COMPOSITES)
def test_each_composite_equals_the_ufunc_of_its_name(name):
    ufunc = getattr(np, name, None) or getattr(sc, name)
    shift = 1 if name == "arccosh" else -0.4 if name in ("arctan2", "cbrt", "rint", "arcsinh") else 0

    def f(x):
        return (
            ufunc(4, *(2.5, 1.5)[: ufunc.nin - 2], x[:, 0])
            if name.startswith("eval_")
            else ufunc(*(x + shift).T[: ufunc.nin])
        )

    assert_read_rightly(f, 2, bounds=(0, 3) if shift else None)


@pytest.mark.parametrize("method", ["pdf", "logpdf", "cdf", "logcdf", "sf", "ppf", "isf"])
def test_each_distribution_equals_scipys(method):
    for frozen in (
        stats.norm(1, 2),
        stats.lognorm(0.7, -1, 2),
        stats.uniform(-1, 3),
        stats.expon(-1, scale=2),
    ):
        assert_read_rightly(getattr(frozen, method), 1)


@pytest.mark.parametrize("name", ["logistic", "cauchy", "laplace", "gamma", "chi2", "beta", "t"])
def test_each_further_density_equals_scipys(name):
    family = getattr(stats, name)
    frozen = family(*(2.5, 1.5)[: family.numargs], loc=-0.5, scale=2)
    assert_read_rightly(frozen.pdf, 1, bounds=(-1, 2))
    for method in (frozen.cdf, frozen.sf, frozen.ppf, frozen.isf) if name == "logistic" else ():
        assert_read_rightly(method, 1)


def test_one_argument_an_axis():
    x, y = sympy.symbols("x y")
    for f, text in [
        (lambda x, y: x * np.sin(y), "x1*sin(x2)"),
        (np.hypot, "sqrt(x1^2 + x2^2)"),
        (np.vectorize(lambda x, y: math.exp(x) if x < y else 0.0), "(x1 < x2)*exp(x1)"),
        (sympy.lambdify((x, y), sympy.erf(x) / y), "erf(x1)/x2"),
    ]:
        assert formula_text(read(f, 2).tree) == text
    assert formula_text(read(math.cos, 1, vectorized=False).tree) == "cos(x1)"


def _sobol(x):
    result = np.ones(len(x))
    for j in range(x.shape[1]):
        result *= (np.abs(4 * x[:, j] - 2) + j) / (1 + j)
    return result


def _path(x):
    price, total = 100.0, 0.0
    for step in x.T:
        price = price * np.exp(0.01 * (step - 0.5))
        total += price
    return total


def _filled_by_columns(x):
    steps = np.empty(x.shape)
    for j in range(x.shape[1]):
        steps[:, j] = x[:, j] / (j + 1)
    return np.cos(steps.cumsum(axis=1)).sum(axis=1)


@pytest.mark.parametrize("f", [_sobol, _path, _filled_by_columns, lambda x: np.diff(x, prepend=0).prod(1)])
def test_the_size_of_a_reading_does_not_grow_with_d(f):
    small, large = (len(list(walk(assert_read_rightly(f, d).tree))) for d in (20, 200))
    assert small == large < 60


def test_the_batch_sizes_of_the_stand_in_may_equal_d():
    for d in (7, 11):
        assert formula_text(read(lambda x: np.sum(x.T, axis=0), d).tree) == "sum(x[i], i=1..d)"


def test_a_branch_may_be_undefined_where_it_is_not_taken():
    def f(x):
        return np.where(x[:, 0] > 0.5, np.log(x[:, 1]), 0)

    assert formula_text(read(f, 2).tree) == "(x1 > 0.5)*log(x2)"
    assert evaluate(read(f, 2), [[0.2, 0.0]]) == 0


def _hides_the_failure(x):
    try:
        return np.sort(x, axis=1)[:, 0]
    except Exception:  # noqa: BLE001
        return x[:, 0]


def _iterates(x):
    y = x[:, 0]
    for _ in range(60):
        y = 3.7 * y * (1 - y)
    return y


@pytest.mark.parametrize(
    ("f", "reason"),
    [
        (lambda x: np.sort(x, axis=1)[:, 0], r"it calls np.sort, at `np.sort(x, axis=1)`"),
        (lambda x: sc.zeta(2 + x[:, 0]), "zeta"),
        (lambda x: stats.rice.pdf(x[:, 0], 2), "inside pdf of scipy.stats"),
        (lambda x: np.arange(5.0)[(5 * x[:, 0]).astype(int)], "subscript"),
        (lambda x: x.argmax(axis=1), ".argmax"),
        (lambda x: np.tan(1j * x[:, 0]).imag, "complex"),
        (lambda x: np.exp(x.astype("f4")).prod(axis=1), "float32"),
        (lambda x: np.mean(x, axis=1, where=x > 0.01), "where="),
        (lambda x: np.where(np.isnan(x[:, 0]), 0, 1), "np.isnan"),
        (lambda x: x[:, 0] if x[0, 0] < 2 else x[:, 1], "branches"),
        (lambda x: x[:, 0] + 1e-300 * np.random.default_rng().random(len(x)), "from call to call"),
        (lambda x: x[:, 0] + 1e-30 * len(x), "size of the batch"),
        (_hides_the_failure, "np.sort"),
        (_iterates, "operations"),
    ],
)
def test_what_cannot_be_read_is_named(f, reason):
    reading = read(f, 3)
    assert reading.tree is None
    assert reason in reading.unread


def test_an_object_that_resists_inspection_only_ends_the_reading():
    class Touchy(float):
        __call__ = staticmethod(np.sin)

        @property
        def __name__(self):
            raise KeyError("no name")

    scale = Touchy(2)
    assert "no name" in read(lambda x: float.__mul__(scale, 1) * x[:, 0], 2).unread


def test_a_function_with_a_state_is_not_read():
    calls = 0

    def f(x):
        nonlocal calls
        calls += 1
        return calls * x[:, 0]

    assert read(f, 2).tree is None


@pytest.mark.parametrize(
    ("d", "part"),
    [
        (3, lambda x: x[:, 0]),
        (3, lambda x: 1e-9 * x[:, 0] + x[:, 1] * 0),
        (50, lambda x: x[:, 0] > 1 - 1e-4),
        (50, lambda x: np.maximum(x.sum(axis=1) - 45, 0)),
        (50, lambda x: x.sum(axis=1) < 1),
        (2, lambda x: (x[:, 0] - 0.3) ** 2 + (x[:, 1] - 0.7) ** 2 < 1e-8),
        (30, lambda x: np.all(np.abs(x - np.linspace(0.1, 0.9, 30)) < 1e-3, axis=1)),
        (500, lambda x: np.exp(-1e3 * np.sum((x - np.linspace(0.1, 0.9, 500)) ** 2, axis=1))),
    ],
)
def test_a_difference_is_found_even_where_random_points_see_only_zeros(d, part):
    def two_faced(x):
        return part(x) * (1.000001 if hasattr(x, "__array_interface__") else 1.0)

    assert "where the formula" in read(two_faced, d).unread
    assert read(part, d).unread is None


def test_reading_leaves_no_stand_in_behind():
    class Cached:
        def __init__(self):
            self.weights = self.last = None

        def __call__(self, x):
            if self.weights is None:
                self.weights = np.ones(x.shape[1])
            self.last = x
            return x @ self.weights

    f = Cached()
    assert read(f, 3).tree is not None
    assert type(f.weights) is type(f.last) is np.ndarray
    assert samples.np is np


def test_a_failure_at_a_check_point_only_ends_the_reading():
    def f(x):
        if x[0] < 1e-3:
            raise RuntimeError("too near the face")
        return x[0]

    assert "too near the face" in read(f, 2, vectorized=False).unread
