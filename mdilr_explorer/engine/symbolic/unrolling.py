"""Writes a formula out as a SymPy expression in its d variables, and lists the operations that can fail."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy

from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.functions import FUNCTIONS, MathFunction
from mdilr_explorer.integrand.indicators import indicators, may_fail
from mdilr_explorer.integrand.tree import (
    ZERO,
    Add,
    Call,
    Coefficient,
    Compare,
    Constant,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    Variable,
    as_log1p,
    tie_scale,
)

from .algebra import Expression, apply, from_mpf, mp, name_of, power, rational, shortened
from .budget import Budget


class Hazard(NamedTuple):
    """An operation that is undefined for some arguments, such as a logarithm or a division.

    It is tracked apart from the expression, where its term may cancel or be multiplied by 0.
    """

    name: str
    arguments: tuple[Expression, ...]


class Unroller:
    """Converts a tree to SymPy, with every sum and product written out and `coordinates` in place of x1…xd.

    `hazards` collects the operations that can fail, inner ones before those that use them. With `protects`,
    each of them gets a harmless argument wherever an indicator that multiplies it is 0.
    """

    def __init__(self, coordinates: Sequence[Expression], budget: Budget, protects: bool = False) -> None:
        self.hazards: dict[Hazard, None] = {}
        self._coordinates, self._budget = coordinates, budget
        # 1 where the part that is being unrolled counts, and 0 where an indicator removes it.
        self._protects, self._counts = protects, sympy.S.One

    def unroll(self, node: Node, indices: dict[str, int]) -> Expression:
        if not (self._protects and isinstance(node, Multiply | Divide) and indicators(node)):
            return self._operation(node, indices)
        outer = self._counts
        for indicator in sorted(indicators(node), key=may_fail):
            self._counts *= apply("!=", self.unroll(indicator, indices), sympy.S.Zero, sympy.S.Zero)
        value = self._counts * self._operation(node, indices)
        self._counts = outer
        return value

    def _harmless(self, argument: Expression) -> Expression:
        """The argument where it counts, and elsewhere 1/2, at which every operation is defined."""
        return argument if self._counts == 1 else self._counts * argument + (1 - self._counts) / 2

    def _operation(self, node: Node, indices: dict[str, int]) -> Expression:
        self._budget.poll()
        match node:
            case Number(value):
                return rational(value)
            case Constant("d"):
                return sympy.Integer(len(self._coordinates))
            case Constant(name):
                return from_mpf(+getattr(mp, name))
            case Index(name):
                return sympy.Integer(indices[name])
            case Variable(index):
                return self._coordinates[self._whole(index, indices) - 1]
            case Coefficient():
                entry = float(evaluate_constant(node, len(self._coordinates), indices))
                return rational(Fraction(repr(entry)))
            case Add(terms):
                return self._combine("sum", self._each(terms, indices))
            case Negate(argument):
                return -self.unroll(argument, indices)
            case Multiply(factors):
                return self._combine("prod", self._each(factors, indices))
            case Divide(numerator, denominator):
                above, below = self._each((numerator, denominator), indices)
                return above * self._power(below, sympy.S.NegativeOne)
            case Power(base, exponent):
                return self._power(*self._each((base, exponent), indices))
            case Call("max" | "min" as name, arguments):
                return apply(name, *self._each(arguments, indices))
            case Call():
                call = as_log1p(node)
                return self._function(FUNCTIONS[call.name], call.arguments[0], indices)
            case Compare(operator, left, right):
                return apply(operator, *self._each((left, right, tie_scale(node)), indices))
            case Reduce():
                return self._reduce(node, indices)
        raise TypeError(f"A {type(node).__name__} has no value.")

    def _function(self, function: MathFunction, argument: Node, indices: dict[str, int]) -> Expression:
        values = [self.unroll(argument, indices)]
        if function.breaks is not None:
            values.append(self.unroll(tie_scale(Compare("==", argument, ZERO)), indices))
        if function.can_fail:
            values[0] = self._harmless(values[0])
            self._watch(function.name, *values)
        return apply(function.name, *values)

    def _each(self, nodes: Sequence[Node], indices: dict[str, int]) -> list[Expression]:
        return [self.unroll(node, indices) for node in nodes]

    def _whole(self, node: Node, indices: dict[str, int]) -> int:
        if isinstance(node, Index):
            return indices[node.name]
        return int(evaluate_constant(node, len(self._coordinates), indices))

    def _reduce(self, node: Reduce, indices: dict[str, int]) -> Expression:
        values = range(self._whole(node.first, indices), self._whole(node.last, indices) + 1)
        return self._combine(
            node.operator, [self.unroll(node.body, {**indices, node.index: k}) for k in values]
        )

    def _combine(self, operator: str, parts: list[Expression]) -> Expression:
        if operator in ("max", "min"):
            return apply(operator, *parts)
        combine = sympy.Add if operator == "sum" else sympy.Mul
        # One at a time, since the exact sum of 1/k over a long range is itself a long computation.
        number, rest = combine(), []
        for part in parts:
            coefficient, remainder = part.as_coeff_Add() if operator == "sum" else part.as_coeff_Mul()
            number = shortened(combine(number, coefficient))
            rest.append(remainder)
        return combine(number, *rest)

    def _power(self, base: Expression, exponent: Expression) -> Expression:
        if not (exponent.is_Integer and exponent >= 0):
            base = self._harmless(base)
        if exponent.is_Integer:
            for factor in sympy.Mul.make_args(base) if exponent < 0 else ():
                self._watch("pow", factor, sympy.S.NegativeOne)
        elif not (base.is_Number and base > 0):
            self._watch("pow", base, exponent)
        return power(base, exponent)

    def _watch(self, name: str, *arguments: Expression) -> None:
        """Record an operation as a hazard, unless it is on numbers alone or plainly safe."""
        inner = FUNCTIONS.get(name_of(arguments[0]))
        safe = inner is not None and inner.positive and _takes_all_positives(name)
        if not safe and not all(argument.is_Number for argument in arguments):
            self.hazards[Hazard(name, arguments)] = None


def _takes_all_positives(name: str) -> bool:
    """Whether an operation is defined whenever its first argument is positive."""
    if name == "pow":
        return True
    function = FUNCTIONS[name]
    low, high = function.domain
    return low <= 0 and high == math.inf and (function.poles is None or function.poles.last <= 0)
