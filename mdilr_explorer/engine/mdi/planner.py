"""Choose how to sum a rule by dimension iteration, and run the choice.

A candidate plan pairs a decomposition of the formula with nodes for the rule. Candidates are tried in order
of estimated time, until one gives an accurate result.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from mdilr_explorer.core.errors import InputError, MethodError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import mp
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Compare, number, tie_scale
from mdilr_explorer.lattice.rank1 import Lattice

from . import costs
from .decompositions import Decompositions
from .features.survey import Survey, Surveyor
from .finiteness import raise_if_not_finite, value_at
from .ridges import add_ridges
from .rules.nodes import ProductRule
from .rules.orbits import Orbits, chain_of, corrections
from .rules.sequences import RuleSequence, sequence_builders
from .scaled import EPSILON, Estimate
from .structure.terms import SPLIT_OPTIONS, SplitOptions, Term, families_of
from .term_sum import TermSum, table_seconds

# The relative error that a result may have.
ACCURACY = 1e-10
# The relative error of each approximation, so that several together stay within ACCURACY.
_TOLERANCE = 2e-11
# What a piece of an axis may hide from substitute nodes, relative to the size of the function.
_NEGLIGIBLE = 1e-15
# The phases in which a candidate can fail, in order.
_DECOMPOSING, _EVALUATING, _RUNNING = range(3)


@dataclass(frozen=True)
class Candidate:
    """A plan that is ready to run: `term_sum` holds the terms on the first rule of `sequence`."""

    sequence: RuleSequence
    term_sum: TermSum

    @property
    def cost_factor(self) -> int:
        """The cost of the whole run, as a multiple of the cost on the first rule."""
        return 1 if len(self.sequence.rules) == 1 else costs.REFINEMENT_FACTOR

    @property
    def seconds(self) -> float:
        return self.cost_factor * self.term_sum.seconds

    @property
    def approximate(self) -> bool:
        return len(self.sequence.rules) > 1 or self.term_sum.approximate

    def run(self) -> Estimate:
        """Sum the terms on each rule of the sequence in turn, until two results agree."""
        total = self.term_sum.run(_TOLERANCE)
        if len(self.sequence.rules) == 1:
            return total
        for make_rule in self.sequence.rules[1:]:
            earlier, total = total, TermSum(self.term_sum.terms, make_rule()).run(_TOLERANCE)
            gap = abs(total.value - earlier.value)
            if gap <= _TOLERANCE * abs(total.value) + total.error + earlier.error:
                return total.widened(gap)
        raise MethodError("it is not smooth enough: finer nodes do not agree")


@dataclass(frozen=True)
class _UnevaluatedCandidate:
    """Terms and nodes whose tables are not evaluated yet, so that only a lower bound on the time is known."""

    terms: list[Term]
    sequence: RuleSequence
    nodes: ProductRule


class Planner:
    """A best-first search for a plan. `candidate` is the best one that has not failed.

    Planning takes time too, so it is done lazily. One queue, ordered by estimated seconds, holds options for
    decomposing the formula, unevaluated candidates and finished candidates. An item is taken to its next
    phase only when nothing cheaper is left.

    Candidates that rank above `ceiling` seconds are left out, since a direct sum would beat them. If no
    candidate is left, `MethodError` or `TooCostlyError` gives the reason, as a clause about the integrand.
    """

    def __init__(self, integrand: Integrand, lattice: Lattice, rule: str, ceiling: float = np.inf) -> None:
        self.integrand, self.lattice, self.rule, self._ceiling = integrand, lattice, rule, ceiling
        self._decompositions = Decompositions(integrand)
        self._sequence_builders = sequence_builders(integrand, lattice, rule, self._survey)
        self._surveyor = Surveyor(integrand, _NEGLIGIBLE, pointwise=True)
        # The phase, type and message of each failure. The exception's traceback would keep its tables alive.
        self._failures: list[tuple[int, type[InputError], str]] = []
        self._queue: list[tuple[float, int, SplitOptions | _UnevaluatedCandidate | Candidate]] = []
        self._order = count()
        if rule != "improved":
            # The origin is a lattice point that the transfer matrices never visit, so it is checked here.
            self._at_origin = value_at(integrand, np.zeros(integrand.d), rule, "the lattice point j = 0")
        for (fixed, per_axis), options in zip(costs.DECOMPOSITION_SECONDS, SPLIT_OPTIONS, strict=True):
            self._enqueue(fixed + per_axis * integrand.d, options)
        self.candidate = self._next_candidate()

    def _survey(self, terms: list[Term], span: tuple[float, float]) -> Survey:
        """The features of the terms, which substitute nodes must not miss."""
        survey = replace(self._surveyor, span=span).survey(terms)
        add_ridges(survey, _TOLERANCE / 100, -math.log(self.lattice.n))
        return survey

    def _enqueue(self, seconds: float, item: SplitOptions | _UnevaluatedCandidate | Candidate) -> None:
        heapq.heappush(self._queue, (seconds, next(self._order), item))

    def _next_candidate(self) -> Candidate:
        while self._queue and self._queue[0][0] <= self._ceiling:
            item = heapq.heappop(self._queue)[2]
            if isinstance(item, Candidate):
                return item
            if isinstance(item, _UnevaluatedCandidate):
                with self._noting_failure(_EVALUATING):
                    self._evaluate(item)
            else:
                with self._noting_failure(_DECOMPOSING):
                    self._decompose(item)
        # The most telling reason is the first failure in the latest phase that any candidate reached.
        quicker = (_DECOMPOSING, MethodError, "a direct sum is quicker")
        _, kind, reason = max(self._failures, key=lambda failure: failure[0], default=quicker)
        raise kind(reason)

    @contextmanager
    def _noting_failure(self, phase: int) -> Iterator[None]:
        """Record a candidate's failure instead of raising it, so that the search can go on."""
        try:
            with np.errstate(all="ignore"):
                yield
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            raise_if_not_finite(failure, self.rule)
            kind = MethodError if isinstance(failure, MethodError) else TooCostlyError
            self._failures.append((phase, kind, str(failure)))

    def _decompose(self, options: SplitOptions) -> None:
        """Queue the decomposition that these options give, once with each choice of nodes."""
        if (terms := self._decompositions.new_terms(options)) is None:
            return
        for build in self._sequence_builders:
            with self._noting_failure(_DECOMPOSING):
                sequence = build(terms)
                nodes = sequence.rules[0]()
                least = table_seconds(terms, nodes) if self.rule == "improved" else 0.0
                self._enqueue(least, _UnevaluatedCandidate(terms, sequence, nodes))

    def _evaluate(self, item: _UnevaluatedCandidate) -> None:
        """Evaluate a candidate's tables, choose its solvers, and queue it by its estimated time."""
        term_sum = TermSum(item.terms, item.nodes)
        candidate = Candidate(item.sequence, term_sum)
        if term_sum.width == item.nodes.d > 3:
            raise MethodError("it ties all its variables together, so there is no structure to use")
        if not term_sum.is_smooth_along(item.sequence.smooth_axes):
            raise MethodError("it has a kink, a jump or a ridge across several axes")
        costs.require_time(candidate.seconds)
        seconds = costs.ranking_seconds(candidate.seconds, candidate.approximate)
        # No other decomposition beats a few plain products, so they go to the head of the queue.
        plain = len(item.terms) < costs.FEW_TERMS and not term_sum.groups and not candidate.approximate
        unbeatable = plain and all(family.width == 1 for family in families_of(item.terms))
        self._enqueue(0 if unbeatable and seconds <= self._ceiling else seconds, candidate)

    def mean(self) -> Estimate:
        """The rule's mean of f: within ACCURACY, or as near as rounding allows where its values cancel."""
        while True:
            with self._noting_failure(_RUNNING):
                total = self._corrected(self.candidate.run())
                if total.error <= ACCURACY * abs(total.value) or total.error <= self._direct_sum_rounding():
                    return total
                raise MethodError("rounding would spoil the sum")
            self.candidate = self._next_candidate()

    def _corrected(self, total: Estimate) -> Estimate:
        """The rule's real mean from a candidate's sum, which on the true lattice is off by a few points."""
        if isinstance(self.candidate.term_sum.nodes, Orbits):
            scale, points = corrections(self.lattice, chain_of(self.lattice, self.rule), self.rule)
            total *= Estimate(scale)
            for weight, point in points:
                try:
                    value = value_at(self.integrand, point, self.rule) if point.any() else self._at_origin
                except NotFiniteError:
                    raise MethodError("it is not finite at a corner that closes the chain") from None
                total += Estimate(weight * value, 4 * EPSILON * abs(weight * value))
        return Estimate(mp.re(total.value), total.error)

    def _direct_sum_rounding(self) -> float:
        """The rounding error that a direct sum would have too, from f's parts at random points."""
        d = self.integrand.d
        assert self.integrand.tree is not None
        samples = int(np.clip(1e7 // unrolled_size(self.integrand.tree, d), 1, 64))
        points = self.integrand.lower + self.integrand.width * np.random.default_rng(0).random((samples, d))
        scale = tie_scale(Compare("<", self.integrand.tree, number(0)))
        sizes = evaluate(replace(self.integrand, tree=scale), points)
        return 3e-14 * np.sqrt(d) * float(np.where(np.isfinite(sizes), sizes, 0).mean())
