"""Real numbers that may lie outside the float range, and how they print."""

import sys
from typing import Any, TypeAlias

import mpmath

# A float, or an mpmath.mpf where a float would overflow or underflow. mpmath ships no types.
Real: TypeAlias = Any


def as_real(value: Real) -> Real:
    """The value as a float if it lies in the range of floats, else as an `mpmath.mpf`."""
    if value == 0 or sys.float_info.min <= abs(value) <= sys.float_info.max:
        return float(value)
    return mpmath.mpf(value)


def format_real(value: Real, digits: int = 12) -> str:
    """A real number of any size as text, with so many significant digits."""
    value = as_real(value)
    return f"{value:.{digits}g}" if isinstance(value, float) else mpmath.nstr(value, digits)


def format_seconds(seconds: Real) -> str:
    """A duration in the unit that suits it, from µs to years, such as `2.5 min`."""
    units = (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3))
    name, size = next(((name, size) for name, size in units if seconds >= size), ("µs", 1e-6))
    count = mpmath.mpf(seconds) / size
    return f"{round(float(count)):,} {name}" if 999 < count < 1e6 else f"{format_real(count, 3)} {name}"
