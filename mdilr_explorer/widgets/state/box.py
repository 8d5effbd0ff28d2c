"""The box as a visitor types it: "0, 1" for every axis, "0, pi; -1, 1" axis by axis, or "[0, 2]^3"."""

import math
import re
from functools import lru_cache
from typing import Any
from unicodedata import normalize

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted

from .bounds import MAX_D
from .fields import Words

_HOW = "Type the two ends of an axis, such as 0, 1 or -pi, pi. For axes that differ, type 0, 1; 2, 5."
_BETWEEN_AXES = re.compile(r";|(?:(?<=[\])])\s*,|(?<=[\])}\d⁰¹²³⁴-⁹])\s*[x×])\s*(?=[\[(])")
# An interval in brackets, to the power of a number of axes. In (1+1)/4, (1+1)^3 the power is the upper end's.
_POWER = re.compile(r"(\[.*[\])]|\([^()]*,.*[\])])\s*(?:\^\s*\{?(\d{1,9}|d)\}?|([⁰¹²³⁴-⁹]{1,9}))")
_INFINITY = re.compile(r"([-−+]?)\s*(inf|infinity|oo|∞)", re.IGNORECASE)


class BoxField(Words):
    """A box as text. From Python it may also be given as pairs of numbers, like the `bounds` of `quad`."""

    def __init__(self, default: str) -> None:
        super().__init__(default, read_box)

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            try:
                pairs = np.array(value, dtype=float, ndmin=2).tolist()
                value = "; ".join(f"{float(low)!r}, {float(high)!r}" for low, high in pairs)
            except (TypeError, ValueError, OverflowError):
                raise self.refusal("a (low, high) pair, a list of such pairs, or text", value) from None
        return super().read(value)


@lru_cache(maxsize=4)
def read_box(text: str) -> tuple[tuple[float, float], ...]:
    """The (low, high) pair of each axis. An end is a formula without variables, or inf."""
    parts = _BETWEEN_AXES.split(text.strip().removesuffix(";"))
    box: list[tuple[float, float]] = []
    for part in map(str.strip, parts):
        power = _POWER.fullmatch(part)
        axes = normalize("NFKC", power[2] or power[3]) if power else "1"
        count = int(len(parts) == 1) if axes == "d" else int(axes)
        if not 1 <= count <= MAX_D - len(box):
            raise InputError(f"A box has 1 to {MAX_D:,} axes, and ^d stands only on its one interval. {_HOW}")
        box += [_interval(power[1] if power else part)] * count
    return tuple(box)


def _interval(text: str) -> tuple[float, float]:
    ends = text.split(",")
    if len(ends) != 2:
        raise InputError(f"{quoted(text)} is not an interval. {_HOW}")
    first, last = ends
    if first.startswith("[") or first.count("(") > first.count(")"):
        first, last = first[1:], last[:-1] if last.endswith(("]", ")")) else last
    low, high = _end(first.strip()), _end(last.strip())
    if not low < high:
        raise InputError(f"The interval {quoted(text)} must have its lower end first, and some length.")
    return low, high


def _end(text: str) -> float:
    from mdilr_explorer.integrand.evaluate import evaluate_constant
    from mdilr_explorer.integrand.syntax.parser import parse
    from mdilr_explorer.integrand.tree import Constant, Reduce, Variable, walk

    if infinite := _INFINITY.fullmatch(text):
        return -math.inf if infinite[1] in ("-", "−") else math.inf
    try:
        tree = parse(text, 1)
        varies = any(isinstance(node, Variable | Reduce) or node == Constant("d") for node in walk(tree))
        value = math.nan if varies else float(evaluate_constant(tree, 1, {}))
    except InputError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is not a number. {_HOW}")
    return value
