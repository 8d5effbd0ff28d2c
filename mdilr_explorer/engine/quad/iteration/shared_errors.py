"""The errors of a term that finer nodes do not reveal, because all rungs share them.

They are the rounding inside the formula, the doubt about the place of each cut, what the pieces may still
hide, and the tail of a singularity beyond the last node. The survey bounds them for each part of a term, and
this module carries them to the term's value, to first order. Sizes are logarithms throughout.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.mdi.features.batch import FunctionBatch, in_any_range
from mdilr_explorer.engine.mdi.features.boxes import log_total
from mdilr_explorer.engine.mdi.features.profile import Profile
from mdilr_explorer.engine.mdi.features.survey import Survey, TermFeatures, factor_tree
from mdilr_explorer.engine.mdi.rules.pieces import MOST_BITS
from mdilr_explorer.engine.mdi.scaled import Estimate
from mdilr_explorer.engine.mdi.structure.splitting import Family
from mdilr_explorer.engine.mdi.structure.terms import Term
from mdilr_explorer.engine.mdi.tables import EvaluatedAggregate, FamilyEvaluator, Rows
from mdilr_explorer.engine.quad.estimates import ErrorParts
from mdilr_explorer.integrand.functions.scaled import logs
from mdilr_explorer.integrand.intervals import enclose
from mdilr_explorer.integrand.intervals.enclosure import ROUNDOFF
from mdilr_explorer.integrand.tree import TIE, Multiply, Node, Number, walk

_SAMPLES = 24
# Rounding is sampled at a few points, and about one such estimate in 10,000 falls short by up to 2.5 times.
_LOG_MARGIN = math.log(3)
_LOG_2 = math.log(2)
_LOG_FLOAT_RANGE = 600.0
# From this relative error of a cut on, a piece may be so short that the tie tolerance reaches its nodes.
_LOG_TIES_MATTER = math.log(1e-6)
_LEAST_BITS, _BLIND_BITS = 160, 400
# With the least number of bits.
_PRECISE_SECONDS_PER_OPERATION = 8e-6


class _OuterResponse(NamedTuple):
    """Means over typical nodes: of |g|, of its own rounding, and by aggregate, of |∂g/∂S| and of the size of
    S.

    The size of a sum is the sum of the sizes of its members. `signed` says that g took both signs, or 0.
    """

    size: float
    noise: float
    slopes: dict[str, float]
    sizes: dict[str, float]
    signed: bool


def _log_sum(values: Any) -> float:
    return float(np.logaddexp.reduce(np.fmax(np.ravel(values), -np.inf), initial=-np.inf))


def _exp(value: float) -> Real:
    return mp.exp(value) if value > -np.inf else mp.zero


class SharedErrors:
    """Those errors for a survey's terms, if mpmath evaluates their parts with `bits`, or floats do (0)."""

    def __init__(self, survey: Survey, bits: int = 0) -> None:
        self._survey, self._bits = survey, bits
        self._gain = (53 - bits) * _LOG_2 if bits else 0.0
        self._constants: dict[tuple[Family, Node], tuple[np.ndarray, np.ndarray]] = {}
        self._responses: dict[int, _OuterResponse] = {}

    def of(self, tables: FamilyEvaluator, sums: list[Estimate], depth: float) -> list[ErrorParts]:
        """The errors of each term, given its sum. Tanh-sinh rules leave out the share exp(−depth)."""
        found = []
        for k, (term, total) in enumerate(zip(self._survey.terms, sums, strict=True)):
            carry = _Carrier(term, self._survey.features[k], tables, abs(total.value))
            if term.outer and not term.plain_sum and k not in self._responses:
                self._responses[k] = _outer_response(term, tables, carry.weights)
            response, profiles = self._responses.get(k), list(self._survey.features[k].everything())
            truncation, unmet = (
                carry(bound, lambda *_: -np.inf, response, False)
                if any(bound(each.profile).max() > -np.inf for each in profiles)
                else mp.zero
                for bound in (partial(_tails, depth), attrgetter("hidden"))
            )
            rounding = carry(self._rounding, self._constant_noise, response, True)
            found.append(ErrorParts(rounding=rounding, truncation=truncation, unmet=unmet))
        return found

    def bits_needed(self) -> int:
        """The precision with which mpmath would make the rounding negligible."""
        pairs = [(each.profile.size, each.profile.noise) for each in self._survey.examined]
        losses = np.concatenate(
            [noise - size for size, noise in (*pairs, *self._constants.values())] or [[0.0]]
        )
        # Floats show nothing of the size of a part that they round to 0.
        worst = np.nan_to_num(losses / _LOG_2, nan=0, posinf=_BLIND_BITS).max(initial=0)
        return int(_LEAST_BITS + worst)

    def precise_seconds(self, order: int) -> float:
        """The estimated time for mpmath to evaluate the parts with so many nodes on each piece."""
        operations = 0.0
        for profile in {each.profile for each in self._survey.examined}:
            boxes, parts = profile.boxes, profile.batch.parts
            pieces = [len(np.unique(boxes.rows + 1j * lows)) / profile.batch.size for lows in boxes.lows]
            size = sum(len(part.present) * sum(1 for _ in walk(part.node)) for part in parts)
            operations += profile.batch.size * math.prod(order * count for count in pieces) * size
        bits = self.bits_needed()
        each = _PRECISE_SECONDS_PER_OPERATION * (bits / _LEAST_BITS) ** 2
        return operations * each if bits <= MOST_BITS else math.inf

    def _rounding(self, profile: Profile) -> np.ndarray:
        cuts = self._survey.placed_cuts(profile, self._bits)[1]
        if not self._bits:
            cuts = np.where(cuts > profile.size + _LOG_TIES_MATTER, cuts + math.log(TIE / ROUNDOFF), cuts)
        return np.logaddexp(profile.noise + self._gain, cuts) + _LOG_MARGIN

    def _constant_noise(self, family: Family, node: Node) -> Any:
        if isinstance(node, Number):
            return -np.inf
        if (family, node) not in self._constants:
            bound = partial(enclose, node, self._survey.integrand.d, {}, family.scope.indices)
            found = bound()
            if not np.all(np.abs(logs(found.centre)) < _LOG_FLOAT_RANGE):
                found = bound(wide=True)
            sizes, noises, _ = np.broadcast_arrays(
                logs(found.centre), logs(found.noise), np.zeros(family.scope.size)
            )
            self._constants[family, node] = sizes, noises
        return self._constants[family, node][1] + self._gain


