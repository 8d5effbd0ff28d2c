"""The nodes that `quad` uses.

A *ladder* is a sequence of finer and finer product rules, its *rungs*. Each axis is cut into pieces at the
*spots* where the formula shows a kink, a jump or a peak, and each piece gets a rule of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.rules.nodes import AxisRule, ProductRule, gauss_rule
from mdilr_explorer.engine.mdi.structure.features import ANYWHERE, Spot, families_of, on_axes
from mdilr_explorer.engine.mdi.structure.splitting import Family, Piece, Splitter
from mdilr_explorer.engine.mdi.structure.terms import Term
from mdilr_explorer.integrand.integrand import Integrand

# Even orders keep nodes off the middle of a piece, where formulas such as sin(x − ½)/(x − ½) are undefined.
_GAUSS_ORDERS = (4, 6, 8, 12, 16, 22, 32, 46, 64)
# For each tanh-sinh rung, its step and how near its nodes come to the ends. Both change from rung to rung, so
# that two rungs do not agree merely by missing the same feature.
_TANH_SINH = (
    (1 / 4, 1e-18),
    (1 / 8, 1e-28),
    (1 / 12, 1e-50),
    (1 / 20, 1e-90),
    (1 / 40, 1e-120),
    (1 / 100, 1e-152),
    (1 / 400, 1e-90),
    (1 / 1600, 1e-152),
)
_MOST_PIECES = 50
_FEW_AXES = 6

_Maker = Callable[[np.ndarray], AxisRule]


def cuts(d: int, spots: list[Spot]) -> np.ndarray:
    """The distinct positions of spots inside (0, 1), in an ascending row for each axis, padded with NaN."""
    if not spots:
        return np.zeros((d, 0))
    axes, positions = [], []
    for spot in spots:
        own, values = np.broadcast_arrays(spot.family.axes[:, spot.column, None], spot.positions)
        inner = (values > 0) & (values < 1)
        axes.append(own[inner])
        positions.append(values[inner])
    all_axes, all_positions = np.concatenate(axes), np.concatenate(positions)
    order = np.lexsort((all_positions, all_axes))
    all_axes, all_positions = all_axes[order], all_positions[order]
    fresh = (np.diff(all_axes, prepend=-1) > 0) | (np.diff(all_positions, prepend=-1) > 1e-15 * all_positions)
    all_axes, all_positions = all_axes[fresh], all_positions[fresh]
    counts = np.bincount(all_axes, minlength=d)
    if counts.max() >= _MOST_PIECES:
        raise MethodError("one of its axes has too many kinks")
    table = np.full((d, counts.max()), np.nan)
    table[all_axes, np.arange(len(all_axes)) - (counts.cumsum() - counts)[all_axes]] = all_positions
    return table


def nodes_between(integrand: Integrand, table: np.ndarray, make: _Maker) -> ProductRule:
    """The product rule that `make` builds on the pieces between the cuts in `table`."""
    counts, kinds = np.unique((~np.isnan(table)).sum(1), return_inverse=True)
    rules = []
    for kind, count in enumerate(counts):
        edges = piece_edges(table[kinds == kind, :count])
        if len(edges) > 1:
            require_memory(len(edges) * make(edges[:1]).weights.size)
        rules.append(make(edges))
    return ProductRule(integrand, rules, kinds)


def on_pieces(edges: np.ndarray, nodes: np.ndarray, weights: np.ndarray) -> AxisRule:
    """A rule on [0, 1], copied onto each piece between `edges`."""
    widths = np.diff(edges)[:, :, None]
    anchors = edges[:, :-1, None] + widths * nodes
    return AxisRule(anchors.reshape(len(edges), -1), (widths * weights).reshape(len(edges), -1))


def gauss(order: int, edges: np.ndarray) -> AxisRule:
    """A Gauss–Legendre rule on each piece."""
    return on_pieces(edges, *gauss_rule(order))


def _logistic(t: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.pi * np.sinh(t)))


def tanh_sinh(step: float, nearest: float, edges: np.ndarray) -> AxisRule:
    """A tanh-sinh rule on each piece, whose nodes come within the fraction `nearest` of its ends.

    Each node is stored as an offset from the nearer end, so that rounding does not move it onto that end.
    """
    t = -np.arange(step / 2, np.arcsinh(-np.log(nearest) / np.pi), step)
    gaps = _logistic(t)
    weights = step * np.pi * np.cosh(t) * gaps * (1 - gaps)
    rule = on_pieces(edges, np.repeat([0.0, 1.0], len(t)), np.tile(weights, 2))
    anchors = np.stack((edges[:, :-1], edges[:, 1:]), axis=-1).repeat(len(t), -1).reshape(len(edges), -1)
    offsets = (np.diff(edges)[:, :, None] * np.concatenate((gaps, -gaps))).reshape(len(edges), -1)
    frontier = np.resize(np.arange(len(t)) == len(t) - 1, anchors.shape)
    return AxisRule(anchors, rule.weights, offsets, frontier)


def graded_cells(cells: int, trimmed: int, edges: np.ndarray) -> AxisRule:
    """A midpoint rule on cells that shrink towards the ends. Its error has even powers of 1/cells alone.

    It stops 1e-15 from the ends, and `trimmed` cells earlier than that.
    """
    marks = _logistic(np.linspace(-3.1, 3.1, 2 * cells + 1))
    marks = marks[2 * trimmed : len(marks) - 2 * trimmed]
    return on_pieces(edges, marks[1::2], np.diff(marks[::2]))


def ladder(
    integrand: Integrand, terms: list[Term], spots: list[Spot], tolerance: float
) -> Iterator[Callable[[], ProductRule]]:
    """Gauss rules from the first that resolves every one-variable part, then tanh-sinh rules.

    Two coarse rules can agree because both miss a peak, so each part is first compared with a rule that
    crowds its nodes around every spot.
    """
    kinks = cuts(integrand.d, [spot for spot in spots if spot.kind != "peak"])
    everything = cuts(integrand.d, spots) if any(spot.kind == "peak" for spot in spots) else kinks
    start = _first_resolving(integrand, terms, kinks, everything, tolerance)
    for order in _GAUSS_ORDERS[start:]:
        yield partial(nodes_between, integrand, kinks, partial(gauss, order))
    # The coarsest rung has too few nodes beside a narrow peak to notice it.
    for step, nearest in _TANH_SINH[everything is not kinks :]:
        yield partial(nodes_between, integrand, everything, partial(tanh_sinh, step, nearest))


def _first_resolving(
    integrand: Integrand, terms: list[Term], kinks: np.ndarray, everything: np.ndarray, tolerance: float
) -> int:
    """The index of the first Gauss order that suffices along every line of `_lines`, or else their number.

    An order suffices if it gets the mean right, and roughly the mean of the square.
    """
    start = 0
    for family, column, through, accuracy in _lines(integrand, terms, everything, max(tolerance, 1e-13)):
        axes, moments = family.axes[:, column], partial(_moments, integrand, family, column, through)
        fine = moments(tanh_sinh(1 / 24, 1e-16, piece_edges(everything[axes])))
        slack = np.array((accuracy * np.sqrt(fine[1]), max(accuracy, 1e-2) * fine[1]))
        edges = piece_edges(kinks[axes])
        for order in _GAUSS_ORDERS[start:-1]:
            if (np.abs(moments(gauss(order, edges)) - fine) <= slack).all():
                break
            start += 1
        else:
            return len(_GAUSS_ORDERS)
    return start


def _lines(
    integrand: Integrand, terms: list[Term], spots: np.ndarray, tolerance: float
) -> Iterator[tuple[Family, int, np.ndarray, float]]:
    """The lines parallel to an axis on which Gauss rules are tested.

    Each is given as a family, the variable that moves, a point that fixes the others, and the accuracy to
    ask.
    """
    d = integrand.d
    on_spots = np.nan_to_num(spots[:, 0], nan=ANYWHERE) if spots.size else np.full(d, ANYWHERE)
    families = families_of(terms)
    for family in (part for whole in families for part in whole.in_parts(2000)):
        yield from ((family, column, on_spots, tolerance) for column in range(family.width))
    # In few dimensions a peak in a corner can matter, and no part of a coupled function may show it. So the
    # whole integrand is also checked along lines near two corners.
    if d <= _FEW_AXES and (any(term.outer for term in terms) or any(f.width > 1 for f in families)):
        assert integrand.tree is not None
        if whole := Splitter(d, d, False).family(Piece(integrand.tree)):
            for through in (on_spots, np.full(d, 1e-4), np.full(d, 1 - 1e-4)):
                yield from ((whole, column, through, 0.05) for column in range(whole.width))


def _moments(
    integrand: Integrand, family: Family, column: int, through: np.ndarray, rule: AxisRule
) -> np.ndarray:
    """The means of each member and of its square along one of its axes."""
    points = {other: through[axes, None] for other, axes in enumerate(family.axes.T)}
    points[column] = rule.anchors if rule.offsets is None else rule.anchors + rule.offsets
    values = on_axes(integrand, family, family.body, points)
    # A node that rounds onto a singular end has next to no weight.
    values = np.where(np.isfinite(values) | (rule.weights > 1e-14), values, 0.0)
    weighted = values * rule.weights
    moments = np.array((weighted.sum(1), (weighted * values).sum(1)))
    return np.where(np.isfinite(moments), moments, np.nan)


def piece_edges(inner: np.ndarray) -> np.ndarray:
    """Rows of cuts with the ends 0 and 1 added, reduced to a single row if they are all alike."""
    inner = np.where(np.isnan(inner), 1.0, inner)
    inner = inner[:1] if (inner == inner[0]).all() else inner
    return np.hstack((np.zeros((len(inner), 1)), inner, np.ones((len(inner), 1))))
