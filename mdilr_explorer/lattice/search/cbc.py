"""Component-by-component construction: each z_i minimises the merit with the earlier ones held fixed.

All candidates are scored at once by FFT, for any n, in O(n log n) time a component and O(n) memory. Where
rounding could have changed the winner, the component is scored again in integers.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import lru_cache, partial

import mpmath
import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.integers import checked_dimension, parse_integer
from mdilr_explorer.core.parallel import checked_executor, ordered_map
from mdilr_explorer.lattice.merit.criterion import Criterion, Floats, criterion
from mdilr_explorer.lattice.merit.evaluation import refuse_if_slow
from mdilr_explorer.lattice.merit.levels import Array, Levels
from mdilr_explorer.lattice.merit.weights import WeightsLike
from mdilr_explorer.lattice.rank1 import Lattice

from .exact_scores import ExactScores
from .korobov import TIE
from .units import Units, refuse_if_large

# Seconds for one point and component.
_FFT_SECONDS = 4e-8
_LEVEL_SECONDS = 3e-9
_EPSILON = 2.0**-53


def cbc(
    n: int | str,
    d: int,
    weights: WeightsLike = 1.0,
    *,
    merit: str = "p_alpha",
    alpha: int = 2,
    anchor: float | None = None,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
) -> Lattice:
    """Construct a good lattice component by component (CBC).

    From z_1 = 1, each component is the number coprime to n that minimises the figure of merit, with the
    earlier components held fixed. Of tied candidates the smallest wins. The work is O(d·n·log n), by Nuyens
    and Cools's fast construction, for prime and composite n alike.

    Parameters
    ----------
    n : int or str
        The number of points, at least 1. Text such as "2^20" is read exactly.
    d : int
        The dimension, from 1 to 100,000.
    weights : float, sequence of float, str, callable or Weights, default 1.0
        How much each axis counts: a number, one for each axis, a formula such as "1/i^2", or a function of
        the axis i = 1…d. See `Weights` for other kinds. From about ten dimensions, use weights that decay.
    merit : {"p_alpha", "worst_case_error"}, default "p_alpha"
        The figure of merit to minimise: see the functions with these names.
    alpha : int, default 2
        The smoothness for "p_alpha": an even number up to 20.
    anchor : float, optional
        The anchor for "worst_case_error", from 0 to 1. By default the space is unanchored.
    max_seconds : float, optional
        Work that is estimated to take longer raises an `InputError`; 300 by default.
    executor : concurrent.futures.Executor or Dask client, optional
        Where to run. Each component needs the one before, so the whole construction is one task.
    progress : callable, optional
        Called now and then with the fraction of the work that is done.

    Returns
    -------
    Lattice
        The lattice that was constructed.

    See Also
    --------
    best_korobov

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> mx.cbc(n=89, d=2)  # a Fibonacci lattice
    Lattice(n=89, d=2, z=(1, 34))
    """
    n, d = parse_integer(n, "n", least=1), checked_dimension(d)
    with limits.bounded(seconds=max_seconds, progress=progress):
        chosen = criterion(d, weights, merit, alpha, anchor)
        _refuse_if_costly(chosen, n)
        (lattice,) = ordered_map(partial(_construct, chosen), [n], checked_executor(executor))
        limits.checkpoint(1.0)
        return lattice


def _construct(chosen: Criterion, n: int) -> Lattice:
    z: list[int] = []
    for part in components(chosen, n):
        z.append(part)
        limits.checkpoint(len(z) / chosen.d)
    return Lattice(n, z)


@lru_cache(maxsize=32)
def good_lattice(n: int, d: int) -> Lattice:
    """A lattice for an integrand of which nothing is known.

    The weights decay slowly, and no component is used twice while another is left, since two equal components
    would put a whole projection on a diagonal.
    """
    chosen = criterion(d, 0.1 / np.arange(1, d + 1))
    _refuse_if_costly(chosen, n)
    if n < 5:
        return Lattice(n, [1] * d)
    search, z = _Search(chosen, n), []
    used = np.zeros(len(search.candidates), dtype=bool)
    for axis in range(d):
        limits.checkpoint()
        if used.all():
            used[:] = False
        if axis:
            scores, noise, _ = search.scores(search.levels.coupling())
            place = search.smallest(_shortlist(np.where(used, np.inf, scores), noise))
        else:
            place = 0
        z.append(search.accept(place))
        used |= search.candidates == z[-1]
    return Lattice(n, z)


def components(chosen: Criterion, n: int) -> Iterator[int]:
    _refuse_if_costly(chosen, n)
    if n < 5:  # ±1 are the only units.
        yield from [1] * chosen.d
        return
    search = _Search(chosen, n)
    for _ in range(chosen.d):
        yield search.accept(search.best())


def cbc_seconds(chosen: Criterion, n: int) -> float:
    return mpmath.mpf(n + 10_000) * chosen.d * (_FFT_SECONDS + _LEVEL_SECONDS * chosen.levels)


def _refuse_if_costly(chosen: Criterion, n: int) -> None:
    refuse_if_slow(cbc_seconds(chosen, n), "This construction", n)
    refuse_if_large(n, 40 + 4 * chosen.levels, "Choose a smaller n.")


def _shortlist(scores: Floats, margin: float) -> Array:
    return np.flatnonzero(scores <= scores.min() + margin)


class _Search:
    """The state of one construction. Candidates are known by their place in `candidates`; z = 1 is at 0."""

    def __init__(self, chosen: Criterion, n: int) -> None:
        self._units, self._criterion = Units(n), chosen
        self.candidates = self._units.candidates
        self.levels = Levels(chosen, len(self._units.j))
        self._kernel = self.levels.kernel(self._units.j, n)
        # The mean of ψ adds the same to every score.
        self._spectra = self._units.spectra(self._kernel - float(chosen.mean))
        self._places: list[int] = []
        self._exact: ExactScores | None = None

    def accept(self, place: int) -> int:
        self.levels.advance(self._units.multiplied(self._kernel, place))
        self._places.append(place)
        return int(self.candidates[place])

    def smallest(self, places: Array) -> int:
        return int(places[np.argmin(self.candidates[places])])

    def best(self) -> int:
        coupling = self.levels.coupling()
        if coupling is None:
            return 0
        scores, noise, origin = self.scores(coupling)
        places = _shortlist(scores, noise)
        if noise > TIE * (scores.min() + origin) and not self._one_lattice(places):
            places = self._exact_shortlist()
        return self.smallest(places)

    def scores(self, coupling: Array | None) -> tuple[Floats, float, float]:
        """In one unit: what each candidate adds to the merit, their rounding, and what the origin adds."""
        assert coupling is not None
        pairs = zip(self._units.spectra(coupling), self._spectra, strict=True)
        scores = self._units.correlation(own.conj() * kernel for own, kernel in pairs)
        size = self._units.n * math.sqrt(np.square(coupling[1:]).mean())
        noise = _EPSILON * (8 + math.sqrt(self.levels.axis)) * size
        return scores, noise, coupling[0] * (1 - float(self._criterion.mean))

    def _one_lattice(self, places: Array) -> bool:
        """Whether the candidates tie by symmetry: z and n − z, and for the second component 1/z too."""
        n, first = self._units.n, int(self.candidates[places[0]])
        inverse = pow(first, -1, n)
        twins = [first, min(inverse, n - inverse)] if len(self._places) == 1 else [first]
        return bool(np.isin(self.candidates[places], twins).all())

    def _exact_shortlist(self) -> Array:
        self._exact = self._exact or ExactScores(self._criterion, self._units)
        while (scores := self._exact.scores(self._places)) is None:
            self._exact = ExactScores(self._criterion, self._units, 2 * self._exact.bits)
        return _shortlist(scores, TIE * scores.min())
