"""Instructions in extended range, where a value is m·2^e and both are floats.

An extended register holds its mantissas, then MAX_LANES places later its exponents. A mantissa has a size in
[1, 2), or is zero, infinite or NaN with the exponent LOWEST. Arithmetic and exp are vectorised. The
other functions go lane by lane, and also serve the rare arguments that the polynomials leave out.
"""

import math
from typing import Any

import numpy as np

from mdilr_explorer.core.jit import helper

from . import elementary
from .machine import bits, from_bits
from .program import MAX_LANES, Op

# A number m·2^e.
Pair = tuple[float, float]

LOWEST = -(2.0**1020)
_EXPONENT_MASK = 2047 << 52
# Past this logarithm a value has no correct digit, and only its exponent is kept.
_MAX_EXACT_LOG = 2.0**49
_MAX_LOG = 2.0**1000
_UNKNOWN_OPERATION = "An operation in `Op` has no implementation in extended range."


@helper
def normal(m: float, e: float) -> Pair:
    """m·2^e in normal form: with a mantissa whose size is in [1, 2), unless it is zero or not finite."""
    subnormal = abs(m) < 2.0**-1000
    pattern = bits(m * 2.0**64 if subnormal else m)
    found = from_bits(((pattern >> 52) & 2047) | bits(2.0**52)) - (2.0**52 + 1023) - (64 if subnormal else 0)
    special = (m == 0) | (not abs(m) < math.inf)
    mantissa = from_bits(pattern & ~_EXPONENT_MASK | bits(1.0))
    return m if special else mantissa, LOWEST if special else e + found


@helper
def scaled(m: float, e: float) -> float:
    """m·2^e as a float. The exponent is clipped to that of floats, so it never overflows or underflows."""
    return m * elementary.power_of_two(min(max(e, -1022.0), 1023.0))


@helper
def _sum(m: float, e: float, n: float, f: float) -> Pair:
    """m·2^e + n·2^f."""
    top = max(e, f)
    return normal(scaled(m, e - top) + scaled(n, f - top), top)


@helper(inline=False)
def widen(register: Any, lanes: int) -> None:
    """Convert a plain register to an extended one, in place."""
    for k in range(lanes):
        register[k], register[k + MAX_LANES] = normal(register[k], 0.0)


@helper(inline=False)
def normalise(register: Any, lanes: int) -> None:
    """Bring the mantissas of an extended register, which may be any floats, to a size in [1, 2)."""
    for k in range(lanes):
        register[k], register[k + MAX_LANES] = normal(register[k], register[k + MAX_LANES])


@helper(inline=False)
def _affine(target: Any, source: Any, scale: float, offset: float, lanes: int) -> None:
    """target = scale·source + offset."""
    (m, e), (n, f) = normal(scale, 0.0), normal(offset, 0.0)
    for k in range(lanes):
        product, exponent = normal(m * source[k], e + source[k + MAX_LANES])
        target[k], target[k + MAX_LANES] = _sum(product, exponent, n, f)


def _loop(operation: Any) -> Any:
    """Build the loop that applies `operation(op, m, e, n, f)` to each lane's m·2^e and n·2^f."""
    combine = helper(operation)

    @helper(inline=False)
    def run(op: int, target: Any, left: Any, right: Any, lanes: int) -> None:
        for k in range(lanes):
            pair = combine(op, left[k], left[k + MAX_LANES], right[k], right[k + MAX_LANES])
            target[k], target[k + MAX_LANES] = pair

    return run


@helper
def _exp(x: float) -> Pair:
    q, k = elementary.split_exp(x, 0.0)
    exact = abs(x) < _MAX_EXACT_LOG
    rough = 1.0 if abs(x) < _MAX_LOG else 0.0 if x < 0 else x * math.inf
    return 1 + q if exact else rough, k if exact else np.rint(x * elementary.LOG2_E)


@helper(inline=False)
def _log(m: float, e: float) -> float:
    return elementary.long_log(m, e)[0] if 0 < m < math.inf else math.log(m)


@helper
def _power(m: float, e: float, y: float) -> Pair:
    """(m·2^e)^y."""
    if e == LOWEST or not abs(y) < math.inf:
        return math.pow(scaled(m, e), y), 0.0
    sign = 1.0 if m > 0 else math.pow(-1.0, y)
    q, k = elementary.split_power(abs(m), e, y)
    size, k = (1 + q, k) if abs(k) < _MAX_EXACT_LOG else _exp(y * _log(abs(m), e))
    return sign * size, k


@helper
def _norminv(m: float, e: float) -> float:
    p = scaled(m, e)
    if not 0 < p < 1:
        return -math.inf if p == 0 else math.inf if p == 1 else math.nan
    if min(p, 1 - p) > elementary.MIN_TAIL:
        return elementary.norminv(p)
    return math.copysign(elementary.far_norminv(_log(m, e) if p < 0.5 else math.log(1 - p)), p - 0.5)


