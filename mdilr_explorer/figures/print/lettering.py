"""Plain Unicode text as runs of type, measured in the fonts that come with matplotlib."""

import re
import threading
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.ft2font import FT2Font, LoadFlags

from mdilr_explorer.figures.model.text import printable

SCRIPT_SIZE = 0.72
# How far a subscript, plain text and a superscript stand above the baseline, in ems.
RISE = {-1: -0.17, 0: 0.0, 1: 0.38}

_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_FILES = {
    (True, False): "STIXGeneral.ttf",
    (True, True): "STIXGeneralItalic.ttf",
    (False, False): "DejaVuSans.ttf",
    (False, True): "DejaVuSans-Oblique.ttf",
}
# A letter that stands alone is a variable, unless it is the article or the pronoun.
_VARIABLE = re.compile(r"(?<![A-Za-zÀ-ɏ'’.])(?![aAI] [a-z]{2}|s\)|[a-z]\.[a-z]\.)[A-Za-z](?![A-Za-zÀ-ɏ])")
_UNIT = re.compile(r"(?<=\d )[sh]\b")
_lock = threading.Lock()


class TextRun(NamedTuple):
    text: str
    italic: bool
    level: int


def _script(character: str) -> tuple[str, int]:
    if character == "˙":  # Unicode has no raised decimal point, so `typeset` writes this.
        return ".", 1
    kind = unicodedata.decomposition(character).split(" ")[0]
    level = {"<super>": 1, "<sub>": -1}.get(kind, 0)
    return (unicodedata.normalize("NFKC", character) if level else character), level


@lru_cache(maxsize=4096)
def runs(text: str, verbatim: bool = False) -> tuple[TextRun, ...]:
    """x₁ becomes an italic x and a lowered 1. Verbatim text gets no italics."""
    variables = set() if verbatim else {match.start() for match in _VARIABLE.finditer(text)}
    variables -= {match.start() for match in _UNIT.finditer(text)}
    letters: list[TextRun] = []
    for index, character in enumerate(text):
        if letters and unicodedata.combining(character):
            letters.append(letters[-1]._replace(text=character))
            continue
        plain, level = _script(character)
        letters.append(TextRun(plain, index in variables or bool(level and plain.islower()), level))
    groups = groupby(letters, key=lambda run: (run.italic, run.level))
    return tuple(TextRun("".join(run.text for run in group), *style) for style, group in groups)


def clusters(text: str) -> list[str]:
    """Each character together with its accents."""
    starts = [i for i, character in enumerate(text) if i == 0 or not unicodedata.combining(character)]
    return [text[start:stop] for start, stop in pairwise([*starts, len(text)])]


@lru_cache(maxsize=16)
def _font(path: str) -> FT2Font:
    font = FT2Font(path)
    font.set_size(100, 72)
    return font


@cache
def _installed_fonts() -> list[str]:
    """TrueType first, which a PDF embeds best."""
    from matplotlib.font_manager import fontManager

    upright = (entry for entry in fontManager.ttflist if entry.style == "normal" and entry.weight == 400)
    paths = {str(entry.fname) for entry in upright if Path(entry.fname).parent != _FOLDER}
    return sorted(paths, key=lambda path: (not path.endswith(".ttf"), path))


@cache
def _coverage(path: str) -> np.ndarray:
    try:
        return np.array(list(_font(path).get_charmap()), dtype=np.int32)
    except (OSError, RuntimeError):  # Removed since matplotlib listed it, or not scalable.
        return np.empty(0, dtype=np.int32)


def _candidates(serif: bool, italic: bool) -> Iterator[str]:
    styles = (serif, italic), (False, italic), (True, False), (False, False)
    yield from (str(_FOLDER / _FILES[style]) for style in styles)
    yield from _installed_fonts()


@lru_cache(maxsize=4096)
def glyph(cluster: str, serif: bool, italic: bool) -> tuple[str, float]:
    """The first font file that has the whole cluster, and its advance in ems."""
    with _lock:
        for path in _candidates(serif, italic):
            if all(ord(character) in _coverage(path) for character in cluster):
                loaded = _font(path).load_char(ord(cluster[0]), LoadFlags.NO_HINTING)
                return path, loaded.linearHoriAdvance / 65536 / 100
    return next(_candidates(serif, italic)), 1.0


@dataclass(frozen=True)
class Typeface:
    """`stretch` leaves room for a wider font than the one measured, as LaTeX's is."""

    serif: bool
    stretch: float = 1.0

    def run_width(self, run: TextRun, size: float) -> float:
        ems = sum(glyph(cluster, self.serif, run.italic)[1] for cluster in clusters(run.text))
        return ems * size * (SCRIPT_SIZE if run.level else 1.0)

    def pieces(self, run: TextRun) -> list[tuple[TextRun, str]]:
        """The run, cut wherever it needs another font, with each font's file."""
        fonts = groupby(clusters(run.text), key=lambda cluster: glyph(cluster, self.serif, run.italic)[0])
        return [(run._replace(text="".join(group)), path) for path, group in fonts]

    def width(self, text: str, size: float) -> float:
        return self.stretch * sum(self.run_width(run, size) for run in runs(text))

    def wrap(self, text: str, size: float, room: float) -> list[str]:
        """Lines no wider than `room`, broken at spaces where there are any, but not around an equals sign."""
        lines = []
        for paragraph in printable(text).split("\n") if text else ():
            line = ""
            for word in re.split(r"(?<![=×]) (?![=×])", paragraph):
                if line and self.width(f"{line} {word}", size) > room:
                    lines.append(line)
                    line = ""
                line += f" {word}" if line else word
                while len(line) > 1 and (width := self.width(line, size)) > room:
                    keep = max(1, int(0.92 * len(line) * room / width))
                    keep = line.rfind(" ", 1, keep) + 1 or keep
                    lines.append(line[:keep].rstrip())
                    line = line[keep:]
            lines.append(line)
        return lines
