"""Adaptive Gauss panels for many functions of one variable at once.

A *panel* is an interval on which a function is known at the Gauss–Legendre nodes. It is split until the last
Legendre coefficients of those values are negligible. Each function is a *row*, and has its own panels.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.work import spend
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule

# A narrower panel, in units of the last place of its ends, would round its outer nodes onto those ends.
_NARROWEST = 1024
_MOST_ROUNDS = 220
_SECONDS_PER_ROUND, _SECONDS_PER_VALUE = 5e-4, 4e-8


class Panels(NamedTuple):
    """Panel p runs from `left[p]` to `right[p]`, and belongs to the function number `rows[p]`."""

    rows: np.ndarray
    left: np.ndarray
    right: np.ndarray

    @staticmethod
    def between(edges: np.ndarray) -> Panels:
        """The panels between the edges in each row. Edges may be unsorted, repeated or NaN."""
        edges = np.sort(np.atleast_2d(edges), axis=1)
        rows, places = np.nonzero(edges[:, 1:] > edges[:, :-1])
        return Panels(rows, edges[rows, places], edges[rows, places + 1])

    @property
    def widths(self) -> np.ndarray:
        return self.right - self.left

    @property
    def spacings(self) -> np.ndarray:
        """The distance between neighbouring floats in each panel."""
        return np.spacing(np.maximum(np.abs(self.left), np.abs(self.right)))

    def nodes(self, order: int) -> np.ndarray:
        """The Gauss nodes, with a row for each panel."""
        return self.left[:, None] + self.widths[:, None] * gauss_rule(order)[0]

    def take(self, chosen: np.ndarray) -> Panels:
        return Panels(self.rows[chosen], self.left[chosen], self.right[chosen])

    def split(self, places: np.ndarray) -> Panels:
        """Each panel as two, which meet at its entry in `places`."""
        return Panels(np.tile(self.rows, 2), np.append(self.left, places), np.append(places, self.right))

    def integrals(self, values: np.ndarray) -> np.ndarray:
        """The integral over each panel, from values at its nodes along the last axis."""
        return values @ gauss_rule(values.shape[-1])[1] * self.widths

    def errors(self, values: np.ndarray) -> np.ndarray:
        """For each panel, about the integral of |function − the polynomial through its values|."""
        return np.abs(values @ to_legendre(values.shape[-1])[:, -2:]).sum(-1) * self.widths


@cache
def to_legendre(order: int) -> np.ndarray:
    """The matrix M such that values @ M are the Legendre coefficients of values at the Gauss nodes."""
    return np.linalg.inv(np.polynomial.legendre.legvander(2 * gauss_rule(order)[0] - 1, order - 1)).T


@cache
def to_chebyshev(order: int) -> np.ndarray:
    """The matrix M such that values @ M are the Chebyshev coefficients of values at the Gauss nodes."""
    return np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * gauss_rule(order)[0] - 1, order - 1)).T


def subdivided(
    panels: Panels,
    evaluate: Callable[[Panels], np.ndarray],
    is_rough: Callable[[Panels, np.ndarray], np.ndarray],
    *,
    values: np.ndarray | None = None,
    most: int = 2000,
    breakpoints: np.ndarray | None = None,
) -> tuple[Panels, np.ndarray]:
    """Split panels until none `is_rough`, and return them with their values, sorted by row and position.

    `evaluate` returns an array whose last two axes run over the panels and their nodes; `values` spares its
    first call. A panel is halved, or else split at one of the ascending `breakpoints` if it holds any.
    Splitting also ends at the resolution of floats, and at `most` panels a row on average. Callers learn of
    that from `Panels.errors`.
    """
    finished: list[tuple[Panels, np.ndarray]] = []
    count, most = len(panels.rows), most * (int(panels.rows.max(initial=0)) + 1)
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        values = evaluate(panels) if values is None else values
        spend(_SECONDS_PER_ROUND + _SECONDS_PER_VALUE * values.size)
        rough = is_rough(panels, values) & (panels.widths > _NARROWEST * panels.spacings)
        count += int(rough.sum())
        if count > most or not rounds_left:
            rough[:] = False
        finished.append((panels.take(~rough), values[..., ~rough, :]))
        if not rough.any():
            break
        require_memory(count * values.size / len(rough))
        panels = panels.take(rough)
        panels, values = panels.split(_middles(panels, breakpoints)), None
    panels = Panels(*map(np.concatenate, zip(*(part for part, _ in finished), strict=True)))
    order = np.lexsort((panels.left, panels.rows))
    return panels.take(order), np.concatenate([part for _, part in finished], axis=-2)[..., order, :]


def _middles(panels: Panels, breakpoints: np.ndarray | None) -> np.ndarray:
    middles = (panels.left + panels.right) / 2
    if breakpoints is None or not len(breakpoints):
        return middles
    nearest = breakpoints[np.searchsorted((breakpoints[1:] + breakpoints[:-1]) / 2, middles)]
    margins = np.minimum(nearest - panels.left, panels.right - nearest)
    return np.where(margins > 1e-9 * panels.widths + 64 * np.spacing(np.abs(nearest)), nearest, middles)


class RelativeTest:
    """An `is_rough` that compares a panel's error with `tolerance` times the integral of |f| over its row.

    It keeps count of the panels that it has passed, so it serves one call of `subdivided`. An error below
    `floor` always passes.
    """

    def __init__(self, row_count: int, tolerance: float, floor: float = 0.0) -> None:
        self._passed, self._tolerance, self._floor = np.zeros(row_count), tolerance, floor

    def __call__(
        self, panels: Panels, values: np.ndarray, more_errors: np.ndarray | float = 0.0
    ) -> np.ndarray:
        masses, rows = panels.integrals(np.abs(values)), panels.rows
        totals = self._passed + np.bincount(rows, masses, len(self._passed))
        # Rounding moves the nodes, and no splitting would cure the noise that this puts on a steep function.
        noise = 4 * panels.spacings * np.ptp(values, axis=-1)
        rough = panels.errors(values) + more_errors > self._tolerance * totals[rows] + self._floor + noise
        self._passed += np.bincount(rows, masses * ~rough, len(self._passed))
        return rough
