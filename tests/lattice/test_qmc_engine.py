import numpy as np
import pytest
from scipy.integrate import qmc_quad
from scipy.stats import qmc

import mdilr_explorer as mx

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
