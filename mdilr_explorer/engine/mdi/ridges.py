"""What the outer functions of some terms ask of the nodes.

A narrow feature of an outer function g(S) is a *ridge* across all the axes of S, and no cut on one axis can
isolate it. But it may not matter, if S hardly ever comes near it. Near the least or greatest value of S it
lies in the corners of the box, where tanh-sinh nodes crowd. Otherwise the nodes must be dense enough to meet
it, and if that takes too many, the terms are refused.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.work import cached_property, spend
from mdilr_explorer.integrand.functions.scaled import floats
from mdilr_explorer.integrand.tree import Node

from .features.batch import joined, selected
from .features.boxes import log_maximum
from .features.mesh import Edges
from .features.profile import Profile
from .features.survey import ROUGH_ACROSS_AXES, Examined, Survey, TermFeatures, UndefinedPart
from .outer import OuterFunction, profiles_of
from .rules.nodes import AxisRule, RuleInBox, gauss_rule
from .rules.pieces import Pieces, half_tanh_sinh
from .solvers.interface import AxisWeights
from .structure.rewriting import names_in
from .structure.terms import Aggregate, Term, degree
from .tables import EvaluatedAggregate, FamilyEvaluator, Rows
from .term_sum import table_seconds

# A feature is narrow if one axis can move its aggregate by so many times its width.
_NARROW = 3.0
# From this ratio on, nodes that crowd towards the corners are cheaper than dense ones.
_GRADED = 12.0
_MOST_ORDER = 300.0
# The solvers' approximations do not resolve an outer function within this share of its range from an end.
_TIP = 1e-14
# With coupled members nothing is known of how rare the corners are, but in many dimensions they surely are.
_FEW_AXES = 6


class PoleAcrossAxes(MethodError):
    """An outer function has a pole that cannot be integrated, where its aggregate takes the value `place`."""

    def __init__(self, place: float) -> None:
        super().__init__("it has a pole across several axes")
        self.place = place


def add_ridges(survey: Survey, tolerance: float, log_atom: float = -math.inf) -> None:
    """Complete a survey with what its outer functions need, or raise `MethodError` if no nodes will do.

    A feature matters if it may change a term by the share `tolerance`. `log_atom` is the logarithm of the
    weight that even a single point may have, as it does in a lattice rule.
    """
    d = survey.integrand.d
    curved = [
        (term, features, node)
        for term, features in zip(survey.terms, survey.features, strict=True)
        for node in term.outer
        if any(
            degree(node, name, d) is None or a.operator in ("max", "min")
            for name, a in term.aggregates.items()
        )
    ]
    if not curved:
        return
    members = [each for _, features, _ in curved for own in features.members.values() for each in own]
    turns = [_extremes(each, False) for each in members if len(each.axes) == 1]
    # These nodes come very near every place where a member can be least or greatest.
    pieces = Pieces(survey.integrand, joined([survey.edges(), *turns]).distinct(), all_singular=True)
    tables = FamilyEvaluator(pieces.rule(gauss_rule(1), half_tanh_sinh(1 / 4, 1e-30)))
    spend(table_seconds([term for term, _, _ in curved], tables.nodes))
    for term, features, node in curved:
        _Ridges(survey, term, features, node, tables, math.log(tolerance), log_atom).add()


def _extremes(examined: Examined, singular: bool) -> Edges:
    """The ends, cuts and turning points of some members, on their axes."""
    profile, found = examined.profile, []
    for variable, axes in enumerate(examined.axes):
        points = [profile.borders[variable]] + ([profile.turning_points] if len(examined.axes) == 1 else [])
        found.append(Edges.fixed(joined(points), singular).on_axes(axes, examined.rows))
    return joined(found)


@dataclass
class _Ridges:
    """The features of one outer function, `node`, of a term. `tables` holds the term on crowded nodes."""

    survey: Survey
    term: Term
    features: TermFeatures
    node: Node
    tables: FamilyEvaluator
    log_tolerance: float
    log_atom: float

    @cached_property
    def outer(self) -> OuterFunction:
        used = names_in(self.node)
        aggregates = {k: self.tables.of_aggregate(a) for k, a in self.term.aggregates.items() if k in used}
        return OuterFunction(self.node, aggregates, self.tables.nodes)

    def add(self) -> None:
        ranges = {name: self._range(name) for name in self.outer.aggregates}
        profiles = profiles_of(self.survey.integrand.d, self.node, ranges)
        for profile in profiles:
            if len((undefined := profile.undefined).rows):
                targets = zip(profile.batch.names, undefined.middles[:, 0], strict=True)
                raise UndefinedPart(np.vstack([self._points_towards(*target) for target in targets]))
        self._check_poles(profiles[0])
        if self.outer.kinked or not all(profile.resolved for profile in profiles):
            raise MethodError(ROUGH_ACROSS_AXES)
        for name, aggregate in self.outer.aggregates.items():
            if aggregate.operator in ("max", "min"):
                self.survey.marks += [_extremes(each, False) for each in self.features.members[name]]
        for profile in profiles:
            for variable, name in enumerate(profile.batch.names):
                self._add_needs(profile, variable, name)

    def _range(self, name: str) -> tuple[float, float]:
        """The range of an aggregate. Coupled members may be extreme between nodes, so they are bounded."""
        aggregate = self.outer.aggregates[name]
        low, high = aggregate.range
        if not aggregate.coupled or aggregate.operator != "sum":
            return low, high
        alone = EvaluatedAggregate("sum", aggregate.constant, aggregate.rows, []).range
        bounds = np.array(alone)
        for profile, axes, rows in self.features.members[name]:
            if len(axes) > 1:
                values = profile.batch.enclose(*profile.boxes[:3], profile.settled).values
                for k, sign in enumerate((-1, 1)):
                    ends = sign * floats(values[k]) + np.zeros(len(profile.boxes.rows))
                    bounds[k] += sign * log_maximum(profile.boxes.rows, ends, profile.batch.size)[rows].sum()
        return tuple(np.where(np.isfinite(bounds), bounds, (low, high)))

    def _points_towards(self, name: str, target: float) -> np.ndarray:
        """Points where an aggregate is least and greatest, and one between them where it is near `target`."""
        nodes = self.tables.nodes
        assert isinstance(nodes, RuleInBox)
        alone = OuterFunction(self.node, {name: self.outer.aggregates[name]}, nodes)
        ends = np.array([nodes.point(choices) for choices in alone.witnesses({name: target})[:2]])
        low, high = 0.0, 1.0
        for _ in range(8):
            shares = np.linspace(low, high, 65)
            sums = _along_line(
                nodes, self.term.aggregates[name], ends[0, :, None] + np.outer(ends[1] - ends[0], shares)
            )
            last = min(max(int((sums >= target).argmax()), 1), 64)
            low, high = shares[last - 1], shares[last]
        return ends[0] + np.outer([1e-15, 1 - 1e-15, low], ends[1] - ends[0])

    def _check_poles(self, profile: Profile) -> None:
        """Raise `PoleAcrossAxes` if the only outer function diverges at a value that its sum passes."""
        alone = sum(bool(term.outer) for term in self.survey.terms) == len(self.term.outer) == 1
        if not alone or len(profile.batch.names) > 1 or not len(profile.singular[0].rows):
            return
        (aggregate,), growth = self.outer.aggregates.values(), profile.growth
        continuous = not any(each.profile.cuts for each in self.features.everything())
        inside = (profile.batch.lower[0, 0] < growth.places) & (growth.places < profile.batch.upper[0, 0])
        if continuous and not aggregate.coupled and (poles := inside & growth.diverges).any():
            raise PoleAcrossAxes(float(growth.places[poles][0]))

    def _add_needs(self, profile: Profile, variable: int, name: str) -> None:
        """Add to the survey what the narrow boxes of a profile need along one aggregate."""
        aggregate, boxes = self.outer.aggregates[name], profile.boxes
        if len(boxes.rows) == 1:
            return
        ratios = self._reach(name) / (boxes.highs - boxes.lows)[variable]
        narrow = (ratios > _NARROW) & (boxes.highs - boxes.lows < profile.batch.upper - profile.batch.lower)[
            variable
        ]
        if narrow.any():
            narrow[narrow] = self._matter(profile, np.flatnonzero(narrow))
        boxes, ratios = selected(boxes, narrow), ratios[narrow]
        lows, highs = boxes.lows[variable], boxes.highs[variable]
        from_end = np.minimum(lows - profile.batch.lower[variable], profile.batch.upper[variable] - highs)
        singular = _is_singular_at_end(profile, variable)
        in_tip = from_end + (highs - lows) < _TIP * (profile.batch.upper - profile.batch.lower)[variable, 0]
        if singular and not aggregate.coupled and (in_tip & (boxes.centre > 0)).any():
            self.survey.tip_matters = True
        in_corner = (
            (ratios > _GRADED) & (from_end <= 16 * (highs - lows)) & (singular or not aggregate.coupled)
        )
        if in_corner.any() and (not aggregate.coupled or len(aggregate.axes) <= _FEW_AXES):
            self.survey.marks += [_extremes(each, True) for each in self.features.members[name]]
            self.survey.sharpness = max(self.survey.sharpness, 0.0 if singular else ratios[in_corner].max())
        self.survey.least_order = max(self.survey.least_order, ratios[~in_corner].max(initial=0))
        if self.survey.least_order > _MOST_ORDER:
            raise MethodError(ROUGH_ACROSS_AXES)

    def _weights(self, aggregate: EvaluatedAggregate) -> Rows:
        """The absolute weights of the term on the axes of an aggregate's rows, which sum to 1 on each."""
        rows = AxisWeights.on(self.tables.nodes, self.tables.weights(self.term), aggregate.rows.axes).rows
        sizes = np.abs(rows.values)
        return rows._replace(values=sizes / rows.spread(rows.each(np.add, sizes) + 1e-300))

    def _reach(self, name: str) -> float:
        """How far one member moves an aggregate, on nodes whose weight is not minute."""
        aggregate = self.outer.aggregates[name]
        (lows, highs), (low, high) = aggregate.extremes, aggregate.range
        if aggregate.coupled or aggregate.operator == "prod":
            return high - low if aggregate.operator == "prod" else float((highs - lows).max())
        rows = aggregate.rows
        values = np.where(self._weights(aggregate).values > 1e-6, rows.values, np.nan)
        return float(np.fmax.reduce(rows.each(np.fmax, values) - rows.each(np.fmin, values)))

    def _matter(self, profile: Profile, chosen: np.ndarray) -> np.ndarray:
        """Whether some boxes of a profile hold enough of the term to matter."""
        boxes = selected(profile.boxes, chosen)
        tails = {
            name: _Tails(a, self._weights(a))
            for name, a in self.outer.aggregates.items()
            if a.operator == "sum" and not a.coupled
        }
        if len(tails) < len(self.outer.aggregates):
            return np.ones(len(chosen), bool)
        typical = {name: each.sums[len(each.sums) // 2] for name, each in tails.items()}
        scale = max(
            np.fmax.reduce(self.outer.at(typical | {name: each.sums}).logs() + each.logs)
            for name, each in tails.items()
        )
        names = profile.batch.names
        chance = np.min(
            [tails[name].bound(boxes.lows[k], boxes.highs[k]) for k, name in enumerate(names)], axis=0
        )
        height = boxes.variation
        if profile.batch.parts[0].node is not self.node:
            height = self.outer.at(typical | dict(zip(names, boxes.middles, strict=True))).logs()
        return ~(np.maximum(chance, self.log_atom) + height < scale + self.log_tolerance)


def _is_singular_at_end(profile: Profile, variable: int) -> bool:
    """Whether the function is singular at an end of an aggregate's range, which nodes attain only nearly."""
    batch = profile.batch
    lows, highs = np.tile(batch.lower, 2), np.tile(batch.upper, 2)
    ends = np.array([lows[variable, 0], highs[variable, 0]])
    margins = 1e-25 * (ends[1] - ends[0]) + 1e-14 * np.abs(ends)
    lows[variable], highs[variable] = ends - margins, ends + margins
    return bool(np.any(batch.enclose(np.zeros(2, int), lows, highs).partial))


def _along_line(nodes: RuleInBox, aggregate: Aggregate, points: np.ndarray) -> np.ndarray:
    """An aggregate at the columns of `points`."""
    line = RuleInBox(nodes.integrand, [AxisRule(points, np.ones(points.shape))], np.zeros(nodes.d, int))
    count = points.shape[1]
    return FamilyEvaluator(line).of_aggregate(aggregate).at(np.tile(np.arange(count), (nodes.d, 1)))


class _Tails:
    """Chernoff bounds on the probability that a sum of independent members lies beyond a value.

    For any t > 0, P(S ≥ s) ≤ exp(−t·s)·Π E exp(t·φ), and likewise below. `sums` are the values s at which
    each t is best, in ascending order, and `logs` the logarithms of the bounds there.
    """

    def __init__(self, aggregate: EvaluatedAggregate, weights: Rows) -> None:
        rows, (low, high) = aggregate.rows, aggregate.range
        means = rows.each(np.add, weights.values * rows.values)
        spread = math.sqrt((weights.values * (rows.values - rows.spread(means)) ** 2).sum()) or 1.0
        rates = 3.0 ** np.concatenate((np.arange(8), np.arange(8, 48, 4))) / spread
        self._ends, self._rates, self._cumulants = (low, high), rates, np.zeros((2, len(rates)))
        sums = np.zeros((2, len(rates)))
        for side, extreme in enumerate((np.minimum, np.maximum)):
            gaps = np.abs(rows.values - rows.spread(rows.each(extreme)))
            for k, rate in enumerate(rates):
                tilted = weights.values * np.exp(-rate * gaps)
                totals = rows.each(np.add, tilted) + 1e-300
                self._cumulants[side, k] = np.log(totals).sum()
                sums[side, k] = (rows.each(np.add, tilted * gaps) / totals).sum()
        logs = self._cumulants + rates * sums
        self.sums = np.concatenate((low + sums[0, ::-1], [aggregate.constant + means.sum()], high - sums[1]))
        self.logs = np.concatenate((logs[0, ::-1], [0.0], logs[1]))

    def bound(self, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """The logarithm of a bound on the probability of each interval."""
        gaps = np.array([highs - self._ends[0], self._ends[1] - lows])
        return np.minimum(
            (self._cumulants[..., None] + self._rates[:, None] * gaps[:, None]).min((0, 1)), 0.0
        )
