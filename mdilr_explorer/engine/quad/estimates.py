"""What a route is asked for, and what it yields: a value with an error in four named parts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from mdilr_explorer.core.errors import MethodError, TooCostlyError
from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import Real, mp

_LOOSE = 1e-6


@dataclass(frozen=True)
class ErrorParts:
    """The sources of an estimate's error. A part that has no bound is infinite.

    Attributes
    ----------
    discretisation
        What finer nodes or more samples would change.
    rounding
        What floats lose, in the integrand and in the sums.
    truncation
        What lies beyond the last node, towards a singular point or in a tail.
    unmet
        What the integrand may hide where no node has been.
    """

    discretisation: Real = 0.0
    rounding: Real = 0.0
    truncation: Real = 0.0
    unmet: Real = 0.0

    @property
    def total(self) -> Real:
        """The error that `quad` states."""
        total = mp.mpf(self.discretisation) + self.rounding + self.truncation + self.unmet
        return mp.inf if mp.isnan(total) else total

    def __add__(self, other: ErrorParts) -> ErrorParts:
        return ErrorParts(*(mine + vars(other)[name] for name, mine in vars(self).items()))

    def __mul__(self, factor: Real) -> ErrorParts:
        return ErrorParts(*(mp.mpf(part) * factor for part in vars(self).values()))


class Pole(NamedTuple):
    """Where an integral diverges: where these axes, counted from 0, have these coordinates.

    Without any axis, it is where a sum or product inside the formula takes the one value in `coordinates`.
    """

    axes: tuple[int, ...]
    coordinates: tuple[float, ...]


class Doubt(Enum):
    """Why a part of an error is large. `verdict` has a sentence for each."""

    DORMANT_PART = auto()
    SPIKES = auto()
    MISSED_MASS = auto()
    GROWTH_AT_BOUNDARY = auto()
    HEAVY_TAIL = auto()
    EQUAL_VALUES = auto()


@dataclass(frozen=True)
class Approximation:
    """An estimate of an integral or, inside a route, of a mean over a box.

    Attributes
    ----------
    at_rounding
        More work would gain nothing, by any route.
    provisional
        The route has not finished its checks, so this may be the best value but must not end the search.
    pole
        Evidence that the integral diverges.
    replicates
        From sampling, the estimate from each random shift.
    """

    value: Real
    parts: ErrorParts
    nodes: int
    at_rounding: bool = False
    provisional: bool = False
    pole: Pole | None = None
    doubt: Doubt | None = None
    replicates: tuple[Real, ...] = ()

    @property
    def error(self) -> Real:
        return self.parts.total

    def widened(self, doubt: Doubt | None = None, **parts: Real) -> Approximation:
        """The same value with more error, given by the names of `ErrorParts`."""
        return replace(self, parts=self.parts + ErrorParts(**parts), doubt=doubt or self.doubt)

    def scaled(self, factor: Real) -> Approximation:
        replicates = tuple(factor * each for each in self.replicates)
        return replace(self, value=self.value * factor, parts=self.parts * abs(factor), replicates=replicates)


def divergent(pole: Pole, value: Real = mp.inf, nodes: int = 0) -> Approximation:
    """The estimate of an integral that diverges. Its value means nothing."""
    return Approximation(value, ErrorParts(truncation=mp.inf), nodes, at_rounding=True, pole=pole)


@dataclass(frozen=True)
class AccuracyGoal:
    """A relative and an absolute tolerance, of which the looser counts."""

    relative: float
    absolute: Real = 0.0

    def tolerance(self, value: Real) -> Real:
        return max(self.absolute, self.relative * abs(value))

    def met_by(self, found: Approximation) -> bool:
        return bool(mp.isfinite(error := found.error) and error <= self.tolerance(found.value))

    def is_settled_by(self, found: Approximation) -> bool:
        """Whether the search can end with this estimate."""
        return not found.provisional and (found.at_rounding or self.met_by(found))

    def excess(self, found: Approximation) -> float:
        """The ratio of an estimate's error to its tolerance."""
        return float(found.error / tolerance) if (tolerance := self.tolerance(found.value)) else math.inf

    @property
    def is_loose(self) -> bool:
        """Whether sampling has a fair chance to meet it."""
        return max(self.relative, self.absolute) >= _LOOSE

    def tightened(self, factor: float) -> AccuracyGoal:
        return AccuracyGoal(self.relative / factor, self.absolute / factor)

    @property
    def solver_tolerance(self) -> float:
        """The relative error that is allowed to the solvers of dimension iteration on one rule."""
        return min(max(self.relative / 5, 1e-13), 1e-5)


def better(earlier: Approximation | None, later: Approximation) -> Approximation:
    """A route's later estimate, unless it only confirms the earlier one with a larger error."""
    if earlier is None or later.doubt or not earlier.error < later.error < mp.inf:
        return later
    return earlier if abs(later.value - earlier.value) <= earlier.error else later


def settled(estimates: Iterator[Approximation], goal: AccuracyGoal) -> Approximation:
    """The first of a route's estimates that can end the search, or else its best.

    Raises `MethodError` or `TooCostlyError` if the route gives none.
    """
    best = None
    try:
        for found in estimates:
            if goal.is_settled_by(found):
                return found
            best = better(best, found)
    except (MethodError, TooCostlyError):
        checkpoint()
        if best is None:
            raise
    if best is None:
        raise MethodError("it gives no estimate")
    return best
