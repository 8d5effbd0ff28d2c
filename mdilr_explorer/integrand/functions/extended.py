"""Building blocks for numbers outside the range of floats, held as a pair (m, e) that stands for m·2^e.

Both are float arrays, and e holds whole numbers. A `Rule` gives f(m·2^e) as such a pair.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Pair = tuple[Any, Any]
Rule = Callable[[Any, Any], Pair]


def as_floats(m: Any, e: Any) -> np.ndarray:
    """m·2^e, which is 0 or infinite outside the range of floats."""
    return np.ldexp(m, np.clip(np.nan_to_num(e), -4000, 4000).astype(np.int32))


def exp_as_pair(logs: Any) -> Pair:
    """exp(logs) without overflow.

    >>> m, e = exp_as_pair(1000.0)
    >>> round(float(m), 3), int(e)
    (1.619, 1442)
    """
    whole = np.where(np.isfinite(logs), np.floor(logs / math.log(2)), 0.0)
    # Past 2^53 the remainder is noise, and must not overflow.
    rest = np.where(np.abs(whole) > 2**53, 0.0, logs - whole * math.log(2))
    return np.exp(rest), whole


def either(condition: Any, chosen: Pair, otherwise: Pair) -> Pair:
    """`chosen` where the condition holds, and `otherwise` elsewhere."""
    return np.where(condition, chosen[0], otherwise[0]), np.where(condition, chosen[1], otherwise[1])


def proportional(slope: float) -> Rule:
    """The rule f(u) = slope·u, which sin follows for tiny u."""
    return lambda m, e: (slope * m, e)


def logarithm(m: Any, e: Any) -> Pair:
    """The rule f(u) = log u."""
    return np.log(m) + e * math.log(2), 0.0


def square_root(m: Any, e: Any) -> Pair:
    """The rule f(u) = √u."""
    return np.sqrt(m * (1 + e % 2)), e // 2