def _tails(depth: float, profile: Profile) -> np.ndarray:
    """What lies between each singular point and the nearest tanh-sinh node."""
    if len(profile.batch.names) > 1 or profile.negligible.pointwise or not len(profile.singular[0].rows):
        return np.full(profile.batch.size, -np.inf)
    growth = profile.growth
    extents = (profile.batch.upper - profile.batch.lower)[0, growth.rows]
    tails = growth.tails(np.minimum(extents * math.exp(-depth), 1e-3)) - np.log(extents)
    return log_total(growth.rows, tails, profile.batch.size)


class _Carrier:
    """Carries the errors of a term's parts to its sum, whose absolute value on these `tables` is `value`."""

    def __init__(self, term: Term, features: TermFeatures, tables: FamilyEvaluator, value: Real) -> None:
        self._term, self._features, self._value = term, features, value
        self._separable = not (term.outer or features.coupled)
        self._constants = [(factor, power) for factor, power in term.factors if not factor.family.width]
        self.weights, tops = _axis_weights(tables, term)
        # The size of each independent factor of the sum: first the axes, and then the constants.
        self._sizes = []
        if features.factors:
            sums = self.weights.each(np.add, None if self._separable else np.abs(self.weights.values))
            self._sizes.append((np.log(np.abs(sums)) + tops)[features.factors.axes[0]])
        for factor, power in self._constants:
            (table,) = tables.of_factor(factor, power)
            self._sizes.append(np.broadcast_to(table.values.logs(), factor.family.scope.size))

    def __call__(
        self,
        of_profile: Callable[[Profile], np.ndarray],
        of_constant: Callable[[Family, Node], Any],
        response: _OuterResponse | None,
        with_outer_noise: bool,
    ) -> Real:
        term, features = self._term, self._features
        errors = [of_profile(features.factors.profile)[features.factors.rows]] if features.factors else []
        errors += [
            of_constant(factor.family, factor_tree(factor, power)) for factor, power in self._constants
        ]
        errors = [np.broadcast_to(error, size.shape) for error, size in zip(errors, self._sizes, strict=True)]
        sizes, doubts = (np.concatenate([np.zeros(0), *arrays]) for arrays in (self._sizes, errors))
        # This bounds the product of all that stands beside the outer function and the coupled factors.
        beside = math.log(abs(term.coefficient) or 1e-300) + float(np.logaddexp(sizes, doubts).sum())
        if not beside > -np.inf:
            return mp.zero
        if (sizes == -np.inf).any():
            return _exp(beside) if self._separable else mp.inf
        relative = float(np.expm1(np.log1p(np.exp(doubts - sizes)).sum()))
        for profile, _, rows in features.coupled:
            relative += float(np.exp(_log_sum((of_profile(profile) - profile.size)[rows])))
        absolute = _log_sum(
            [self._from_aggregate(name, of_profile, of_constant, response) for name in term.aggregates]
        )
        if response is not None:
            absolute = _log_sum([absolute, response.noise if with_outer_noise else -np.inf])
            if not response.signed:
                relative, absolute = relative + float(np.exp(absolute - response.size)), -np.inf
        return _exp(beside + absolute) + (mp.inf if relative == np.inf else self._value * relative)

    def _from_aggregate(
        self,
        name: str,
        of_profile: Callable[[Profile], np.ndarray],
        of_constant: Callable[[Family, Node], Any],
        response: _OuterResponse | None,
    ) -> float:
        """The error that the members of one aggregate cause in the outer function."""
        aggregate, members = self._term.aggregates[name], self._features.members[name]
        errors = [of_profile(each.profile)[each.rows] for each in members]
        errors += [of_constant(family, family.body) for family in aggregate.families if not family.width]
        error = _log_sum([_log_sum(each) for each in errors])
        if response is None:
            return error
        size = _log_sum([_log_sum(each.profile.size[each.rows]) for each in members])
        if size > -np.inf:
            # The weights may favour a part of the box in which the members have another size.
            count = sum(len(each.rows) for each in members) if aggregate.operator == "prod" else 1
            error += response.sizes[name] - size + math.log(count)
        return error + response.slopes[name]


