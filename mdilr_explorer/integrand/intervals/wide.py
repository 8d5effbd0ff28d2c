"""Arrays that act as floats do, but neither overflow nor underflow.

Interval arithmetic is written once, with NumPy's operators and ufuncs. Given `Wide` arrays, the same code
bounds exp(−1000·x)/exp(−999·x), at about ten times the cost.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.functions.extended import either
from mdilr_explorer.integrand.functions.scaled import Scaled

_RECORDS = {record.ufunc.rpartition(".")[2]: record for record in FUNCTIONS.values()}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)


class Wide(NDArrayOperatorsMixin):
    """A `Scaled` array that NumPy's operators, ufuncs, `where` and `shape` accept.

    >>> float(floats(np.exp(Wide.of(-2000.0)) / np.exp(Wide.of(-2000.0))))
    1.0
    """

    def __init__(self, scaled: Scaled) -> None:
        self.scaled = scaled

    @staticmethod
    def of(values: Any) -> Wide:
        return values if isinstance(values, Wide) else Wide(Scaled.of(np.asarray(values, float)))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> Any:
        numbers = [Wide.of(each).scaled for each in inputs]
        if ufunc in _COMPARISONS:
            return ufunc(_order(*numbers), 0.0)
        if ufunc in (np.isnan, np.isfinite, np.isinf):
            return ufunc(numbers[0].mantissa)
        if ufunc in _ARITHMETIC:
            return Wide(_ARITHMETIC[ufunc](*numbers))
        if ufunc.__name__ in _RECORDS:
            return Wide(Scaled.of(*_RECORDS[ufunc.__name__].extended(*numbers[0])))
        return Wide.of(ufunc(*(each.floats() for each in numbers)))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.shape:
            return np.shape(self.scaled.mantissa)
        if function is not np.where:
            return NotImplemented
        condition, chosen, otherwise = arguments
        return Wide(Scaled(*either(condition, Wide.of(chosen).scaled, Wide.of(otherwise).scaled)))


def floats(values: Any) -> Any:
    """Floats or a `Wide` array as floats, which are 0 or infinite where they must be."""
    return values.scaled.floats() if isinstance(values, Wide) else values


def logs(values: Any) -> Any:
    """log |value| of floats or of a `Wide` array, as floats."""
    return values.scaled.logs() if isinstance(values, Wide) else np.log(np.abs(values))


def rearranged(values: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    """Floats or a `Wide` array after `change`, which may select, repeat or move entries."""
    return Wide(Scaled(*map(change, values.scaled))) if isinstance(values, Wide) else change(values)


def _negative(a: Scaled) -> Scaled:
    return Scaled(-a.mantissa, a.exponent)


def _order(a: Scaled, b: Scaled) -> np.ndarray:
    """An array with the sign of a − b. Equal infinities give 0."""
    shift = np.maximum(a.exponent, b.exponent)
    left, right = a.floats(shift), b.floats(shift)
    return np.where(left == right, 0.0, left - right)


def _quotient(a: Scaled, b: Scaled) -> Scaled:
    return Scaled.of(a.mantissa / b.mantissa, np.where(b.mantissa == 0, 0.0, a.exponent - b.exponent))


def _selecting(sign: int, skips_nan: bool) -> Callable[[Scaled, Scaled], Scaled]:
    """The maximum for sign 1 and the minimum for −1, which passes a NaN on or else skips it."""
    return lambda a, b: Scaled(
        *either((sign * _order(a, b) >= 0) | np.isnan((b if skips_nan else a).mantissa), a, b)
    )


_ARITHMETIC: dict[np.ufunc, Callable[..., Scaled]] = {
    np.add: Scaled.plus,
    np.subtract: lambda a, b: a.plus(_negative(b)),
    np.multiply: Scaled.times,
    np.divide: _quotient,
    np.negative: _negative,
    np.absolute: lambda a: Scaled(np.abs(a.mantissa), a.exponent),
    np.power: lambda a, b: a.power(b.floats()),
    np.maximum: _selecting(1, False),
    np.minimum: _selecting(-1, False),
    np.fmax: _selecting(1, True),
    np.fmin: _selecting(-1, True),
}
