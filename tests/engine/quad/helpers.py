"""What the tests of quad share."""

import numpy as np

from mdilr_explorer.engine.quad.integral import estimate


def unreadable(function):
    """The same function behind a copy of raw bytes, so that its formula cannot be read."""
    return lambda x: function(np.frombuffer(x.tobytes()).reshape(x.shape))


def assert_converges(f, d, exact, method=None, **options):
    """The tolerance is met, and the stated error covers the true one. Even a busy machine has time."""
    result = estimate(f, d, **{"rtol": 1e-9, "max_seconds": 120, **options})
    assert result.status == "converged", result.note
    assert abs(result.value - exact) <= result.error + 4e-16 * abs(exact)
    assert method in (None, result.method)
    return result
