"""How good a lattice is: its merit against a, the choices of CBC, and its worst pair of axes."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, takewhile

import numpy as np

from mdilr_explorer.core.limits import checkpoint
from mdilr_explorer.core.reals import Real
from mdilr_explorer.lattice.merit.criterion import Criterion, Floats, criterion
from mdilr_explorer.lattice.merit.dual import shortest_dual
from mdilr_explorer.lattice.merit.evaluation import from_logarithm, log_merits, merit_seconds, refuse_if_slow
from mdilr_explorer.lattice.merit.weights import Weights
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.lattice.search.cbc import components
from mdilr_explorer.lattice.search.construction import Construction
from mdilr_explorer.lattice.search.korobov import PROBES, first_best, korobov_log_merits, parameter_seconds

_CURVE_SECONDS = 4.0
_STEP_SECONDS = 0.1
_MOST_PARAMETERS = 10_000
_MOST_SAMPLED = 2000
_FEWEST_SAMPLED = 5
_MOST_PAIRED_AXES = 100


@dataclass(frozen=True)
class MeritSettings:
    """A figure of merit, by the arguments that the library's searches take."""

    weights: Weights
    merit: str = "p_alpha"
    alpha: int = 2
    anchor: float | None = None

    @property
    def name(self) -> str:
        return f"P{'₀₁₂₃₄₅₆₇₈₉'[self.alpha]}" if self.merit == "p_alpha" else "worst-case error"

    def criterion(self, d: int) -> Criterion:
        return criterion(d, self.weights, self.merit, self.alpha, self.anchor)

    def values(self, logs: Floats) -> list[Real]:
        """From the logarithms that the criterion gives."""
        logs = logs if self.merit == "p_alpha" else logs / 2
        return np.exp(logs).tolist() if (abs(logs) < 700).all() else [from_logarithm(log) for log in logs]

    def of(self, lattice: Lattice) -> Real:
        chosen = self.criterion(lattice.d)
        refuse_if_slow(merit_seconds(chosen, lattice.n), "One merit", lattice.n)
        return self.values(log_merits(chosen, lattice.n, np.array([lattice.residues])))[0]


@dataclass(frozen=True, eq=False)
class MeritCurve:
    """The merit of each candidate. `best` is a place in them; `complete` says that none was left out."""

    candidates: list[int]
    merits: list[Real]
    best: int
    complete: bool

    def merit_of(self, candidate: int) -> Real:
        return self.merits[self.candidates.index(candidate)]


