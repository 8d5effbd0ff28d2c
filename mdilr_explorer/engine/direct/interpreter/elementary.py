"""Elementary functions without branches or library calls, so that LLVM vectorises the loops around them.

Each is within a few ulp on the domain that its docstring states; `extended` serves every other argument.
The polynomials are Chebyshev fits (`mpmath.chebyfit`) to the remainder of the series named beside them.
"""

import math

from mdilr_explorer.core.fused import fma, multiply_add, product_error
from mdilr_explorer.core.jit import helper

from .machine import bits, from_bits, polynomial

# A name that ends in "low" holds what the float before it leaves out of the exact value.
LN2, LN2_LOW = 0.6931471805599453, 2.3190468138462996e-17
LOG2_E = 1 / LN2
MAX_ANGLE = 2.0**24
_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
_TWO_THIRDS, _TWO_THIRDS_LOW = 0.6666666666666666, 3.700743415417188e-17
# Adding this rounds to an integer, and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_PEAK = (math.pi / 2 - 1e-8) ** 2  # Where r² is larger, |sin r| rounds to 1.
_TAN_PI_8 = math.sqrt(2) - 1

# fmt: off
_EXP = (  # e^r = 1 + r + r²·P(r)
    0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039,
    0.0013888888917367081, 0.00019841269863171557, 2.4801521057868204e-05, 2.7557268276905696e-06,
    2.7620201591031547e-07, 2.5100472505694996e-08,
)
_SIN = (  # sin r = r + r³·P(r²)
    -0.16666666666666666, 0.008333333333333316, -0.00019841269841254955, 2.755731921915843e-06,
    -2.5052107616384595e-08, 1.6058977272815506e-10, -7.643969031052769e-13, 2.731428986122616e-15,
)
_LOG = (  # log((1 + s)/(1 − s)) = 2s + s³·P(s²)
    0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496,
    0.1818289243253687, 0.15331611722055008, 0.14617807153417325,
)
_LONG_LOG = (  # log((1 + s)/(1 − s)) = 2s + 2s³/3 + s⁵·P(s²)
    0.4, 0.2857142857142937, 0.22222222221652765, 0.18181818336099848, 0.1538459488700718,
    0.1333480879881234, 0.11706126464563398, 0.11724327060846747,
)
_ATAN = (  # atan t = t + t³·P(t²)
    -0.3333333333333333, 0.1999999999999548, -0.14285714284657894, 0.11111111014561013,
    -0.09090904549884611, 0.07692182535116648, -0.06664502215671447, 0.058580687568615106,
    -0.05085030492810941, 0.03921955253255129, -0.019162068915902577,
)
# The rational functions of Wichura's algorithm AS 241 (Applied Statistics 37, 1988): numerator, denominator.
_CENTRE = (
    (3.3871328727963666, 133.14166789178438, 1971.5909503065514, 13731.693765509461,
     45921.953931549871, 67265.770927008701, 33430.575583588128, 2509.0809287301227),
    (1.0, 42.313330701600911, 687.18700749205791, 5394.1960214247511,
     21213.794301586596, 39307.895800092711, 28729.085735721943, 5226.4952788528546),
)
_TAIL = (
    (1.4234371107496836, 4.6303378461565453, 5.7694972214606914, 3.6478483247632046,
     1.2704582524523684, 0.24178072517745061, 0.022723844989269185, 7.7454501427834141e-4),
    (1.0, 2.0531916266377588, 1.6763848301838038, 0.68976733498510000,
     0.14810397642748007, 0.015198666563616457, 5.4759380849953449e-4, 1.0507500716444168e-9),
)
_FAR_TAIL = (
    (6.6579046435011038, 5.4637849111641144, 1.7848265399172913, 0.29656057182850489,
     0.026532189526576123, 0.0012426609473880784, 2.7115555687434876e-5, 2.0103343992922881e-7),
    (1.0, 0.59983220655588794, 0.13692988092273581, 0.014875361290850615,
     7.8686913114561326e-4, 1.8463183175100547e-5, 1.4215117583164459e-7, 2.0442631033899398e-15),
)
# fmt: on
# Nearer than this to 0 or 1, a probability lies in the far tail.
MIN_TAIL = math.exp(-25)


