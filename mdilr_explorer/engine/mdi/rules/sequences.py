"""The nodes on which a rule is summed: its own, or a sequence of finer and finer substitutes.

Substitutes are needed on the true lattice, and on a grid with an axis too long to list.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.features.batch import pairs_with_equal
from mdilr_explorer.engine.mdi.features.boxes import log_total
from mdilr_explorer.engine.mdi.features.survey import Examined, Survey
from mdilr_explorer.engine.mdi.memory import require_memory
from mdilr_explorer.engine.mdi.structure.terms import Term, families_of
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

from .nodes import AxisRule, ProductRule, cell_centres, condensed_centres, nodes_by_size
from .orbits import MOST_DIGITS, Chain, Orbits, chain_of

# An axis with more cells than this may be condensed.
_LONG_AXIS = 4096
_MOST_BORDERS = 100_000
# A condensed axis has at least as many nodes in its middle as a Gauss rule of this order.
_CONDENSED_ORDER = 100
# Transfer matrices are trusted to meet a feature that takes up at least this share of a digit's interval.
_FINEST_SHARE = 1 / 64
# The relative error that may be left to what the nodes cannot see.
_LOG_UNSEEN = math.log(3e-11)
_ROUGH_ON_LATTICE = (
    "it has a kink, a jump or a sharp peak, which the lattice's transfer matrices cannot follow"
)
_ROUGH_ON_LONG_AXIS = "it has too many kinks or peaks, or too narrow ones, for so long an axis"

# Surveys some terms on a span of each axis, where (0, 1) is the box.
Surveying = Callable[[list[Term], tuple[float, float]], Survey]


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
    integrand: Integrand, lattice: Lattice, rule: str, survey: Surveying
) -> list[Callable[[list[Term]], RuleSequence]]:
    """One function for each way to sum a rule. It returns the terms' sequence, or raises `MethodError`."""
    if rule != "improved":
        return [partial(_on_true_lattice, lattice, rule, chain_of(lattice, rule), survey)]
    shape = lattice.grid().shape
    own = RuleSequence([partial(nodes_by_size, integrand, shape, cell_centres)], np.zeros(0, np.int64))
    if max(shape) <= _LONG_AXIS:
        return [lambda _: own]
    return [lambda _: own, lambda terms: _condensed(survey(terms, (0, 1)), shape)]


def _condensed(survey: Survey, shape: tuple[int, ...], from_zero: bool = False) -> RuleSequence:
    """A sequence for a grid whose long axes are replaced by Gauss rules on runs of cells.

    With `from_zero`, the nodes are the lower ends of the cells in place of their centres.
    """
    long = np.array([cells > _LONG_AXIS for cells in shape])
    if long.any() and survey.least_order > _CONDENSED_ORDER:
        raise MethodError(_ROUGH_ON_LONG_AXIS)
    for examined in survey.examined:
        if long[examined.axes].any():
            _check_long_axes(survey, examined, shape)
    keys = list(zip(shape, _borders(survey, shape, long, Fraction(from_zero, 2)), strict=True))
    kinds = {key: kind for kind, key in enumerate(dict.fromkeys(keys))}

    def axis_rule(order: int, cells: int, borders: tuple[int, ...]) -> AxisRule:
        rule = condensed_centres(cells, order, borders) if cells > _LONG_AXIS else cell_centres(cells)
        return rule._replace(anchors=rule.anchors - 1 / (2 * cells)) if from_zero else rule

    def nodes(order: int) -> ProductRule:
        require_memory(order * sum(len(borders) for _, borders in keys))
        rules = [axis_rule(order, *key) for key in kinds]
        return ProductRule(survey.integrand, rules, np.array([kinds[key] for key in keys]))

    if not long.any():
        return RuleSequence([partial(nodes, 1)], np.zeros(0, np.int64))
    remark = "Runs of cells on a long axis are replaced by Gauss rules, of two orders that have to agree."
    return RuleSequence([partial(nodes, order) for order in (8, 12, 20, 36)], np.flatnonzero(long), remark)


def _check_long_axes(survey: Survey, examined: Examined, shape: tuple[int, ...]) -> None:
    """Raise `MethodError` unless all features are found, and floats place the cuts well enough."""
    profile = examined.profile
    cell = np.log([max(1 / max(shape[axis] for axis in np.unique(examined.axes)), 1e-300)])
    widths = survey.integrand.width[examined.axes].min()
    # Cells on either side of a cut are evaluated one by one, which settles any doubt narrower than they are.
    blurred = any((np.log(cuts.roots.radii / widths) > cell - 5).any() for cuts in profile.cuts)
    unseen = np.logaddexp(profile.hidden, survey.placed_cuts(profile, 0)[1] if blurred else -np.inf)
    if not profile.resolved or (unseen > profile.size + _LOG_UNSEEN).any():
        raise MethodError(_ROUGH_ON_LONG_AXIS)


