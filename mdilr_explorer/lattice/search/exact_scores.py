"""The scores of a CBC step to any number of bits, for when floats cannot tell the best candidates apart."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.lattice.merit.criterion import Criterion, Floats
from mdilr_explorer.lattice.merit.evaluation import starting_bits
from mdilr_explorer.lattice.merit.levels import Array, Levels

from .korobov import TIE
from .units import Units, refuse_if_large


class ExactScores:
    """Scores in fixed point. Numbers are cut into bytes, whose correlations an FFT gives exactly."""

    def __init__(self, chosen: Criterion, units: Units, bits: int | None = None) -> None:
        self.bits = bits or starting_bits(chosen, units.n)
        refuse_if_large(
            units.n,
            60 + (self.bits / 8 + 1) * 9 + (chosen.levels + 3) * (20 + self.bits / 15),
            "The merits are so close that they need long arithmetic. Choose a smaller n or alpha.",
        )
        self._units = units
        self._levels = Levels(chosen, len(units.j), self.bits)
        self._kernel = self._levels.kernel(units.j, units.n)
        centred = self._kernel - self._levels.number(chosen.mean)
        self._origin, self._spectra = int(centred[0]), self._byte_spectra(centred)

    @property
    def log_unit(self) -> float:
        """The logarithm of the factor that takes `scores` to the unit of the scores in floats."""
        return (8 * (len(self._spectra) - 3) + self.bits // 2 - 2 * self.bits) * math.log(2)

    def scores(self, places: list[int]) -> Floats | None:
        """The scores after the components so far, up to a factor; None if they need more bits."""
        for place in places[self._levels.axis :]:
            limits.checkpoint()
            self._levels.advance(self._units.multiplied(self._kernel, place))
        coupling = self._levels.coupling()
        assert coupling is not None
        spectra, length = self._byte_spectra(coupling), len(self._spectra)
        origin = int(coupling[0]) * self._origin
        # Only the upper half of the product has meaning. Its bytes are carried upwards and summed in a float.
        lowest = length - 3
        scores, carry = np.zeros(len(self._units.candidates)), np.zeros(len(self._units.candidates), np.int64)
        for byte in range(lowest, 2 * length + 4):
            limits.checkpoint()
            pairs = [(spectra[i], self._spectra[byte - i]) for i in range(length) if 0 <= byte - i < length]
            if pairs:
                blocks = range(len(spectra[0]))
                products: Iterable[Any] = (
                    sum(own[b].conj() * kernel[b] for own, kernel in pairs) for b in blocks
                )
                carry += np.rint(self._units.correlation(products)).astype(np.int64)
            carry += origin >> 8 * byte & 255
            scores += np.ldexp((carry & 255).astype(float), min(8 * (byte - lowest) - self.bits // 2, 900))
            carry >>= 8
        rounding = math.ldexp(self._units.n * (len(places) + length) * 2.0**20, -self.bits // 2)
        return scores if carry.min() >= 0 and scores.min() * TIE > rounding else None

    def _byte_spectra(self, values: Array) -> list[list[Array]]:
        length = self.bits // 8 + 1
        data = b"".join([value.to_bytes(length, "little", signed=True) for value in values.tolist()])
        *lower, top = np.frombuffer(data, np.uint8).reshape(-1, length).T
        spectra = []
        for column in (*lower, top.astype(np.int8)):
            limits.checkpoint()
            spectra.append(self._units.spectra(column.astype(float)))
        return spectra
