"""Instructions on registers of plain floats, one vectorised loop each.

A value is *moderate* if it is zero or between 2^−256 and 2^256 in size, and a plain register holds only such
values. With coefficients of a bounded size too, no instruction can underflow to zero unnoticed. An
instruction reports failure if its result is not moderate, or if its argument is outside the domain of its
polynomial approximation. The interpreter then repeats it in extended range.
"""

import math
from typing import Any

import numpy as np

from mdilr_explorer.core.fused import HAS_FMA, multiply_add
from mdilr_explorer.core.jit import helper, spliced

from . import elementary
from .machine import bits
from .program import Op

_MODERATE_BITS = 256
_LEAST, _MOST = 2.0**-_MODERATE_BITS, 2.0**_MODERATE_BITS
_COEFFICIENT_RANGE = 2.0**176
_MAX_LOG = _MODERATE_BITS * math.log(2) - 1
# A quick test on the bit pattern: (bits(x) − _LEAST_BITS) & _IMMODERATE_MASK is 0 exactly if x is moderate
# and not zero. A loop combines this over its lanes, and makes the full test only if the quick one fails.
_LEAST_BITS = (1023 - _MODERATE_BITS) << 52
_IMMODERATE_MASK = 3 << 61


@helper
def is_moderate(x: float) -> bool:
    return (x == 0) | ((abs(x) >= _LEAST) & (abs(x) < _MOST))


@helper
def is_moderate_coefficient(x: float) -> bool:
    return (x == 0) | ((abs(x) >= 1 / _COEFFICIENT_RANGE) & (abs(x) < _COEFFICIENT_RANGE))


@helper(inline=False)
def all_moderate(values: Any, lanes: int) -> bool:
    moderate = True
    for k in range(lanes):
        moderate &= is_moderate(values[k])
    return moderate


@helper(inline=False)
def all_moderate_and_nonzero(values: Any, lanes: int) -> bool:
    seen = 0
    for k in range(lanes):
        seen |= bits(values[k]) - _LEAST_BITS
    return seen & _IMMODERATE_MASK == 0


def _loop(operation: Any) -> Any:
    """Build the loop that applies `operation(left, y, factor)` to every lane.

    The operation returns NaN where it does not apply. The loop returns whether all its results are moderate.
    """
    step = helper(operation)

    @helper(inline=False)
    def run(target: Any, left: Any, right: Any, coefficients: Any, lanes: int) -> bool:
        scale, offset, factor = coefficients
        seen = 0
        for k in range(lanes):
            # Not fused: 3·x − 1 must be 0 at x = 1/3, as it is in NumPy, for a pole there to be found.
            value = step(left[k], scale * right[k] + offset, factor)
            target[k] = value
            seen |= bits(value) - _LEAST_BITS
        return seen & _IMMODERATE_MASK == 0 or all_moderate(target, lanes)

    return run


def _function(function: Any, low: float, high: float) -> Any:
    """Build the loop for a function of `elementary` that is accurate for low < y < high."""
    if low == -high:
        return _loop(lambda a, y, factor: multiply_add(factor, function(y), a) if abs(y) < high else math.nan)
    return _loop(
        lambda a, y, factor: multiply_add(factor, function(y), a) if (low < y) & (y < high) else math.nan
    )


def _power(x: float, y: float, _: float) -> float:
    """x^y, or NaN where it is undefined or not moderate."""
    q, k = elementary.split_power(abs(x), 0.0, y)
    size = (1 + q) * elementary.power_of_two(k) if abs(k) < _MODERATE_BITS else math.nan
    whole, even = np.floor(y) == y, 2 * np.floor(y / 2) == y
    signed = size if (x > 0) | even else -size if whole else math.nan
    return signed if x != 0 else 0.0 if y > 0 else 1.0 if y == 0 else math.nan


