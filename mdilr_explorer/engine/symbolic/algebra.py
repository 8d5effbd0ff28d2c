"""Arithmetic and functions on the SymPy expressions that are iterated.

Numbers stay rational while they can, so that equal partial sums are recognised. Functions are *opaque*: SymPy
sees only their names, and `apply` evaluates them. SymPy's own functions would give complex values, and spend
most of the time on simplifications that do not apply.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
import sympy

from mdilr_explorer.integrand.arithmetic import RELATIONS
from mdilr_explorer.integrand.functions import FUNCTIONS, MathFunction
from mdilr_explorer.integrand.tree import TIE

Expression: TypeAlias = Any  # SymPy ships no types.

# Multiplying out a power of a sum cancels digits, so carry far more than a float's.
DIGITS = 80
mp = mpmath.mp.clone()
mp.dps = DIGITS
_MAX_RATIONAL_BITS = 2000

_OPAQUE = {name: sympy.Function(name) for name in (*FUNCTIONS, *RELATIONS, "max", "min", "pow", "mod")}


class Undefined(ArithmeticError):
    """An operation on numbers has no finite real value."""


def rational(value: Fraction | int) -> Expression:
    return sympy.Rational(value.numerator, value.denominator)


def to_mpf(number: Expression) -> Any:
    return mp.mpf(number.p) / number.q if number.is_Rational else mp.mpf(number._mpf_)


def from_mpf(value: Any) -> Expression:
    """An mpmath value as a SymPy number. Raises `Undefined` unless it is finite and real."""
    if not isinstance(value, mp.mpf) or not mp.isfinite(value):
        raise Undefined
    return sympy.Float(value, DIGITS) if value else sympy.S.Zero


def shortened(number: Expression) -> Expression:
    """A number rounded to `DIGITS` digits if it is a very long fraction. Anything else is left as it is."""
    return from_mpf(to_mpf(number)) if number.is_Rational and _bits(number) > _MAX_RATIONAL_BITS else number


def _bits(number: Expression) -> int:
    return int(max(number.p.bit_length(), number.q.bit_length()))


def name_of(expression: Expression) -> str:
    """The name of an opaque function, or "" for anything else."""
    return str(expression.name) if expression.is_Function else ""


def apply(name: str, *arguments: Expression) -> Expression:
    """The named function or comparison of these arguments, evaluated if they are numbers.

    A comparison, and a function with jumps or poles, takes one more argument: the scale that decides ties.
    """
    if name == "pow":
        return power(*arguments)
    if name in ("max", "min"):
        return _extreme(name, arguments)
    if not all(argument.is_Number for argument in arguments):
        return _OPAQUE[name](*arguments)
    if name in RELATIONS:
        left, right, scale = map(to_mpf, arguments)
        sign = 0 if abs(left - right) <= TIE * scale else int(mp.sign(left - right))
        return sympy.Integer(int(RELATIONS[name](sign, 0)))
    if name == "mod":
        return arguments[0] % arguments[1]
    return _function_value(FUNCTIONS[name], *arguments)


def power(base: Expression, exponent: Expression) -> Expression:
    """base^exponent, with numbers brought out in front where that is valid for real values."""
    if base.is_Number and exponent.is_Number:
        return _number_power(base, exponent)
    if exponent.is_Integer:
        coefficient, rest = base.as_coeff_Mul()
        return _number_power(coefficient, exponent) * rest**exponent
    if base.is_Number and base > 0:
        return apply("exp", apply("log", base) * exponent)
    return _OPAQUE["pow"](base, exponent)


def _number_power(base: Expression, exponent: Expression) -> Expression:
    if (
        base.is_Rational
        and exponent.is_Integer
        and base
        and _bits(base) * abs(exponent.p) < _MAX_RATIONAL_BITS
    ):
        return base**exponent
    b, e = to_mpf(base), to_mpf(exponent)
    if not b:
        if e < 0:
            raise Undefined
        return sympy.Integer(int(not e))
    if b < 0 and not mp.isint(e):
        raise Undefined
    size = FUNCTIONS["exp"].precise(e * mp.log(abs(b)), mp)
    return from_mpf(-size if b < 0 and not mp.isint(e / 2) else size)


def _extreme(name: str, arguments: Sequence[Expression]) -> Expression:
    """The "max" or "min" of the arguments, with the numbers among them reduced to one."""
    numbers = [argument for argument in arguments if argument.is_Number]
    rest = list(dict.fromkeys(argument for argument in arguments if not argument.is_Number))
    if numbers:
        rest.insert(0, (max if name == "max" else min)(numbers))
    return rest[0] if len(rest) == 1 else _OPAQUE[name](*rest)


def _function_value(function: MathFunction, argument: Expression, scale: Expression = None) -> Expression:
    """A function of a number. An argument that ties with a jump or a pole is first moved onto it.

    `scale` is the size of the argument's rounding error, as in a comparison. See `tree.snapped_argument`.
    """
    if function.breaks is not None and abs(argument) < 2**53:
        nearest = sympy.Integer(int(function.breaks.nearest(float(argument))))
        if apply("==", argument, nearest, scale + abs(nearest)):
            argument = nearest
    if function.exact is not None and argument.is_Rational:
        return rational(function.exact(Fraction(argument.p, argument.q)))
    return from_mpf(function.precise(to_mpf(argument), mp))
