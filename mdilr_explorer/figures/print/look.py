"""Colours and sizes of a drawing, and the matplotlib settings under which a file is written."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import matplotlib as mpl
from matplotlib.colors import to_hex, to_rgba
from matplotlib.font_manager import fontManager

from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.model.options import ExportOptions
from mdilr_explorer.figures.model.palette import PALETTES, Palette
from mdilr_explorer.figures.model.text import printable, unusual_characters

from .markup import MATPLOTLIB_LOCK, VERBATIM, Typeface, advance, current_typeface, mathtext
from .tex import usetex_text

# Ticks, legends and notes, as a fraction of the font size.
SMALL = 0.89
_FAMILIES = ["STIXGeneral", "DejaVu Sans"]


@dataclass(frozen=True)
class Look:
    """What matplotlib's settings do not say. Lengths are in points, and `em` is the font size.

    `final` is True for a file, which nobody will edit or turn: its headings have two sizes.
    """

    palette: Palette
    typeface: Typeface
    em: float
    marker_size: float | None
    final: bool
    #: Whether fills must hide what is under them, as in EPS.
    opaque: bool = False

    @property
    def small(self) -> float:
        return SMALL * self.em

    def colour(self, role: str) -> str:
        return self.palette.ink if role == "ink" and not self.final else self.palette.colour(role)

    def markup(self, text: str, verbatim: bool = False) -> str:
        """The text as matplotlib is given it. In `verbatim` text a lone letter is not set as a variable."""
        lines = [VERBATIM + line if verbatim and line else line for line in printable(text).split("\n")]
        if self.final:
            return "\n".join(lines)
        usetex, font = mpl.rcParams["text.usetex"], self.typeface.fonts[0]
        return "\n".join(usetex_text(line) if usetex else mathtext(line, font) for line in lines)

    def paragraph(self, text: str, size: float, room: float, verbatim: bool = False) -> str:
        return self.markup(self.typeface.wrap(text, size, room), verbatim)


def users_look(options: ExportOptions, background: Any) -> Look:
    """The look under matplotlib's present settings, with the colours that stand out on the background."""
    red, green, blue, alpha = to_rgba(background)
    dark = alpha > 0 and red + green + blue < 1.2
    palette = PALETTES["dark"] if dark and options.style != "greyscale" else options.palette
    ink = to_hex(mpl.rcParams["text.color"])
    palette = replace(palette, ink=ink, background=to_hex(background) if alpha else palette.background)
    return Look(palette, current_typeface(), mpl.rcParams["font.size"], options.marker_size, False)


def style_settings(figure: Figure, options: ExportOptions) -> dict[str, Any]:
    """The rcParams that make the style which the options name."""
    em, palette, serif = options.em, options.palette, options.style != "slides"
    borrowed = {family for family in map(_family_with, unusual_characters(figure)) if family}
    families = _FAMILIES[:: 1 if serif else -1] + sorted(borrowed - set(_FAMILIES))
    hairline, small = em / 18, SMALL * em
    settings = {
        "font.family": families, "mathtext.fontset": "stix" if serif else "dejavusans", "font.size": em,
        "text.color": palette.ink, "axes.labelcolor": palette.ink, "axes.edgecolor": palette.frame,
        "axes.titlesize": em, "axes.labelsize": em, "axes.labelpad": 0.35 * em, "axes.linewidth": hairline,
        "axes.grid": True, "grid.color": palette.grid, "grid.linewidth": 0.8 * hairline,
        "lines.linewidth": em / 9, "lines.solid_capstyle": "butt",
        "legend.fontsize": small, "legend.frameon": False,
    }  # fmt: skip
    ticks = {"color": palette.frame, "labelcolor": palette.ink, "labelsize": small}
    ticks |= {"major.size": 0.28 * em, "major.width": hairline, "major.pad": 0.25 * em}
    return settings | {f"{axis}tick.{key}": value for axis in "xy" for key, value in ticks.items()}


def missing_characters(figure: Figure) -> str:
    """Those of the figure's characters that no font on this computer has."""
    return "".join(character for character in unusual_characters(figure) if not _family_with(character))


@lru_cache(maxsize=4096)
def _family_with(character: str) -> str | None:
    """A font family that has the character: ours if possible, and else TrueType, which a PDF embeds best."""
    upright = (font for font in fontManager.ttflist if font.style == "normal" and font.weight == 400)
    for font in sorted(upright, key=lambda f: (f.name not in _FAMILIES, f.fname[-4:] != ".ttf", f.fname)):
        with suppress(OSError, RuntimeError):  # Removed since matplotlib listed it, or not scalable.
            if not re.match("cm|Last Resort|STIX[NS]", font.name) and advance(font.fname, character):
                return font.name
    return None


def file_settings(figure: Figure, options: ExportOptions) -> dict[str, Any]:
    """A value for every rcParam, so that none of the user's reaches a file."""
    defaults = {key: value for key, value in dict.items(mpl.rcParamsDefault) if key != "backend"}
    fixed = {
        "pdf.fonttype": 42, "ps.fonttype": 42,  # Publishers refuse the default Type 3 fonts.
        "svg.hashsalt": "mdilr", "text.hinting": "no_hinting", "path.simplify": False, "path.snap": False,
        "figure.dpi": 72, "figure.frameon": False, "axes.facecolor": "none", "text.parse_math": False,
    }  # fmt: skip
    return defaults | fixed | style_settings(figure, options)


@contextmanager
def using(settings: Mapping[str, Any]) -> Iterator[None]:
    """Let this thread read `settings` in place of the rcParams of the same names.

    `matplotlib.rc_context` would restyle what other threads draw meanwhile, and undo what they set.
    """
    thread = threading.get_ident()
    with MATPLOTLIB_LOCK:
        usual: Any = type(mpl.rcParams)

        def read(params: Any, key: str) -> Any:
            ours = key in settings and threading.get_ident() == thread
            return settings[key] if ours else usual.__getitem__(params, key)

        mpl.rcParams.__class__ = type(usual.__name__, (usual,), {"__getitem__": read})
        try:
            seen: Any = mpl.rcParams
            if any(seen[key] is not value for key, value in settings.items()):
                raise RuntimeError("This version of matplotlib does not let its settings be overridden.")
            yield
        finally:
            mpl.rcParams.__class__ = usual
