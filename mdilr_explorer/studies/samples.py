"""What the views of points need of an integrand: its values at them, and the integral to compare with."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand, as_integrand

from .reference import Reference, reference_for
from .remembering import remembered

Floats = NDArray[np.float64]

_REFERENCE_SECONDS = 1.0


@remembered
def reference_of(f: Any, d: int) -> Reference:
    return reference_for(as_integrand(f, d), _REFERENCE_SECONDS)


def finite_values(integrand: Integrand, points: Floats) -> Floats:
    values = evaluate(integrand, points)
    for place in np.flatnonzero(~np.isfinite(values))[:1]:
        raise not_finite(points[place].tolist(), values[place], "", "a node")
    return values
