"""Building blocks for numbers held as a pair (base, change), whose sum would round the change away.

A quadrature node can lie 1e-40 from x = 1, where a single float would make 1/sqrt(1 − x) infinite. So each
value is kept as its base, which is its value at a nearby anchor such as x = 1, and its change from there.
"""

import sys
from typing import Any

import numpy as np

Pair = tuple[Any, Any]


def either(condition: Any, chosen: Pair, otherwise: Pair) -> Pair:
    """`chosen` where the condition holds, and `otherwise` elsewhere."""
    return np.where(condition, chosen[0], otherwise[0]), np.where(condition, chosen[1], otherwise[1])


def zero_if_rounding(value: Any, size: Any) -> Any:
    """0 where `value` is only the rounding error of terms of this size, so that a root stays a root."""
    return np.where((np.abs(value) <= 4 * sys.float_info.epsilon * size) & np.isfinite(size), 0.0, value)


def where_sound(pair: Pair, plain: Any) -> Pair:
    """The pair where its change is a small correction or its base is 0, and elsewhere (plain, 0)."""
    base, change = pair
    sound = np.isfinite(base) & np.isfinite(change) & ((base == 0) | (np.abs(change) < np.abs(base) / 2))
    return either(sound, pair, (plain, 0.0))


def product(left: Pair, right: Pair) -> Pair:
    """The product of two pairs.

    >>> [float(part) for part in product((2.0, 1e-40), (4.0, 0.0))]
    [8.0, 4e-40]
    """
    (a, da), (b, db) = left, right
    return where_sound((a * b, a * db + da * (b + db)), (a + da) * (b + db))


def power(pair: Pair, exponent: Any) -> Pair:
    """A pair raised to a plain number."""
    base, change = np.asarray(pair[0], float), pair[1]
    start, plain = base**exponent, (base + change) ** exponent
    step = np.where(base == 0, plain - start, start * np.expm1(exponent * np.log1p(change / base)))
    return where_sound((start, step), plain)


def log(base: Any, change: Any) -> Pair:
    """The logarithm of a pair."""
    return where_sound((np.log(base), np.log1p(change / base)), np.log(base + change))


def sin(base: Any, change: Any) -> Pair:
    """The sine of a pair."""
    step = 2 * np.cos(base + change / 2) * np.sin(change / 2)
    return where_sound((zero_if_rounding(np.sin(base), np.abs(base)), step), np.sin(base + change))


def cos(base: Any, change: Any) -> Pair:
    """The cosine of a pair."""
    step = -2 * np.sin(base + change / 2) * np.sin(change / 2)
    return where_sound((zero_if_rounding(np.cos(base), np.abs(base)), step), np.cos(base + change))


def distance_to_one(base: Any, change: Any) -> Any:
    """1 − (base + change), with the digits that the sum would lose."""
    return zero_if_rounding(1 - base, 1.0) - change
