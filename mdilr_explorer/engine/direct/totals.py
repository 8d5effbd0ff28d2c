"""Partial sums of any size, added in 128 bits. They do not depend on mpmath's global precision."""

from collections.abc import Iterable
from functools import reduce
from typing import TypeAlias

from mdilr_explorer.core.errors import InputError, UnderflowError
from mdilr_explorer.core.reals import Real, as_real, mp

Total: TypeAlias = Real

ZERO = mp.mpf(0)
_BITS = 128
# A value beyond 2^±this comes from exp or a power, where rounding the argument spoils the leading digits.
_MAX_EXPONENT = 2**40


def total_of(value: float, exponent: int = 0) -> Total:
    """value·2^exponent, exactly."""
    return mp.ldexp(value, exponent)


def add(total: Total, term: Total) -> Total:
    return mp.fadd(total, term, prec=_BITS)


def add_up(terms: Iterable[Total]) -> Total:
    return reduce(add, terms, ZERO)


def divided(total: Total, count: int) -> Real:
    """total/count, rounded to 53 bits: a float if floats have the range, else an `mpmath.mpf`."""
    if total and abs(exponent := mp.mag(total)) > _MAX_EXPONENT:
        raise (UnderflowError if exponent < 0 else InputError)(
            "The sum is so far outside the range of floats that none of its digits can be trusted. "
            "Rescale the integrand."
        )
    return as_real(mp.fdiv(total, count))
