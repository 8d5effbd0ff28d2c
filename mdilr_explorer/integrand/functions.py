"""The one-argument functions of the formula language, on NumPy arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mdilr_explorer.core.clock import excused


def _from_scipy(name: str) -> Callable[[Any], Any]:
    def function(values: Any) -> Any:
        with excused():
            from scipy import special  # Slow to import, and few formulas need it.

        return getattr(special, name)(values)

    return function


FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": _from_scipy("erf"),
    "norminv": _from_scipy("ndtri"),
}
