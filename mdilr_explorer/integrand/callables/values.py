"""Turn what a Python function returned into one float a point, or say why that cannot be done."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import InputError

Floats = NDArray[np.float64]
DOUBLE_PRECISION = float(np.finfo(np.float64).eps)
SINGLE_PRECISION = float(np.finfo(np.float32).eps)
_VECTOR_ADVICE = "If its value is a vector, integrate each component in a call of its own."


class ReturnedValues(NamedTuple):
    """A function's values as floats, and the relative rounding error of the type that they came in."""

    floats: Floats
    precision: float


def real_values(returned: Any, count: int, remedy: str) -> ReturnedValues:
    """The `count` real numbers in `returned`. `remedy` tells the user what the function should look like."""
    parts = returned if isinstance(returned, list | tuple) else [returned]
    if "numpy.ma" in sys.modules and any(map(np.ma.is_masked, parts)):
        raise InputError(
            "The function returned a masked array, and a masked point has no value to add. "
            "To leave those points out of the integral, return values.filled(0)."
        )
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        raise InputError(
            f"The function returned values of unequal shapes. {remedy} {_VECTOR_ADVICE}"
        ) from None
    # SciPy's densities drop the axis of a batch of one point.
    if values.shape not in ((count,), (count, 1)) and not (count == 1 and values.shape == ()):
        advice = f" {_VECTOR_ADVICE}" if values.ndim > 1 and count in values.shape else ""
        got = "None" if returned is None else f"shape {values.shape}"
        raise InputError(f"The function returned {got} for {count:,} points. {remedy}{advice}")
    values = values.reshape(count)
    if values.dtype.kind == "c" or (values.dtype.kind == "O" and any(map(_is_complex, values))):
        raise InputError(
            "The function returned complex values, and integrands are real. Integrate the real and the "
            f"imaginary part in two calls, with np.real and np.imag. {remedy}"
        )
    if values.dtype.kind == "O":
        return ReturnedValues(_from_objects(values, remedy), DOUBLE_PRECISION)
    if values.dtype.kind not in "biuf":
        raise InputError(f"The function returned values of type {values.dtype}. {remedy}")
    precision = float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0.0
    return ReturnedValues(values.astype(float), max(precision, DOUBLE_PRECISION))


def _is_complex(value: Any) -> bool:
    return bool(getattr(value, "imag", 0) != 0)


def _from_objects(values: NDArray[np.object_], remedy: str) -> Floats:
    """Floats from numbers such as `Fraction`, `Decimal` and mpmath's `mpf`."""
    floats = np.empty(len(values))
    for place, value in enumerate(values):
        try:
            floats[place] = value.__float__()
        except OverflowError:
            floats[place] = np.inf if value > 0 else -np.inf
        except (AttributeError, TypeError, ValueError):
            kind = "None" if value is None else f"a value of type {type(value).__name__}"
            raise InputError(f"The function returned {kind}, which is no real number. {remedy}") from None
    if any(values[place] != 0 for place in np.flatnonzero(np.abs(floats) < sys.float_info.min)):
        # A direct sum learns of lost values from NumPy's underflow flag, which `float` does not raise.
        np.square(np.array([sys.float_info.min]))
    return floats


def went_through_single_precision(points: Floats, values: Floats) -> bool:
    """Whether these 64-bit values are widened 32-bit ones: many use over 20 bits, and none over 24."""

    def fit(numbers: Floats, bits: int) -> NDArray[np.bool_]:
        scaled = np.ldexp(np.frexp(numbers)[0], bits)
        return scaled == np.rint(scaled)

    if not fit(values[:64], 24).all() or fit(points[:64], 24).all():
        return False
    return bool(fit(values, 24).all()) and len(np.unique(values[~fit(values, 20)])) >= 4
