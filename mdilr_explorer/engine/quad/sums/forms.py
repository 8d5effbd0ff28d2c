"""Read a tree as a sum of *forms*: weights in few variables, times a function of one sum."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.structure.rewriting import names_in, tidied
from mdilr_explorer.engine.mdi.structure.splitting import ROOT, Family, Piece, Splitter
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Number,
    Power,
    Reduce,
    has_variable,
    map_children,
    number,
)

SUM = Index("S")
MAX_GROUP_SIZE = 4
_MOST_FORMS, _SECONDS_PER_TERM = 200, 1e-3
_NO_FORM = "it is no function of one sum"


@dataclass(frozen=True)
class SumForm:
    """The product of all members of `weights`, times `outer`, in which `SUM` adds all members of `summands`.

    For x1·(x1 + x2 < 1) the weight is x1, the summands are x1 and x2, and `outer` is (S < 1).
    """

    weights: tuple[Family, ...]
    summands: tuple[Family, ...]
    outer: Node


def read_forms(tree: Node, d: int) -> tuple[list[SumForm], Node | None]:
    """Forms, and a remainder or None, that add up to the tree. Raises `MethodError` if there is no form."""
    forms: list[SumForm] = []
    rest: list[Node] = []
    pending = [tidied(tree)]
    while pending:
        spend(_SECONDS_PER_TERM)
        node = pending.pop()
        reader = FormReader(d)
        if reader.is_plain(node):
            rest.append(node)
        elif form := reader.form(node):
            forms.append(form)
        elif terms := reader.multiplied_out(node):
            pending += terms
        else:
            rest.append(node)
        if len(forms) + len(rest) + len(pending) > _MOST_FORMS:
            raise MethodError(_NO_FORM)
    if not forms:
        raise MethodError(_NO_FORM)
    return forms, Add(tuple(rest)) if rest else None


def group_labels(families: Sequence[Family], d: int) -> np.ndarray:
    """For each axis, the least axis that members link it to. Groups over `MAX_GROUP_SIZE` are an error."""
    labels = np.arange(d)
    linking = [family.axes for family in families if family.width > 1]
    for _ in range(MAX_GROUP_SIZE if linking else 0):
        for axes in linking:
            np.minimum.at(labels, axes, labels[axes].min(1, keepdims=True))
    if np.bincount(labels).max() > MAX_GROUP_SIZE or any(np.ptp(labels[a], axis=1).any() for a in linking):
        raise MethodError(_NO_FORM)
    return labels


class FormReader(Splitter):
    """Reads one form. It remembers the first sum that it meets, and expresses any other by that one."""

    def __init__(self, d: int) -> None:
        super().__init__(d, MAX_GROUP_SIZE, rewrite=False)
        self._summands: tuple[Family, ...] = ()

    def is_plain(self, node: Node) -> bool:
        """Whether the node is a sum or a product of functions of one variable."""
        splits = (self.summands(Piece(node)), self.factors(Piece(node)))
        return any(all(self.narrow(part, 1) for part in parts) for parts in splits)

    def form(self, node: Node) -> SumForm | None:
        """The node as one form, or None."""
        weights, outer = [], []
        try:
            for part in self.factors(Piece(node)):
                if family := self.narrow(part, 1 if part.scope is ROOT else self.width):
                    weights.append(family)
                else:
                    outer += [self._lifted(member) for member in self.members(part, _MOST_FORMS)]
            if not outer:
                return None
            group_labels([*weights, *self._summands], self.d)
        except MethodError:
            return None
        return SumForm(tuple(weights), self._summands, Multiply(tuple(outer)))

    def function_of_sum(self, node: Node) -> SumForm | None:
        """The node as a form without weights, or None."""
        try:
            outer = self._lifted(node)
        except MethodError:
            return None
        return SumForm((), self._summands, outer)

    def multiplied_out(self, node: Node) -> list[Node]:
        """Two or more terms that add up to the node, from one step of multiplying out, or else []."""
        if (parts := self.summands(Piece(node))) != [Piece(node)]:
            terms = [member for part in parts for member in self.members(part, _MOST_FORMS)]
            if len(terms) > 1:
                return terms
        match node:
            case Multiply(items):
                for k, item in enumerate(items):
                    if not self.narrow(Piece(item), 1) and (terms := self.multiplied_out(item)):
                        return [Multiply((*items[:k], term, *items[k + 1 :])) for term in terms]
            case Negate(argument):
                return [Negate(term) for term in self.multiplied_out(argument)]
            case Divide(top, bottom):
                return [Divide(term, bottom) for term in self.multiplied_out(top)]
            case Power(base, Number(power)) if power in (2, 3, 4):
                return self.multiplied_out(Multiply((base,) * int(power)))
            case Call("max" | "min" as name, (first, second)) if has_variable(first) and has_variable(second):
                return [second, Call(name, (Add((first, Negate(second))), number(0)))]
        return []

    def _lifted(self, node: Node) -> Node:
        """The node as a function of `SUM`. Raises `MethodError` if it is none."""
        if not has_variable(node):
            return node
        if isinstance(node, Compare) and has_variable(node.left) and has_variable(node.right):
            return Compare(node.operator, self._lifted(Add((node.left, Negate(node.right)))), number(0))
        constants, parts = _by_variables(self.summands(Piece(node)))
        if _member_count(parts) > 1:
            constants_sum = [self._total("sum", part) for part in constants]
            if families := self._independent(parts):
                return Add((*constants_sum, self._as_sum(families)))
            single = [family for part in parts if (family := self.narrow(part, 1))]
            wide = (m for part in parts if not self.narrow(part, 1) for m in self.members(part, _MOST_FORMS))
            return Add(
                (*constants_sum, *map(self._lifted, wide), *([self._as_sum(single)] if single else []))
            )
        if isinstance(node, Multiply | Divide | Reduce):
            constants, parts = _by_variables(self.factors(Piece(node)))
            single = [family for part in parts if (family := self.narrow(part, 1))]
            if _member_count(parts) > 1 and len(single) == len(parts) and _multiplies_variables(node):
                logs = [Family(_logarithm(family.body), family.scope, family.axes) for family in single]
                return Multiply(
                    (*(self._total("prod", c) for c in constants), Call("exp", (self._as_sum(logs),)))
                )
        if isinstance(node, Reduce) and _member_count([body := self.enter(node, ROOT)]) == 1:
            return self._lifted(next(self.members(body, 1)))
        if isinstance(node, Reduce) or self.narrow(Piece(node), 1):
            raise MethodError(_NO_FORM)
        return map_children(node, self._lifted)

    def _independent(self, parts: list[Piece]) -> list[Family]:
        """The parts as families, if their members fall into two or more small groups of axes. Else []."""
        families = [family for part in parts if (family := self.narrow(part, self.width))]
        if len(families) < len(parts):
            return []
        try:
            labels = group_labels(families, self.d)
        except MethodError:
            return []
        return families if np.ptp(np.concatenate([labels[f.axes[:, 0]] for f in families])) else []

    def _total(self, operator: str, constant: Piece) -> Node:
        """The sum or product of the members of a piece that holds no variable."""
        if constant.scope is ROOT:
            return constant.node
        node, scope = constant
        values = np.broadcast_to(evaluate_constant(node, self.d, scope.indices), scope.size)
        if operator == "sum":
            return _finite(values.sum())
        return Multiply(
            (_finite(np.sign(values).prod()), Call("exp", (_finite(np.log(np.abs(values)).sum()),)))
        )

    def _as_sum(self, families: list[Family]) -> Node:
        """The sum of these families as a multiple of `SUM`."""
        if not self._summands:
            self._summands = tuple(families)
            return SUM
        first, this = self._coefficients(self._summands), self._coefficients(families)
        if first.keys() == this.keys() and all(first.values()):
            ratios = [this[key] / first[key] for key in first]
            if np.ptp(ratios) <= 4e-16 * abs(ratios[0]):
                return Multiply((_finite(ratios[0]), SUM))
        raise MethodError(_NO_FORM)

    def _coefficients(self, families: Sequence[Family]) -> dict[Hashable, float]:
        """The constant that multiplies each distinct family, so that x + y and 1 − 2x − 2y can be matched."""
        found: dict[Hashable, float] = defaultdict(float)
        for family in families:
            factors = list(_flat_factors(family.body))
            core = tuple(factor for factor in factors if names_in(factor))
            constant = Multiply((number(1), *(factor for factor in factors if not names_in(factor))))
            found[core, family.scope, family.axes.tobytes()] += float(evaluate_constant(constant, self.d, {}))
        return found


def _by_variables(parts: list[Piece]) -> tuple[list[Piece], list[Piece]]:
    """The parts without variables, and those with."""
    return [p for p in parts if not has_variable(p.node)], [p for p in parts if has_variable(p.node)]


def _member_count(parts: list[Piece]) -> int:
    return sum(part.scope.size for part in parts)


def _multiplies_variables(node: Multiply | Divide | Reduce) -> bool:
    """Whether the node itself is the product, unlike 2·exp(x1 + x2), where a plain sum lies further down."""
    if isinstance(node, Reduce):
        return True
    items = node.factors if isinstance(node, Multiply) else (node.numerator, node.denominator)
    return sum(map(has_variable, items)) > 1


def _logarithm(node: Node) -> Node:
    return node.arguments[0] if isinstance(node, Call) and node.name == "exp" else Call("log", (node,))


def _finite(value: float) -> Node:
    if not np.isfinite(value):
        raise MethodError(_NO_FORM)
    return number(float(value))


def _flat_factors(node: Node) -> Iterator[Node]:
    match node:
        case Negate(argument):
            yield from (number(-1), *_flat_factors(argument))
        case Multiply(items):
            yield from (factor for item in items for factor in _flat_factors(item))
        case Divide(top, bottom):
            yield from (*_flat_factors(top), Divide(number(1), bottom))
        case _:
            yield node
