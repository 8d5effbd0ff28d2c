"""Generated NumPy functions agree with their readings, and their dimension iteration with direct sums."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st
from scipy.special import erf, expit

import mdilr_explorer as mx
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.from_python.reading import with_reading
from mdilr_explorer.integrand.integrand import as_integrand

SEEDED = settings(
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def _numbers(seed, *shape):
    return np.random.default_rng(seed).uniform(0.2, 1.2, shape)


def _by_columns(y, seed):
    out = np.zeros_like(y)
    for j, c in enumerate(_numbers(seed, y.shape[1])):
        out[:, j] += c * y[:, j]
    return out


def _under_a_mask(y, seed):
    y = y.copy()
    high = y > _numbers(seed, y.shape[1]) / 2
    y[high] = np.sqrt(y[high])
    return y


def _through_a_view(y, seed):
    y = +y
    part = y[:, seed % 2 :: 2]
    part *= 0.5
    return y


def _running(y, seed):
    total, totals = _numbers(seed), []
    for column in y.T:
        total = total + column / 4
        totals.append(total)
    return np.stack(totals, axis=1)


def _accumulated(y, seed):
    total = np.ones(len(y))
    for j, c in enumerate(_numbers(seed, y.shape[1])):
        total *= (y[:, j] + c) / (1 + c)
    return total


# Each maps an (m, k) array and a seed for its coefficients to an (m, k′) array.
ALONG_EACH_AXIS = [
    lambda y, seed: y * _numbers(seed, y.shape[1]),
    lambda y, seed: (y - _numbers(seed, 1, y.shape[1])) ** 2,
    lambda y, seed: np.abs(y - _numbers(seed) / 2),
    lambda y, seed: 1 / (1 + y * y),
    lambda y, seed: np.exp(-np.abs(y)),
    lambda y, seed: [np.sin, np.tanh, erf, expit][seed % 4](y),
    lambda y, seed: np.where(y > _numbers(seed) / 2, np.log(y), y),
    lambda y, seed: np.clip(y, 0.1, _numbers(seed, y.shape[1])),
    lambda y, seed: y[:, ::-1],
    lambda y, seed: y[:, np.random.default_rng(seed).permutation(y.shape[1])],
    lambda y, seed: np.roll(y, seed, axis=1),
    lambda y, seed: y @ np.diag(_numbers(seed, y.shape[1])),
    lambda y, seed: np.hstack([np.ones((len(y), 1)), y]),
    lambda y, seed: (np.exp(1j * y) / (2 + 1j * _numbers(seed))).imag,
    _by_columns,
    _under_a_mask,
    _through_a_view,
]
ACROSS_AXES = [
    lambda y, seed: np.cumsum(y, axis=1) / 4,
    lambda y, seed: np.cumprod(np.cos(y), axis=-1),
    lambda y, seed: np.minimum.accumulate(y, axis=1),
    lambda y, seed: np.diff(y, prepend=0.5),
    lambda y, seed: y - y.mean(axis=1, keepdims=True),
    lambda y, seed: y @ _numbers(seed, y.shape[1], 1 + seed % 4) / 4,
    lambda y, seed: (np.triu(np.tril(_numbers(seed, y.shape[1], y.shape[1]), 1), -1) @ y.T).T,
    lambda y, seed: (y[:, :, None] * y[:, None, :2]).sum(axis=1),
    lambda y, seed: np.concatenate([y[:, 1::2], np.cos(y[:, ::2])], axis=1),
    lambda y, seed: np.repeat(y, 2, axis=1)[:, 1 : y.shape[1] + 1] * y,
    _running,
]
REDUCTIONS = [
    lambda y, seed: y.sum(axis=1),
    lambda y, seed: np.prod(1 + y / 3, axis=-1),
    lambda y, seed: y @ _numbers(seed, y.shape[1]),
    lambda y, seed: np.einsum("ij,ij->i", y, y),
    lambda y, seed: np.linalg.norm(y, axis=1),
    lambda y, seed: y.max(1),
    lambda y, seed: sum(y.T) / y.shape[1],
    lambda y, seed: np.all(y < 0.987, axis=1) * y[:, -1],
    _accumulated,
]
OUTER = [
    lambda s: s,
    np.cos,
    lambda s: np.exp(-s / 9),
    lambda s: 1 / (2 + s**2),
    lambda s: np.maximum(s, 0.7),
]


@st.composite
def functions(draw, steps):
    seeded = draw(st.lists(st.tuples(st.sampled_from(steps), st.integers(0, 99)), max_size=3))
    reduction, outer = draw(st.sampled_from(REDUCTIONS)), draw(st.sampled_from(OUTER))

    def f(x):
        for step, seed in seeded:
            x = step(x, seed)
        return outer(reduction(x, 0))

    return f


@settings(SEEDED, max_examples=100)
@given(functions(ALONG_EACH_AXIS + ACROSS_AXES), st.sampled_from([1, 2, 3, 7, 10, 17]))
def test_a_function_agrees_with_its_reading(f, d):
    reading = with_reading(as_integrand(f, d, (-0.5, 1)))
    # Three choices inside each other may pass the limit on the size of a formula.
    assume("too long" not in str(reading.unread) and "operations" not in str(reading.unread))
    assert reading.unread is None
    points = np.random.default_rng(d).uniform(-0.5, 1, (40, d))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate(reading, points), f(points.copy()), rtol=1e-9, atol=1e-11)


@settings(SEEDED, max_examples=30)
@given(functions(ALONG_EACH_AXIS), st.sampled_from([2, 5, 9]))
def test_dimension_iteration_agrees_with_the_direct_sum(f, d):
    lattice, options = mx.korobov(3**d, 3, d), {"rule": "improved", "bounds": (0.03, 0.94)}
    direct = mx.integrate(f, lattice, method="direct", **options).value
    assert mx.integrate(f, lattice, method="mdi", **options).value == pytest.approx(direct, 1e-10, 1e-13)
