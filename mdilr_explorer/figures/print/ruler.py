"""Measures and sets the text of a file. Matplotlib's parser of mathtext would double an export's time."""

import cmath
import math
from functools import partial
from typing import Any

import matplotlib.figure
from matplotlib.backend_bases import RendererBase

from mdilr_explorer.figures.model.mathematics import as_mathtext

from .markup import RISE, SCRIPT_SIZE, Typeface, formula_extent, runs


class Ruler(RendererBase):
    """A renderer that draws nothing, and measures plain text as its `runs` will be set."""

    def __init__(self, typeface: Typeface, dpi: float = 72) -> None:
        super().__init__()
        self._typeface, self._dpi = typeface, dpi

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        size = prop.get_size_in_points() * self._dpi / 72
        ascent = 0.9 if any(run.level > 0 for run in runs(s)) else 0.7
        reaches = [(ascent, 0.22), *(formula_extent(run.text)[1:] for run in runs(s) if run.formula)]
        ascent, descent = map(max, zip(*reaches, strict=True))
        return self._typeface.width(s, size), (ascent + descent) * size, descent * size

    def draw_path(self, *arguments: Any, **options: Any) -> None:
        pass

    draw_text = draw_markers = draw_path


class FileSheet(matplotlib.figure.Figure):
    """A matplotlib figure whose text every renderer measures with a ruler, so formats share a layout.

    A renderer with a method `write_line` gets each line whole, with the point at which it is aligned,
    if its `takes_whole` agrees.
    """

    typeface: Typeface

    def draw(self, renderer: Any) -> None:
        renderer.get_text_width_height_descent = Ruler(self.typeface, self.dpi).get_text_width_height_descent
        renderer.draw_text = partial(self._draw_line, renderer, renderer.draw_text)
        super().draw(renderer)

    def _draw_line(self, renderer: Any, draw_plain: Any, gc: Any, *line: Any, **about: Any) -> None:
        x, y, text, font, angle = line
        size, upwards = font.get_size_in_points(), -1 if renderer.flipy() else 1
        start, along = complex(x, y), cmath.rect(self.dpi / 72, upwards * math.radians(angle))
        if hasattr(renderer, "write_line") and renderer.takes_whole(text):
            align = about["mtext"].get_horizontalalignment() if about["mtext"] else "center"
            start += along * self.typeface.width(text, size) * {"left": 0, "center": 0.5, "right": 1}[align]
            renderer.write_line(gc, start, text, size, angle, align)
            return
        for run in runs(text):
            styled, at = font.copy(), start + along * upwards * 1j * RISE[run.level] * size
            styled.set_size(size * (SCRIPT_SIZE if run.level else 1))
            styled.set_style("italic" if run.italic else "normal")
            words = as_mathtext(run.text) if run.formula else run.text
            draw_plain(gc, at.real, at.imag, words, styled, angle, ismath=run.formula)
            start += along * self.typeface.run_width(run, size)
