"""Try the readings of a formula on the schemes of a rule, cheapest first, until one is accurate."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import mpmath
import numpy as np

from ...errors import MethodError, NotFiniteError, TooCostlyError
from ...integrand.checks import unrolled_size
from ...integrand.core import Integrand
from ...integrand.evaluate import evaluate
from ...lattice.rank1 import Lattice
from ...limits import checkpoint
from .nodes import Nodes
from .orbits import chain_of, corrections
from .readings import Readings, confirm, value_at
from .scaled import EPSILON, Estimate
from .schemes import Scheme, schemes
from .terms import READINGS, Reading, Term
from .work import Work, least_seconds, rank

ACCURACY = 1e-10
# What each approximation is held to, so that several together stay within ACCURACY.
_TOLERANCE = 2e-11
# Reading a formula again takes about this long, so a quicker plan ends the search.
_READING_SECONDS = 2e-3
NO_STRUCTURE = "it ties all its variables together, so there is no structure to use"


@dataclass(frozen=True)
class Attempt:
    scheme: Scheme
    work: Work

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
            earlier, total = total, Work(self.work.terms, rung()).run(_TOLERANCE)
            gap = abs(total.value - earlier.value)
            if gap <= _TOLERANCE * abs(total.value) + total.error + earlier.error:
                return total.widened(gap)
        raise MethodError("it is not smooth enough: finer nodes do not agree")


_Task = Callable[[], "list[tuple[float, _Task | Attempt]]"]


class Planner:
    """Attempts are built only when no cheaper one is left, since building one evaluates its tables."""

    def __init__(self, integrand: Integrand, lattice: Lattice, rule: str, ceiling: float = np.inf) -> None:
        """Attempts that rank above `ceiling` seconds are left out: a direct sum would beat them."""
        self.integrand, self.lattice, self.rule, self._ceiling = integrand, lattice, rule, ceiling
        self._failures: list[Exception] = []
        self._readings, self._schemes = Readings(integrand), schemes(integrand, lattice, rule)
        if rule != "improved":
            value_at(integrand, np.zeros(integrand.d), rule, "the lattice point j = 0")
        self._attempts = self._cheapest_first()
        self._found = [next(self._attempts)]

    @property
    def first(self) -> Attempt:
        return self._found[0]

    def _cheapest_first(self) -> Iterator[Attempt]:
        order = count()
        queue: list[tuple[float, int, _Task | Attempt]] = [
            (k * _READING_SECONDS, next(order), partial(self._read, r)) for k, r in enumerate(READINGS)
        ]
        while queue and queue[0][0] <= self._ceiling:
            item = heapq.heappop(queue)[2]
            if isinstance(item, Attempt):
                yield item
                continue
            try:
                for seconds, task in item():
                    heapq.heappush(queue, (seconds, next(order), task))
            except (MethodError, TooCostlyError) as failure:
                self._note(failure)
        raise self._verdict()

    def _note(self, failure: Exception) -> None:
        checkpoint()
        confirm(failure, self.rule)
        self._failures.append(failure)

    def _verdict(self) -> Exception:
        """The reason of an attempt that ran says most, and else that of the first reading."""
        return self._failures[0] if self._failures else MethodError("a direct sum is quicker")

    def _read(self, reading: Reading) -> list[tuple[float, _Task | Attempt]]:
        terms = self._readings.new_terms(reading)
        return [] if terms is None else [(0.0, partial(self._choose, terms, make)) for make in self._schemes]

    def _choose(
        self, terms: list[Term], make: Callable[[list[Term]], Scheme]
    ) -> list[tuple[float, _Task | Attempt]]:
        scheme = make(terms)
        nodes = scheme.rungs[0]()
        least = least_seconds(terms, nodes) if self.rule == "improved" else 0.0
        return [(least, partial(self._build, terms, scheme, nodes))]

    def _build(self, terms: list[Term], scheme: Scheme, nodes: Nodes) -> list[tuple[float, _Task | Attempt]]:
        attempt = Attempt(scheme, Work(terms, nodes))
        if attempt.work.width == nodes.d > 3:
            raise MethodError(NO_STRUCTURE)
        if not attempt.work.is_smooth_along(scheme.smooth_axes):
            raise MethodError("it has a kink or a jump across several axes")
        return [(rank(attempt.seconds, attempt.approximate), attempt)]

    def mean(self) -> Estimate:
        """The rule's mean of f: within ACCURACY, or as near as rounding lets a mean of terms that cancel be."""
        for attempt in self._candidates():
            try:
                total = self._corrected(attempt.run())
                if total.error <= ACCURACY * abs(total.value) or total.error <= self._rounding():
                    return total
                raise MethodError("its terms cancel, and rounding would spoil the sum")
            except (MethodError, TooCostlyError) as failure:
                self._note(failure)
                self._failures.insert(0, self._failures.pop())
        raise self._verdict()

    def _candidates(self) -> Iterator[Attempt]:
        yield from list(self._found)
        for attempt in self._attempts:
            self._found.append(attempt)
            yield attempt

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
        """The error that a direct sum would have too, from the typical size of f."""
        d = self.integrand.d
        assert self.integrand.tree is not None
        samples = int(np.clip(1e7 // unrolled_size(self.integrand.tree, d), 1, 64))
        points = self.integrand.lower + self.integrand.width * np.random.default_rng(0).random((samples, d))
        sizes = np.abs(evaluate(self.integrand, points))
        return 1e-13 * np.sqrt(d) * float(np.where(np.isfinite(sizes), sizes, 0).mean())
