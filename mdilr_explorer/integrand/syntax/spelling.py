"""From a formula as people type it to tokens, each of which remembers its place in the text."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.source import MAX_BRACKETS, Source, TextSpan

REDUCTIONS = ("sum", "mean", "prod", "max", "min")
_SPELLED = [function for function in FUNCTIONS.values() if not function.hidden]
FUNCTION_NAMES = (
    *(function.name for function in _SPELLED),
    *REDUCTIONS,
    *("norm", "log2", "log10", "pow", "maximum", "minimum"),
)
CONSTANTS = ("pi", "e", "d")
LETTER_AXES = {"x": 1, "y": 2, "z": 3}
_ALIASES = {
    **{alias: function.name for function in _SPELLED for alias in function.aliases},
    "product": "prod",
    "power": "pow",
}
_CALLABLE = frozenset((*FUNCTION_NAMES, *_ALIASES))
# Only these always mean a function. A formula may take any other name for itself, as in `gamma = x1*x2` or
# `sum(x[sign], sign=1..d)`. Never add to them: then a new function cannot change what a formula means.
_RESERVED = frozenset(
    re.findall(
        r"\w+",
        "exp log sqrt abs sin cos tan atan sinh cosh tanh erf norminv sum prod max min norm log2 log10 pow "
        "maximum minimum ln arctan fabs absolute ndtri product power",
    )
)
_INDEX_NAME = re.compile(r"(?<![a-z])([a-z]+)(?:\s*=(?!=)|\s+in(?![a-z]))")
# A word ends at its first digit, unless it is the name of a function such as log1p.
_NAMES_WITH_DIGITS = "".join(f"{name}(?![a-z])|" for name in sorted(_CALLABLE) if not name.isalpha())
_SYMBOLS = {
    **dict.fromkeys("−–—‐", "-"),
    **dict.fromkeys("·×⋅∙∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("Σ∑", " sum "),
    **dict.fromkeys("Π∏", " prod "),
    **dict.fromkeys("\u200b\ufeff\u2061\u2062", " "),
    **{"π": " pi ", "√": " sqrt ", "≤": "<=", "≥": ">=", "≠": "!=", "…": "..", "‖": "||", "ˆ": "^"},
}
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁱʲᵏᵈˣʸᶻ", "0123456789+-()ijkdxyz", strict=True))
_LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖ", "0123456789+-ijk", strict=True))
_RUNS = re.compile(f"(?P<raised>[{''.join(_RAISED)}]+)|(?P<lowered>[{''.join(_LOWERED)}]+)|.", re.DOTALL)

# f(x) = …, y = …, Matlab's f = @(x) … and Python's lambda x: …
_HEAD = re.compile(
    r"\s*(?:(?!x)(?P<name>[a-z]\w*)\s*(?:\([\w\s,.\[\]]*\)\s*)?:?=(?!=)\s*)?(?:@\([\w\s,]*\)|lambda\s[\w\s,]*:)?"
)
_TOKEN = re.compile(
    r"""(?P<SPACE>\s+|;\s*\Z|(?:np|numpy|math|mpmath|sp|sympy|scipy|special|linalg)\.(?=[a-z]))
      | (?P<NUMBER>(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:e[-+]?\d+)?)
      | (?P<VARIABLE>x(?:_?\d+|_[a-z](?![a-z])))
      | (?P<SUBSCRIPT>x(?:\s*\[|_[{(\[]))
      | (?P<WORD>log10|log2|"""
    + _NAMES_WITH_DIGITS
    + r"""[a-w]{3}[a-z]*(?:_[a-z]+)+|[a-z]+)
      | (?P<RANGE>\.\.\.?|:)
      | (?P<POWER>\.?\^|\*\*)
      | (?P<TIMES>\.?[*/])
      | (?P<SIGN>[-+])
      | (?P<COMPARE>[<>=!~]=|[<>])
      | (?P<NORM>\|\|\s*x\s*\|\|)
      | (?P<OPEN>[(\[{]) | (?P<CLOSE>[)\]}]) | (?P<BAR>\|) | (?P<COMMA>,) | (?P<EQUALS>=)""",
    re.VERBOSE | re.ASCII,
)
# Factors typed with nothing between them: xy, pix1, xsin(y).
_GLUED = re.compile(r"pi|[xyz]")
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_ENDS_A_VALUE = ("NUMBER", "VARIABLE", "NAME", "NORM", "CLOSE", "CLOSE_BAR")
_CHARACTER_HINTS = {
    "\\": "LaTeX is not read: write sqrt(x1) and (a)/(b).",
    "!": "There is no factorial: write prod(k, k=1..5) for 5!.",
    "%": "There is no remainder or per cent.",
    "&": "Multiply comparisons to ask for both: (x1 < 0.5)*(x2 < 0.5).",
    "_": "Only x takes a subscript: x_1, x_i or x[i+1].",
    ";": "Separate arguments with a comma.",
}


class Word(NamedTuple):
    kind: str
    text: str
    span: TextSpan


def words(source: Source) -> list[Word]:
    """The tokens of a formula, whose brackets are known to match."""
    found: list[Word] = []
    unclosed: list[Word] = []
    for word in _scan(source):
        if word.kind == "BAR":
            closes = unclosed and unclosed[-1].text == "|" and found[-1].kind in _ENDS_A_VALUE
            word = word._replace(kind="CLOSE_BAR" if closes else "OPEN_BAR")
        if word.kind in ("OPEN", "OPEN_BAR", "SUBSCRIPT"):
            if len(unclosed) >= MAX_BRACKETS + (word.kind == "SUBSCRIPT"):
                raise source.too_deep(word.span)
            unclosed.append(word)
        elif word.kind in ("CLOSE", "CLOSE_BAR"):
            if not unclosed:
                raise source.error(word.span, "This bracket closes nothing. Remove it, or open one earlier.")
            if (closer := _CLOSERS[unclosed.pop().text[-1]]) != word.text:
                raise source.error(word.span, f"The brackets do not match. Write {closer} first.")
        found.append(word)
    if unclosed:
        last = unclosed[-1]
        raise source.error(last.span, f"This bracket is never closed. Add {_CLOSERS[last.text[-1]]}.")
    return found


def _scan(source: Source) -> Iterator[Word]:
    text, places = _plain(source.text)
    head = _HEAD.match(text)
    is_title = head and head["name"] not in (*_RESERVED.intersection(FUNCTION_NAMES), *CONSTANTS)
    at = head.end() if head and is_title else 0
    indices = set(_INDEX_NAME.findall(text, at))
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            span = TextSpan(places[at], places[at] + 1)
            hint = _CHARACTER_HINTS.get(text[at], "Use numbers, x1, x2, …, + - * / ^ and brackets.")
            raise source.error(span, f"A formula cannot hold this character. {hint}")
        kind, piece = match.lastgroup or "", match[0]
        if kind == "WORD":
            kind, piece = _first_name(piece, _RESERVED if piece in indices else _CALLABLE)
        if kind != "SPACE":
            span = TextSpan(places[at], places[at + len(piece) - 1] + 1)
            yield Word(kind, _ALIASES.get(piece, piece) if kind == "FUNCTION" else piece, span)
        at += len(piece)


def _first_name(letters: str, functions: frozenset[str]) -> tuple[str, str]:
    """The kind and the text of the name with which a run of letters starts."""
    if letters in functions:
        return "FUNCTION", letters
    if letters == "in":
        return "EQUALS", letters
    if len(letters) <= 12 and (first := _GLUED.match(letters)):
        rest = letters[first.end() :]
        if rest == "e" or (
            rest and (_GLUED.sub("", rest) == "" or _first_name(rest, functions)[0] == "FUNCTION")
        ):
            return "NAME", first[0]
    return "NAME", letters


def _plain(text: str) -> tuple[str, list[int]]:
    """The formula in lower-case ASCII where it has such a spelling, and the origin of each character."""
    if text.isascii():
        return text.lower(), list(range(len(text)))
    pieces: list[str] = []
    places: list[int] = []
    for run in _RUNS.finditer(text):
        if run["raised"]:
            exponent = "".join(_RAISED[c] for c in run[0])
            piece = f"^{exponent} " if exponent.isdigit() else f"^({exponent})"
        elif run["lowered"]:
            piece = f"_{{{''.join(_LOWERED[c] for c in run[0])}}}"
        else:
            piece = _plain_character(run[0])
        pieces.append(piece)
        places += [run.start()] + [run.end() - 1] * (len(piece) - 1)
    return "".join(pieces), places


def _plain_character(character: str) -> str:
    # Only changes of font and width keep the meaning: ½ or a raised n must not pass for ordinary text.
    if unicodedata.decomposition(character).startswith(("<font>", "<wide>")):
        character = unicodedata.normalize("NFKC", character)
    if character.isspace():
        return " "
    return _SYMBOLS.get(character, character.lower() if character.isascii() else character)