_copy = _loop(lambda a, y, factor: a + factor * y)
_ratio = _loop(lambda a, y, factor: a + y / factor)
_square = _loop(lambda a, y, factor: a + factor * (y * y))
_abs = _loop(lambda a, y, factor: a + factor * abs(y))
_sqrt = _loop(lambda a, y, factor: a + factor * math.sqrt(y))
_is_zero = _loop(lambda a, y, factor: a + factor if y == 0 else a)
_erf = _loop(lambda a, y, factor: a + factor * math.erf(y))
_exp = _function(elementary.exp, -_MAX_LOG, _MAX_LOG)
_log = _function(elementary.log, 0.0, math.inf)
_log1p = _function(elementary.log1p, -1.0, math.inf)
_sin = _function(elementary.sin, -elementary.MAX_ANGLE, elementary.MAX_ANGLE)
_cos = _function(elementary.cos, -elementary.MAX_ANGLE, elementary.MAX_ANGLE)
_tan = _function(elementary.tan, -elementary.MAX_ANGLE, elementary.MAX_ANGLE)
_atan = _function(elementary.atan, -math.inf, math.inf)
_sinh = _function(elementary.sinh, -_MAX_LOG, _MAX_LOG)
_cosh = _function(elementary.cosh, -_MAX_LOG, _MAX_LOG)
_tanh = _function(elementary.tanh, -math.inf, math.inf)
_norminv = _function(elementary.norminv, elementary.MIN_TAIL, 1 - elementary.MIN_TAIL)
_add = _loop(lambda a, b, _: a + b)
_multiply = _loop(lambda a, b, _: a * b)
_divide = _loop(lambda a, b, _: a / b)
_raise = _loop(_power)
_max = _loop(lambda a, b, _: a if a > b else b)
_min = _loop(lambda a, b, _: a if a < b else b)
_compare = _loop(lambda a, b, _: 0.0 if abs(a) <= b else math.copysign(1.0, a))
_mask = _loop(lambda a, b, _: 0.0 if a == 0 else b)


@spliced
def run_plain(op: int, target: Any, left: Any, right: Any, coefficients: Any, lanes: int) -> bool:
    """Run an instruction in floats. Returns False if it has to be repeated in extended range."""
    operands = (target, left, right, coefficients, lanes)
    if op == Op.ADD or op == Op.GAP:
        return _add(*operands)
    if op == Op.MULTIPLY:
        return _multiply(*operands)
    if op == Op.SQUARE:
        return _square(*operands)
    if op == Op.COPY:
        return _copy(*operands)
    if op == Op.DIVIDE:
        return _divide(*operands)
    if op == Op.RATIO:
        return _ratio(*operands)
    if op == Op.EXP:
        return _exp(*operands)
    if op == Op.LOG:
        return _log(*operands)
    if op == Op.LOG1P:
        return _log1p(*operands)
    if op == Op.IS_ZERO:
        return _is_zero(*operands)
    if op == Op.SIN:
        return _sin(*operands)
    if op == Op.COS:
        return _cos(*operands)
    if op == Op.TAN:
        return _tan(*operands)
    if op == Op.ATAN:
        return _atan(*operands)
    if op == Op.SINH:
        return _sinh(*operands)
    if op == Op.COSH:
        return _cosh(*operands)
    if op == Op.TANH:
        return _tanh(*operands)
    if op == Op.ERF:
        return _erf(*operands)
    if op == Op.NORMINV:
        return _norminv(*operands)
    if op == Op.ABS:
        return _abs(*operands)
    if op == Op.SQRT:
        return _sqrt(*operands)
    if op == Op.POWER:
        return _raise(*operands)
    if op == Op.MAX:
        return _max(*operands)
    if op == Op.MIN:
        return _min(*operands)
    if op == Op.COMPARE:
        return _compare(*operands)
    if op == Op.MASK:
        return _mask(*operands)
    return False  # An operation without a loop here goes to `extended`, which computes it or raises an error.


@helper(inline=False)
def load(target: Any, source: Any, lanes: int) -> bool:
    """Copy floats into a register. Returns whether they are all moderate."""
    for k in range(lanes):
        target[k] = source[k]
    return all_moderate(target, lanes)


@helper(inline=False)
def coordinate(target: Any, offsets: Any, base: float, frame: Any, lanes: int) -> None:
    """Write ((base + offset) mod n)/n, correctly rounded. `frame` holds n, and 1/n as a sum of two floats."""
    n, inverse, inverse_low = frame[0], frame[1], frame[2]
    for k in range(lanes):
        numerator = offsets[k] + (base - n if offsets[k] >= n - base else base)
        target[k] = multiply_add(numerator, inverse, numerator * inverse_low) if HAS_FMA else numerator / n
