"""Embedded lattices: one generating vector that is good for n = 2^k at every k of a range.

The method is that of Cools, Kuo and Nuyens, "Constructing embedded lattice rules for multivariate
integration" (2006). First the usual construction runs for each size alone, which gives a reference merit for
each size and dimension. Then each component minimises the greatest ratio of a merit to its reference.

The candidates for n = 2^m are ±5^p mod n, listed by p. So the candidate in place p is, for a smaller size,
the one in place p modulo that size's number of candidates.
"""

import math

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, parse_integer
from mdilr_explorer.lattice.merit.criterion import Criterion, Floats
from mdilr_explorer.lattice.merit.levels import Array, Levels

from .construction import Construction
from .korobov import TIE

# Below this size every odd component gives the same lattice, up to reflections.
_LEAST_SIZE = 8
# Merits whose relative rounding error may exceed this are computed again in integers.
_MAX_ROUNDING = 1e-3


def checked_sizes(embedded_from: int | str, n: int) -> list[int]:
    """The powers of two from `embedded_from` to n at which the choice of components matters, and n."""
    least = parse_integer(embedded_from, "embedded_from", least=1)
    if n.bit_count() > 1:
        raise InputError(
            f"An embedded lattice needs n to be a power of two; got {format_integer(n)}. "
            f"Choose 2^{n.bit_length() - 1} or 2^{n.bit_length()}."
        )
    if least.bit_count() > 1 or least > n:
        raise InputError(
            "embedded_from is the least number of points, and must be a power of two up to "
            f"n = {format_integer(n)}, such as 2^{n.bit_length() // 2}; got {format_integer(least)}."
        )
    # No construction is admitted past 2^64 points, so a huge n need not list all its sizes.
    powers = range(max(least, _LEAST_SIZE).bit_length() - 1, min(n.bit_length() - 1, 64))
    return [*(2**power for power in powers), n]


def embedded_components(chosen: Criterion, sizes: list[int]) -> list[int]:
    references = np.array([_reference_merits(chosen, size, sizes) for size in sizes])
    constructions = [_MeasuredConstruction(chosen, size) for size in sizes]
    z = []
    for axis in range(chosen.d):
        is_free = constructions[0].levels.log_coupling_factor() == -math.inf
        place = 0 if is_free else _best_place(constructions, references[:, axis])
        for construction in constructions:
            part = construction.accept(place % len(construction.candidates))
        z.append(part)
        limits.checkpoint((1 + len(z) / chosen.d) / 2)
    return z


def _reference_merits(chosen: Criterion, size: int, sizes: list[int]) -> list[float]:
    """The logarithm of the merit after each component, for the lattice that is constructed for one size."""
    construction, logs = _MeasuredConstruction(chosen, size), []
    for axis in range(chosen.d):
        construction.accept(construction.best())
        logs.append(construction.log_merit)
        limits.checkpoint((size * (1 + axis / chosen.d) - sizes[0]) / (2 * sum(sizes)))
    return logs


def _best_place(constructions: list["_MeasuredConstruction"], references: Floats) -> int:
    """The candidate with the least greatest ratio.

    Where a small size has the greatest ratio, all candidates that agree modulo that size tie. Of these the
    one with the best merit at the full size wins.
    """
    low = high = np.array([-np.inf])
    for construction, reference in zip(constructions, references, strict=True):
        logs, rounding = construction.log_merits()
        repeats = len(logs) // len(low)
        low = np.maximum(np.tile(low, repeats), logs - reference - rounding)
        high = np.maximum(np.tile(high, repeats), logs - reference + rounding)
    tied = np.flatnonzero(low <= high.min() + TIE)
    return construction.smallest(tied[logs[tied] <= logs[tied].min() + rounding + TIE])


class _MeasuredConstruction(Construction):
    """A construction that knows its merit, where the usual one need only rank the candidates.

    The merit is kept as a sum of what each component adds. No such part is negative, so nothing cancels.
    """

    def __init__(self, chosen: Criterion, n: int) -> None:
        super().__init__(chosen, n)
        self.log_merit = -math.inf
        self._at_mean = Levels(chosen, 1)
        # Both hold for the next component only.
        self._scores: tuple[Floats, float, float] | None = None
        self._log_merits: tuple[Floats, float] | None = None

    def scores(self, coupling: Array | None) -> tuple[Floats, float, float]:
        self._scores = self._scores or super().scores(coupling)
        return self._scores

    def accept(self, place: int) -> int:
        self.log_merit = float(self.log_merits()[0][place])
        self._scores = self._log_merits = None
        self._at_mean.advance(np.array([float(self._criterion.mean)]))
        return super().accept(place)

    def log_merits(self) -> tuple[Floats, float]:
        """The logarithm of the merit with each candidate as the next component, and its rounding error."""
        self._log_merits = self._log_merits or self._measure()
        return self._log_merits

    def _measure(self) -> tuple[Floats, float]:
        n, chosen = self._units.n, self._criterion
        # On one axis alone every candidate gives the same n equally spaced points.
        alone = self.levels.log_coupling_constant() + math.log(1 - chosen.mean) - chosen.alpha * math.log(n)
        common = np.logaddexp(self.log_merit, alone)
        if (coupling := self.levels.coupling()) is None:
            return np.full(len(self.candidates), common), 0.0
        log_unit = self.levels.log_coupling_factor() - math.log(n)
        if (anchored := self._anchored_score(coupling)) > 0:
            common = np.logaddexp(common, log_unit + math.log(anchored))
        scores, noise, origin = self.scores(coupling)
        # A merit may lie outside the range of floats, so each is taken relative to the least.
        least = np.logaddexp(common, log_unit + math.log(max(scores.min() + origin, noise, math.ulp(0))))
        unit = math.exp(min(log_unit - least, 700))
        if noise * unit <= _MAX_ROUNDING:
            return least + np.log(math.exp(common - least) + unit * (scores + origin)), noise * unit
        exact, log_exact_unit = self.exact_scores()
        return np.logaddexp(common, log_unit + log_exact_unit + np.log(exact)), 0.0

    def _anchored_score(self, coupling: Array) -> float:
        """What the mean of ψ, which is 0 except in an anchored space, adds to every candidate's score."""
        if not self._criterion.mean:
            return 0.0
        at_mean = self._at_mean.coupling()
        assert at_mean is not None
        # The points 0 and n/2 come first. Each of the others stands for a pair j, n − j.
        excess = coupling - at_mean[0]
        return float(self._criterion.mean) * float(2 * excess.sum() - excess[:2].sum())
