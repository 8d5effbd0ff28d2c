"""Measures and sets the text of a file without matplotlib's parser of mathtext, which would double its time.

Our text has only italics and scripts (see `markup`), so a line is a few runs of plain text side by side.
"""

import cmath
import math
from functools import partial
from typing import Any

import matplotlib.figure
from matplotlib.backend_bases import RendererBase

from .markup import RISE, SCRIPT_SIZE, Typeface, runs_in


class Ruler(RendererBase):
    """A renderer that draws nothing, and measures text quickly. One of its pixels is a point."""

    def __init__(self, typeface: Typeface) -> None:
        super().__init__()
        self.typeface = typeface

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        size, pieces = prop.get_size_in_points(), runs_in(s, ismath)
        ascent = 0.9 if any(run.level > 0 for run in pieces) else 0.7
        return self.typeface.runs_width(pieces, size), (ascent + 0.22) * size, 0.22 * size

    def anchor(self, s: str, prop: Any, angle: float, ismath: Any, mtext: Any) -> tuple[float, float, float]:
        """The point by which a line stays aligned in a font of another width.

        Returns the fraction of the line that lies before it, and its offset across and up from the start.
        """
        fraction = {"left": 0.0, "right": 1.0}.get(mtext and mtext.get_horizontalalignment(), 0.5)
        length = fraction * self.get_text_width_height_descent(s, prop, ismath)[0]
        return fraction, length * math.cos(math.radians(angle)), length * math.sin(math.radians(angle))

    def _skip(self, *arguments: Any, **options: Any) -> None:
        pass

    draw_path = draw_text = draw_tex = _skip


class FileSheet(matplotlib.figure.Figure):
    """A matplotlib figure whose text every renderer measures with the ruler, so formats share a layout."""

    def __init__(self, ruler: Ruler) -> None:
        super().__init__()
        self.ruler = ruler

    def draw(self, renderer: Any) -> None:
        scale = self.dpi / 72

        def measure(s: str, prop: Any, ismath: Any) -> list[float]:
            return [scale * length for length in self.ruler.get_text_width_height_descent(s, prop, ismath)]

        renderer.get_text_width_height_descent = measure
        if not getattr(renderer, "writes_runs", False):
            renderer.draw_text = partial(self._draw_runs, renderer.draw_text, -1 if renderer.flipy() else 1)
        super().draw(renderer)

    def _draw_runs(
        self, draw_plain: Any, upwards: int, gc: Any, x: float, y: float, s: str, prop: Any, angle: float,
        ismath: Any = False, mtext: Any = None,
    ) -> None:  # fmt: skip
        size, along = prop.get_size_in_points(), 0.0
        to_pixels = cmath.rect(self.dpi / 72, math.radians(angle))
        for run in runs_in(s, ismath):
            font = prop.copy()
            font.set_size(size * (SCRIPT_SIZE if run.level else 1))
            font.set_style("italic" if run.italic else "normal")
            offset = complex(along, RISE[run.level] * size) * to_pixels
            draw_plain(gc, x + offset.real, y + upwards * offset.imag, run.text, font, angle)
            along += self.ruler.typeface.runs_width([run], size)
