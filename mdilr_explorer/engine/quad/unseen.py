"""What a formula may do where no node has been, from its bounds on intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.intervals import bounds_over
from mdilr_explorer.integrand.tree import Call, Divide, Node, Power, Reduce, children, has_variable

from .kinks import own_switches

# With 99.5 % confidence, a region that none of N random nodes has hit has a volume below UNSEEN_VOLUME / N.
UNSEEN_VOLUME = 5.3
# A part of a formula that has shown less than this share of its range may hide a narrow peak.
_DORMANT = 1e-6
_MOST_PARTS = 60
# Bounds are taken this far inside the faces, where norminv and log are finite.
_MARGIN = 1e-12


def value_range(
    integrand: Integrand, node: Node | None = None, margin: float = _MARGIN
) -> tuple[float, float]:
    """Bounds on the formula, or on a part of it, over all of the box but a skin of this relative depth."""
    tree = node or integrand.tree
    assert tree is not None
    skin = margin * integrand.width
    found = bounds_over(tree, integrand.d, (integrand.lower + skin)[None], (integrand.upper - skin)[None])
    return float(found.low[0]), float(found.high[0])


def hidden_height(integrand: Integrand, points: np.ndarray, kinks_are_known: bool = False) -> float:
    """By how much a formula may differ, on a region that none of these points has met, from what they show.

    It is 0 unless some part of the formula is *dormant*: a kink or a jump with all the points on one side of
    it, or a function that has hardly moved though it could, as exp(−1e9·(x − y)²) away from its ridge.
    """
    assert integrand.tree is not None
    for node, is_switch in islice(dict.fromkeys(_parts(integrand.tree, lambda _, part: part)), _MOST_PARTS):
        checkpoint()
        if is_switch and kinks_are_known:
            continue
        values = evaluate(replace(integrand, tree=node), points)
        if not len(values := values[np.isfinite(values)]):
            continue
        if is_switch and values.min() < 0 < values.max():
            continue
        low, high = value_range(integrand, node)
        if is_switch:
            dormant = low < 0 < high
        else:
            # A part that has moved by a fair amount is not hiding, however high its bounds are.
            dormant = np.ptp(values) < _DORMANT * min(high - low - 1e-9 * np.abs(values).max(), 1.0)
        if dormant:
            low, high = value_range(integrand)
            return high - low if math.isfinite(high - low) else math.inf
    return 0.0


def _parts(node: Node, whole: Callable[[str, Node], Node]) -> Iterator[tuple[Node, bool]]:
    """The parts that may be dormant, and whether each is a switch.

    Inside a sum over the axes, the greatest and the least member stand for all. `whole` forms those.
    """
    if not has_variable(node):
        return
    yield from ((whole(side, switch), True) for switch in own_switches(node) for side in ("max", "min"))
    if isinstance(node, Call | Power | Divide) and not own_switches(node):
        yield whole("max", node), False
    if isinstance(node, Reduce):
        outer, reduction = whole, node
        yield from _parts(
            node.body, lambda side, part: outer(side, replace(reduction, operator=side, body=part))
        )  # type: ignore[arg-type]
    else:
        for child in children(node):
            yield from _parts(child, whole)
