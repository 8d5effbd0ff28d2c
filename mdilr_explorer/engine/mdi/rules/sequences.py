"""The nodes on which a rule is summed: its own, or a sequence of finer and finer substitutes.

Substitutes are needed on the true lattice, and on a grid with an axis too long to list.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.structure.features import Spot, along, families_of, find_features, has_needle
from mdilr_explorer.engine.mdi.structure.terms import Term
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .nodes import AxisRule, ProductRule, cell_centres, condensed_centres, nodes_by_size
from .orbits import MOST_DIGITS, Chain, Orbits, chain_of

# An axis with more cells than this may be condensed.
_LONG_AXIS = 4096
_MOST_SPOTS = 12
_ROUGH_ON_LATTICE = (
    "it has a kink, a jump or a sharp peak, which the lattice's transfer matrices cannot follow"
)


@dataclass(frozen=True)
class RuleSequence:
    """Functions that make product rules, coarsest first. A single one gives the rule's own nodes.

    With several, the sums on two successive rules must agree, and the integrand must be smooth along
    `smooth_axes`. `remark` says so in a printed plan.
    """

    rules: list[Callable[[], ProductRule]]
    smooth_axes: np.ndarray
    remark: str = ""


def sequence_builders(
    integrand: Integrand, lattice: Lattice, rule: str
) -> list[Callable[[list[Term]], RuleSequence]]:
    """One function for each way to sum a rule. Given terms, it returns their sequence or raises
    `MethodError`.
    """
    if rule != "improved":
        return [partial(_orbits, integrand, chain_of(lattice, rule))]
    shape = lattice.grid().shape
    own = RuleSequence([partial(nodes_by_size, integrand, shape, cell_centres)], np.zeros(0, np.int64))
    return [lambda _: own] + ([partial(_condensed, integrand, shape)] if max(shape) > _LONG_AXIS else [])


def _condensed(integrand: Integrand, shape: tuple[int, ...], terms: list[Term]) -> RuleSequence:
    """A sequence for a grid whose long axes are replaced by Gauss rules, cut at the integrand's kinks."""
    long = np.array([cells > _LONG_AXIS for cells in shape])
    features = find_features(integrand, terms)
    spots: set[float] = set()
    for spot in features.spots:
        on_long = long[spot.family.axes[:, spot.column]]
        positions = np.broadcast_to(spot.positions, (len(on_long), spot.positions.shape[1]))[on_long]
        spots.update(positions[~np.isnan(positions)].tolist())
    if features.coupled or len(spots) > _MOST_SPOTS:
        raise MethodError("it has too many kinks for so long an axis")

    def nodes(order: int) -> ProductRule:
        def rule(cells: int) -> AxisRule:
            return (
                condensed_centres(cells, order, sorted(spots)) if cells > _LONG_AXIS else cell_centres(cells)
            )

        return nodes_by_size(integrand, shape, rule)

    remark = "Runs of cells on a long axis are replaced by Gauss rules, of two orders that have to agree."
    return RuleSequence([partial(nodes, order) for order in (8, 12, 20, 36)], np.flatnonzero(long), remark)


def _orbits(integrand: Integrand, chain: Chain, terms: list[Term]) -> RuleSequence:
    """A sequence of larger and larger transfer matrices for the true lattice."""
    features = find_features(integrand, terms, chain.span)
    # 0 marks a condensed axis, whose digits are not listed. Its longest run is a sixteenth of the axis.
    digits = np.array([base if base <= MOST_DIGITS else 0 for base in chain.bases])
    # Chebyshev nodes stop short of the ends, where a thin layer could hide.
    ends = np.array([[0.0, 1.0]])
    features.spots += [Spot(f, k, "peak", ends) for f in families_of(terms) for k in range(f.width)]
    if features.coupled or not all(_is_harmless(integrand, spot, digits, chain) for spot in features.spots):
        raise MethodError(_ROUGH_ON_LATTICE)
    remark = "The lattice sum is a trace of transfer matrices, of two sizes that have to agree."
    rules: list[Callable[[], ProductRule]] = [
        partial(Orbits, integrand, chain, k) for k in (14, 20, 30, 46, 70)
    ]
    return RuleSequence(rules, np.arange(integrand.d), remark)


def _is_harmless(integrand: Integrand, spot: Spot, digits: np.ndarray, chain: Chain) -> bool:
    """Whether transfer matrices can follow the integrand at a kink, jump or peak.

    The interval of each digit is interpolated separately, so a kink may lie on the border between two. A peak
    must be wide enough to show within one interval.
    """
    bases = digits[spot.family.axes[:, spot.column], None]
    if spot.kind == "jump":
        return False
    if spot.kind == "kink":
        places = spot.positions * np.where(bases > 0, bases, np.pi)
        between = np.abs(places - np.rint(places)) < 1e-14 * np.maximum(bases, 1)
        return not chain.ghosts and bool((between | np.isnan(places)).all())
    require_memory(len(bases) * 10)
    function = along(integrand, spot.family, spot.family.body, spot.column)
    return not has_needle(function, spot.positions, 1 / (bases.min() or 16), chain.span)