def _borders(
    survey: Survey, counts: tuple[int, ...], wanted: np.ndarray, shift: Fraction = Fraction(0)
) -> list[tuple[int, ...]]:
    """For each axis, after how many of its `counts` cells a run must end. Axes that are not wanted get ().

    `shift` is how far the nodes lie below the centres of their cells.
    """
    edges, integrand = survey.edges(), survey.integrand
    starts = np.searchsorted(edges.axes, np.arange(integrand.d + 1))
    known: dict[tuple[object, ...], tuple[int, ...]] = {}
    found: list[tuple[int, ...]] = [()] * integrand.d
    room = _MOST_BORDERS
    for axis in np.flatnonzero(wanted & (np.diff(starts) > 2)):
        inner = slice(starts[axis] + 1, starts[axis + 1] - 1)
        places = (edges.anchors[inner] - integrand.lower[axis]) / integrand.width[axis]
        if (key := (counts[axis], places.tobytes(), edges.singular[inner].tobytes())) not in known:
            if (room := room - len(places)) < 0:
                raise MethodError(_ROUGH_ON_LONG_AXIS)
            known[key] = _around(counts[axis], places, edges.grain[inner] == 0, edges.singular[inner], shift)
        found[axis] = known[key]
    return found


def _around(
    cells: int, places: np.ndarray, cut: np.ndarray, singular: np.ndarray, shift: Fraction
) -> tuple[int, ...]:
    """The borders at places in [0, 1]. A cell beside a cut is its own run, and runs shorten near a pole."""
    graded = {0, 1, *(cells >> bits for bits in range(6, 42, 2))}
    borders = set()
    for place, is_cut, is_singular in zip(places.tolist(), cut, singular, strict=True):
        mark = round(Fraction(place) * cells + shift)
        gaps = graded if is_singular else (0, 1) if is_cut and cells < 2**50 else (0,)
        borders |= {mark + side * gap for gap in gaps for side in (-1, 1)}
    return tuple(sorted(border for border in borders if 0 < border < cells))


def _on_true_lattice(
    lattice: Lattice, rule: str, chain: Chain, surveying: Surveying, terms: list[Term]
) -> RuleSequence:
    """Larger and larger transfer matrices or, where they fail and each term allows it, single axes."""
    survey = surveying(terms, chain.span)
    digits = np.array([min(base, 2**60) for base in chain.bases], float)
    condensed = digits > MOST_DIGITS
    followed = all(_can_follow(each, digits, lattice.n, chain) for each in survey.examined)
    dense = survey.least_order <= min(
        digits.min() / _FINEST_SHARE, _CONDENSED_ORDER if condensed.any() else np.inf
    )
    if followed and dense and survey.sharpness <= digits.min() / _FINEST_SHARE:
        counts = (*chain.bases[:-1], chain.bases[-1] + chain.ghosts)
        borders = _borders(survey, counts, condensed) if condensed.any() else None
        remark = "The lattice sum is a trace of transfer matrices, of two sizes that have to agree."
        sizes = (14, 20, 30, 46, 70)
        return RuleSequence(
            [partial(Orbits, survey.integrand, chain, k, borders) for k in sizes],
            np.arange(lattice.d),
            remark,
        )
    if rule != "lattice" or not all(map(_needs_single_axes, terms)):
        raise MethodError(_ROUGH_ON_LATTICE)
    # One coordinate of a lattice runs evenly through the multiples of gcd(z_i, n)/n.
    used = {int(axis) for family in families_of(terms) for axis in family.axes.ravel()}
    shape = tuple(lattice.n // math.gcd(z, lattice.n) if k in used else 1 for k, z in enumerate(lattice.z))
    return _condensed(survey, shape, from_zero=True)


def _needs_single_axes(term: Term) -> bool:
    """Whether a term is a function of one coordinate, or a sum of such functions."""
    families = families_of([term])
    if term.plain_sum:
        return all(family.width == 1 for family in families)
    return len({int(axis) for family in families for axis in np.unique(family.axes)}) <= 1


def _can_follow(examined: Examined, digits: np.ndarray, n: int, chain: Chain) -> bool:
    """Whether transfer matrices can follow some functions.

    The interval of each digit is interpolated separately, so a kink may lie on the border between two. A peak
    must be wide enough to show within one interval, or else too slight to matter.
    """
    profile, batch, boxes = examined.profile, examined.profile.batch, examined.profile.boxes
    extents = batch.upper - batch.lower
    for cuts in profile.cuts:
        if len(cuts.rows):
            own, roots = pairs_with_equal(examined.rows, cuts.rows)
            bases, rows = digits[examined.axes[cuts.variable, own]], cuts.rows[roots]
            shares = (cuts.roots.places[roots] - batch.lower[cuts.variable, rows]) / extents[
                cuts.variable, rows
            ]
            between = np.abs(shares * bases - np.rint(shares * bases)) < 1e-14 * bases
            if cuts.switch.jumps or chain.ghosts or not between.all():
                return False
    bases = digits[examined.axes].min(1)[:, None]
    narrow = ((boxes.highs - boxes.lows) / extents[:, boxes.rows] * bases < _FINEST_SHARE).any(0)
    if not narrow.any():
        return profile.resolved
    # With c = 0 a coordinate takes few values, and the last only as many as it has digits.
    atom = -math.log(n) if chain.remainder else -np.log(digits[examined.axes.max() :]).sum()
    unseen = log_total(
        boxes.rows[narrow], (boxes.variation + np.logaddexp(boxes.share, atom))[narrow], batch.size
    )
    return profile.resolved and bool((unseen <= profile.size + _LOG_UNSEEN).all())
