import numpy as np
import pytest
from scipy.integrate import qmc_quad
from scipy.stats import qmc

import mdilr_explorer as mx
from mdilr_explorer.lattice import qmc_engine

LATTICE = mx.Lattice(1024, (1, 275, 179))


def test_an_engine_draws_the_shifted_points_once():
    engine = LATTICE.engine(seed=1)
    assert isinstance(engine, qmc.QMCEngine)
    points = engine.random(1024)
    assert np.array_equal(points, LATTICE.points(shift=engine.shift))
    with pytest.raises(mx.InputError, match="0 points left"):
        engine.random(1)
    assert np.array_equal(engine.reset().fast_forward(1000).random(24), points[1000:])
    assert np.array_equal(LATTICE.engine(seed=1).random(1024), points)
    assert not np.array_equal(LATTICE.engine(seed=2).random(1024), points)


def test_part_of_a_lattice_is_a_lattice_only_in_radical_inverse_order():
    with pytest.warns(mx.AccuracyWarning, match="all 1,024 points"):
        LATTICE.engine().random(64)
    part = LATTICE.engine(shift=0.1, tent=True, order="radical_inverse").random(64)
    assert sorted(part.tolist()) == sorted(mx.Lattice(64, LATTICE.z).points(shift=0.1, tent=True).tolist())
    with pytest.raises(mx.InputError, match=r"n = 2\^m"):
        mx.korobov(1021, 76, 2).engine(order="radical_inverse")


@pytest.mark.parametrize("shift", [True, False])
def test_qmc_quad_gets_independent_seeded_estimates(shift):
    def estimate():
        engine = LATTICE.engine(shift=shift, tent=True, seed=0)
        return qmc_quad(lambda x: np.exp(x.sum(axis=0)), [0] * 3, [1] * 3, n_points=1024, qrng=engine)

    result = estimate()
    assert abs(result.integral - (np.e - 1) ** 3) < 4 * result.standard_error < 1e-3
    assert result == estimate()


def samples_of_qmc_quad(engine, n_points=1024):
    seen = []
    qmc_quad(lambda x: seen.append(x) or x[0], [0] * 3, [1] * 3, n_points=n_points, qrng=engine)
    return [x.T for x in seen if x.shape == (3, n_points)]


@pytest.mark.parametrize("shift", [True, False, 0.25])
def test_every_estimate_of_every_qmc_quad_has_a_shift_of_its_own(shift):
    engine = LATTICE.engine(shift=shift, seed=0)
    samples = samples_of_qmc_quad(engine) + samples_of_qmc_quad(engine)
    assert len({sample[0, 0] for sample in samples} - {0, 0.25}) == 16
    assert all(np.array_equal(sample, LATTICE.points(shift=sample[0])) for sample in samples)
    assert np.array_equal(engine.reset().random(1024), LATTICE.points(shift=engine.shift))


def test_an_integrand_inside_qmc_quad_may_draw_unshifted_points():
    def origin(x):
        return 0 * x[0] + LATTICE.engine(shift=False).random(1024)[0].sum()

    assert qmc_quad(origin, [0], [1], n_points=4).integral == 0


@pytest.mark.parametrize("source", [np.random.RandomState, np.random.default_rng])
def test_a_seed_may_be_either_kind_of_generator(source):
    first, again, other = (samples_of_qmc_quad(LATTICE.engine(seed=source(k))) for k in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_qmc_quad_fails_loudly_if_scipy_renews_engines_in_another_way(monkeypatch):
    monkeypatch.setattr(qmc, "Halton", lambda *arguments, **options: object())
    qmc_engine._check_scipy.cache_clear()
    assert len(LATTICE.engine().random(1024)) == 1024
    with pytest.raises(RuntimeError, match="might not be independent"):
        samples_of_qmc_quad(LATTICE.engine())


@pytest.mark.parametrize(
    ("call", "option"), [(LATTICE.engine, "tent"), (LATTICE.engine, "order"), (LATTICE.points, "tent")]
)
def test_an_array_in_place_of_a_choice_gets_a_message(call, option):
    with pytest.raises(mx.InputError, match=f"{option} must be"):
        call(**{option: np.array([True, False, True])})
