"""Turn the terms that a Python loop wrote out back into one sum, product, max or min.

A loop such as `for j in range(d): total += c[j] * x[:, j]` leaves a chain of d additions. Terms have the same
pattern if they differ only in their numbers. Those of one pattern are rolled into one `Reduce`, whose body
takes the numbers from coefficient arrays. The work on the tree then does not grow with d.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from mdilr_explorer.integrand.from_python.budget import StepBudget
from mdilr_explorer.integrand.tree import (
    ONE,
    Call,
    Coefficient,
    CoefficientArray,
    Compare,
    Constant,
    Divide,
    Index,
    Node,
    Number,
    Reduce,
    children,
    map_children,
)

from .chains import LEAST_ROLLED, Link, chain_operator, links_of, running_totals
from .leaves import combined, number, tabulated

# The first steps of a running total may differ from the others, as when it starts from a given value.
_MOST_IRREGULAR_STEPS = 2


def rolled(tree: Node, budget: StepBudget) -> Node:
    """An equal tree, with its chains flattened and their like terms rolled up."""
    return _Roller(tree, budget).roll(tree)


class _Roller:
    """Its caches go by id, and hold each node to keep that id in use."""

    def __init__(self, tree: Node, budget: StepBudget) -> None:
        self._budget = budget
        self._running_totals = running_totals(tree)
        self._rolled: dict[int, tuple[Node, Node]] = {}
        self._rolled_totals: set[int] = set()
        self._patterns: dict[int, tuple[Node, int]] = {}
        self._pattern_numbers: dict[Hashable, int] = {}
        # For each pattern, how deep its reductions are nested.
        self._heights: list[int] = []

    def roll(self, node: Node) -> Node:
        if isinstance(node, Number | Index):
            return node
        if id(node) not in self._rolled and not self._is_rolled_total(node):
            if operator := chain_operator(node):
                result = self._chain(operator, links_of(node, self._is_rolled_total, self._budget))
            else:
                result = map_children(node, self.roll)
            self._rolled[id(node)] = node, result
        return self._rolled[id(node)][1]

    def _chain(self, operator: str, operands: list[Link]) -> Node:
        links = [Link(self.roll(part), divides) for part, divides in operands]
        if len(links) < LEAST_ROLLED:
            return _joined(operator, links)
        keys = [(self._pattern(part), divides) for part, divides in links]
        groups: dict[tuple[int, bool], list[Node]] = defaultdict(list)
        for key, link in zip(keys, links, strict=True):
            groups[key].append(link.node)
        rest = [link for key, link in zip(keys, links, strict=True) if len(groups[key]) < LEAST_ROLLED]
        # Groups of one size came from one loop. Apart, a product and its divisor might each overflow.
        loops: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for key, members in groups.items():
            if len(members) >= LEAST_ROLLED:
                loops[len(members)].append(key)
        for count, kinds in loops.items():
            index = self._new_index(pattern for pattern, _ in kinds)
            body = _joined(operator, [Link(self._generalised(groups[key], index), key[1]) for key in kinds])
            rest.append(Link(_reduction(operator, index, count, body)))
        return _joined(operator, rest)

    def _is_rolled_total(self, node: Node) -> bool:
        """Whether the node is a running total that could be rolled up. The first call tries to."""
        if (totals := self._running_totals.get(id(node))) is not None:
            for total in totals:
                del self._running_totals[id(total)]
            self._roll_totals(totals)
        return id(node) in self._rolled_totals

    def _roll_totals(self, totals: list[Node]) -> None:
        """If the steps between the totals have one pattern, make total number k the reduction of k steps.

        All share one body. Rolled one by one, they would take work in proportion to d².
        """
        operator, ids = str(chain_operator(totals[0])), set(map(id, totals))

        def stops_at(part: Node) -> bool:
            return id(part) in ids or self._is_rolled_total(part)

        stretches = [links_of(total, stops_at, self._budget) for total in totals]
        for earlier, stretch in zip(totals, stretches[1:], strict=False):
            del stretch[[link.node is earlier and not link.divides for link in stretch].index(True)]
        # What the first stretch has more than the second is the value from which the total started.
        surplus = max(len(stretches[0]) - len(stretches[1]), 0)
        start = [Link(self.roll(part), divides) for part, divides in stretches[0][:surplus]]
        steps = [self._chain(operator, stretch) for stretch in (stretches[0][surplus:], *stretches[1:])]
        patterns = list(map(self._pattern, steps))
        usual = patterns[_MOST_IRREGULAR_STEPS]
        odd = [place for place, pattern in enumerate(patterns) if pattern != usual]
        regular = max((place + 1 for place in odd if place < _MOST_IRREGULAR_STEPS), default=0)
        # The chain may go on after the loop, as when the last total is scaled.
        stop = min((place for place in odd if place > _MOST_IRREGULAR_STEPS), default=len(steps))
        if stop < LEAST_ROLLED:
            return
        index = self._new_index([usual])
        body = self._generalised(steps[regular:stop], index)
        for count, total in enumerate(totals[:stop], 1):
            parts = steps[: min(count, regular)]
            parts += [_reduction(operator, index, count - regular, body)] if count > regular else []
            self._rolled[id(total)] = total, _joined(operator, [*start, *map(Link, parts)])
            self._rolled_totals.add(id(total))

    def _new_index(self, patterns: Iterable[int]) -> str:
        """A name that no reduction inside these patterns has, so that none hides the new index."""
        return f"loop{max(self._heights[pattern] for pattern in patterns)}"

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


def _reduction(operator: Any, index: str, count: int, body: Node) -> Node:
    return Reduce(operator, index, ONE, number(count), body)


def _joined(operator: str, links: list[Link]) -> Node:
    node = combined(operator, [part for part, divides in links if not divides])
    below = [part for part, divides in links if divides]
    return Divide(node, combined("prod", below)) if below else node
