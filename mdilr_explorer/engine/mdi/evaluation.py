"""Evaluate a tree whose coordinates, and whose sums over the axes, have been replaced by named arrays.

Each of them is an `Index` node, and `values` maps its name to the array.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdilr_explorer.integrand.evaluate import evaluate_constant, evaluate_scaled
from mdilr_explorer.integrand.tree import Index, Node

__all__ = ["OUT_OF_RANGE", "evaluate", "evaluate_scaled"]

OUT_OF_RANGE = "a sum or product inside it leaves the range of floats"


def evaluate(node: Node, d: int, values: Mapping[str, Any]) -> np.ndarray:
    """The value of the tree in floats. Infinities and NaN pass silently."""
    if isinstance(node, Index):
        return np.asarray(values[node.name], float)
    return np.asarray(evaluate_constant(node, d, values))
