"""Random points at which a model of f is tested, drawn from a mixture of product densities.

A third are uniform, to find what the model has missed anywhere. A third follow the model's own marginals, to
test it where its mass lies. The rest crowd into the corners and the centre, where a small simplex or ball
would be, and where uniform points seldom come in many dimensions. Each known peak gets a crowd of its own.
"""

import numpy as np

from mdilr_explorer.engine.quad.axes.mass import PeakClouds, Peaks

# For each crowd: the rate at which its density falls with the distance, and the places from which it does.
_CROWDS = ((5, "low"), (30, "low"), (5, "high"), (30, "high"), (24, "ends"), (16, "middle"))


class CheckPoints:
    """Draws `count` points of the unit cube, one axis at a time, and keeps their densities."""

    def __init__(self, count: int, generator: np.random.Generator, peaks: Peaks | None = None) -> None:
        self._kinds = 3 * len(_CROWDS)
        self._each, self._generator = -(-count // self._kinds), generator
        self._clouds = peaks and PeakClouds(peaks, 0.0, 1.0)
        self._near_peaks = self._clouds.draw(2 * self._each, generator) if self._clouds else None
        self.count = (self._kinds + (2 * len(peaks.points) if peaks else 0)) * self._each
        self._columns: list[np.ndarray] = []
        self._log_marginal = np.zeros(self.count)
        self._distances = dict.fromkeys(("low", "high", "ends", "middle"), np.zeros(self.count))

    def next_axis(self, widths: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The points' next coordinate. The model's mass has these `shares` on cells of these `widths`."""
        unit, cells = self._generator.random(self.count), np.append(0, widths.cumsum())
        _, following, crowding = unit[: self._kinds * self._each].reshape(3, -1)
        if self._near_peaks is not None:
            unit[self._kinds * self._each :] = self._near_peaks[:, len(self._columns)]
        following[:] = np.interp(following, np.append(0, shares.cumsum()), cells)
        for crowd, (rate, place) in zip(crowding.reshape(len(_CROWDS), -1), _CROWDS, strict=True):
            distance = -np.log1p(crowd * np.expm1(-rate * _reach(place))) / rate
            start = 0.5 if place == "middle" else 0.0
            mirrored = place == "high" if _reach(place) == 1 else self._generator.random(self._each) < 0.5
            crowd[:] = np.where(mirrored, 1 - (start + distance), start + distance)
        self._log_marginal += np.log(shares / widths)[np.searchsorted(cells[1:-1], unit)]
        off_middle = np.abs(unit - 0.5)
        steps = {"low": unit, "high": 1 - unit, "ends": 0.5 - off_middle, "middle": off_middle}
        self._distances = {place: total + steps[place] for place, total in self._distances.items()}
        self._columns.append(unit)
        return unit.clip(1e-300, 1 - 2**-52)

    def weights(self) -> np.ndarray:
        """The inverse of the mixture's density at each point, once all axes are drawn."""
        crowds = np.zeros(self.count)
        for rate, place in _CROWDS:
            peak = rate * _reach(place) / -np.expm1(-rate * _reach(place))
            crowds += np.exp(len(self._columns) * np.log(peak) - rate * self._distances[place])
        density = (1 + np.exp(self._log_marginal) + crowds / len(_CROWDS)) / 3
        if self._clouds is not None:
            share = self._kinds * self._each / self.count
            density = share * density + (1 - share) * self._clouds.density(np.column_stack(self._columns))
        return np.asarray(1 / density)


def _reach(place: str) -> float:
    """The greatest distance from such a place along one axis."""
    return 1.0 if place in ("low", "high") else 0.5
