"""The box as a visitor types it: "0, 1" for every axis, "0, pi; -1, 1" axis by axis, or "[0, 2]^3".

An end may depend on the variables before it, so "0, 1; 0, 1 - x" is a triangle.
"""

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
_BETWEEN_AXES = re.compile(r";|(?:(?<=[\])])\s*,|(?<=[\])}\d⁰¹²³⁴-⁹])\s*[x×])\s*(?=[\[(][^;]*,)")
# An interval in brackets, to the power of a number of axes. In (1+1)/4, (1+1)^3 the power is the upper end's.
_POWER = re.compile(r"(\[.*[\])]|\([^()]*,.*[\])])\s*(?:\^\s*\{?(\d{1,9}|d)\}?|([⁰¹²³⁴-⁹]{1,9}))")


class BoxField(Words):
    """A box as text. From Python it may also be given as pairs, like the `bounds` of `quad`."""

    def __init__(self, default: str) -> None:
        super().__init__(default, read_box)

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            try:
                pairs = np.array(value, dtype=object, ndmin=2).tolist()
                value = "; ".join(f"{_as_text(low)}, {_as_text(high)}" for low, high in pairs)
            except (TypeError, ValueError, OverflowError):
                raise self.refusal("a (low, high) pair, a list of such pairs, or text", value) from None
        return super().read(value)


def _as_text(end: Any) -> str:
    return end if isinstance(end, str) else repr(float(end))


@lru_cache(maxsize=4)
def read_box(text: str) -> tuple[tuple[Any, Any], ...]:
    """The (low, high) pair of each axis. An end is a float, which may be inf, or a formula with variables."""
    parts = _BETWEEN_AXES.split(text.strip().removesuffix(";"))
    box: list[tuple[Any, Any]] = []
    for part in map(str.strip, parts):
        power = _POWER.fullmatch(part)
        axes = normalize("NFKC", power[2] or power[3]) if power else "1"
        count = int(len(parts) == 1) if axes == "d" else int(axes)
        if not 1 <= count <= MAX_D - len(box):
            raise InputError(f"A box has 1 to {MAX_D:,} axes, and ^d stands only on its one interval. {_HOW}")
        box += [_interval(power[1] if power else part)] * count
    if any(isinstance(end, str) for end in box[0]):
        raise InputError(
            "The ends of the first interval must be numbers. Those of a later one may use the variables "
            "before it, as in the triangle 0, 1; 0, 1 - x."
        )
    return tuple(box)


def _interval(text: str) -> tuple[Any, Any]:
    from mdilr_explorer.integrand.typed_limits import read_limit, split_limits  # It loads the parser.

    if (ends := split_limits(text)) is None:
        raise InputError(f"{quoted(text)} is not an interval. {_HOW}")
    first, last = ends
    if first.startswith("[") or first.count("(") > first.count(")"):
        first, last = first[1:], last[:-1] if last.endswith(("]", ")")) else last
    low, high = read_limit(first), read_limit(last)
    if low is None or high is None:
        raise InputError(f"{quoted((first if low is None else last).strip())} is not a number. {_HOW}")
    if isinstance(low, float) and isinstance(high, float) and not low < high:
        raise InputError(f"The interval {quoted(text)} must have its lower end first, and some length.")
    return low, high
