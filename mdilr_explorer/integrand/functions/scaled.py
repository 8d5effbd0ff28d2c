"""Arrays that act as floats do, but neither overflow nor underflow: each number has an exponent of its own.

Code that is written with NumPy's operators, ufuncs and `where` runs on them unchanged, at about ten times
the cost. That is how a formula such as exp(−1000·x)/exp(−999·x) is evaluated, and bounded over intervals.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# The exponent of zero: below any other, and still safe to add to. With another mantissa, it stands for
# a number such as exp(−exp(1000)), whose own exponent overflows, so that only its sign is known.
NO_EXPONENT = -1e300
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
# The functions of the formula language, by the names of their ufuncs. `table` fills it.
SCALED_FUNCTIONS: dict[str, Callable[[Scaled], Scaled]] = {}


class _Parts(NamedTuple):
    mantissa: np.ndarray
    exponent: np.ndarray


class Scaled(NDArrayOperatorsMixin, _Parts):
    """mantissa · 2^exponent, elementwise. The exponents are whole numbers, held as floats for their range.

    >>> float((Scaled.exp(-2000.0) / Scaled.exp(-2000.0)).floats())
    1.0
    """

    __slots__ = ()

    @staticmethod
    def of(values: Any, exponent: Any = 0.0) -> Scaled:
        """values · 2^exponent, with the mantissas normalised."""
        mantissa, extra = np.frexp(values)
        return Scaled(mantissa, np.where(mantissa == 0, NO_EXPONENT, extra + exponent))

    @staticmethod
    def exp(logs: Any) -> Scaled:
        """exp(logs), without overflow or underflow."""
        whole = np.where(np.isfinite(logs), np.floor(logs / math.log(2)), 0.0)
        # Past 2^53 the remainder is noise, and must not overflow.
        rest = np.where(np.abs(whole) > 2**53, 0.0, logs - whole * math.log(2))
        return Scaled.of(np.exp(rest), whole)

    def floats(self, shift: Any = 0.0) -> np.ndarray:
        """The values divided by 2^shift, as plain floats, which are 0 or infinite where they must be."""
        powers = np.clip(self.exponent - shift, -4000, 4000).astype(np.int32)
        with np.errstate(over="ignore", under="ignore"):
            if np.iscomplexobj(self.mantissa):
                return self.mantissa * np.ldexp(1.0, powers)
            return np.ldexp(self.mantissa, powers)

    def logs(self) -> np.ndarray:
        """log |value|."""
        with np.errstate(divide="ignore"):
            return np.log(np.abs(self.mantissa)) + self.exponent * math.log(2)

    def flushed(self) -> Scaled:
        """The values, with 0 for those whose exponent has overflowed."""
        return Scaled(np.where(self.exponent == NO_EXPONENT, 0, 1) * self.mantissa, self.exponent)

    def kept_from_zero(self, condition: Any) -> Scaled:
        """The values, where a 0 under the condition becomes a positive number that has no exponent."""
        return Scaled(np.where(condition & (self.mantissa == 0), 0.5, self.mantissa), self.exponent)

    def where(self, condition: Any, otherwise: Scaled) -> Scaled:
        """These values where the condition holds, and the others elsewhere."""
        return Scaled(*(np.where(condition, *parts) for parts in zip(self, otherwise, strict=True)))

    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> Scaled:
        """The array after `change`, which may select, repeat or move entries."""
        return Scaled(*map(change, self))

    def times(self, other: Scaled) -> Scaled:
        vanishes = (self.exponent == NO_EXPONENT) | (other.exponent == NO_EXPONENT)
        return Scaled.of(
            self.mantissa * other.mantissa, np.where(vanishes, NO_EXPONENT, self.exponent + other.exponent)
        )

    def plus(self, other: Scaled) -> Scaled:
        shift = np.maximum(self.exponent, other.exponent)
        return Scaled.of(self.floats(shift) + other.floats(shift), shift)

    def power(self, powers: Any) -> Scaled:
        mantissa = np.where(powers < 0, self.flushed().mantissa, self.mantissa)
        plain = np.where(np.isinf(powers), self.floats(), mantissa) ** powers
        regular = np.isfinite(mantissa) & (mantissa != 0) & np.isfinite(powers)
        size = np.where(regular, np.abs(mantissa), 1.0)
        # The two parts are split apart so that a whole power of the exponent stays exact.
        coarse, fine = np.where(regular, powers * self.exponent, 0.0), powers * np.log2(size)
        vanishes = ((self.exponent == NO_EXPONENT) & (powers > 0)) | (coarse == -np.inf)
        whole = np.where(vanishes, NO_EXPONENT, np.floor(coarse) + np.floor(fine))
        coarse = np.where(vanishes, 0.0, coarse)
        rest = np.exp2(coarse % 1 + fine % 1) * np.sign(mantissa) ** powers
        return Scaled.of(np.where(regular, rest, plain), np.where(regular, whole, 0.0))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> Any:
        numbers = list(map(_as_scaled, inputs))
        if ufunc in _COMPARISONS:
            return ufunc(_order(*numbers), 0.0)
        if ufunc in (np.isnan, np.isfinite, np.isinf):
            return ufunc(numbers[0].mantissa)
        if operation := _ARITHMETIC.get(ufunc) or SCALED_FUNCTIONS.get(ufunc.__name__):
            return operation(*numbers)
        return Scaled.of(ufunc(*(each.floats() for each in numbers)))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.shape:
            return np.shape(self.mantissa)
        if function is not np.where:
            return NotImplemented
        condition, chosen, otherwise = arguments
        return _as_scaled(chosen).where(condition, _as_scaled(otherwise))


def floats(values: Any) -> Any:
    """Floats or a `Scaled` array as floats."""
    return values.floats() if isinstance(values, Scaled) else values


def logs(values: Any) -> Any:
    """log |value| of floats or of a `Scaled` array, as floats."""
    return values.logs() if isinstance(values, Scaled) else np.log(np.abs(values))


def _as_scaled(values: Any) -> Scaled:
    return values if isinstance(values, Scaled) else Scaled.of(np.asarray(values, float))


def _order(a: Scaled, b: Scaled) -> np.ndarray:
    """An array with the sign of a − b. Equal infinities give 0."""
    shift = np.maximum(a.exponent, b.exponent)
    left, right = a.floats(shift), b.floats(shift)
    return np.subtract(left, right, out=np.zeros(np.shape(left)), where=left != right)


def _quotient(a: Scaled, b: Scaled) -> Scaled:
    divisor = b.flushed().mantissa
    exponent = np.where(a.exponent == NO_EXPONENT, NO_EXPONENT, a.exponent - b.exponent)
    return Scaled.of(a.mantissa / divisor, np.where(divisor == 0, 0.0, exponent))


def _power(base: Scaled, exponent: Scaled) -> Scaled:
    """An exponent beyond the range of floats is still finite, so the power is not 0."""
    regular = (base.mantissa != 0) & np.isfinite(base) & np.isfinite(exponent)
    return base.power(exponent.floats()).kept_from_zero(regular)


def _selecting(sign: int, skips_nan: bool) -> Callable[[Scaled, Scaled], Scaled]:
    """The maximum for sign 1 and the minimum for −1, which passes a NaN on or else skips it."""
    return lambda a, b: a.where((sign * _order(a, b) >= 0) | np.isnan((b if skips_nan else a).mantissa), b)


_ARITHMETIC: dict[np.ufunc, Callable[..., Scaled]] = {
    np.add: Scaled.plus,
    np.subtract: lambda a, b: a.plus(-b),
    np.multiply: Scaled.times,
    np.divide: _quotient,
    np.negative: lambda a: Scaled(-a.mantissa, a.exponent),
    np.absolute: lambda a: Scaled(np.abs(a.mantissa), a.exponent),
    np.power: _power,
    np.maximum: _selecting(1, False),
    np.minimum: _selecting(-1, False),
    np.fmax: _selecting(1, True),
    np.fmin: _selecting(-1, True),
}
