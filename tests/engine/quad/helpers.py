"""What the tests of quad share."""

import numpy as np

from mdilr_explorer.engine.quad.budget import effort
from mdilr_explorer.engine.quad.integral import estimate
from mdilr_explorer.engine.quad.problem import Form
from mdilr_explorer.integrand.integrand import as_integrand


def briefly(f, d, fraction=0.05, **options):
    """quad with a small share of its usual work, for integrals that would use all of it."""
    with effort(fraction):
        return estimate(f, d, **options)


def form_of(f, d, bounds=None, seed=0):
    return Form(as_integrand(f, d, bounds), np.random.default_rng(seed))


def unreadable(function):
    """The same function behind a copy of raw bytes, so that its formula cannot be read."""
    return lambda x: function(np.frombuffer(x.tobytes()).reshape(x.shape))


def assert_converges(f, d, exact, method=None, **options):
    """The tolerance is met, and the stated error covers the true one."""
    result = estimate(f, d, **{"rtol": 1e-9, **options})
    assert result.status == "converged", result.note
    assert abs(result.value - exact) <= result.error + 4e-16 * abs(exact)
    assert method in (None, result.method)
    return result
