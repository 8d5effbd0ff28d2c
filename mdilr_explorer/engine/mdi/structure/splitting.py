"""Split a tree into summands or factors, without unrolling its sums and products over the axes.

For example, exp(sum(x[i]/i)) has d factors exp(x[i]/i). They are held as one `Family`: a single tree, with
an array of the d values of i. So the work on trees does not grow with d.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.indicators import indicators, may_fail
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Compare,
    Divide,
    Index,
    Multiply,
    Negate,
    Node,
    Power,
    Reduce,
    Variable,
    combination,
    has_variable,
    map_children,
    number,
    substitute,
    walk,
)

# An inner sum over this many neighbours, such as j = i..i+2, is written out.
_WINDOW = 6


@dataclass(frozen=True, eq=False)
class Scope:
    """The values that the running indices of the enclosing sums and products take together.

    Each combination is a member. For i=1..2, j=1..i there are three: i = [1, 2, 2] and j = [1, 1, 2].
    """

    indices: dict[str, np.ndarray]
    size: int


# The scope outside every sum and product: no indices, and so one member.
ROOT = Scope({}, 1)


class Piece(NamedTuple):
    """A part of a formula that occurs once for each member of `scope`, as x[i]^2 does in sum(x[i]^2)."""

    node: Node
    scope: Scope = ROOT


@dataclass(frozen=True, eq=False)
class Family:
    """Functions of a few variables that share one tree, `body`, with one function for each member of `scope`.

    The body's variables are placeholders called slots. In member m, slot k stands for axis `axes[m, k]`,
    counted from 0. So x[i]·x[i+1] for i=1..2 has the body @0·@1 and the axes [[0, 1], [1, 2]].
    """

    body: Node
    scope: Scope
    axes: np.ndarray

    @property
    def width(self) -> int:
        """The number of variables in each member."""
        return self.axes.shape[1]


def slot(position: int) -> str:
    """The name of a family's placeholder for a variable: "@0" for the first."""
    return f"@{position}"


