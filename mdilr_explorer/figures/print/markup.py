"""Finds the variables and scripts in plain Unicode text, writes them as mathtext, and measures the text."""

import re
import threading
import unicodedata
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from math_core import LatexError
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.mathtext import MathTextParser

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.figures.model.mathematics import FORMULA, as_mathml, as_mathtext, checked_tex, refusal
from mdilr_explorer.figures.model.text import printable

SCRIPT_SIZE = 0.72
# How far a subscript, plain text and a superscript stand above the baseline, in ems.
RISE = {-1: -0.17, 0: 0.0, 1: 0.38}
# A letter that stands alone is a variable, unless it is the article or the pronoun.
_VARIABLE = re.compile(r"(?<![A-Za-zÀ-ɏ'’.])(?![aAI] [a-z]{2}|s\)|[a-z]\.[a-z]\.)[A-Za-z](?![A-Za-zÀ-ɏ])")
_UNIT = re.compile(r"(?<=\d )[sh]\b")
_IN_A_SCRIPT = re.compile(r"[0-9A-Za-z+−=()]")
# At the start of a line, this invisible character keeps its lone letters upright.
VERBATIM = "\N{WORD JOINER}"
#: Matplotlib's parser of mathtext is shared between threads, and is not safe for that.
MATPLOTLIB_LOCK = threading.RLock()
_MATHTEXT = MathTextParser("path")


class TextRun(NamedTuple):
    """Characters in one style. `level` is −1 in a subscript and 1 in a superscript."""

    text: str
    italic: bool = False
    level: int = 0
    #: Whether the text is a formula, for the functions of model/mathematics.py.
    formula: bool = False


def _script(character: str) -> tuple[str, int]:
    if character == "˙":  # Unicode has no raised decimal point, so `typeset` writes this.
        return ".", 1
    level = {"<super>": 1, "<sub>": -1}.get(unicodedata.decomposition(character).split(" ")[0], 0)
    plain = unicodedata.normalize("NFKC", character)
    return (plain, level) if level and _IN_A_SCRIPT.fullmatch(plain) else (character, 0)


@lru_cache(maxsize=4096)
def runs(line: str) -> tuple[TextRun, ...]:
    """The text cut where its style changes: x₁ is an italic x and a lowered 1."""
    text = line.removeprefix(VERBATIM)
    if found := FORMULA.search(text):
        before, after = (runs(VERBATIM + part) for part in (text[: found.start()], text[found.end() :]))
        return (*before, TextRun(found[1], formula=True), *after)
    variables = set() if text != line else {match.start() for match in _VARIABLE.finditer(text)}
    variables -= {match.start() for match in _UNIT.finditer(text)}
    letters = [
        TextRun(plain, index in variables or bool(level and plain.islower()), level)
        for index, (plain, level) in enumerate(map(_script, text))
    ]
    groups = groupby(letters, key=lambda run: (run.italic, run.level))
    return tuple(TextRun("".join(run.text for run in group), *style) for style, group in groups)


def mathtext(line: str, font: str) -> str:
    """One line as matplotlib must be given it, so that `font` prints it as `runs` describes."""
    if found := FORMULA.search(line):
        before, after = line[: found.start()], VERBATIM + line[found.end() :]
        return (mathtext(before, font) + as_mathtext(found[1]) + mathtext(after, font)).replace("$$", "")
    pieces = runs(line)
    letters = "".join(run.text for run in pieces)
    # A line with math in it can neither escape a backslash, nor stack accents, nor borrow another font.
    if any(c in "\\$" or unicodedata.combining(c) or advance(font, c) is None for c in letters):
        return line.removeprefix(VERBATIM).replace("$", r"\$")
    parts = []
    for level, group in groupby(pieces, key=lambda run: run.level):
        if level:
            parts.append(f"${'^' if level > 0 else '_'}{{{''.join(map(_math, group))}}}$")
        else:
            parts += [f"${_math(run)}$" if run.italic else run.text for run in group]
    return "".join(parts).replace("$$", "")


def _math(run: TextRun) -> str:
    return rf"\math{'it' if run.italic else 'default'}{{{run.text}}}"


@lru_cache(maxsize=8192)
def advance(font: str, character: str) -> float | None:
    """The width of a character in ems, or None if the font lacks it."""
    face = get_font(font)
    if not face.get_char_index(ord(character)):
        return None
    face.set_size(100, 72)
    return face.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


def formula_extent(formula: str) -> tuple[float, float, float]:
    """The width of a formula, and how far it reaches above and below the baseline, in ems."""
    with MATPLOTLIB_LOCK:
        set_out = _MATHTEXT.parse(as_mathtext(formula), 72, FontProperties(size=100))
    return set_out.width / 100, (set_out.height - set_out.depth) / 100, set_out.depth / 100


def check_typesetting(formula: str) -> None:
    """Raise unless both mathtext and MathML can set it, so that a title suits every format or none."""
    tex = checked_tex(formula)
    try:
        as_mathml(formula)
        formula_extent(formula)
    except (LatexError, ValueError, RecursionError):
        raise refusal(tex, "Check its braces, and that each command, ^ and _ has its argument.") from None


def overhang(text: str) -> tuple[float, float]:
    """How far the text's formulas reach above and below a plain line, in ems."""
    reaches = [(0.8, 0.25), *(formula_extent(formula)[1:] for formula in FORMULA.findall(text))]
    return max(up for up, _ in reaches) - 0.8, max(down for _, down in reaches) - 0.25


class Typeface(NamedTuple):
    """Measures text without laying it out. `stretch` leaves room for a wider font, such as LaTeX's."""

    #: The files of the font and of those that it falls back on, and of its italic.
    fonts: tuple[str, ...]
    italic: str
    stretch: float

    def run_width(self, run: TextRun, size: float) -> float:
        if run.formula:
            return formula_extent(run.text)[0] * size * self.stretch**1.5  # TeX also spaces it more.
        ems = sum(_width((self.italic,) if run.italic else self.fonts, character) for character in run.text)
        return ems * size * self.stretch * (SCRIPT_SIZE if run.level else 1)

    def width(self, text: str, size: float) -> float:
        return max(sum(self.run_width(run, size) for run in runs(line)) for line in text.split("\n"))

    def wrap(self, text: str, size: float, room: float) -> str:
        """The text in lines no wider than `room`, broken at spaces if possible, but not around = or ×."""
        lines = []
        for paragraph in printable(text).split("\n"):
            line = ""
            for word in re.split(r"(?<![=×]) (?![=×])", paragraph):
                if line and self.width(f"{line} {word}", size) > room:
                    lines.append(line)
                    line = ""
                line += f" {word}" if line else word
                while len(line) > 1 and (width := self.width(line, size)) > room:
                    if FORMULA.search(line):
                        raise InputError(
                            "A formula in a title is wider than its room. Give the figure more width or a "
                            "smaller font size, or part the formula in two."
                        )
                    keep = max(1, int(0.92 * len(line) * room / width))
                    keep = line.rfind(" ", 1, keep) + 1 or keep
                    lines.append(line[:keep].rstrip())
                    line = line[keep:]
            lines.append(line)
        return "\n".join(lines)


def current_typeface(stretch: float = 1.0) -> Typeface:
    """The typeface that matplotlib's settings ask for."""
    fonts = tuple(str(findfont(FontProperties(family=[family]))) for family in FontProperties().get_family())
    return Typeface(fonts, str(findfont(FontProperties(style="italic"))), stretch)


@lru_cache(maxsize=8192)
def _width(fonts: tuple[str, ...], character: str) -> float:
    return next((width for font in fonts if (width := advance(font, character)) is not None), 1.0)
