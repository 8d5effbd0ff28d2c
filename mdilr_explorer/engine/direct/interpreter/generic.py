"""Any function of the formula language, computed in Python from its record alone.

The interpreter has instructions of its own for the commonest functions (`program.FUNCTION_OPS`). For every
other one it pauses, and `function_values` computes the values for one block of nodes.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.scaled import Scaled

_Array = NDArray[np.float64]


def function_values(name: str, mantissas: _Array, exponents: _Array | None) -> tuple[_Array, _Array | None]:
    """The function at each mantissa·2^exponent, in the same form. None stands for exponents that are all 0.

    The mantissas returned may be any floats. Call this with NumPy's floating-point warnings turned off.
    """
    function = FUNCTIONS[name]
    if exponents is None:
        values = function.load()(mantissas)
        # Only a function with `log_abs` can overflow or underflow.
        if function.log_abs is None or _within_range(values):
            return values, None
    return function.extended(Scaled.of(mantissas, 0.0 if exponents is None else exponents))


def _within_range(values: _Array) -> bool:
    sizes = np.abs(values)
    return bool(sizes.min() >= sys.float_info.min and sizes.max() < math.inf)