@helper
def _function(op: int, m: float, e: float) -> Pair:
    """The one-operand function `op` at m·2^e. The result need not be in normal form."""
    x = scaled(m, e)
    if op == Op.LOG:
        return _log(m, e), 0.0
    if op == Op.SQRT:
        half = np.floor(e / 2)
        return math.sqrt(m * (1 + (e - 2 * half))), half
    if op == Op.NORMINV:
        return _norminv(m, e), 0.0
    if (op == Op.SINH or op == Op.COSH) and abs(x) > 40:
        size, k = _exp(abs(x))
        return math.copysign(size, x if op == Op.SINH else 1.0), k - 1
    if op == Op.IS_ZERO:
        return (1.0 if m == 0 else 0.0), 0.0
    if op == Op.COSH:
        return math.cosh(x), 0.0
    # A tiny argument may lie below the range of floats, but there the functions that follow are linear.
    tiny = abs(x) < 2.0**-100
    angle = x if e < 1024 else math.nan
    if op == Op.COS:
        return (1.0 if tiny else math.cos(angle)), 0.0
    if op == Op.LOG1P:
        return (m, e) if tiny else (_log(m, e) if e > 100 else math.log1p(x), 0.0)
    if op == Op.SIN:
        return (m, e) if tiny else (math.sin(angle), 0.0)
    if op == Op.TAN:
        return (m, e) if tiny else (math.tan(angle), 0.0)
    if op == Op.ATAN:
        return (m, e) if tiny else (math.atan(x), 0.0)
    if op == Op.SINH:
        return (m, e) if tiny else (math.sinh(x), 0.0)
    if op == Op.TANH:
        return (m, e) if tiny else (math.tanh(x), 0.0)
    if op == Op.ERF:
        return (m * (2 / math.sqrt(math.pi)), e) if tiny else (math.erf(x), 0.0)
    raise NotImplementedError(_UNKNOWN_OPERATION)


@helper
def _lane_by_lane(op: int, m: float, e: float, n: float, f: float) -> Pair:
    """An operation without a vectorised loop, on m·2^e and n·2^f. A function reads only the second."""
    if op == Op.ABS:
        return abs(n), f
    if op < Op.ADD:
        return _function(op, n, f)
    if op == Op.POWER:
        return _power(m, e, scaled(n, f))
    if op == Op.MASK:
        return (0.0, 0.0) if m == 0 else (n, f)
    if op == Op.GAP:
        return (0.0, 0.0) if abs(m) == math.inf and m == -n else _sum(m, e, n, f)
    if op != Op.COMPARE and op != Op.MAX and op != Op.MIN:
        raise NotImplementedError(_UNKNOWN_OPERATION)
    if math.isnan(m) or (math.isnan(n) and op != Op.COMPARE):
        return math.nan, 0.0
    excess = _sum(abs(m) if op == Op.COMPARE else m, e, -n, f)[0]
    if op == Op.COMPARE:
        return 0.0 if m == 0 or (excess <= 0 and n < math.inf) else math.copysign(1.0, m), 0.0
    return (m, e) if (excess > 0) == (op == Op.MAX) else (n, f)


_add = _loop(lambda _, m, e, n, f: _sum(m, e, n, f))
_multiply = _loop(lambda _, m, e, n, f: normal(m * n, e + f))
_divide = _loop(lambda _, m, e, n, f: normal(m / n, e - f))
_exponential = _loop(lambda _, m, e, n, f: normal(*_exp(scaled(n, f))))
_other = _loop(lambda op, m, e, n, f: normal(*_lane_by_lane(op, m, e, n, f)))


@helper(inline=False)
def _apply(op: int, target: Any, left: Any, right: Any, lanes: int) -> None:
    """target = op(left, right), without coefficients."""
    if op == Op.ADD:
        _add(op, target, left, right, lanes)
    elif op == Op.MULTIPLY or op == Op.SQUARE:
        _multiply(op, target, left, right, lanes)
    elif op == Op.DIVIDE or op == Op.RATIO:
        _divide(op, target, left, right, lanes)
    elif op == Op.EXP:
        _exponential(op, target, left, right, lanes)
    else:
        _other(op, target, left, right, lanes)


@helper(inline=False)
def run_extended(op: int, rows: Any, coefficients: Any, adds_left: bool, lanes: int) -> None:
    """Run an instruction, coefficients included, in extended range.

    `rows` are the target, the two operands and two rows of scratch. `adds_left` says whether a one-operand
    instruction has a `left` register to add to its result.
    """
    target, left, right, first, second = rows
    scale, offset, factor = coefficients
    if scale != 1 or offset != 0:
        _affine(first, right, scale, offset, lanes)
        right = first
    if op >= Op.ADD:
        _apply(op, target, left, right, lanes)
        return
    if op == Op.RATIO:
        for k in range(lanes):
            target[k], target[k + MAX_LANES] = normal(factor, 0.0)
        _apply(op, second, right, target, lanes)
        right, factor = second, 1.0
    elif op != Op.COPY:
        _apply(op, second, right, right, lanes)
        right = second
    term = (first if op != Op.COPY else second) if adds_left else target
    _affine(term, right, factor, -0.0, lanes)
    if adds_left:
        _apply(np.int64(Op.ADD.value), target, left, term, lanes)
