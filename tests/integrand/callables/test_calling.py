"""What a Python function may take and return, and which calls it gets in a direct sum."""

import functools
import itertools
import math
from decimal import Decimal
from fractions import Fraction
from unittest.mock import Mock

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats

import mdilr_explorer as mx
from mdilr_explorer.integrand.callables.user_code import may_keep_records
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import as_integrand

SMALL = mx.korobov(101, 10, 2)
POINTS = SMALL.points()
WEIGHTS = np.array([1.0, 2.0])


def quarter_disc(x):
    return np.ma.masked_where(np.sum(x**2, axis=1) > 1, np.ones(len(x)))


def mixes_rows_in_a_loop(x):
    out = np.zeros(len(x))
    for j in range(2):
        out[:] += WEIGHTS[j] * x[:, j]
    return out * np.exp(-np.sum(x**2))


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (quarter_disc, "masked"),
        (lambda x: x[:, 0] * np.exp(-np.sum(x**2)), "depends on the other points"),
        (lambda x: x[:, 0] / x[:, 0].max(), "depends on the other points"),
        (lambda x: x[:, 0] - x.mean(), "depends on the other points"),
        (lambda x: np.cumsum(x[:, 0]), "depends on the other points"),
        (lambda x, y: x / np.linalg.norm([x, y]), "depends on the other points"),
        (mixes_rows_in_a_loop, "depends on the other points"),
        (lambda x: math.exp(x[0]), "vectorized=False"),
        (lambda x: [None] * len(x), "None"),
        (lambda x, y, z: x, "3 arguments, and d = 2"),
        (lambda: 1, "no argument"),
        (sympy.sin, "Apply it to a symbol"),
    ],
)
def test_a_function_of_the_wrong_kind_is_refused_with_advice(f, words):
    for call in (mx.integrate, mx.plan):
        with pytest.raises(mx.InputError, match=words if call is mx.integrate else None):
            call(f, SMALL)
    with pytest.raises(mx.InputError, match=words):
        mx.quad(f, 2, max_seconds=1)


@pytest.mark.parametrize(
    ("f", "words", "integral"),
    [
        (lambda x: np.exp(1j * x[:, 0]), "real and the imaginary part", (np.exp(1j) - 1) / 1j),
        (lambda x: [mpmath.mpc(a, b) for a, b in x], "real and the imaginary part", 0.5 + 0.5j),
        (lambda x: x, "each component", [0.5, 0.5]),
        (lambda x: (x[:, 0], x[:, 1] ** 2), "each component", [1 / 2, 1 / 3]),
    ],
)
def test_several_values_have_an_integral_but_no_plan(f, words, integral):
    assert mx.quad(f, 2).value == pytest.approx(integral)
    with pytest.raises(mx.InputError, match=words):
        mx.plan(f, SMALL)


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda p: np.ma.masked, "masked"),
        (lambda p: 1 / float(p[0]), r"at x = \[0., 0.\]"),
    ],
)
def test_so_is_a_function_of_one_point(f, words):
    with pytest.raises(mx.InputError, match=words):
        mx.integrate(f, SMALL, vectorized=False)


@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (lambda x, y: x * y, True),
        (lambda x, y, scale=1: scale * x * y, True),
        (functools.wraps(lambda x, y: 0)(lambda *axes: axes[0] * axes[1]), True),
        (lambda *arguments: arguments[0].prod(axis=1), True),
        (lambda x: np.ma.masked_where(x[:, 0] > 2, x.prod(axis=1)), True),
        (lambda x: [Fraction(a) * Fraction(b) for a, b in x], True),
        (lambda x: [mpmath.mpf(a) * b for a, b in x], True),
        (lambda x: [Decimal(a) * Decimal(b) for a, b in x], True),
        (math.prod, False),
        (lambda x, y: Fraction(x) * Fraction(y), False),
    ],
)
def test_the_ways_to_write_one_product(f, vectorized):
    assert mx.integrate(f, SMALL, vectorized=vectorized).value == pytest.approx(POINTS.prod(1).mean(), 1e-14)


@pytest.mark.parametrize(("n", "d"), [(1, 1), (1, 3), (2, 2), (3, 3), (20, 20), (65537, 20)])
def test_a_density_of_scipy_works_at_every_n(n, d):
    density, lattice = stats.multivariate_normal(np.zeros(d)).pdf, mx.Lattice(n, [1] * d)
    expected = np.mean(density(lattice.points()))
    assert mx.integrate(density, lattice, method="direct").value == pytest.approx(expected, 1e-13)


