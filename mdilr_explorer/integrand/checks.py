"""What a tree must satisfy before it is used: bounded size, computable constants and valid subscripts."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.core.reals import Real, mp

from .evaluate import evaluate_constant
from .functions import FUNCTIONS, MathFunction
from .source import MAX_OPERATIONS_DEEP, Source, TextSpan
from .tree import (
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
    children,
    walk,
)

MAX_TREE_SIZE = 50_000
MAX_CONSTANT_DIGITS = 1_000_000
MAX_RANGE = 1_000_000
# Room for a double sum at the largest d, which a plan can do in linear time.
MAX_UNROLLED_SIZE = 10**12
_MAX_INDEX_TUPLES = 2_000_000
_MAX_CHECK_WORK = 30_000_000
Indices = dict[str, NDArray[np.float64]]


def check(
    tree: Node, d: int | None, source: Source | None = None, spans: Mapping[int, TextSpan] = {}
) -> None:
    """Raise a `FormulaError` unless the tree is within the limits and, given d, fits that dimension."""
    checker = _Checker(d, source or Source(""), spans)
    checker.shape(tree)
    checker.constant(tree)
    if d is not None and checker.unrolled(tree, {}, 1) > MAX_UNROLLED_SIZE:
        raise checker.too_large(tree)


def unrolled_size(tree: Node, d: int) -> int:
    """The number of nodes of a checked tree once its reductions are written out. It writes nothing out."""
    return int(_Checker(d, Source(""), {}).unrolled(tree, {}, 1))


def _evaluations(node: Node) -> int:
    """How often a node evaluates its children, since deciding a tie needs them again."""
    if isinstance(node, Call) and node.name in FUNCTIONS and FUNCTIONS[node.name].breaks:
        return 10
    return 2 if isinstance(node, Compare) else 1


def _is_affine(node: Node) -> bool:
    """Whether the node is a whole number plus whole multiples of indices."""
    match node:
        case Number(value):
            return value.denominator == 1
        case Index() | Constant("d"):
            return True
        case Add() | Negate():
            return all(map(_is_affine, children(node)))
        case Multiply(factors):
            moving = sum(any(isinstance(part, Index) for part in walk(factor)) for factor in factors)
            return moving <= 1 and all(map(_is_affine, factors))
    return False


def _ends_suffice(body: Node) -> bool:
    """Whether all subscripts in the body are valid over a range if they are at both its ends."""
    return not any(
        isinstance(part, Reduce) or (isinstance(part, Variable) and not _is_affine(part.index))
        for part in walk(body)
    )


class _Checker:
    def __init__(self, d: int | None, source: Source, spans: Mapping[int, TextSpan]) -> None:
        self.d, self.source, self.spans = d, source, spans
        self.work = 0

    def error(self, node: Node, message: str) -> FormulaError:
        return self.source.error(self.spans.get(id(node)), message)

    def too_large(self, node: Node) -> FormulaError:
        return self.error(
            node, f"Written out for d = {self.d}, these nested sums are too long. Nest fewer, or lower d."
        )

    def shape(self, tree: Node) -> None:
        """Walks without recursion, since the depth is not yet known. It follows shared nodes every time."""
        pending: list[tuple[Node, int, int, Node | None]] = [(tree, 0, 1, None)]
        size = 0
        while pending:
            node, depth, copies, counter = pending.pop()
            if depth > MAX_OPERATIONS_DEEP + 1:
                raise self.source.too_deep(None)
            if (size := size + copies) > MAX_TREE_SIZE:
                raise FormulaError(
                    f"The formula has over {MAX_TREE_SIZE:,} operations, where a comparison counts its sides "
                    "twice, and a function with jumps or poles its argument ten times. Use sum(…) or "
                    "prod(…), and fewer comparisons or such functions inside each other."
                )
            if counter is not None and isinstance(node, Variable | Reduce):
                raise self.error(
                    counter, "A subscript or a range may use numbers, d and indices, but no x and no sum."
                )
            copies *= _evaluations(node)
            for k, child in enumerate(children(node)):
                counts = isinstance(node, Variable) or (isinstance(node, Reduce) and k < 2)
                pending.append((child, depth + 1, copies, node if counts else counter))

    def constant(self, node: Node) -> Real | None:
        """The rough value of a node without variables or indices, else None. Refuses towers of powers."""
        values = [self.constant(child) for child in children(node)]
        if isinstance(node, Variable) and self.d is None and values[0] is not None and values[0] < 1:
            raise self.error(node, "Variables count from 1. Write x1 or x[1] for the first.")
        if any(value is None for value in values):
            return None
        return self._combine(node, values)

    def _combine(self, node: Node, values: list[Real]) -> Real | None:
        match node:
            case Number(value):
                return mp.mpf(value.numerator) / value.denominator
            case Constant(name):
                size = {"pi": np.pi, "e": np.e, "d": self.d}[name]
                return None if size is None else mp.mpf(size)
            case Add():
                return sum(values)
            case Negate():
                return -values[0]
            case Multiply():
                return mp.fprod(values)
            case Divide() if values[1]:
                return values[0] / values[1]
            case Power():
                return self._power(node, *values)
            case Call("max" | "min" as name):
                return max(values) if name == "max" else min(values)
            case Call(name):
                return self._function(node, FUNCTIONS[name], values[0])
        return None

    def _function(self, node: Node, function: MathFunction, argument: Real) -> Real | None:
        if function.log_abs is not None and abs(argument) > 700:
            with np.errstate(all="ignore"):
                size = abs(function(float(argument)))
                if size in (0, np.inf):
                    self._power(node, mp.e, mp.mpf(float(function.log_abs(float(argument))[0])))
        value = function.precise(argument, mp)
        return None if mp.isnan(value) else value

    def _power(self, node: Node, base: Real, exponent: Real) -> Real | None:
        if base == 0:
            return None
        if abs(exponent * mp.log10(abs(base))) > MAX_CONSTANT_DIGITS or abs(exponent) > 1e300:
            raise self.error(
                node, f"This power has over {MAX_CONSTANT_DIGITS:,} digits. Use a smaller exponent."
            )
        return base**exponent if base > 0 or mp.isint(exponent) else None

    def unrolled(self, node: Node, indices: Indices, count: int) -> float:
        """Checks subscripts at `count` tuples of index values, and adds up the node's size over them."""
        if isinstance(node, Variable):
            self._subscript(node, indices)
            return count
        if not isinstance(node, Reduce):
            return count + sum(self.unrolled(child, indices, count) for child in children(node))
        first, last = (
            np.broadcast_to(self._whole(node, end, indices, "An end of this range"), count)
            for end in (node.first, node.last)
        )
        lengths = self._lengths(node, first, last)
        total = int(lengths.sum())
        if total == 0:
            return count
        if _ends_suffice(node.body):
            rows = np.flatnonzero(lengths)
            rows, values = np.concatenate((rows, rows)), np.concatenate((first[rows], last[rows]))
        elif total > _MAX_INDEX_TUPLES:
            raise self.too_large(node)
        else:
            rows = np.repeat(np.arange(count), lengths)
            values = (first - (np.cumsum(lengths) - lengths))[rows] + np.arange(total)
        self._spend(node, len(rows) * (1 + len(indices)))
        inner = {name: column[rows] for name, column in indices.items()} | {node.index: values}
        return count + self.unrolled(node.body, inner, len(rows)) * total / len(rows)

    def _lengths(self, node: Reduce, first: NDArray, last: NDArray) -> NDArray[np.int64]:
        self._spend(node, len(first))
        if max(np.abs(first).max(), np.abs(last).max()) > MAX_RANGE:
            raise self.error(node, f"A range must stay within ±{MAX_RANGE:,}. Shorten it.")
        lengths = np.maximum(last - first + 1, 0).astype(np.int64)
        if node.operator in ("max", "min") and not lengths.all():
            raise self.error(
                node,
                f"For d = {self.d} this range is empty, so it has no {node.operator}. Widen it, or raise d.",
            )
        return lengths

    def _spend(self, node: Node, work: int) -> None:
        self.work += work
        if self.work > _MAX_CHECK_WORK:
            raise self.too_large(node)

    def _whole(self, owner: Node, node: Node, indices: Indices, what: str) -> NDArray[np.float64]:
        assert self.d is not None
        if not isinstance(node, Index | Number | Constant):
            self._spend(owner, sum(1 for _ in walk(node)) * max(map(len, indices.values()), default=1))
        values = np.atleast_1d(evaluate_constant(node, self.d, indices))
        wrong = ~np.isfinite(values) | (values != np.rint(values))
        if wrong.any():
            at = int(wrong.argmax())
            raise self.error(
                owner, f"{what} is {values[at]:.17g}{self._when(node, indices, at)}. Make it a whole number."
            )
        return values

    def _subscript(self, node: Variable, indices: Indices) -> None:
        assert self.d is not None
        if isinstance(node.index, Number) and _is_affine(node.index) and 1 <= node.index.value <= self.d:
            return
        values = self._whole(node, node.index, indices, "This subscript")
        low, high = int(values.argmin()), int(values.argmax())
        if values[low] >= 1 and values[high] <= self.d:
            return
        at = low if values[low] < 1 else high
        when = self._when(node.index, indices, at)
        if values[at] < 1:
            cause, remedy = "variables count from 1", "Write x1 or x[1] for the first."
        else:
            cause, remedy = f"d = {self.d}", f"Use x1 to x{self.d}, or raise d."
        if when:
            remedy = "Give a range that fits, as in sum(x[i]*x[i+1], i=1..d-1)."
        raise self.error(node, f"There is no x[{values[at]:.15g}]{when}: {cause}. {remedy}")

    def _when(self, node: Node, indices: Indices, at: int) -> str:
        names = sorted({part.name for part in walk(node) if isinstance(part, Index)})
        return f" (at {', '.join(f'{name} = {indices[name][at]:.0f}' for name in names)})" if names else ""
