"""Product rules with a Gauss rule on each piece of an axis, or a tanh-sinh rule beside a singular point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.features.batch import selected
from mdilr_explorer.engine.mdi.features.cuts import bits_for
from mdilr_explorer.engine.mdi.features.mesh import Edges, without_grading
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.integrand.integrand import Integrand

from .nodes import AxisRule, RuleInBox

# Nodes in [0, 1] and their weights.
UnitRule = tuple[np.ndarray, np.ndarray]
MOST_BITS = 1600
# A formula that needs more bits than this has lost all the digits of a float somewhere.
_SEVERE_CANCELLATION_BITS = 200


def logistic(t: np.ndarray) -> np.ndarray:
    """The substitution of the tanh-sinh rule, which maps the real line to (0, 1)."""
    return 1 / (1 + np.exp(-np.pi * np.sinh(t)))


def half_tanh_sinh(step: float, nearest: float) -> UnitRule:
    """The half of a tanh-sinh rule that lies below ½, in descending order. It ends near `nearest`."""
    t = -np.arange(step / 2, np.arcsinh(-np.log(nearest) / np.pi), step)
    gaps = logistic(t)
    return gaps, step * np.pi * np.cosh(t) * gaps * (1 - gaps)


class _PieceTable(NamedTuple):
    """Pieces, with their two ends along the first axis of `anchors`, `offsets` and `singular`."""

    anchors: np.ndarray
    offsets: np.ndarray
    singular: np.ndarray
    widths: np.ndarray
    shares: np.ndarray


class Pieces:
    """The pieces between distinct edges. Axes with equal numbers of both kinds of piece are of one *kind*."""

    def __init__(self, integrand: Integrand, edges: Edges, all_singular: bool = False) -> None:
        edges = without_grading(edges)
        left = np.flatnonzero(edges.axes[1:] == edges.axes[:-1])
        singular = edges.singular[left] | edges.singular[left + 1] | all_singular
        order = np.lexsort((singular, edges.axes[left]))
        ends, axes = np.array([left, left + 1])[:, order], edges.axes[left]
        widths = np.diff(edges.anchors[ends], axis=0)[0] + np.diff(edges.offsets[ends], axis=0)[0]
        table = _PieceTable(
            *(a[ends] for a in (edges.anchors, edges.offsets, edges.singular)),
            widths,
            widths / integrand.width[axes],
        )  # type: ignore[call-arg]
        if table.shares.min() < 1e-305:
            raise MethodError("its features are too narrow for so wide a box")
        totals, counts = np.bincount(axes), np.bincount(axes[singular], minlength=integrand.d)
        _, firsts, self._kinds = np.unique(
            totals * (totals.max() + 1) + counts, return_index=True, return_inverse=True
        )
        self.integrand, self.has_singular, self.count = integrand, bool(counts.any()), len(axes)
        self._tables: list[tuple[_PieceTable, _PieceTable]] = []
        for kind, first in enumerate(firsts):
            own = selected(
                table, (totals.cumsum() - totals)[self._kinds == kind, None] + np.arange(totals[first])
            )
            if all((array == array[..., :1, :]).all() for array in own):
                own = _PieceTable(*(array[..., :1, :] for array in own))
            smooth = np.arange(totals[first]) < totals[first] - counts[first]
            self._tables.append((selected(own, smooth), selected(own, ~smooth)))

    def rule(self, smooth: UnitRule, half: UnitRule | None = None, bits: int = 0) -> RuleInBox:
        """The product rule with `smooth` on each piece, and `half` at both ends of those with a singular end.

        If `bits` is positive, mpmath is to evaluate the formula with about that precision.
        """
        rules = []
        for plain, singular in self._tables:
            require_memory(
                (plain.widths.size + singular.widths.size)
                * max(len(smooth[0]), 2 * len((half or smooth)[0]))
                / 2
            )
            parts = [_smooth_nodes(plain, smooth, bits)]
            if singular.widths.size:
                parts += (
                    [_singular_nodes(singular, half, end, bits) for end in (0, 1)]
                    if half
                    else [_smooth_nodes(singular, smooth, bits)]
                )
            anchors, weights, offsets, frontier, precision = (
                np.hstack([array.reshape(len(array), -1) for array in arrays])
                for arrays in zip(*parts, strict=True)
            )
            graded = self.has_singular and half is not None
            anchored = bits or (half and singular.widths.size)
            rules.append(
                AxisRule(
                    anchors,
                    weights,
                    offsets if anchored else None,
                    frontier if graded else None,
                    precision if bits else None,
                )
            )
        nodes = RuleInBox(self.integrand, rules, self._kinds)
        nodes.bits = bits
        return nodes


def _smooth_nodes(pieces: _PieceTable, rule: UnitRule, bits: int) -> tuple[np.ndarray, ...]:
    """The members of an `AxisRule`, each with the shape (rows, pieces, nodes)."""
    offsets = pieces.offsets[0, ..., None] + pieces.widths[..., None] * rule[0]
    anchors, weights = pieces.anchors[0, ..., None] + 0 * offsets, pieces.shares[..., None] * rule[1]
    nowhere = np.zeros(offsets.shape, bool)
    if bits:
        return anchors, weights, offsets, nowhere, bits_for(bits, anchors, offsets)
    return anchors + offsets, weights, 0 * offsets, nowhere, nowhere


def _singular_nodes(pieces: _PieceTable, half: UnitRule, end: int, bits: int) -> tuple[np.ndarray, ...]:
    """As `_smooth_nodes`, for one half. A node is an offset from its end, so that it never rounds onto it."""
    gaps, weights = half
    offsets = pieces.offsets[end, ..., None] + (1 - 2 * end) * pieces.widths[..., None] * gaps
    anchors = pieces.anchors[end, ..., None] + 0 * offsets
    frontier = np.broadcast_to(gaps == gaps[-1], offsets.shape)
    precision = np.zeros(offsets.shape, int)
    if bits:
        singular = pieces.singular[end, ..., None] & (bits > _SEVERE_CANCELLATION_BITS)
        # Beside a removable singularity, such as that of (x − sin x)/x³, each decade costs more digits.
        depth = np.where(singular, -4 * np.log2(gaps), 0).astype(int) // 256 * 256 + 256 * singular
        precision = np.minimum(bits_for(bits + depth, anchors, offsets), MOST_BITS)
    return anchors, pieces.shares[..., None] * weights, offsets, frontier, precision
