"""Lets a matplotlib axis use the ticks of `model.scales`, which match the screen's at any size of number."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.ticker import Locator

from mdilr_explorer.figures.model.scales import Scale, number_text, power_text

from .look import SMALL, Look


class ScaleLocator(Locator):
    """Gives an axis as many ticks as stand clear of one another, within the limits that it has at the time.

    `foreshortening` is the length of a 3-D axis as a fraction of the width of its Axes.
    """

    def __init__(self, axis: Any, scale: Scale, look: Look, foreshortening: float | None = None) -> None:
        self._scale, self._look, self._foreshortening = scale, look, foreshortening
        self._texts: dict[float, str] = {}
        axis.set_major_locator(self)
        axis.set_major_formatter(self.text)

    def __call__(self) -> Any:
        axis: Any = self.axis
        ends = np.sort(axis.get_view_interval())
        low, high = (np.log10(ends) if self._scale.within_floats else ends).tolist()
        scale = replace(self._scale, low=low, high=high)
        width, height = axis.axes.bbox.size * 72 / axis.axes.figure.dpi / self._look.em
        if self._foreshortening:
            ems = width * self._foreshortening
            ticks = scale.ticks(int(np.clip(ems / 2.6, 2, 6))) if ems > 1.2 else []
            ticks = ticks if ems >= 1.3 * len(ticks) else [ticks[0], ticks[-1]][: 2 if ems > 2 else 1]
        elif axis.axis_name == "y":
            ticks = scale.ticks(int(np.clip(height / 2.1, 3, 7)))
        else:
            ticks = scale.ticks(int(np.clip(width / 2.7, 3, 7)))
            while len(ticks) > 1 and self._crowded(ticks, width / (high - low)):
                ticks = ticks[::2]
        self._texts = {float(scale.coordinates(np.array(at))): text for at, text in ticks}
        return list(self._texts)

    def _crowded(self, ticks: list[tuple[float, str]], ems_a_unit: float) -> bool:
        halves = np.array([self._look.typeface.width(text, SMALL) / 2 + 0.15 for _, text in ticks])
        return bool((abs(np.diff([at for at, _ in ticks])) * ems_a_unit < halves[1:] + halves[:-1]).any())

    def text(self, x: float, _: int | None) -> str:
        """The text of one of our ticks, or a plain number for a tick that the user sets."""
        is_logarithm = self._scale.axis.log and not self._scale.within_floats
        return self._look.markup(self._texts.get(x, power_text(x) if is_logarithm else number_text(x)))
