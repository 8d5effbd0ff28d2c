"""Turns an iterate into a formula tree for display: rounded, in the order of the axes, and short."""

from fractions import Fraction

import sympy

from mdilr_explorer.integrand.arithmetic import RELATIONS
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.latex import ELLIPSIS
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Divide,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Variable,
    combination,
)

from .algebra import Expression, mp, name_of, to_mpf
from .substitution import ExpressionSizes

_DIGITS = 5
_SIMPLE_FRACTION = 1000


def outline(expression: Expression, room: int = 40) -> Node:
    """A tree of about `room` symbols for an expression in x1…xd. Long sums and products lose their middle."""
    if expression.is_Number:
        return _number(expression)
    if expression.is_Symbol:
        return Variable(Number(Fraction(_axis(expression))))
    if room < 2:
        return ELLIPSIS
    if expression.is_Add:
        constant, rest = expression.as_coeff_Add()
        terms = _ends(sorted(sympy.Add.make_args(rest), key=_term_order), room)
        return Add((*terms, _number(constant)) if constant != 0 else terms)
    if expression.is_Mul or expression.is_Pow:
        return _product(expression, room)
    name, arguments = name_of(expression), expression.args
    if name in RELATIONS or name == "pow":
        left, right = (outline(argument, room - 2) for argument in arguments[:2])
        return Power(left, right) if name == "pow" else Compare(name, left, right)  # type: ignore[arg-type]
    if name in FUNCTIONS:
        arguments = arguments[:1]  # Any second one is the scale that decides ties.
    return Call(name, _ends(list(arguments), room - 1))


def _axis(symbol: Expression) -> int:
    return int(symbol.name[1:])


def _first_axis(expression: Expression) -> float:
    return min(map(_axis, expression.free_symbols), default=float("inf"))


def _term_order(term: Expression) -> tuple[float, float, int, list[Expression]]:
    """The sort key that puts x1² before x1·x2 before x2², and breaks ties by the numbers in a term."""
    factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(term) if not factor.is_Number]
    first = _first_axis(term)
    degree = sum(int(exponent) for base, exponent in factors if base.is_Symbol and _axis(base) == first)
    numbers = sorted(number for base, _ in factors for number in base.atoms(sympy.Number))
    return first, -degree, len(factors), numbers


def _ends(parts: list[Expression], room: int) -> tuple[Node, ...]:
    """Outlines of all the parts if they fit in `room`, else of the first few and the last, around an
    ellipsis.
    """
    lengths = [ExpressionSizes().size(part) for part in parts[: room + 2]]
    if len(parts) <= 2 or (sum(lengths) <= room and len(parts) <= room // 4):
        shares = (max(room * length // sum(lengths), 2) for length in lengths)
        return tuple(map(outline, parts, shares))
    if len(parts) == 3 and sum(lengths) <= room:
        return tuple(outline(part, room) for part in parts)
    count = max(1, min(room // max(*lengths, 6) - 1, len(parts) - 3, 3))
    kept = [outline(part, room // (count + 1)) for part in (*parts[:count], parts[-1])]
    return (*kept[:-1], ELLIPSIS, kept[-1])


def _product(expression: Expression, room: int) -> Node:
    coefficient, rest = expression.as_coeff_Mul()
    if coefficient < 0:
        return Negate(outline(-expression, room))
    if rest.is_Pow and coefficient == 1 and rest.exp > 0:
        return Power(outline(rest.base, room - 1), _number(rest.exp))
    factors = sorted(sympy.Mul.make_args(rest), key=_first_axis)
    below = [1 / factor for factor in factors if factor.is_Pow and factor.exp < 0]
    above = [factor for factor in factors if not (factor.is_Pow and factor.exp < 0)]
    if below and not coefficient.is_Integer:  # No fraction inside a fraction.
        coefficient = coefficient.evalf(2 * _DIGITS)
    nodes = ((_number(coefficient),) if coefficient != 1 or not above else ()) + _ends(above, room)
    top = combination("prod", nodes)
    return Divide(top, combination("prod", _ends(below, room))) if below else top


def _number(number: Expression) -> Node:
    if number < 0:
        return Negate(_number(-number))
    if number.is_Rational and number.q < _SIMPLE_FRACTION and number.p < 100 * _SIMPLE_FRACTION:
        return Number(Fraction(number.p, number.q))
    mantissa, _, exponent = mp.nstr(to_mpf(number), _DIGITS).partition("e")
    if not exponent:
        return Number(Fraction(mantissa))
    return Multiply((Number(Fraction(mantissa)), Power(Number(Fraction(10)), Number(Fraction(exponent)))))
