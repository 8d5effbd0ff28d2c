"""A function with array or complex values splits into real integrands, read from the same traces."""

import cmath
import math

import numpy as np
import pytest

import mdilr_explorer as mx
from mdilr_explorer.integrand.callables.values import SeveralValues
from mdilr_explorer.integrand.entries import entries_of
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand

POINTS = np.random.default_rng(1).random((5, 2))


def entries(f, d=2, **options):
    integrand = as_integrand(f, d, **options)
    with pytest.raises(SeveralValues) as raised:
        evaluate(integrand, np.random.default_rng(0).random((8, d)))
    return entries_of(integrand, raised.value.is_complex)


@pytest.mark.parametrize(
    ("f", "vectorized", "at_point"),
    [
        (lambda x: x[:, :, None] * x[:, None], True, lambda x: np.outer(x, x)),
        (lambda x: np.stack([x[:, 0], x[:, 1], x.sum(1)], axis=1), True, lambda x: [*x, sum(x)]),
        (lambda x, y: [x * y, x + y], True, lambda x: [x[0] * x[1], sum(x)]),
        (lambda x, y: np.array([x, y, x > y]), True, lambda x: [*x, x[0] > x[1]]),
        (lambda x, y: np.exp(1j * x) * y, True, lambda x: cmath.exp(1j * x[0]) * x[1]),
        (lambda x: 1j * x[:, :1], True, lambda x: 1j * x[0]),
        (lambda x: np.exp(x * [1j, 2 - 1j]), True, lambda x: np.exp(x * [1j, 2 - 1j])),
        (lambda x: (1 + 1j * x).prod(1) / (x[:, 0] - 2j), True, lambda x: np.prod(1 + 1j * x) / (x[0] - 2j)),
        (lambda x: np.sqrt(x - 0.5 + 0j) ** 3, True, lambda x: np.sqrt(x - 0.5 + 0j) ** 3),
        (lambda x: np.log(x - 0.5 + 1j).conj(), True, lambda x: np.log(x - 0.5 - 1j)),
        (lambda x: 2 ** (1j * x) * (x + 1j) ** -1.5, True, lambda x: 2 ** (1j * x) * (x + 1j) ** -1.5),
        (lambda x: np.outer(x, x), False, lambda x: np.outer(x, x)),
        (
            lambda x, y: (x, math.sin(y)) if x < y else (0, 1),
            False,
            lambda x: (x[0], math.sin(x[1])) if x[0] < x[1] else (0, 1),
        ),
        (lambda x, y: cmath.exp(1j * x - y), False, lambda x: cmath.exp(1j * x[0] - x[1])),
    ],
)
def test_each_entry_is_read(f, vectorized, at_point):
    found = entries(f, vectorized=vectorized)
    expected = np.array([at_point(point) for point in POINTS])
    parts = found.parts(read=True)
    assert [part.unread for part in parts] == [None] * len(parts)
    for columns in (
        found.function(POINTS),
        np.transpose([evaluate(part, POINTS) for part in parts]),
        np.transpose([evaluate(part, POINTS) for part in found.parts(read=False)]),
    ):
        np.testing.assert_allclose(found.function.assembled(columns), expected, atol=1e-14, strict=True)
    for count in (1, 2, 3):
        assert found.function(POINTS[:count]) == pytest.approx(found.function(POINTS)[:count])


def test_a_plane_wave_in_100_variables():
    parts = entries(lambda x: np.exp(1j * x.sum(axis=1)), 100).parts(read=True)
    value = complex(*(mx.quad(part, 100).value for part in parts))
    assert value == pytest.approx(((cmath.exp(1j) - 1) / 1j) ** 100, rel=1e-10)


def test_the_calls_do_not_grow_with_the_entries():
    def calls(d):
        made = []

        def f(x):
            made.append(1)
            return x[:, :, None] * x[:, None]

        assert all(part.tree for part in entries(f, d).parts(read=True))
        return len(made)

    assert calls(5) == calls(9)


def test_an_entry_that_cannot_be_read_leaves_the_others_read():
    parts = entries(lambda x: np.stack([x[:, 0], np.isnan(x[:, 1])], axis=1)).parts(read=True)
    assert [part.unread for part in parts] == [None, "it calls np.isnan"]


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda x: x[:, 0] * x[:, :1], "for 3 points and"),
        (lambda x: np.broadcast_to(x[:, :1, None], (len(x), 1000, 1000)), "fewer entries"),
        (lambda x: x - x.mean(axis=0), "other points"),
    ],
)
def test_what_has_no_entries_is_refused(f, words):
    with pytest.raises(mx.InputError, match=words):
        entries(f).function(POINTS)
