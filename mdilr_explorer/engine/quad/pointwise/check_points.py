"""Random points at which a model of f is tested, drawn from a mixture of product densities.

A third are uniform, to find what the model has missed anywhere. A third follow the model's own marginals, to
test it where its mass lies. The rest crowd into the corners and the centre, where a small simplex or ball
would be, and where uniform points seldom come in many dimensions.
"""

import numpy as np

# For each crowd: the rate at which its density falls with the distance, and the places from which it does.
_CROWDS = ((5, "low"), (30, "low"), (5, "high"), (30, "high"), (24, "ends"), (16, "middle"))


class CheckPoints:
    """Draws `count` points of the unit cube, one axis at a time, and keeps their densities."""

    def __init__(self, count: int, generator: np.random.Generator) -> None:
        kinds = 3 * len(_CROWDS)
        self._each, self._generator = -(-count // kinds), generator
        self.count = kinds * self._each
        self._log_marginal = np.zeros(self.count)
        self._distances = dict.fromkeys(("low", "high", "ends", "middle"), np.zeros(self.count))
        self._axes = 0

    def next_axis(self, widths: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The points' next coordinate. The model's mass has these `shares` on cells of these `widths`."""
        unit, cells = self._generator.random(self.count), np.append(0, widths.cumsum())
        _, following, crowding = unit.reshape(3, -1)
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
        self._axes += 1
        return unit.clip(1e-300, 1 - 2**-52)

    def weights(self) -> np.ndarray:
        """The inverse of the mixture's density at each point, once all axes are drawn."""
        crowds = np.zeros(self.count)
        for rate, place in _CROWDS:
            peak = rate * _reach(place) / -np.expm1(-rate * _reach(place))
            crowds += np.exp(self._axes * np.log(peak) - rate * self._distances[place])
        return 3 / (1 + np.exp(self._log_marginal) + crowds / len(_CROWDS))


def _reach(place: str) -> float:
    """The greatest distance from such a place along one axis."""
    return 1.0 if place in ("low", "high") else 0.5