def test_exact_values_too_small_for_floats_are_not_summed_as_zeros():
    with pytest.raises(mx.InputError, match="underflow"):
        mx.integrate(lambda x: [mpmath.mpf("1e-400")] * len(x), SMALL)


def test_noise_and_a_fixed_batch_size_are_not_taken_for_dependence_on_the_batch():
    def only_whole_batches(x):
        if len(x) != 101:
            raise RuntimeError
        return x[:, 0]

    assert mx.integrate(only_whole_batches, SMALL).value == pytest.approx(50 / 101)
    noisy = as_integrand(lambda x: np.random.default_rng().random(len(x)), 2)
    assert 0.2 < evaluate(noisy, POINTS).mean() < 0.8


@pytest.mark.parametrize(
    ("f", "precision"),
    [
        (lambda x: np.exp(x[:, 0]), 2.0**-52),
        (lambda x: x[:, 0] < 0.5, 2.0**-52),
        (lambda x: np.floor(8 * x[:, 0]) / 8, 2.0**-52),
        (lambda x: np.exp(x[:, 0].astype("f4")), 2.0**-23),
        (lambda x: np.exp(x[:, 0].astype("f4")).astype(float), 2.0**-23),
    ],
)
def test_the_precision_of_the_values_is_recorded(f, precision):
    integrand = as_integrand(f, 2)
    evaluate(integrand, POINTS)
    assert integrand.precision == precision


# The sizes of the batches, as the first release made them. Past 4096 nodes the first three time the function,
# and a batch of d points gets one more.
@pytest.mark.parametrize("method", ["direct", "auto"])
@pytest.mark.parametrize(
    ("n", "d", "sizes"),
    [(1, 1, [2]), (3, 3, [4]), (101, 2, [101]), (2049, 100, [512] * 4 + [1]), (10001, 2, [10001])],
)
def test_a_function_that_records_its_calls_gets_no_extra_one(n, d, sizes, method):
    seen, lattice = [], mx.korobov(n, 3, d)

    def f(x):
        seen.append(x)
        return x.sum(axis=1)

    mx.integrate(f, lattice, method=method)
    assert {type(x) for x in seen} == {np.ndarray}
    if n > 4096:  # A loaded machine takes the function for a slow one, and leaves out the third timing.
        seen = [x for x in seen[2:] if not np.array_equal(x[0], seen[0][0])]
    assert [len(x) for x in seen] == sizes
    np.testing.assert_allclose(np.unique(np.vstack(seen), axis=0), np.unique(lattice.points(), axis=0))


def test_the_calls_that_time_a_function_show_that_it_mixes_rows():
    seen = []
    f = as_integrand(lambda x: seen.append(len(x)) or x[:, 0] / x.sum(), 2).function
    f.probes_left = 0
    f(POINTS[:8]), f(POINTS[:8])
    with pytest.raises(mx.InputError, match="depends on the other points"):
        f(POINTS)
    assert seen == [8, 8, 101]


def test_every_usual_way_to_keep_a_record_is_noticed():
    count, log, table, tally, counter = 0, [], {"calls": 0}, np.zeros(1), itertools.count()

    def by_name(x):
        nonlocal count
        count += 1

    def in_a_table(x):
        alias = table
        alias["calls"] += 1

    def in_an_array(x):
        tally[0] += len(x)

    def in_a_default(x, tally=tally):
        tally += 1

    class Counting:
        def __call__(self, x):
            self.calls = getattr(self, "calls", 0) + 1

    keepers = [by_name, in_a_table, in_an_array, in_a_default, Counting(), Mock(), log.append]
    keepers += [lambda x: log.append(x), lambda x: by_name(x), lambda x: next(counter), lambda x: print(x)]
    keepers += [functools.partial(lambda store, x: store.extend(x), log), lambda x: np.random.rand(len(x))]  # noqa: NPY002
    assert all(map(may_keep_records, keepers))
    computers = [
        mixes_rows_in_a_loop,
        quarter_disc,
        lambda x: table["calls"] * x @ WEIGHTS,
        np.hypot,
        math.sin,
    ]
    assert not any(map(may_keep_records, computers))