def _axis_weights(tables: FamilyEvaluator, term: Term) -> tuple[Rows, np.ndarray]:
    """The weights times the one-variable factors on each axis, and the logarithm of the scale of each row."""
    nodes, weights = tables.nodes, tables.weights(term)
    exponents = Rows(np.arange(nodes.d), nodes.starts, weights.exponent)
    tops = exponents.each(np.maximum)
    return exponents._replace(values=weights.floats(exponents.spread(tops))), tops * _LOG_2


def _outer_response(term: Term, tables: FamilyEvaluator, weights: Rows) -> _OuterResponse:
    """How the outer function responds to errors, at a few nodes that are drawn by their weights."""
    nodes, sizes = tables.nodes, np.abs(weights.values) + 1e-300
    cumulative = (sizes / weights.spread(weights.each(np.add, sizes))).cumsum()
    draws = np.arange(nodes.d)[:, None] + np.random.default_rng(0).random((nodes.d, _SAMPLES))
    choices = np.clip(
        np.searchsorted(cumulative, draws) - nodes.starts[:-1, None], 0, nodes.sizes[:, None] - 1
    )
    aggregates = {name: tables.of_aggregate(aggregate) for name, aggregate in term.aggregates.items()}
    points = np.array([aggregate.at(choices) for aggregate in aggregates.values()])

    def mean(values: Any) -> float:
        return _log_sum(np.broadcast_to(logs(values), _SAMPLES)) - math.log(_SAMPLES)

    def respond(batch: FunctionBatch) -> _OuterResponse:
        g = batch.enclose(np.zeros(_SAMPLES, int), points, points)
        batch.distrust_floats(~(np.abs(logs(g.centre)) < _LOG_FLOAT_RANGE))
        slopes = {
            name: mean(g.slopes[k].greatest) if k in g.slopes else -np.inf
            for k, name in enumerate(aggregates)
        }
        member_sizes = {
            name: mean(_absolute(aggregate).at(choices)) for name, aggregate in aggregates.items()
        }
        signed = not (np.all(g.centre > 0) or np.all(g.centre < 0))
        return _OuterResponse(mean(g.centre), mean(g.noise), slopes, member_sizes, signed)

    ranges = {name: aggregate.range for name, aggregate in aggregates.items()}
    return in_any_range(respond, FunctionBatch.single(nodes.d, Multiply(term.outer), ranges))


def _absolute(aggregate: EvaluatedAggregate) -> EvaluatedAggregate:
    """A sum with the absolute values of its members. Other aggregates do not cancel, and stay as they are."""
    if aggregate.operator != "sum":
        return aggregate
    rows, coupled = aggregate.rows, [(axes, np.abs(values)) for axes, values in aggregate.coupled]
    return replace(
        aggregate,
        constant=abs(aggregate.constant),
        rows=rows._replace(values=np.abs(rows.values)),
        coupled=coupled,
    )
