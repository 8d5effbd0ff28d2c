"""Try the readings of a formula on the schemes of a rule, cheapest first, until one is accurate."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count

import mpmath
import numpy as np

from mdilr_explorer.core.errors import InputError, MethodError, NotFiniteError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Compare, tie_scale
from mdilr_explorer.lattice.rank1 import Lattice

from .readings import Decompositions, confirm, value_at
from .rules.nodes import ProductRule
from .rules.orbits import chain_of, corrections
from .rules.schemes import RuleSequence, schemes
from .scaled import EPSILON, Estimate
from .structure.features import families_of
from .structure.splitting import number
from .structure.terms import SPLIT_OPTIONS, SplitOptions, Term
from .work import TermSum, least_seconds, rank, require_time

ACCURACY = 1e-10
# What each approximation is held to, so that several together stay within ACCURACY.
_TOLERANCE = 2e-11
# A plan quicker than fixed + d·each seconds ends the search before that reading, which may write out d terms.
_READING_SECONDS = ((0.0, 0.0), (0.0, 1e-3), (0.2, 1e-2), (0.2, 1e-2))
_READ, _BUILT, _RAN = range(3)
NO_STRUCTURE = "it ties all its variables together, so there is no structure to use"


@dataclass(frozen=True)
class Candidate:
    scheme: RuleSequence
    work: TermSum

    @property
    def repeats(self) -> int:
        """A second rung costs about twice the first."""
        return 1 if len(self.scheme.rungs) == 1 else 3

    @property
    def seconds(self) -> float:
        return self.repeats * self.work.seconds

    @property
    def approximate(self) -> bool:
        return self.repeats > 1 or self.work.approximate

    def run(self) -> Estimate:
        total = self.work.run(_TOLERANCE)
        if self.repeats == 1:
            return total
        for rung in self.scheme.rungs[1:]:
            earlier, total = total, TermSum(self.work.terms, rung()).run(_TOLERANCE)
            gap = abs(total.value - earlier.value)
            if gap <= _TOLERANCE * abs(total.value) + total.error + earlier.error:
                return total.widened(gap)
        raise MethodError("it is not smooth enough: finer nodes do not agree")


@dataclass(frozen=True)
class _UnevaluatedCandidate:
    """An attempt whose tables are not evaluated yet."""

    terms: list[Term]
    scheme: RuleSequence
    nodes: ProductRule


class Planner:
    """A reading becomes drafts, and a draft an attempt, only when nothing cheaper is left in the queue."""

    def __init__(self, integrand: Integrand, lattice: Lattice, rule: str, ceiling: float = np.inf) -> None:
        """Attempts that rank above `ceiling` seconds are left out: a direct sum would beat them."""
        self.integrand, self.lattice, self.rule, self._ceiling = integrand, lattice, rule, ceiling
        self._readings, self._schemes = Decompositions(integrand), schemes(integrand, lattice, rule)
        # Only their kinds and words are kept, since a traceback would keep every table alive.
        self._failures: list[tuple[int, type[InputError], str]] = []
        self._queue: list[tuple[float, int, SplitOptions | _UnevaluatedCandidate | Candidate]] = []
        self._order = count()
        if rule != "improved":
            value_at(integrand, np.zeros(integrand.d), rule, "the lattice point j = 0")
        for (fixed, each), reading in zip(_READING_SECONDS, SPLIT_OPTIONS, strict=True):
            self._enqueue(fixed + each * integrand.d, reading)
        self.attempt = self._next_attempt()

    def _enqueue(self, seconds: float, item: SplitOptions | _UnevaluatedCandidate | Candidate) -> None:
        heapq.heappush(self._queue, (seconds, next(self._order), item))

    def _next_attempt(self) -> Candidate:
        while self._queue and self._queue[0][0] <= self._ceiling:
            item = heapq.heappop(self._queue)[2]
            if isinstance(item, Candidate):
                return item
            with self._noting_failure(_BUILT if isinstance(item, _UnevaluatedCandidate) else _READ):
                if isinstance(item, _UnevaluatedCandidate):
                    self._build(item)
                else:
                    self._read(item)
        quicker = (_READ, MethodError, "a direct sum is quicker")
        _, kind, reason = max(self._failures, key=lambda failure: failure[0], default=quicker)
        raise kind(reason)

    @contextmanager
    def _noting_failure(self, reached: int) -> Iterator[None]:
        """The caller is told of the first failure among those that got furthest."""
        try:
            with np.errstate(all="ignore"):
                yield
        except (MethodError, TooCostlyError) as failure:
            checkpoint()
            confirm(failure, self.rule)
            kind = MethodError if isinstance(failure, MethodError) else TooCostlyError
            self._failures.append((reached, kind, str(failure)))

    def _read(self, reading: SplitOptions) -> None:
        if (terms := self._readings.new_terms(reading)) is None:
            return
        for make in self._schemes:
            with self._noting_failure(_READ):
                scheme = make(terms)
                nodes = scheme.rungs[0]()
                least = least_seconds(terms, nodes) if self.rule == "improved" else 0.0
                self._enqueue(least, _UnevaluatedCandidate(terms, scheme, nodes))

    def _build(self, draft: _UnevaluatedCandidate) -> None:
        attempt = Candidate(draft.scheme, TermSum(draft.terms, draft.nodes))
        if attempt.work.width == draft.nodes.d > 3:
            raise MethodError(NO_STRUCTURE)
        if not attempt.work.is_smooth_along(draft.scheme.smooth_axes):
            raise MethodError("it has a kink, a jump or a ridge across several axes")
        require_time(attempt.seconds)
        seconds = rank(attempt.seconds, attempt.approximate)
        # No other reading beats a few plain products, so none has to be looked at.
        plain = len(draft.terms) < 10 and not attempt.work.groups and not attempt.approximate
        unbeatable = plain and all(family.width == 1 for family in families_of(draft.terms))
        self._enqueue(0 if unbeatable and seconds <= self._ceiling else seconds, attempt)

    def mean(self) -> Estimate:
        """The rule's mean of f: within ACCURACY, or as near as rounding allows where its values cancel."""
        while True:
            with self._noting_failure(_RAN):
                total = self._corrected(self.attempt.run())
                if total.error <= ACCURACY * abs(total.value) or total.error <= self._rounding():
                    return total
                raise MethodError("rounding would spoil the sum")
            self.attempt = self._next_attempt()

    def _corrected(self, total: Estimate) -> Estimate:
        if self.rule != "improved":
            scale, points = corrections(self.lattice, chain_of(self.lattice, self.rule), self.rule)
            total *= Estimate(scale)
            for weight, point in points:
                try:
                    term = weight * value_at(self.integrand, point, self.rule)
                except NotFiniteError:
                    raise MethodError("it is not finite at a corner that closes the chain") from None
                total += Estimate(term, 4 * EPSILON * abs(term))
        return Estimate(mpmath.re(total.value), total.error)

    def _rounding(self) -> float:
        """The error that a direct sum would have too, from the typical size of what f adds up."""
        d = self.integrand.d
        assert self.integrand.tree is not None
        samples = int(np.clip(1e7 // unrolled_size(self.integrand.tree, d), 1, 64))
        points = self.integrand.lower + self.integrand.width * np.random.default_rng(0).random((samples, d))
        scale = tie_scale(Compare("<", self.integrand.tree, number(0)))
        sizes = evaluate(replace(self.integrand, tree=scale), points)
        return 3e-14 * np.sqrt(d) * float(np.where(np.isfinite(sizes), sizes, 0).mean())
