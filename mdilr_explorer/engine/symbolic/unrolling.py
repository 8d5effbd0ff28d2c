"""A tree written out over its d variables, with a list of the operations in it that can fail."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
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
    tie_scale,
)

from .algebra import Expression, apply, from_mpf, mp, name_of, power, rational, shortened
from .budget import Budget


class Hazard(NamedTuple):
    """An operation that fails for some arguments. It is kept apart, as its term may cancel or meet a 0."""

    name: str
    arguments: tuple[Expression, ...]


class Unroller:
    """`hazards` lists inner operations before the ones that use them."""

    def __init__(self, coordinates: Sequence[Expression], budget: Budget) -> None:
        self.hazards: dict[Hazard, None] = {}
        self._coordinates, self._budget = coordinates, budget

    def unroll(self, node: Node, indices: dict[str, int]) -> Expression:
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
            case Call(name, arguments):
                values = self._each(arguments, indices)
                if name in ("log", "sqrt", "norminv"):
                    self._watch(name, *values)
                return apply(name, *values)
            case Compare(operator, left, right):
                return apply(operator, *self._each((left, right, tie_scale(node)), indices))
        return self._reduce(node, indices)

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
        if exponent.is_Integer:
            for factor in sympy.Mul.make_args(base) if exponent < 0 else ():
                self._watch("pow", factor, sympy.S.NegativeOne)
        elif not (base.is_Number and base > 0):
            self._watch("pow", base, exponent)
        return power(base, exponent)

    def _watch(self, name: str, *arguments: Expression) -> None:
        positive = name != "norminv" and name_of(arguments[0]) in ("exp", "cosh")
        if not positive and not all(argument.is_Number for argument in arguments):
            self.hazards[Hazard(name, arguments)] = None