def _affordable(chosen: Criterion, n: int, seconds: float, most: int) -> tuple[list[int], bool]:
    """The numbers 1…n/2 if there is time for them all, else some of them at random; and which it is."""
    refuse_if_slow((PROBES + _FEWEST_SAMPLED) * merit_seconds(chosen, n), "Even a few merits", n)
    each = parameter_seconds(chosen, n)
    refuse_if_slow(_FEWEST_SAMPLED * each, "Even a few merits this small", n)
    half, count = max(n // 2, 1), max(int(seconds / each), _FEWEST_SAMPLED)
    if half <= min(count, most):
        return list(range(1, half + 1)), True
    return sorted({1, *random.Random(0).sample(range(1, half + 1), min(count, _MOST_SAMPLED))}), False


def _mirrored(
    measure: MeritSettings, n: int, lower: list[int], logs: Floats, best: int, complete: bool
) -> MeritCurve:
    """c and n − c have the same merit."""
    merits = measure.values(logs)
    upper = [place for place in reversed(range(len(lower))) if 2 * lower[place] < n]
    candidates = lower + [n - lower[place] for place in upper]
    return MeritCurve(candidates, merits + [merits[place] for place in upper], best, complete)


@lru_cache(maxsize=2)
def merit_against_a(n: int, d: int, measure: MeritSettings) -> MeritCurve:
    """The best is chosen as `best_korobov` does, among the a coprime to n."""
    chosen = measure.criterion(d)
    lower, complete = _affordable(chosen, n, _CURVE_SECONDS, _MOST_PARAMETERS)
    logs = np.concatenate(list(korobov_log_merits(chosen, n, lower)))
    coprime = np.gcd(lower, n) == 1
    return _mirrored(measure, n, lower, logs, first_best(np.where(coprime, logs, np.inf)), complete)


@lru_cache(maxsize=4)
def cbc_vector(n: int, d: int, measure: MeritSettings, start: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The search's vector when its first components must be `start`, each coprime to n and below it."""
    chosen, z = measure.criterion(d), list(start)
    if start:
        cbc_vector(n, d, measure)  # Refuses a search that is too costly.
    for part in _continued(chosen, n, start) if start else components(chosen, n):
        z.append(part)
        checkpoint(len(z) / d)
    return tuple(z)


def _continued(chosen: Criterion, n: int, start: tuple[int, ...]) -> Iterator[int]:
    if n < 5:  # ±1 are the only candidates, and they tie.
        yield from [1] * (chosen.d - len(start))
        return
    search = Construction(chosen, n)
    for part in start:
        search.accept(int(np.flatnonzero(search.candidates == min(part, n - part))[0]))
    for _ in range(len(start), chosen.d):
        yield search.accept(search.best())


def usable_choices(n: int, d: int, choices: tuple[int, ...] | None) -> tuple[int, ...]:
    """The visitor's own first components, up to the first that is no candidate for this n."""
    return tuple(takewhile(lambda part: part < n and math.gcd(part, n) == 1, (choices or ())[:d]))


def cbc_step(n: int, z: tuple[int, ...], step: int, measure: MeritSettings, *also: int) -> MeritCurve:
    """The merit of each candidate for component `step`, counted from 1, after the earlier ones of z.

    That component of z counts as the best. Where only some candidates can be scored, `also` are among them.
    """
    chosen = measure.criterion(len(z)).leading(step)
    numbers, complete = _affordable(chosen, n, _STEP_SECONDS, _MOST_SAMPLED)
    wanted = [min(part, n - part) for part in (z[step - 1], *also)]
    lower = sorted({*wanted, *(number for number in numbers if math.gcd(number, n) == 1)})
    logs = _last_log_merits(chosen, n, z[: step - 1], lower)
    return _mirrored(measure, n, lower, logs, lower.index(wanted[0]), complete)


@lru_cache(maxsize=8)
def merit_against_second(n: int, first: int, measure: MeritSettings) -> MeritCurve:
    """The merit of z = (first, c) for every c from 0 to n."""
    lower = list(range(n // 2 + 1))
    logs = _last_log_merits(measure.criterion(2), n, (first,), lower)
    return _mirrored(measure, n, lower, logs, first_best(logs), complete=True)


def _last_log_merits(chosen: Criterion, n: int, leading: tuple[int, ...], lasts: list[int]) -> Floats:
    vectors = np.tile((*leading, 0), (len(lasts), 1))
    vectors[:, -1] = lasts
    return log_merits(chosen, n, vectors)


@lru_cache(maxsize=2)
def worst_pair(lattice: Lattice) -> tuple[tuple[int, int], int]:
    """The two axes whose points leave the widest gap, and how many leading axes were compared."""
    compared = min(lattice.d, max(_MOST_PAIRED_AXES * 8 // max(lattice.n.bit_length() // 4, 8), 5))
    pairs = list(combinations(range(compared), 2))
    if lattice.a is not None and math.gcd(lattice.a, lattice.n) == 1 and lattice.n < 2**64:
        # Then a projection depends only on how far apart its axes are.
        compared, pairs = lattice.d, [(0, axis) for axis in range(1, lattice.d)]
    return min(pairs, key=lambda pair: sum(part * part for part in shortest_dual(lattice, pair))), compared


def shift_along(amount: float, d: int) -> list[float]:
    """A shift from one number. Its direction follows the golden ratio, so that no lattice line shares it."""
    return [round(amount * (i * (math.sqrt(5) - 1) / 2 % 1), 4) for i in range(1, d + 1)]
