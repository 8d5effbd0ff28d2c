"""Turn the terms that a Python loop wrote out back into one sum, product, max or min.

A loop such as `for j in range(d): total += c[j] * x[:, j]` leaves a chain of d additions. Terms have the same
pattern if they differ only in their numbers. Those of one pattern are rolled into one `Reduce`, whose body
takes the numbers from coefficient arrays. The work on the tree then does not grow with d.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.budget import StepBudget
from mdilr_explorer.integrand.tree import (
    Add,
    Call,
    Coefficient,
    CoefficientArray,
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
    children,
    map_children,
    walk,
)

from .leaves import ONE, ZERO, combined, number, tabulated

# Fewer terms of one pattern stay written out, as a person would type them.
_LEAST_ROLLED = 8
# Shared nodes can stand for a huge tree, so only trees up to this size are compared.
_MOST_COMPARED = 50


def rolled(tree: Node, budget: StepBudget) -> Node:
    """An equal tree, with its chains flattened and their like terms rolled up."""
    return _Roller(budget).roll(tree)


def _chain_operator(node: Node) -> str | None:
    if isinstance(node, Add):
        return "sum"
    if isinstance(node, Multiply | Divide):
        return "prod"
    return node.name if isinstance(node, Call) and node.name in ("max", "min") else None


class _Roller:
    """Nodes are shared, and too deep to hash. So both caches go by id, and hold the node to keep its id."""

    def __init__(self, budget: StepBudget) -> None:
        self._budget = budget
        self._rolled: dict[int, tuple[Node, Node]] = {}
        self._patterns: dict[int, tuple[Node, int]] = {}
        self._pattern_numbers: dict[Hashable, int] = {}
        # For each pattern, how deep its reductions are nested.
        self._heights: list[int] = []

    def roll(self, node: Node) -> Node:
        if isinstance(node, Number | Index):
            return node
        if id(node) not in self._rolled:
            operator = _chain_operator(node)
            result = self._chain(node, operator) if operator else _folded(map_children(node, self.roll))
            self._rolled[id(node)] = node, result
        return self._rolled[id(node)][1]

    def _links(self, node: Node, operator: str) -> list[tuple[Node, bool]]:
        """The operands of a chain in order, each with whether the chain divides by it."""
        links, pending = [], [(node, False)]
        while pending:
            part, divides = pending.pop()
            if divides or _chain_operator(part) != operator:
                links.append((part, divides))
            elif isinstance(part, Divide):
                pending += [(part.denominator, True), (part.numerator, False)]
            else:
                pending += [(child, False) for child in reversed(children(part))]
            self._budget.spend()
        return links

    def _chain(self, node: Node, operator: str) -> Node:
        links = [(self.roll(part), divides) for part, divides in self._links(node, operator)]
        if len(links) < _LEAST_ROLLED:
            return _joined(operator, links)
        groups: dict[tuple[int, bool], list[Node]] = defaultdict(list)
        for part, divides in links:
            groups[self._pattern(part), divides].append(part)
        # Groups of one size came from one loop. Apart, a product and its divisor might each overflow.
        loops: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for key, members in groups.items():
            if len(members) >= _LEAST_ROLLED:
                loops[len(members)].append(key)
        rest = [link for link in links if len(groups[self._pattern(link[0]), link[1]]) < _LEAST_ROLLED]
        for count, keys in loops.items():
            # No reduction inside the body has this name, so none hides the new index.
            index = f"loop{max(self._heights[pattern] for pattern, _ in keys)}"
            body = _joined(operator, [(self._generalised(groups[key], index), key[1]) for key in keys])
            reduction: Any = operator
            rest.append((Reduce(reduction, index, ONE, number(count), body), False))
        return _joined(operator, rest)

    def _pattern(self, node: Node) -> int:
        """A number that is the same for nodes that differ only in their numbers and coefficient arrays."""
        if id(node) not in self._patterns:
            parts = tuple(map(self._pattern, children(node)))
            label: Hashable = None
            if isinstance(node, Call | Index | Constant):
                label = node.name
            elif isinstance(node, Compare):
                label = node.operator
            elif isinstance(node, Reduce):
                label = node.operator, node.index
            pattern = self._pattern_numbers.setdefault(
                (type(node).__name__, label, parts), len(self._heights)
            )
            if pattern == len(self._heights):
                inner = max((self._heights[part] for part in parts), default=0)
                self._heights.append(inner + isinstance(node, Reduce))
            self._patterns[id(node)] = node, pattern
        return self._patterns[id(node)][1]

    def _generalised(self, nodes: Sequence[Any], index: str) -> Node:
        """One node that equals nodes[k − 1] where the running index is k. All have the same pattern."""
        first = nodes[0]
        if all(node is first for node in nodes):
            return first
        self._budget.spend(1 + len(nodes) // 8)
        if isinstance(first, Number):
            return tabulated(np.array([float(node.value) for node in nodes]), [index])
        columns = (self._generalised(column, index) for column in zip(*map(children, nodes), strict=True))
        if isinstance(first, Coefficient):
            return _stacked([node.array.values for node in nodes], index, tuple(columns))
        return map_children(first, lambda _: next(columns))


def _stacked(arrays: list[np.ndarray], index: str, subscripts: tuple[Node, ...]) -> Node:
    """A coefficient that reads arrays[k − 1] where the running index is k."""
    largest = max(arrays, key=np.size)
    corners = [tuple(map(slice, array.shape)) for array in arrays]
    if all(np.array_equal(array, largest[corner]) for array, corner in zip(arrays, corners, strict=True)):
        return Coefficient(CoefficientArray(largest), subscripts)
    shape = np.max([array.shape for array in arrays], axis=0)
    # The padding is never used. It repeats the last entries, so that it is harmless wherever they are.
    padded = [np.pad(array, [(0, gap) for gap in shape - array.shape], mode="edge") for array in arrays]
    return Coefficient(CoefficientArray(padded), (Index(index), *subscripts))


def _is_small(node: Node) -> bool:
    return next(islice(walk(node), _MOST_COMPARED, None), None) is None


def _folded(node: Node) -> Node:
    """The node as a number, if it plainly is one."""
    match node:
        case Negate(Number(value)):
            return Number(-value)
        case Reduce("sum", _, _, _, Number(0) as body) | Reduce("prod", _, _, _, Number(1) as body):
            return body
    return node


def _joined(operator: str, links: list[tuple[Node, bool]]) -> Node:
    """The links as one node, without the 0 or the 1 from which an accumulator started."""
    neutral = {"sum": ZERO, "prod": ONE}.get(operator)
    above = [part for part, divides in links if not divides and part != neutral]
    below = [part for part, divides in links if divides and part != ONE]
    if operator == "prod" and ZERO in above and not below:
        return ZERO
    if operator == "prod" and len(above) > 1 and _is_small(above[-1]) and above[-1] == above[-2]:
        above[-2:] = [Power(above[-1], number(2))]  # As a square, it is known not to be negative.
    node = combined(operator, above)
    return Divide(node, combined("prod", below)) if below else node