@helper
def split_exp(x: float, x_low: float) -> tuple[float, float]:
    """(q, k) with e^(x + x_low) = (1 + q)·2^k, for |x| < 2^50."""
    k = multiply_add(x, LOG2_E, _ROUNDER) - _ROUNDER
    r = fma(k, -LN2, x) + multiply_add(k, -LN2_LOW, x_low)
    return multiply_add(r * r, polynomial(r, _EXP), r), k


@helper
def power_of_two(k: float) -> float:
    """2^k, for whole k from −1022 to 1023."""
    return from_bits(bits(k + (_ROUNDER + 1023)) << 52)


@helper
def exp(x: float) -> float:
    """e^x, for |x| < 700."""
    rounded = multiply_add(x, LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = multiply_add(k, -LN2_LOW, fma(k, -LN2, x))
    return from_bits(
        bits(multiply_add(multiply_add(polynomial(r, _EXP), r, 1.0), r, 1.0)) + (bits(rounded) << 52)
    )


@helper
def _expm1(x: float) -> float:
    q, k = split_exp(x, 0.0)
    scale = power_of_two(k)
    return multiply_add(scale, q, scale - 1)


@helper
def sinh(x: float) -> float:
    """sinh x, for |x| < 700."""
    e = _expm1(abs(x))
    return math.copysign(0.5 * (e + e / (e + 1)), x)


@helper
def cosh(x: float) -> float:
    """cosh x, for |x| < 700."""
    e = exp(abs(x))
    return 0.5 * (e + 1 / e)


@helper
def tanh(x: float) -> float:
    """tanh x, for any x but NaN."""
    e = _expm1(min(2 * abs(x), 40.0))
    return math.copysign(e / (e + 2), x)


@helper
def _near_one(x: float) -> tuple[float, float]:
    """(m, k) with x = m·2^k and m between √½ and √2."""
    biased = (bits(x) + ((1023 << 52) - _SQRT_HALF_BITS)) & (2047 << 52)
    k = from_bits(((biased >> 52) & 2047) | bits(_ROUNDER)) - (_ROUNDER + 1023)
    return from_bits(bits(x) - biased + (1023 << 52)), k


@helper
def log(x: float) -> float:
    """log x, for a positive x that is not subnormal."""
    m, k = _near_one(x)
    f = m - 1
    s = f / (m + 1)
    log_m = multiply_add(s, multiply_add(s * s, polynomial(s * s, _LOG), -f), f)
    return multiply_add(k, LN2, multiply_add(k, LN2_LOW, log_m))


@helper
def log1p(x: float) -> float:
    """log(1 + x), for x > −1."""
    rounded = 1 + x
    return log(rounded) + (x - (rounded - 1)) / rounded


@helper
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and exactly what the rounding lost."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@helper
def _two_product(a: float, b: float) -> tuple[float, float]:
    """The rounded product, and exactly what the rounding lost."""
    return a * b, product_error(a, b)


@helper
def long_log(x: float, exponent: float) -> tuple[float, float]:
    """log(x·2^exponent) as a sum of two floats, good to 64 bits, for positive normal x."""
    m, k = _near_one(x)
    below, below_low = two_sum(m, 1.0)
    inverse = 1 / below
    s = (m - 1) * inverse
    s_low = (fma(-s, below, m - 1) - s * below_low) * inverse
    square, square_low = _two_product(s, s)
    cube, cube_low = _two_product(square, s)
    cube_low += multiply_add(3 * square, s_low, square_low * s)
    term, term_low = _two_product(cube, _TWO_THIRDS)
    term_low += multiply_add(cube, _TWO_THIRDS_LOW, cube_low * _TWO_THIRDS)
    series, series_low = two_sum(2 * s, term)
    series_low += multiply_add(cube * square, polynomial(square, _LONG_LOG), 2 * s_low + term_low)
    whole, whole_low = _two_product(k + exponent, LN2)
    total, total_low = two_sum(whole, series)
    return two_sum(total, total_low + series_low + multiply_add(k + exponent, LN2_LOW, whole_low))


@helper
def split_power(x: float, exponent: float, y: float) -> tuple[float, float]:
    """(q, k) with (x·2^exponent)^y = (1 + q)·2^k, for positive normal x, where |k| < 2^50."""
    high, low = long_log(x, exponent)
    product, product_low = _two_product(high, y)
    return split_exp(product, multiply_add(low, y, product_low))


@helper
def _sine_past(x: float, quarter_turns: float, sign_bit: int) -> float:
    """sin r for r = x − quarter_turns·π/2 between −π/2 and π/2, negated if `sign_bit` is odd."""
    r = fma(quarter_turns, -_HALF_PI[0], x)
    r = fma(quarter_turns, -_HALF_PI[1], r)
    r = multiply_add(quarter_turns, -_HALF_PI[2], r)
    square = r * r
    size = abs(multiply_add(r * square, polynomial(square, _SIN), r))
    # Peaks are exactly 1, so that 1 − cos(x) has its zeros and is never negative.
    size = size if (size < 1) & (square < _PEAK) else 1.0
    return math.copysign(size, from_bits(bits(r) ^ (sign_bit << 63)))


@helper
def sin(x: float) -> float:
    """sin x, for |x| < MAX_ANGLE."""
    rounded = multiply_add(x, 2 / math.pi, 2 * _ROUNDER)  # To an even number.
    return _sine_past(x, rounded - 2 * _ROUNDER, bits(rounded))


@helper
def cos(x: float) -> float:
    """cos x, for |x| < MAX_ANGLE."""
    rounded = multiply_add(x, 2 / math.pi, 1.0) + 2 * _ROUNDER
    return _sine_past(x, rounded - 2 * _ROUNDER - 1, bits(rounded))


@helper
def tan(x: float) -> float:
    """tan x, for |x| < MAX_ANGLE."""
    return sin(x) / cos(x)


@helper
def atan(x: float) -> float:
    """atan x, for any x but NaN."""
    size = abs(x)
    low, high = size < _TAN_PI_8, size > 1 / _TAN_PI_8
    t = (size if low else -1.0 if high else size - 1) / (1.0 if low else size if high else size + 1)
    turns = 0.0 if low else 1.0 if high else 0.5
    rest = multiply_add(t * t * t, polynomial(t * t, _ATAN), multiply_add(turns, _HALF_PI[1], t))
    return math.copysign(multiply_add(turns, _HALF_PI[0], rest), x)


@helper
def norminv(p: float) -> float:
    """The standard normal quantile of p, for p further than MIN_TAIL from 0 and 1."""
    q = p - 0.5
    centre, tail = multiply_add(-q, q, 0.180625), math.sqrt(-log(min(p, 1 - p))) - 1.6
    central = abs(q) <= 0.425
    above = q * polynomial(centre, _CENTRE[0]) if central else polynomial(tail, _TAIL[0])
    below = polynomial(centre, _CENTRE[1]) if central else polynomial(tail, _TAIL[1])
    return math.copysign(above / below, q)


@helper
def far_norminv(log_p: float) -> float:
    """The normal quantile of a p below MIN_TAIL, however small, from its logarithm."""
    if log_p > -700:
        tail = math.sqrt(-log_p) - 5
        return -polynomial(tail, _FAR_TAIL[0]) / polynomial(tail, _FAR_TAIL[1])
    square = -2 * log_p
    for _ in range(6):  # A fixed point of the asymptotic series of Φ; each round gains three digits.
        series = polynomial(1 / square, (1.0, -1.0, 3.0, -15.0, 105.0, -945.0))
        square = -2 * log_p - math.log(2 * math.pi * square / (series * series))
    return -math.sqrt(square)