class Splitter:
    """Splits the nodes of one formula. Equal pieces get the same `Scope` and `Family`, so they can merge.

    A piece of at most `width` variables may be kept whole, to be evaluated at every combination of their
    nodes. `rewrite` allows identities that hold only for positive factors, such as log(ab) = log a + log b,
    or that can cancel badly, and parts an indicator from the factors that it protects. If that gives a value
    that is not finite, the caller tries without.
    """

    def __init__(self, d: int, width: int, rewrite: bool) -> None:
        self.d, self.width, self.rewrite = d, width, rewrite
        self._members = 0
        self._scopes: dict[tuple[Scope, str, Node, Node], Scope] = {}
        self._families: dict[Piece, Family | None] = {}

    def _integers(self, node: Node, scope: Scope) -> np.ndarray:
        """The value of a subscript, or of the end of a range, for each member of the scope."""
        values = np.empty(scope.size, np.int64)
        values[:] = np.rint(evaluate_constant(node, self.d, scope.indices))
        return values

    def enter(self, node: Reduce, scope: Scope) -> Piece:
        """The body of a sum, product, max or min, in the scope that its index adds to `scope`."""
        key = (scope, node.index, node.first, node.last)
        if key not in self._scopes:
            first = self._integers(node.first, scope)
            counts = np.maximum(self._integers(node.last, scope) - first + 1, 0)
            size = int(counts.sum())
            self._members += size
            require_memory(3 * self._members)
            indices = {name: np.repeat(values, counts) for name, values in scope.indices.items()}
            indices[node.index] = np.arange(size, dtype=float) + np.repeat(
                first - counts.cumsum() + counts, counts
            )
            self._scopes[key] = Scope(indices, size)
        return Piece(node.body, self._scopes[key])

    def members(self, piece: Piece, most: int) -> Iterator[Node]:
        """A tree for each member of the piece, with numbers for its indices. Over `most` is an error."""
        if piece.scope.size > most:
            raise MethodError(f"{piece.scope.size:,} of its parts each involve many variables")
        for member in range(piece.scope.size):
            values = {name: number(int(column[member])) for name, column in piece.scope.indices.items()}
            yield substitute(piece.node, values)

    def family(self, piece: Piece) -> Family | None:
        """The piece as a `Family`, or None if it holds a sum or product over many axes."""
        if piece not in self._families:
            self._families[piece] = self._read_family(piece)
        return self._families[piece]

    def narrow(self, piece: Piece, width: int) -> Family | None:
        """The piece as a `Family` if each member has at most `width` variables, else None."""
        family = self.family(piece)
        return family if family is not None and family.width <= width else None

    def _read_family(self, piece: Piece) -> Family | None:
        columns: dict[bytes, int] = {}
        try:
            body = self._with_slots(piece.scope, columns, piece.node)
        except _TooWide:
            return None
        axes = np.frombuffer(b"".join(columns), np.int64).reshape(len(columns), piece.scope.size)
        return Family(body, piece.scope, axes.T.copy())

    def _with_slots(self, scope: Scope, columns: dict[bytes, int], node: Node) -> Node:
        """The node with slots for its variables. `columns` collects the axes of each slot, as bytes."""
        if isinstance(node, Variable):
            axes = self._integers(node.index, scope) - 1
            return Index(slot(columns.setdefault(axes.tobytes(), len(columns))))
        if isinstance(node, Reduce) and has_variable(node):
            node = self._written_out(node, scope, self.width if scope is ROOT else _WINDOW)
            return self._with_slots(scope, columns, node)
        return map_children(node, partial(self._with_slots, scope, columns))

    def _written_out(self, node: Reduce, scope: Scope, most: int) -> Node:
        """A reduction of at most `most` terms without its index: sum(x[j], j=i..i+1) is x[i] + x[i+1]."""
        counts = self._integers(node.last, scope) - self._integers(node.first, scope) + 1
        if not scope.size or counts.min() != counts.max() or counts[0] > most:
            raise _TooWide
        parts = tuple(
            substitute(node.body, {node.index: Add((node.first, number(k)))}) for k in range(counts[0])
        )
        return combination(node.operator, parts)

    def summands(self, piece: Piece, spread: bool = False) -> list[Piece]:
        """Pieces that add up to `piece`: 2·(x1 + sum(x[i])) gives 2·x1, and 2·x[i] for each i.

        With `spread`, a factor that holds a variable also goes inside a long sum: x1·sum(x[i]) gives x1·x[i].
        """
        node, scope = piece
        if not scope.size:
            return []
        if self.narrow(piece, 1):
            return [piece]

        def inside(inner: Node, wrap: Callable[[Node], Node]) -> list[Piece]:
            return _wrapped(piece, inner, self.summands(Piece(inner, scope), spread), wrap)

        match node:
            case Add(terms):
                return [part for term in terms for part in self.summands(Piece(term, scope), spread)]
            case Reduce("sum"):
                return self.summands(self.enter(node, scope), spread)
            case Negate(argument):
                return inside(argument, Negate)
            case Divide(top, bottom) if not has_variable(bottom):
                return inside(top, lambda part: Divide(part, bottom))
            case Multiply(items):
                places = [k for k, item in enumerate(items) if has_variable(item)]
                if spread and len(places) > 1:
                    places = [k for k in places if not self.narrow(Piece(items[k], scope), 1)]
                if len(places) == 1:
                    k = places[0]
                    return inside(items[k], lambda part: Multiply((*items[:k], part, *items[k + 1 :])))
            case Call("log", (argument,)) if self.rewrite:
                return _wrapped(piece, argument, self.factors(Piece(argument, scope)), _applying("log"))
        return [piece]

    def factors(self, piece: Piece) -> list[Piece]:
        """Pieces whose product is `piece`: exp(x1 + sum(x[i])) gives exp(x1), and exp(x[i]) for each i."""
        node, scope = piece
        if not scope.size:
            return []
        # A constant product such as d! is taken apart too: it may overflow, though its factors do not.
        if self.narrow(piece, 1) and (has_variable(node) or not _holds_product(node)):
            return [piece]

        def inside(inner: Node, wrap: Callable[[Node], Node]) -> list[Piece]:
            return _wrapped(piece, inner, self.factors(Piece(inner, scope)), wrap)

        def over_sum(exponent: Node, wrap: Callable[[Node], Node]) -> list[Piece]:
            return _wrapped(piece, exponent, self.summands(Piece(exponent, scope), spread=True), wrap)

        match node:
            case Multiply(items):
                parts = [part for item in items for part in self.factors(Piece(item, scope))]
                return parts if self.rewrite else self._with_protection(piece, parts)
            case Reduce("prod"):
                return self.factors(self.enter(node, scope))
            case Negate(argument):
                return [Piece(number(-1), scope), *self.factors(Piece(argument, scope))]
            case Divide(top, bottom):
                product = Piece(Multiply((top, Power(bottom, number(-1)))), scope)
                return [piece] if (parts := self.factors(product)) == [product] else parts
            case Call("exp", (exponent,)):
                return over_sum(exponent, _applying("exp"))
            case Power(base, exponent) if not has_variable(base) and self._positive(base, scope):
                return over_sum(exponent, lambda part: Power(base, part))
            case Power(base, exponent) if not has_variable(exponent):
                if self.rewrite or self.whole(exponent, scope) is not None:
                    return inside(base, lambda part: Power(part, exponent))
            case Call("abs", (argument,)):
                return inside(argument, _applying("abs"))
            case Call("sqrt", (argument,)) if self.rewrite:
                return inside(argument, _applying("sqrt"))
            case Compare():
                return self._indicators(node, scope) or [piece]
        return [piece]

    def _with_protection(self, product: Piece, parts: list[Piece]) -> list[Piece]:
        """The factors of a product, with its narrow indicators joined to the factors that they protect."""
        narrow = [part for part in parts if part.scope is product.scope and self.narrow(part, self.width)]
        guards = [part for part in narrow if indicators(part.node)]
        risky = [part for part in narrow if may_fail(part.node)]
        tied = [part for part in narrow if part in guards or part in risky]
        joined = Piece(Multiply(tuple(part.node for part in tied)), product.scope)
        if not (guards and risky and len(tied) > 1 and self.narrow(joined, self.width)):
            return parts
        return [product] if tied == parts else [joined, *(part for part in parts if part not in tied)]

    def extremands(self, piece: Piece, operator: str) -> list[Piece]:
        """Pieces whose "max" or "min" is `piece`: max(x1, max(x[i])) gives x1, and x[i] for each i."""
        node, scope = piece
        if isinstance(node, Reduce) and node.operator == operator:
            return self.extremands(self.enter(node, scope), operator)
        if isinstance(node, Call) and node.name == operator and not self.narrow(piece, 1):
            return [part for item in node.arguments for part in self.extremands(Piece(item, scope), operator)]
        return [piece]

    def _indicators(self, node: Compare, scope: Scope) -> list[Piece]:
        """A comparison as factors: (max(x[i]) < c) is the product of all (x[i] < c). [] if it has none."""
        if node.operator in ("==", "!=") or has_variable(node.left) == has_variable(node.right):
            return []
        on_left = has_variable(node.left)
        operator = "max" if on_left == node.operator.startswith("<") else "min"
        return [
            Piece(Compare(node.operator, *((part, node.right) if on_left else (node.left, part))), inner)
            for part, inner in self.extremands(Piece(node.left if on_left else node.right, scope), operator)
        ]

    def _positive(self, node: Node, scope: Scope) -> bool:
        return bool(np.all(evaluate_constant(node, self.d, scope.indices) > 0))

    def whole(self, node: Node, scope: Scope = ROOT) -> int | None:
        """The one integer that a constant node equals throughout the scope, if any."""
        values = np.ravel(evaluate_constant(node, self.d, scope.indices))
        return int(values[0]) if float(values[0]).is_integer() and (values == values[0]).all() else None


class _TooWide(Exception):
    """A piece holds a sum or product over too many axes to write out."""


def _applying(name: str) -> Callable[[Node], Node]:
    return lambda argument: Call(name, (argument,))


def _wrapped(piece: Piece, inner: Node, parts: list[Piece], wrap: Callable[[Node], Node]) -> list[Piece]:
    """`wrap` applied to each of the parts of `inner`, or `piece` itself if `inner` did not split."""
    if parts == [Piece(inner, piece.scope)]:
        return [piece]
    return [Piece(wrap(part), scope) for part, scope in parts]


def _holds_product(node: Node) -> bool:
    return any(isinstance(part, Reduce) and part.operator == "prod" for part in walk(node))
