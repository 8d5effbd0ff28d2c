"""Evaluate a tree at quadrature nodes, in the quickest arithmetic that keeps their digits."""

from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.anchored import evaluate_near
from mdilr_explorer.integrand.evaluate import evaluate_scaled
from mdilr_explorer.integrand.functions.scaled import Scaled
from mdilr_explorer.integrand.precise import evaluate_precisely
from mdilr_explorer.integrand.tree import Node


class Coordinate(NamedTuple):
    """The values of one variable in the box of integration: `anchors`, plus `offsets` if there are any.

    Where `bits` is positive, floats would lose the formula's digits, and mpmath is to work with so many bits.
    """

    anchors: np.ndarray
    offsets: np.ndarray | None = None
    bits: np.ndarray | None = None


def evaluate_at(
    node: Node, d: int, indices: Mapping[str, Any], variables: Mapping[str, Coordinate], bits: int = 0
) -> Scaled:
    """The value of a tree whose names stand for `indices` and `variables`. `bits` is for one without any."""
    anchors = {**indices, **{name: each.anchors for name, each in variables.items()}}
    offsets = {name: each.offsets for name, each in variables.items() if each.offsets is not None}
    values = evaluate_near(node, d, anchors, offsets) if offsets else evaluate_scaled(node, d, anchors)
    wanted = (
        [each.bits for each in variables.values() if each.bits is not None] if variables else [np.array(bits)]
    )
    if not wanted or not all(each.any() for each in wanted):
        return values
    shape = np.broadcast_shapes(*map(np.shape, (*anchors.values(), *offsets.values(), *wanted)))
    needed = np.broadcast_to(np.where(reduce(np.minimum, wanted) > 0, reduce(np.maximum, wanted), 0), shape)
    mantissa, exponent = (np.array(np.broadcast_to(part, shape)) for part in values)
    for count in np.unique(needed[needed > 0]):
        chosen = needed == count
        points = [
            {k: np.broadcast_to(v, shape)[chosen] for k, v in each.items()} for each in (anchors, offsets)
        ]
        found = evaluate_precisely(node, d, points[0], points[1], int(count))
        rounded = Scaled(mantissa[chosen], exponent[chosen])
        mantissa[chosen], exponent[chosen] = rounded.where(np.isnan(found), found)
    return Scaled(mantissa, exponent)
