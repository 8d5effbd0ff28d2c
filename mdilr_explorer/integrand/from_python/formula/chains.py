"""Chains: runs of additions, of multiplications and divisions, or of maxima or minima, as a loop leaves them.

Nodes are shared here, and may be too deep to hash or to walk by recursion. So tables of nodes go by id.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from mdilr_explorer.integrand.from_python.budget import StepBudget
from mdilr_explorer.integrand.tree import Add, Call, Divide, Multiply, Node, children

# Fewer terms of one kind stay written out, as a person would type them.
LEAST_ROLLED = 8


class Link(NamedTuple):
    """An operand of a chain. `divides` says that a product is divided by it."""

    node: Node
    divides: bool = False


def chain_operator(node: Node) -> str | None:
    """ "sum", "prod", "max" or "min" if the node is a step of such a chain."""
    if isinstance(node, Add):
        return "sum"
    if isinstance(node, Multiply | Divide):
        return "prod"
    return node.name if isinstance(node, Call) and node.name in ("max", "min") else None


def links_of(node: Node, stops_at: Callable[[Node], bool], budget: StepBudget) -> list[Link]:
    """The operands of the chain that ends in `node`, in order. A part that it `stops_at` is kept whole."""
    operator, links, pending = chain_operator(node), [], [Link(node)]
    while pending:
        part, divides = link = pending.pop()
        if divides or chain_operator(part) != operator or (part is not node and stops_at(part)):
            links.append(link)
        elif isinstance(part, Divide):
            pending += [Link(part.denominator, True), Link(part.numerator)]
        else:
            pending += map(Link, reversed(children(part)))
        budget.spend()
    return links


def running_totals(tree: Node) -> dict[int, list[Node]]:
    """Find the chains whose intermediate values are used too, as the prices along a simulated path are.

    The id of each such value maps to the list of all those in its chain, from the first to the last.
    """
    uses: Counter[int] = Counter()
    # For each step of a chain: the number of steps up to it, the step itself, and the step before it.
    steps: dict[int, tuple[int, Node, Node | None]] = {}
    pending = [(tree, False)]
    while pending:
        node, has_children_done = pending.pop()
        if has_children_done:
            operands = children(node)[: 1 if isinstance(node, Divide) else None]
            earlier = [steps[id(part)] for part in operands if chain_operator(part) == chain_operator(node)]
            length, before, _ = max(earlier, key=lambda step: step[0], default=(0, None, None))
            steps[id(node)] = length + 1, node, before
            continue
        uses[id(node)] += 1
        if uses[id(node)] == 1:
            pending += [(node, True)] if chain_operator(node) else []
            pending += [(part, False) for part in children(node)]
    found: dict[int, list[Node]] = {}
    claimed: set[int] = set()
    for _, last, _ in sorted(
        (step for step in steps.values() if step[0] >= LEAST_ROLLED), key=_longest_first
    ):
        totals: list[Node] = []
        step: Node | None = last
        while step is not None and id(step) not in claimed:
            claimed.add(id(step))
            if step is last or uses[id(step)] > 1:
                totals.append(step)
            step = steps[id(step)][2]
        if step is None and len(totals) >= LEAST_ROLLED:
            found |= dict.fromkeys(map(id, totals), totals[::-1])
    return found


def _longest_first(step: tuple[int, Node, Node | None]) -> int:
    return -step[0]
