import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.lattice.merit.kernel import _centred_square
from tests.lattice.published import LATNET_BUILDER, QMCPY_KOROBOV
from tests.lattice.reference import fibonacci_merit, naive_merit

sizes = st.sampled_from([0, 1e-30, 0.01, 0.7, 1, 40])
cases = st.tuples(
    st.integers(1, 30),
    st.lists(st.integers(0, 40), min_size=4, max_size=4),
    st.lists(sizes, min_size=4, max_size=4),
    st.none() | st.lists(sizes, min_size=1, max_size=4),
)


def close(value, expected, rel):
    return value == pytest.approx(float(expected), rel=rel, abs=0)


def test_published_merits():
    for n, z, expected, _ in LATNET_BUILDER:
        assert close(mx.p_alpha(mx.Lattice(n, z), alpha=2, weights=0.7), expected, 5e-6)
    for n, d, a, expected in QMCPY_KOROBOV:
        assert close(mx.p_alpha(mx.korobov(n, a, d), weights="1/i^2"), expected, 1e-10)


@given(cases, st.sampled_from([2, 4, 6, 20]))
def test_p_alpha_matches_the_sum_over_sets(case, alpha):
    n, z, product, order = case
    value = mx.p_alpha(mx.Lattice(n, z), alpha, mx.Weights(product, order=order))
    assert close(value, naive_merit(n, z, product, order, alpha=alpha), 1e-8)


@given(cases, st.sampled_from([None, 0, 0.3, 0.5, 1]))
def test_the_worst_case_error_matches_the_sum_over_sets(case, anchor):
    n, z, product, order = case
    value = mx.worst_case_error(mx.Lattice(n, z), mx.Weights(product, order=order), anchor=anchor)
    assert close(value**2, naive_merit(n, z, product, order, sobolev=True, anchor=anchor), 1e-11)


@pytest.mark.parametrize(("alpha", "radius", "rel"), [(2, 200, 0.05), (4, 120, 1e-4), (8, 140, 1e-9)])
def test_p_alpha_is_a_sum_over_the_dual_lattice(alpha, radius, rel):
    lattice, weights = mx.Lattice(131, (1, 50, 22)), np.array([1, 0.5, 0.2])
    h = lattice.dual_points(radius)
    truncated = math.fsum(
        np.where(h, weights / np.maximum(abs(h), 1.0) ** alpha, 1).prod(axis=1)[h.any(axis=1)]
    )
    assert truncated <= mx.p_alpha(lattice, alpha, weights) * (1 + 1e-13) < truncated * (1 + rel)


@pytest.mark.parametrize(("k", "alpha", "size"), [(29, 4, 3.06e-21), (22, 8, 6.8e-32), (16, 20, 9.8e-56)])
def test_tiny_merits_keep_their_digits(k, alpha, size):
    lattice = mx.fibonacci(k)
    value = mx.p_alpha(lattice, alpha)
    assert close(value, fibonacci_merit(lattice.n, lattice.a, alpha), 1e-8)
    assert close(value, size, 0.05)


def test_merits_outside_the_float_range():
    # With one point, P_2 = (1 + π²/3)^d − 1.
    assert abs(mx.p_alpha(mx.korobov(1, 1, 2000)) / (1 + mpmath.pi**2 / 3) ** 2000 - 1) < 1e-9
    value = mx.p_alpha(mx.korobov(1, 1, 2), weights=mx.Weights(1e-200, order=[0, 1]))
    assert abs(value / (mpmath.mpf(1e-200) * mpmath.pi**2 / 3) ** 2 - 1) < 1e-12


def test_factorial_order_weights_do_not_overflow():
    weights, d = mx.Weights(0.01, order=math.factorial), 300
    expected = mpmath.fsum(math.perm(d, size) * (mpmath.pi**2 / 300) ** size for size in range(1, d + 1))
    assert abs(mx.p_alpha(mx.korobov(1, 1, d), weights=weights) / expected - 1) < 1e-10


@given(st.integers(2**49, 2**50), st.integers(0, 2**48), st.integers(0, 2**49))
def test_the_kernels_residues_are_exact_up_to_its_limit(n, j, z):
    high, low = _centred_square(float(j), float(z), float(n), 1.0)
    assert int(high) + int(low) == (2 * (j * z % n) - n) ** 2


@pytest.mark.parametrize(
    "weights",
    [
        "1/i^2",
        "i**-2",
        "1, 0.25, 0.1111111111111111",
        [1, 1 / 4, 1 / 9, 7],
        lambda i: i**-2,
        1 / np.arange(1, 4) ** 2,
    ],
)
def test_weights_can_be_given_in_many_ways(weights):
    assert close(mx.p_alpha(mx.korobov(13, 3, 3), weights=weights), 0.3403041648018, 1e-12)


def test_finite_order_weights_leave_out_larger_sets():
    value = mx.p_alpha(mx.Lattice(13, (1, 3, 9, 5)), weights=mx.Weights(0.7, max_order=2))
    assert close(value, naive_merit(13, (1, 3, 9, 5), [0.7] * 4, [1, 1]), 1e-12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": 3}, "even"),
        ({"alpha": 2.5}, "whole"),
        ({"weights": -1}, "not negative"),
        ({"weights": float("nan")}, "finite"),
        ({"weights": None}, "got None"),
        ({"weights": [1, 1]}, "2 weights for 3 dimensions"),
        ({"weights": "1/(i-2)^2"}, "i = 2"),
        ({"weights": "x1"}, "only on i"),
        ({"weights": "0,5"}, "decimal point"),
        ({"weights": "1/i^"}, "cannot be read"),
        ({"weights": "1)+sum(2"}, "only on i"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(mx.InputError, match=cause):
        mx.p_alpha(mx.korobov(13, 3, 3), **options)


def test_a_merit_that_would_take_ages_is_refused_at_once():
    with pytest.raises(mx.InputError, match=r"years at n = 20\^1000"):
        mx.p_alpha(mx.korobov(20**1000, 20, 1000))


def test_typed_weights_may_use_j_for_the_axis():
    lattice = mx.korobov(101, 12, 3)
    assert mx.p_alpha(lattice, weights="1/j^2") == mx.p_alpha(lattice, weights=[1, 1 / 4, 1 / 9])


@pytest.mark.parametrize(
    "call",
    [
        lambda: mx.p_alpha(mx.korobov(1021, 76, 400), weights="0.1^i", progress=True),
        lambda: mx.worst_case_error(mx.korobov(1021, 76, 400), weights="0.1^i", progress=True),
        lambda: mx.cbc(64, 400, weights="0.1^i", progress=True),
        lambda: mx.cbc(32, 60, weights="1e-6^i", embedded_from=16, progress=True),
        lambda: mx.best_korobov(61, 400, weights="0.1^i", progress=True),
    ],
)
def test_weights_may_underflow_whatever_numpys_error_state_is(call):
    expected = call()
    with np.errstate(all="raise"):
        assert call() == expected
