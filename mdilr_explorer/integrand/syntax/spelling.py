"""From a formula as people type it to tokens, each of which remembers its place in the text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.source import Source, TextSpan

from .advice import unknown_character
from .characters import plain
from .heading import Heading, axis_of, read_heading

REDUCTIONS = ("sum", "mean", "prod", "max", "min")
_SPELLED = [function for function in FUNCTIONS.values() if not function.hidden]
FUNCTION_NAMES = (
    *(function.name for function in _SPELLED),
    *REDUCTIONS,
    *("norm", "log2", "log10", "pow", "maximum", "minimum"),
)
CONSTANTS = ("pi", "e", "d")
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
      | (?P<LOGIC>&&?)
      | (?P<NORM>\|\|\s*x\s*\|\|)
      | (?P<OPEN>[(\[{]) | (?P<CLOSE>[)\]}]) | (?P<BAR>\|) | (?P<COMMA>,) | (?P<EQUALS>=)""",
    re.VERBOSE | re.ASCII,
)
# Factors typed with nothing between them: xy, pix1, xsin(y).
_GLUED = re.compile(r"pi|[xyz]")


class Word(NamedTuple):
    kind: str
    text: str
    span: TextSpan


def scan(source: Source) -> tuple[Heading, list[Word]]:
    """The heading of a formula and the tokens after it, with the variables in the heading's order."""
    text, places = plain(source)
    heading, start = read_heading(text, places, (*_RESERVED.intersection(FUNCTION_NAMES), *CONSTANTS))
    order = heading.reordering()
    return heading, [
        word._replace(kind="VARIABLE", text=f"x{order[axis]}")
        if order and (axis := axis_of(word.text)) in order
        else word
        for word in _words(source, text, places, start)
    ]


def _words(source: Source, text: str, places: list[int], at: int) -> Iterator[Word]:
    indices = set(_INDEX_NAME.findall(text, at))
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            span = TextSpan(places[at], places[at] + 1)
            raise source.error(span, unknown_character(text[at], text[:at]))
        kind, piece = match.lastgroup or "", match[0]
        if kind == "WORD":
            kind, piece = _first_name(piece, _RESERVED if piece in indices else _CALLABLE)
        if kind == "NAME" and piece in ("and", "or") and piece not in indices:
            kind = "LOGIC"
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
