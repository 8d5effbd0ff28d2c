"""What a formula may do where no node has been, from its bounds on intervals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Literal

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.intervals import bounds_over
from mdilr_explorer.integrand.tree import (
    Call,
    Divide,
    Node,
    Power,
    Reduce,
    children,
    free_indices,
    has_variable,
    walk,
)

from .kinks import own_switches, spans_axes

# With 99.5 % confidence, a region that none of N random nodes has hit has a volume below UNSEEN_VOLUME / N.
UNSEEN_VOLUME = 5.3
# A part of a formula that has shown less than this share of its range may hide a narrow peak.
_DORMANT = 1e-6
_MOST_PARTS = 60
# An unbounded formula is bounded this far inside the faces instead, where norminv and log are finite.
_SKIN = 1e-12


def value_range(integrand: Integrand, node: Node | None = None, skin: float = 0.0) -> tuple[float, float]:
    """Bounds on the formula, or on a part of it, over the box without a skin of this relative depth."""
    tree = node or integrand.tree
    assert tree is not None
    depth = skin * integrand.width
    found = bounds_over(tree, integrand.d, (integrand.lower + depth)[None], (integrand.upper - depth)[None])
    return float(found.low[0]), float(found.high[0])


def formula_height(integrand: Integrand) -> float:
    """A bound on the difference between any two values of the formula, which may be infinite."""
    low, high = value_range(integrand)
    if math.isfinite(high - low):
        return high - low
    low, high = value_range(integrand, skin=_SKIN)
    return high - low if 0 < high - low < math.inf else math.inf


def hidden_height(integrand: Integrand, points: np.ndarray) -> float:
    """By how much a formula may differ, on a region that none of these points has met, from what they show.

    It is 0 unless some part of the formula is *dormant*: a kink or a jump with all the points on one side of
    it, or a function that has hardly moved though it could, as exp(−1e9·(x − y)²) away from its ridge.
    """
    assert integrand.tree is not None
    for node, is_switch in islice(dict.fromkeys(_parts(integrand.tree)), _MOST_PARTS):
        checkpoint()
        values = evaluate(replace(integrand, tree=node), points)
        if not len(values := values[np.isfinite(values)]):
            continue
        # A part that has moved by a fair amount is not hiding, however high its bounds are.
        if values.min() < 0 < values.max() if is_switch else np.ptp(values) >= _DORMANT:
            continue
        low, high = value_range(integrand, node)
        reach = high - low - 1e-9 * np.abs(values).max()
        if low < 0 < high if is_switch else np.ptp(values) < _DORMANT * reach:
            return formula_height(integrand)
    return 0.0


def has_pole_across_axes(integrand: Integrand) -> bool:
    """Whether the formula has an unbounded power or quotient of several variables, such as 1/norm(x)."""
    assert integrand.tree is not None
    for node in walk(integrand.tree):
        match node:
            case Divide(_, base) | Power(base, _) if spans_axes(base) and not free_indices(node):
                if not all(map(math.isfinite, value_range(integrand, node))):
                    return True
    return False


def _parts(node: Node, around: tuple[Reduce, ...] = ()) -> Iterator[tuple[Node, bool]]:
    """The parts that may be dormant, and whether each is a switch.

    Inside the sums and products `around` the node, the greatest and the least member stand for all.
    """

    def extreme(side: Literal["max", "min"], part: Node) -> Node:
        for reduction in reversed(around):
            part = replace(reduction, operator=side, body=part)
        return part

    if not has_variable(node):
        return
    for switch in (own := own_switches(node)):
        yield from ((extreme("max", switch), True), (extreme("min", switch), True))
    if isinstance(node, Call | Power | Divide) and not own:
        yield extreme("max", node), False
    for child in children(node):
        yield from _parts(child, (*around, node) if isinstance(node, Reduce) else around)
