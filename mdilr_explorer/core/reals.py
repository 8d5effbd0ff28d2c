"""Real numbers that may lie outside the float range, and how they print.

mpmath's precision is a global setting, which belongs to the user. The package neither reads nor changes it,
and computes with the context `mp` instead: `mp.mpf`, `mp.exp` and so on. All threads share `mp`, so code that
needs more than its 53 bits makes a context of its own with `mp.clone()`.
"""

import copyreg
import sys
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath

from .isolation import is_inside


def _own_context() -> Any:
    """A context of 53 bits, whose real numbers are instances of `mpmath.mpf` and can be pickled."""
    context = mpmath.MPContext()
    kind: Any = type("mpf", (mpmath.mpf,), {"context": context})
    # An mpmath number finds here the class and the precision of the results of its arithmetic.
    kind._ctxdata = context.constant._ctxdata = [kind, *getattr(context.mpf, "_ctxdata", [None])[1:]]
    context.mpf, context.types = kind, [kind, *context.types]
    context.init_builtins()  # Makes the constants, such as `inf`, anew in that class.
    if type(context.one / 3) is not kind or not hasattr(mpmath.mpf, "_ctxdata"):
        raise ImportError(f"mpmath {mpmath.__version__} works differently inside. Install mpmath 1.3 or 1.4.")
    copyreg.pickle(kind, lambda number: (_unpickled, ("make_mpf", number._mpf_)))
    copyreg.pickle(context.mpc, lambda number: (_unpickled, ("make_mpc", number._mpc_)))
    return context


def _unpickled(constructor: str, parts: Any) -> Any:
    return getattr(mp, constructor)(parts)


mp = _own_context()


class _OwnOrUsers:
    """An attribute that is that of `mp.mpf` during a public call, and that of `mpmath.mpf` otherwise."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, *_: object) -> Any:
        return getattr(mp.mpf if is_inside() else mpmath.mpf, self._name)


class _ReturnedReal(mpmath.mpf):
    """An `mpmath.mpf` that may reach the user.

    In the user's hands it computes and prints at the user's precision, as any `mpmath.mpf` does. When the
    package goes on computing with it, as for a relative error, that happens in `mp`.
    """

    context = _OwnOrUsers()
    _ctxdata = _OwnOrUsers()

    def __reduce__(self) -> tuple[Any, ...]:
        return as_real, (mp.make_mpf(self._mpf_),)


# A float, or an mpmath.mpf where a float would overflow or underflow. mpmath ships no types.
Real: TypeAlias = Any


def as_real(value: Real) -> Real:
    """The value as a float if it lies in the range of floats, else as an `mpmath.mpf`."""
    if isinstance(value, mpmath.mpf):
        value = mp.mpf(value)
    elif isinstance(value, Fraction):
        value = mp.fdiv(value.numerator, value.denominator)
    if value == 0 or sys.float_info.min <= abs(value) <= sys.float_info.max:
        return float(value)
    return _ReturnedReal(mp.mpf(value), prec=53)


def format_real(value: Real, digits: int = 12) -> str:
    """A real number of any size as text, with so many significant digits."""
    value = as_real(value)
    return f"{value:.{digits}g}" if isinstance(value, float) else mp.nstr(mp.mpf(value), digits)


def format_seconds(seconds: Real) -> str:
    """A duration in the unit that suits it, from µs to years, such as `2.5 min`."""
    units = (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3))
    name, size = next(((name, size) for name, size in units if seconds >= size), ("µs", 1e-6))
    count = mp.mpf(seconds) / size
    return f"{round(float(count)):,} {name}" if 999 < count < 1e6 else f"{format_real(count, 3)} {name}"
