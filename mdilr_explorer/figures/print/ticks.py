"""Lets a matplotlib axis use the ticks of `model.scales`, which match the screen's at any size of number."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.ticker import Formatter, Locator

from mdilr_explorer.figures.model.scales import Scale, number_text, power_text

from .look import Look


class ScaleLocator(Locator):
    """As many ticks as stand clear of one another, within the limits that the axis has at the time.

    `foreshortening` is the length of a 3-D axis as a fraction of the width of its Axes.
    """

    def __init__(self, scale: Scale, look: Look, name: str, foreshortening: float | None = None) -> None:
        self.scale, self.look, self._name, self._foreshortening = scale, look, name, foreshortening
        #: The text of each tick that was last located, by its value.
        self.texts: dict[float, str] = {}
        self._located_for: tuple[float, ...] = ()

    def __call__(self) -> Any:
        axis: Any = self.axis
        size = axis.axes.bbox.size * 72 / axis.axes.figure.dpi
        length = size[0] * self._foreshortening if self._foreshortening else size["xy".index(self._name)]
        low, high = sorted(axis.get_view_interval())
        if self._located_for != (low, high, length):
            self._located_for = (low, high, length)
            low, high = np.log10([low, high]) if self.scale.within_floats else (low, high)
            ticks = self._ticks(replace(self.scale, low=float(low), high=float(high)), length)
            self.texts = {float(self.scale.coordinates(np.array(at))): text for at, text in ticks}
        return list(self.texts)

    def _ticks(self, scale: Scale, length: float) -> list[tuple[float, str]]:
        ems = length / self.look.em
        if self._foreshortening:
            ticks = scale.ticks(int(np.clip(ems / 2.6, 2, 6))) if ems > 1.2 else []
            return ticks if ems >= 1.3 * len(ticks) else [ticks[0], ticks[-1]][: 2 if ems > 2 else 1]
        if self._name == "y":
            return scale.ticks(int(np.clip(ems / 2.1, 3, 7)))
        for most in range(int(np.clip(ems / 2.7, 3, 7)), 1, -1):
            if self._clear(ticks := scale.ticks(most), scale, length):
                break
        while not self._clear(ticks, scale, length):
            ticks = ticks[::2]
        return ticks

    def _clear(self, ticks: list[tuple[float, str]], scale: Scale, length: float) -> bool:
        look = self.look
        return all(
            abs(right - left) / (scale.high - scale.low) * length
            >= look.typeface.width(first + second, look.small) / 2 + 0.3 * look.em
            for (left, first), (right, second) in pairwise(ticks)
        )


class ScaleFormatter(Formatter):
    """The locator's text for each of its ticks, and a plain number for a tick that the user sets."""

    def __init__(self, locator: ScaleLocator) -> None:
        self._locator = locator

    def __call__(self, x: float, pos: int | None = None) -> str:
        scale = self._locator.scale
        text = self._locator.texts.get(x)
        if text is None:
            text = power_text(x) if scale.axis.log and not scale.within_floats else number_text(x)
        return self._locator.look.markup(text)
