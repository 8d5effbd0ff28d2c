"""Immutable arrays whose entries are formulas. An array stores the operation that made it, not its entries.

The tree of an entry is made on request, from one subscript for each axis. A subscript is an integer, or an
integer array that lists its values as the indices of the enclosing sums run. The outermost index runs along
the last axis of such an array, the next one along the axis before it, and so on. A sum asks its operand for
just one entry, at the subscript [0, 1, …, n − 1], and so stays one node however long it is.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from types import GeneratorType
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.from_python.budget import StepBudget
from mdilr_explorer.integrand.from_python.formula.leaves import (
    IMAGINARY_UNIT,
    number,
    tabulated,
    without_repeats,
)
from mdilr_explorer.integrand.from_python.unreadable import Unreadable
from mdilr_explorer.integrand.tree import Add, Multiply, Node, Variable

Shape = tuple[int, ...]
Subscripts = tuple[Any, ...]
# Makes the tree of one entry. It yields each entry of another array that it needs, and is sent that tree.
Steps = Generator[tuple["LazyArray", Subscripts], Any, Any]
MIXES_POINTS = "it combines values of different points, as a sum or max without axis=1 does"


class LazyArray(ABC):
    """An array that can give the tree of any of its entries."""

    # For np.any and np.all: their value on a batch with points of every kind.
    in_a_varied_batch: bool | None = None

    def __init__(self, shape: Shape, dtype: Any) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)

    @abstractmethod
    def entry(self, subscripts: Subscripts) -> Any:
        """The tree of one entry, or else `Steps` that make it."""


class Selected(NamedTuple):
    """An entry of x[mask]. It exists only where the condition holds, so it can only go into y[mask]."""

    condition: Node
    value: Node


class NotUniform(Exception):
    """No one tree serves all values of the running index at this depth. Its range must be cut at `cuts`."""

    def __init__(self, kinds: np.ndarray) -> None:
        axis = max(axis for axis, size in enumerate(kinds.shape) if size > 1)
        changes = np.moveaxis(np.diff(kinds, axis=axis) != 0, axis, 0)
        self.depth = kinds.ndim - 1 - axis
        self.cuts: list[int] = (1 + np.flatnonzero(changes.reshape(len(changes), -1).any(axis=1))).tolist()


def simplest(values: Any) -> Any:
    """A scalar if all values are equal, else the smallest array that broadcasts to them."""
    if not isinstance(values, np.ndarray):
        return values
    values = without_repeats(values)
    if values.size == 1:
        return values.flat[0]
    return values.reshape(values.shape[next(k for k, size in enumerate(values.shape) if size > 1) :])


def taken(values: np.ndarray, subscripts: Subscripts) -> Any:
    """values[subscripts], in its simplest form. The repeats of a broadcast array are not copied."""
    return simplest(
        values[tuple(k if step else 0 for k, step in zip(subscripts, values.strides, strict=True))]
    )


def index_name(depth: int) -> str:
    return f"axis{depth}"


def node_of(values: Any) -> Node:
    """The node that has these values as the running indices vary."""
    if isinstance(values, complex) or (isinstance(values, np.ndarray) and values.dtype.kind == "c"):
        return Add(
            (node_of(simplest(values.real)), Multiply((IMAGINARY_UNIT, node_of(simplest(values.imag)))))
        )
    if not isinstance(values, np.ndarray):
        return number(float(values))
    if not np.isfinite(values).all():
        kinds = simplest(np.where(np.isfinite(values), 0, np.where(np.isnan(values), 2, np.sign(values))))
        if isinstance(kinds, np.ndarray):
            raise NotUniform(kinds)
        return number(float(values.flat[0]))
    return tabulated(values.T, [index_name(depth) for depth in range(values.ndim)])


class InputPoints(LazyArray):
    """The argument x: a batch of shape (m, d), of which only `row` may be read, or one point."""

    def __init__(self, shape: Shape, row: int) -> None:
        super().__init__(shape, float)
        self._row = row

    def entry(self, subscripts: Subscripts) -> Node:
        if len(subscripts) == 2 and (isinstance(subscripts[0], np.ndarray) or subscripts[0] != self._row):
            raise Unreadable(MIXES_POINTS)
        return Variable(node_of(subscripts[-1] + 1))


class Constants(LazyArray):
    """Numbers that do not depend on x. They are copied, since the function may go on to change its array."""

    def __init__(self, values: np.ndarray) -> None:
        super().__init__(values.shape, values.dtype)
        if values.dtype.kind not in "biufc":
            raise Unreadable(f"it computes with values of type {type(values.flat[0]).__name__}")
        self.values = values.astype(complex if values.dtype.kind == "c" else float)

    def entry(self, subscripts: Subscripts) -> Node:
        return node_of(taken(self.values, subscripts))


class Elementwise(LazyArray):
    """`build` applied to the corresponding entries of the operands, which are broadcast together."""

    def __init__(self, build: Callable[..., Any], operands: Sequence[LazyArray], dtype: Any) -> None:
        shapes = {operand.shape for operand in operands if operand.shape} or {()}
        super().__init__(shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes), dtype)
        self._build, self._operands = build, operands

    def entry(self, subscripts: Subscripts) -> Steps:
        parts = []
        for operand in self._operands:
            own = subscripts[len(subscripts) - len(operand.shape) :]
            if 1 in operand.shape:
                own = tuple(k if size > 1 else 0 for k, size in zip(own, operand.shape, strict=True))
            parts.append((yield operand, own))
        return self._combine(parts)

    def _combine(self, parts: list[Any]) -> Any:
        return keeping_selection(self._build, parts)


class Masking(Elementwise):
    """An `Elementwise` whose `build` makes or consumes `Selected` entries by itself."""

    def _combine(self, parts: list[Any]) -> Any:
        return self._build(*parts)


def keeping_selection(build: Callable[..., Node], parts: Sequence[Any]) -> Any:
    """build(*parts), where some parts may be `Selected` by one and the same condition."""
    conditions = [part.condition for part in parts if isinstance(part, Selected)]
    if not conditions:
        return build(*parts)
    if conditions.count(conditions[0]) < len(conditions):
        raise Unreadable("it combines entries that different masks selected")
    return Selected(conditions[0], build(*(p.value if isinstance(p, Selected) else p for p in parts)))


class Rearranged(LazyArray):
    """Entries of `source` in another order: entry k of this array is entry (c[k] for c in coordinates)."""

    def __init__(self, source: LazyArray, coordinates: Sequence[np.ndarray], shape: Shape) -> None:
        super().__init__(shape, source.dtype)
        self._source, self._coordinates = source, coordinates

    def entry(self, subscripts: Subscripts) -> Steps:
        return (yield self._source, tuple(taken(each, subscripts) for each in self._coordinates))


class Assembled(LazyArray):
    """Entries of several arrays: entry k is number places[k] of the flattened sources[choices[k]]."""

    def __init__(self, sources: Sequence[LazyArray], choices: Any, places: Any, dtype: Any) -> None:
        super().__init__(np.shape(choices), dtype)
        self._sources, self._choices, self._places = sources, np.asarray(choices), np.asarray(places)

    def entry(self, subscripts: Subscripts) -> Steps:
        if isinstance(choice := taken(self._choices, subscripts), np.ndarray):
            raise NotUniform(choice)
        source, places = self._sources[choice], taken(self._places, subscripts)
        return (
            yield source, tuple(map(simplest, np.unravel_index(places, source.shape))) if source.shape else ()
        )


def tree_of_entry(array: LazyArray, subscripts: Subscripts, budget: StepBudget) -> Node:
    """The tree of one entry. A loop makes a long chain of arrays, so this does not recurse."""
    # Each value also holds the subscripts, which keeps their ids from being used again.
    known: dict[tuple[Any, ...], tuple[Subscripts, Any]] = {}
    stack: list[tuple[tuple[Any, ...], Subscripts, Steps]] = [((), (), _request(array, subscripts))]
    answer: Any = None
    while stack:
        key, asked, steps = stack[-1]
        try:
            array, wanted = steps.throw(answer) if isinstance(answer, NotUniform) else steps.send(answer)
        except StopIteration as done:
            known[key] = asked, (answer := done.value)
            stack.pop()
            continue
        except NotUniform as obstacle:
            answer = obstacle.with_traceback(None)
            stack.pop()
            continue
        budget.spend()
        key = (array, *[-id(k) if isinstance(k, np.ndarray) else k for k in wanted])
        if key in known:
            answer = known[key][1]
            continue
        try:
            answer = array.entry(wanted)
        except NotUniform as obstacle:
            answer = obstacle
        if isinstance(answer, GeneratorType):
            stack.append((key, wanted, answer))
            answer = None
    if isinstance(answer, Selected):
        raise Unreadable("it uses entries that a mask selected, other than to assign them under that mask")
    return answer


def _request(array: LazyArray, subscripts: Subscripts) -> Steps:
    return (yield array, subscripts)
