"""The least that any method could carry across each cut, for any function on a small grid.

Write f as a table, with a column for each choice of nodes before the cut and a row for each choice after it.
Its rank is the number of columns from which all others follow, and so the fewest numbers that can stand for
the variables before the cut.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mdilr_explorer.core.errors import FormulaError, MethodError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.engine.direct.failure import not_finite
from mdilr_explorer.engine.mdi.structure.terms import SPLIT_OPTIONS, read_terms
from mdilr_explorer.engine.mdi.watching import Carried, Dimension
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand, as_integrand

from .record import Crossing, Crossings, cuts_among, grid_text, thinned
from .ties import Ties, ties_of

#: Singular values below this share of the largest do not count towards a rank.
RANK_TOLERANCE = 1e-10
_MOST_NODES = 70_000
_MOST_AXES = 8
_NODES_AT_ONCE = 2048


def ranks_on_small_grid(integrand: Integrand, shape: Sequence[int]) -> Crossings:
    """On the cell centres of a grid of this shape, or of a smaller one if that is too large."""
    if math.prod(shape) > _MOST_NODES:
        if integrand.d > _MOST_AXES and integrand.function is None:
            with suppress(FormulaError):  # It names a later variable.
                integrand = as_integrand(integrand, _MOST_AXES)
        shape = _smaller(shape[: integrand.d])
    nodes = [integrand.in_box((np.arange(size) + 0.5) / size, axis) for axis, size in enumerate(shape)]
    values, dimensions = _values(integrand, nodes), tuple(map(Dimension, range(len(nodes)), nodes))
    if not values.any():
        raise MethodError("f is zero, or too small for floats, at every node of a small grid. Scale it up.")
    cuts = []
    for before in cuts_among(integrand.d):
        checkpoint()
        table = values.reshape(math.prod(shape[:before]), -1)
        rank = int(np.linalg.matrix_rank(table / np.abs(table).max(), rtol=RANK_TOLERANCE))
        shown = thinned(Carried("function", table.size, table, dimensions), across=before)
        cuts.append(Crossing(before, rank, len(table), shown))
    return Crossings(
        tuple(range(integrand.d)), grid_text(shape), _ties(integrand), tuple(cuts), planned=False
    )


def _smaller(shape: Sequence[int]) -> list[int]:
    """A shape within the limits. Of too many axes, a few evenly spaced ones keep more than one node."""
    varied = set(np.linspace(0, len(shape) - 1, _MOST_AXES).round().astype(int).tolist())
    most = int(_MOST_NODES ** (1 / len(varied)))
    return [min(size, most) if axis in varied else 1 for axis, size in enumerate(shape)]


def _values(integrand: Integrand, nodes: list[np.ndarray]) -> np.ndarray:
    """f at every combination of the nodes, with the last axis varying fastest."""
    sizes = [len(axis) for axis in nodes]
    strides = [math.prod(sizes[axis + 1 :]) for axis in range(len(sizes))]
    values = np.empty(math.prod(sizes))
    for first in range(0, len(values), _NODES_AT_ONCE):
        checkpoint(first / len(values))
        places = np.arange(first, min(first + _NODES_AT_ONCE, len(values)))
        points = np.column_stack(
            [axis[places // stride % len(axis)] for axis, stride in zip(nodes, strides, strict=True)]
        )
        values[places] = evaluate(integrand, points)
        if not (finite := np.isfinite(values[places])).all():
            raise not_finite(points[finite.argmin()].tolist(), values[places[finite.argmin()]], "improved")
    return values


def _ties(integrand: Integrand) -> Ties:
    """From the first reading of the formula that succeeds. Without one, f itself ties all its variables."""
    if integrand.tree is not None:
        for options in SPLIT_OPTIONS:
            with suppress(MethodError, TooCostlyError, RecursionError):
                return ties_of(read_terms(integrand.tree, integrand.d, options))
    return Ties(np.zeros((0, 2), np.int64), (("function of all the variables", tuple(range(integrand.d))),))
