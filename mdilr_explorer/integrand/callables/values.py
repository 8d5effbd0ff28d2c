"""Turn what a Python function returned into one float a point, or say why that cannot be done."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import InputError

Floats = NDArray[np.float64]
DOUBLE_PRECISION = float(np.finfo(np.float64).eps)
SINGLE_PRECISION = float(np.finfo(np.float32).eps)


class SeveralValues(InputError):
    """A function returned an array or a complex number for each point. `entries_of` can split it."""

    is_complex = False

    @staticmethod
    def of_complex(remedy: str) -> "SeveralValues":
        error = SeveralValues(
            "The function returned complex values, and this needs real ones. Take the real and the imaginary "
            f"part in two calls, with np.real and np.imag. {remedy}"
        )
        error.is_complex = True
        return error


class ReturnedValues(NamedTuple):
    """A function's values as floats, and the relative rounding error of the type that they came in."""

    floats: Floats
    precision: float


def as_array(returned: Any, remedy: str) -> NDArray[Any]:
    """What a function returned, as an array. `remedy` tells the user what the function should look like."""
    parts = returned if isinstance(returned, list | tuple) else [returned]
    if "numpy.ma" in sys.modules and any(map(np.ma.is_masked, parts)):
        raise InputError(
            "The function returned a masked array, and a masked point has no value to add. "
            "To leave those points out of the integral, return values.filled(0)."
        )
    try:
        return np.asarray(returned)
    except (TypeError, ValueError):
        raise InputError(f"The function returned values of unequal shapes. {remedy}") from None


def one_value_a_point(returned: Any, count: int, remedy: str) -> NDArray[Any]:
    """The `count` real numbers in `returned`, in their own type."""
    values = as_array(returned, remedy)
    # SciPy's densities drop the axis of a batch of one point.
    if values.shape not in ((count,), (count, 1)) and not (count == 1 and values.shape == ()):
        got = "None" if returned is None else f"shape {values.shape}"
        message = f"The function returned {got} for {count:,} points. {remedy}"
        if values.ndim > 1 and count in (values.shape[0], values.shape[-1]):
            raise SeveralValues(
                f"{message} If its value is a vector, take each component in a call of its own."
            )
        raise InputError(message)
    if holds_complex(values):
        raise SeveralValues.of_complex(remedy)
    return values.reshape(count)


def holds_complex(values: NDArray[Any]) -> bool:
    if values.dtype.kind == "O":
        return any(getattr(value, "imag", 0) != 0 for value in values.flat)
    return values.dtype.kind == "c"


def real_values(values: NDArray[Any], remedy: str) -> ReturnedValues:
    """Real numbers of any type as floats."""
    if values.dtype.kind == "O":
        return ReturnedValues(_from_objects(values.ravel(), remedy).reshape(values.shape), DOUBLE_PRECISION)
    if values.dtype.kind not in "biuf":
        raise InputError(f"The function returned values of type {values.dtype}. {remedy}")
    precision = float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0.0
    return ReturnedValues(values.astype(float), max(precision, DOUBLE_PRECISION))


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
