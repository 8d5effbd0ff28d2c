"""One step of the component-by-component construction: the score of every candidate, and the winner.

All candidates are scored at once by FFT, for any n, in O(n log n) time and O(n) memory. Where rounding could
have changed the winner, the component is scored again in integers.
"""

import math

import numpy as np

from mdilr_explorer.lattice.merit.criterion import Criterion, Floats
from mdilr_explorer.lattice.merit.levels import Array, Levels

from .exact_scores import ExactScores
from .korobov import TIE
from .units import Units

_EPSILON = 2.0**-53


def shortlist(scores: Floats, margin: float) -> Array:
    return np.flatnonzero(scores <= scores.min() + margin)


class Construction:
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
        places = shortlist(scores, noise)
        if noise > TIE * (scores.min() + origin) and not self._one_lattice(places):
            exact = self.exact_scores()[0]
            places = shortlist(exact, TIE * exact.min())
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

    def exact_scores(self) -> tuple[Floats, float]:
        """The scores with the origin's part, free of cancellation, and the logarithm of their unit."""
        self._exact = self._exact or ExactScores(self._criterion, self._units)
        while (scores := self._exact.scores(self._places)) is None:
            self._exact = ExactScores(self._criterion, self._units, 2 * self._exact.bits)
        return scores, self._exact.log_unit
