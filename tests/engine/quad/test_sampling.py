"""Random shifts: their standard error is honest, and so is the bound of sampling to a tolerance."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import mdilr_explorer as mx
from mdilr_explorer.engine.direct.nodes import LatticeNodes
from mdilr_explorer.engine.quad.shifts import random_shifts, shifted_mean
from mdilr_explorer.integrand.integrand import as_integrand
from tests.engine.quad.helpers import briefly

LATTICE = mx.korobov(127, 24, 4)
SMOOTH = as_integrand("exp(sum(x[i]/i))", 4)
SMOOTH_INTEGRAL = math.prod(i * math.expm1(1 / i) for i in range(1, 5))


def sampled(f, d, fraction=1, **options):
    result = briefly(f, d, fraction, method="qmc", **options)
    return result.value, result.error, result.nodes


@pytest.mark.parametrize("tent", [False, True])
def test_the_mean_and_standard_error_are_those_of_the_shifted_points(tent):
    shifts = np.random.default_rng(5).random((8, 4))
    values = [
        np.exp(LATTICE.points(shift=shift, tent=tent) @ (1 / np.arange(1, 5))).mean() for shift in shifts
    ]
    mean, error, _ = shifted_mean(SMOOTH, LATTICE, 8, 5, tent, None)
    assert mean == pytest.approx(np.mean(values), rel=1e-13)
    assert error == pytest.approx(stats.sem(values), rel=1e-9)


def test_only_a_seed_repeats():
    def value(seed):
        return shifted_mean(SMOOTH, LATTICE, 2, seed, False, None)

    assert value(np.int64(1)) == value(1) != value(2)
    assert value(None) != value(None)


@pytest.mark.parametrize("tent", [False, True])
def test_intervals_cover_the_integral_at_their_nominal_rate(tent):
    runs = np.array([shifted_mean(SMOOTH, LATTICE, 16, seed, tent, None)[:2] for seed in range(300)])
    scores = abs(runs[:, 0] - SMOOTH_INTEGRAL) / runs[:, 1]
    for level in (0.5, 0.95):
        covered = np.mean(scores <= stats.t.ppf((1 + level) / 2, 15))
        assert covered == pytest.approx(level, abs=3.5 * math.sqrt(level * (1 - level) / 300))


@pytest.mark.parametrize("n", [1, 2, 1024, 10**6 + 3, 2**48 - 1])
def test_even_the_worst_draws_keep_clear_of_the_faces_under_the_tent(n):
    class Unlucky:
        def random(self, shape):
            return np.reshape([0, 0.5, 1 - 2**-53, 0.5 - 2**-54], shape)

    lattice = mx.korobov(n, 1, 4)
    (shift,) = random_shifts(lattice, 1, Unlucky())
    points = LatticeNodes(lattice, np.arange(4), 512).shifted(shift).batch(0, 1).coordinates()
    folded = 2 * np.minimum(points, 1 - points)
    assert 0 < folded.min() <= folded.max() < 1


def test_a_standard_error_outside_the_range_of_floats():
    small = shifted_mean(as_integrand("2^-5000*exp(sum(x[i]/i))", 4), LATTICE, 4, 0, False, None)[:2]
    plain = shifted_mean(SMOOTH, LATTICE, 4, 0, False, None)[:2]
    assert [float(mpmath.ldexp(part, 5000)) for part in small] == pytest.approx(plain, rel=1e-10)


@pytest.mark.parametrize(
    ("options", "message"), [({"shifts": 10**9}, "at most"), ({"shifts": 2, "seed": -1}, "seed")]
)
def test_bad_options_get_a_message(options, message):
    with pytest.raises(mx.InputError, match=message):
        mx.integrate("x1", LATTICE, **options)


@pytest.mark.parametrize(
    ("f", "d", "integral", "rtol"),
    [
        ("keister", 9, -71.633234291, 3e-3),
        ("(x1 < 0.3) + x2", 2, 0.8, 1e-3),
        ("(sum(x[i]) < 1)", 5, 1 / 120, 0.1),
        ("log(x1)*log(1-x2)", 2, 1, 1e-2),
        (lambda x: np.exp(x.sum(axis=1)), 3, math.expm1(1) ** 3, 1e-4),
    ],
)
def test_sampling_meets_its_tolerance_within_its_bound(f, d, integral, rtol):
    for seed in range(6):
        mean, bound, _ = sampled(f, d, rtol=rtol, seed=seed)
        assert abs(mean - integral) <= bound <= rtol * abs(mean)


def test_sampling_returns_its_best_when_its_work_is_spent():
    mean, bound, nodes = sampled(SMOOTH, 4, 0.005, rtol=1e-14)
    assert abs(mean - SMOOTH_INTEGRAL) <= bound < 1
    assert nodes < 500_000


@pytest.mark.parametrize("f", ["prod(2x[i])", "(sum(x[i]) < 20)"])
def test_samples_that_miss_the_mass_do_not_claim_to_have_found_it(f):
    mean, bound, _ = sampled(f, 200, 0.1, rtol=0.5)
    assert bound > mean
    assert bound == mpmath.inf or mean == 0


@pytest.mark.parametrize("f", ["(x1 < 0.05)", lambda x: 1.0 * (x[:, 0] < 0.05)])
def test_shifts_that_all_agree_are_no_proof(f):
    for seed in range(20):
        result = mx.integrate(f, mx.korobov(1021, 76, 2), shifts=16, seed=seed)
        assert abs(result.value - 0.05) <= 3 * result.error < 1e-3


def test_shifts_that_all_miss_an_event_do_not_claim_zero():
    result = mx.integrate("1e6*(sum(x[i]) < 1)", mx.korobov(1021, 76, 10), shifts=16, seed=0)
    assert result.value == 0
    assert result.error > 1e6 / math.factorial(10)


def test_a_rule_that_is_exact_has_only_rounding_as_its_error():
    assert mx.integrate("2 + cos(2*pi*x1)", LATTICE, shifts=8, seed=0).error < 1e-14
