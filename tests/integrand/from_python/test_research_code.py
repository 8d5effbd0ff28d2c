"""Functions in the styles of research code, and functions that a stand-in array could misread unnoticed."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from scipy import stats

import mdilr_explorer as mx
from tests.integrand.from_python.test_reading import assert_read_rightly, read

MARGINALS = [stats.norm(1, 2), stats.beta(2, 3), stats.gamma(2)]
STAGES = {"first": lambda x: np.asarray(x)[:, 0]}
SERIES = np.polynomial.Chebyshev([1, 2, 3], domain=[0, 2])
MATRIX = np.array([[2, 0.3, 0], [0.3, 1, 0.2], [0, 0.2, 1.5]])


class Model:
    def __call__(self, x):
        return np.asarray(x).sum(axis=1)


class ScaledModel(Model):
    def __call__(self, x):
        return 2 * super().__call__(x)


def _at_places(x):
    y, inside = np.zeros(len(x)), np.where(x[:, 0] > 0.5)[0]
    y[inside] = np.log(x[inside, 0] - 0.5)
    y[np.nonzero(x[:, 1] < 0.2)] += 1
    return y


def _posterior(x):
    log_prior = np.where((x > 0.1) & (x < 0.95), np.log(x - 0.1), -np.inf).sum(axis=1)
    return np.exp(log_prior - np.sum(x**2, axis=1))


def _through_a_reshaped_array(x):
    entries = x.ravel()
    entries *= 2
    return entries.reshape(x.shape).sum(axis=1)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.prod([marginal.pdf(x[:, i]) for i, marginal in enumerate(MARGINALS)], axis=0),
        lambda x: STAGES["first"](x),
        lambda x, prior=MARGINALS[0]: prior.pdf(x).prod(axis=1),
        partial(lambda prior, x: prior.pdf(x).prod(axis=1), MARGINALS[0]),
        np.errstate(all="ignore")(lambda x: np.asarray(x).sum(axis=1)),
        ScaledModel(),
        _at_places,
        _posterior,
        _through_a_reshaped_array,
        lambda x: np.exp(-np.where(x[:, 0] < 0.3, np.inf, x[:, 1])),
        lambda x: SERIES(x).prod(axis=1),
        lambda x: np.sum(scipy.linalg.cho_solve(scipy.linalg.cho_factor(MATRIX), x.T) * x.T, axis=0),
        lambda x: np.sum(x, axis=1, where=x > 0.5) + np.max(x, axis=1, where=x < 0.5, initial=0.1),
        lambda x: np.sum(x > 0.5, axis=1, dtype=bool) + 1.0 * np.cumsum(x > 0.5, axis=1, dtype=bool)[:, 1],
        lambda x: (x > 0.5).astype(np.uint8) @ np.array([1.0, 2, 3]),
        lambda x: np.interp(x[:, 0], [0.2, 0.5, 0.8], [1, 3, 2], left=0, right=7),
        lambda x: np.fromiter((math.fsum(row) for row in x), float, count=len(x)),
    ],
)
def test_research_code_is_read(f):
    assert_read_rightly(f, 3)


def _near(u):
    return abs(u - 0.61) < 1e-4


def _changes_a_view(x):
    entries = x.reshape(-1)
    entries[_near(entries)] = 1e4
    return x.sum(axis=1)


def _adds_in_a_helper(x):
    def add_to(total):
        total += 1e4 * _near(x[:, 0])

    add_to(start := np.repeat(1.0, len(x)))
    return 2 * start + x[:, 1]


def _catches(x):
    try:
        return math.sqrt(abs(x[0] - 0.61) - 1e-4)
    except (TypeError, ValueError):
        return 0.0


def _knows_the_stand_in(x):
    return x[:, 1] + _near(x[:, 0]) * (1e4 if hasattr(x, "__array_interface__") else 1.0)


@pytest.mark.parametrize(
    ("f", "vectorized", "reason"),
    [
        (_changes_a_view, True, "may be a view"),
        (lambda x: x[:, 1] + (np.uint8(0) - _near(x[:, 0])), True, "uint8"),
        (lambda x: x[1] + (_near(float(x[0])) + (math.exp(x[1]) > 2)), False, "two truth values"),
        (_adds_in_a_helper, True, "nan"),
        (_catches, False, "catches ValueError"),
        (_knows_the_stand_in, True, "where the formula"),
        (lambda x: x[:, 0] * (1 if len(x) < 100 else 2), True, "where the formula"),
    ],
)
def test_a_difference_at_few_points_ends_the_reading(f, vectorized, reason):
    assert reason in read(f, 2, vectorized=vectorized).unread


def test_a_work_array_keeps_its_real_values():
    work = np.zeros(2)
    assert_read_rightly(lambda x: np.square(x, out=work).sum(), 2, vectorized=False)
    assert read(lambda x: np.square(x, out=work).sum(), 2, vectorized=False).unread is None
    assert np.isfinite(work).all()


def test_a_log_of_calls_gets_no_stand_in():
    calls = []

    def f(x):
        calls.append(x.copy())
        return x.sum(axis=1)

    assert read(f, 2).unread is None
    assert {type(call) for call in calls} == {np.ndarray}


@pytest.mark.parametrize(
    ("f", "vectorized", "formula"),
    [
        (lambda *x: x[0] * x[1] ** 2, True, "x1*x2^2"),
        (lambda *x: math.exp(sum(x)), False, "exp(x1 + x2)"),
        (lambda *x: x[0][:, 1], True, "x2"),
        (math.hypot, False, "norm(x)"),
        (lambda x, y: (x > 0.3) + (y > 0.3), False, "(x1 > 0.3) + (x2 > 0.3)"),
        (np.vectorize(lambda x, y: x * y if x > y else 0), True, "(x1 > x2)*x1*x2"),
    ],
)
def test_ways_to_take_one_argument_an_axis(f, vectorized, formula):
    lattice = mx.korobov(11, 3, 2)
    expected = mx.integrate(formula, lattice).value
    assert mx.integrate(f, lattice, vectorized=vectorized).value == pytest.approx(expected, rel=1e-13)


def test_a_function_of_one_number_reports_its_own_error():
    with pytest.raises(mx.InputError, match=r"domain|positive"):
        mx.integrate(math.log, mx.korobov(11, 1, 1), vectorized=False)
