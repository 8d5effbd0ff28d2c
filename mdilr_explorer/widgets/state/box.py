"""The box of integration as a visitor types it: "0, 1" for every axis, or "0, pi; -1, 1" axis by axis."""

import math
import re
from functools import lru_cache
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted

from .fields import Words

_HOW = "Type the two ends of an axis, such as 0, 1 or -pi, pi. For axes that differ, type 0, 1; 2, 5."
_BETWEEN_AXES = re.compile(r";|(?<=[\])])\s*[x×,]\s*(?=[\[(])")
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
    return tuple(_interval(part.strip()) for part in _BETWEEN_AXES.split(text.strip().removesuffix(";")))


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
