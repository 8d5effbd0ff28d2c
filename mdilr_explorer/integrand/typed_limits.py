"""The limits of one variable as typed in the app or on the command line: "0, 2pi" or "0, 1 - x"."""

import math
import re
from itertools import accumulate

from mdilr_explorer.core.errors import InputError

from .evaluate import evaluate_constant
from .syntax.parser import parse
from .tree import Constant, Reduce, has_variable, walk

_INFINITY = re.compile(r"([-−+]?)\s*(inf|infinity|oo|∞)", re.IGNORECASE)


def split_limits(text: str) -> tuple[str, str] | None:
    """The text on each side of its outermost comma, or None unless there is just one such comma."""
    depths = list(accumulate((character in "([") - (character in ")]") for character in text))
    commas = [place for place, character in enumerate(text) if character == ","]
    least = min((depths[place] for place in commas), default=0)
    outermost = [place for place in commas if depths[place] == least]
    return (text[: outermost[0]], text[outermost[0] + 1 :]) if len(outermost) == 1 else None


def read_limit(text: str) -> float | str | None:
    """A number, which may be inf, or the text itself if it is a formula with variables. None if neither."""
    if infinite := _INFINITY.fullmatch(text := text.strip()):
        return -math.inf if infinite[1] in ("-", "−") else math.inf
    try:
        if has_variable(tree := parse(text)):
            return text
        if any(isinstance(node, Reduce) or node == Constant("d") for node in walk(tree)):
            return None
        value = float(evaluate_constant(tree, 1, {}))
    except InputError:
        return None
    return value if math.isfinite(value) else None
