"""The nodes that `quad` uses.

A *ladder* is a sequence of finer and finer product rules, its *rungs*. A survey of the formula (see
`mdi/features`) divides each axis into pieces on which nothing can hide, and each piece gets its own rule.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.features.batch import selected
from mdilr_explorer.engine.mdi.features.mesh import without_grading
from mdilr_explorer.engine.mdi.features.survey import Surveyor
from mdilr_explorer.engine.mdi.rules.nodes import AxisRule, ProductRule, gauss_rule
from mdilr_explorer.engine.mdi.rules.pieces import Pieces, UnitRule, half_tanh_sinh, logistic
from mdilr_explorer.engine.mdi.structure.terms import Term
from mdilr_explorer.integrand.integrand import Integrand

_HIGHEST_GAUSS_ORDER = 64


class Rung(NamedTuple):
    """So many Gauss nodes on each piece. A piece with a singular end gets a tanh-sinh rule instead, with this
    `step`, whose nodes come within the share `nearest` of its ends.
    """

    order: int
    step: float = 1.0
    nearest: float = 1e-3

    def nodes(self, pieces: Pieces, bits: int) -> ProductRule:
        copies = math.ceil(self.order / _HIGHEST_GAUSS_ORDER)
        nodes, weights = gauss_rule(self.order // copies)
        smooth = (np.add.outer(np.arange(copies), nodes).ravel() / copies, np.tile(weights, copies) / copies)
        return pieces.rule(smooth, half_tanh_sinh(self.step, self.nearest), bits)

    @property
    def depth(self) -> float:
        """−log of the share of a piece that the tanh-sinh rule leaves out at each end."""
        count = len(half_tanh_sinh(self.step, self.nearest)[0])
        return math.pi * math.sinh(count * self.step)


# Even orders keep nodes off the middle of a piece, where formulas such as sin(x − ½)/(x − ½) are undefined.
_SMOOTH_LADDER = tuple(map(Rung, (4, 6, 8, 12, 16, 22, 32, 46, 64, 128, 256, 512, 1024)))
# The step and the reach both change from rung to rung, so that two rungs do not leave out the same.
_SINGULAR_LADDER = (
    Rung(8, 1 / 4, 1e-18),
    Rung(12, 1 / 8, 1e-28),
    Rung(16, 1 / 12, 1e-50),
    Rung(24, 1 / 20, 1e-90),
    Rung(40, 1 / 40, 1e-120),
    Rung(96, 1 / 100, 1e-152),
    Rung(384, 1 / 400, 1e-90),
    Rung(1536, 1 / 1600, 1e-152),
)


def ladder(pieces: Pieces, least_order: float) -> list[Rung]:
    """The rungs for these pieces that have at least so many nodes on each."""
    return [
        rung
        for rung in (_SINGULAR_LADDER if pieces.has_singular else _SMOOTH_LADDER)
        if rung.order >= least_order
    ]


def graded_cells(cells: int, trimmed: int) -> UnitRule:
    """A midpoint rule on cells that shrink towards the ends. Its error has even powers of 1/cells alone.

    It stops 1e-15 from the ends, and `trimmed` cells earlier than that.
    """
    marks = logistic(np.linspace(-3.1, 3.1, 2 * cells + 1))
    marks = marks[2 * trimmed : len(marks) - 2 * trimmed]
    return marks[1::2], np.diff(marks[::2])


def axis_cuts(integrand: Integrand, terms: list[Term]) -> np.ndarray:
    """Cuts between which the terms' factors and members hide nothing, in the coordinates of the box.

    Each axis has an ascending row of them, padded with NaN. Raises `MethodError` if they cannot all be found.
    """
    survey = Surveyor(integrand, 1e-15).survey(terms)
    with np.errstate(all="ignore"):
        for profile, _, _ in survey.examined:
            unseen = np.logaddexp(profile.hidden, survey.placed_cuts(profile, 0)[1])
            if not profile.resolved or (unseen > np.maximum(profile.size + math.log(1e-10), -1e300)).any():
                raise MethodError("one of its parts has features too many or too narrow to resolve")
        edges = without_grading(survey.edges())
    edges = selected(
        edges, (edges.anchors > integrand.lower[edges.axes]) & (edges.anchors < integrand.upper[edges.axes])
    )
    counts = np.bincount(edges.axes, minlength=integrand.d)
    table = np.full((integrand.d, counts.max()), np.nan)
    table[edges.axes, np.arange(len(edges.axes)) - (counts.cumsum() - counts)[edges.axes]] = edges.anchors
    return table


def gauss(order: int) -> AxisRule:
    """The Gauss–Legendre rule on a whole axis."""
    nodes, weights = gauss_rule(order)
    return AxisRule(nodes[None], weights[None])
