"""The options of an export, checked once for every format."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted

from .mathematics import CLOSE, OPEN
from .palette import PALETTES, Palette

STYLES = ("paper", "greyscale", "slides")
POINTS_PER_CM = 72 / 2.54
_POINTS_PER_UNIT = {"cm": POINTS_PER_CM, "mm": POINTS_PER_CM / 10, "in": 72.0, "pt": 1.0}
_LENGTH = re.compile(r"\s*(\d{1,9}\.?\d{0,20}|\.\d{1,20})\s*(cm|mm|in|pt)(?:ch|ches)?\s*", re.IGNORECASE)
_LONGEST_TITLE = 500


@dataclass(frozen=True)
class ExportOptions:
    """Lengths are in points of 1/72 inch. None leaves the choice to the figure and the style."""

    width: float | None = None
    height: float | None = None
    font_size: float | None = None
    marker_size: float | None = None
    labels: bool = False
    title: str | None = None
    style: str = "paper"
    columns: int | None = None
    dpi: float | None = None
    bare: bool = False
    math: bool = False

    @property
    def palette(self) -> Palette:
        return PALETTES[self.style]

    @property
    def em(self) -> float:
        return self.font_size or (16.0 if self.style == "slides" else 9.0)


def read_options(given: Mapping[str, Any]) -> ExportOptions:
    known = [field.name for field in fields(ExportOptions)]
    for name in given:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            remedy = f"Did you mean {near[0]}?" if near else f"The options are {', '.join(known)}."
            raise InputError(f"There is no option {name!r}. {remedy}")
    readers: dict[str, Callable[[str, Any], Any]] = {
        "width": _length,
        "height": _length,
        "font_size": lambda name, value: _number(name, value, 3, 72, "points"),
        "marker_size": lambda name, value: _number(name, value, 0.1, 50, "points"),
        "dpi": lambda name, value: _number(name, value, 20, 2400, "dots an inch"),
        "labels": _flag,
        "bare": _flag,
        "math": _flag,
        "title": _title,
        "style": _style,
        "columns": _count,
    }
    return ExportOptions(
        **{name: readers[name](name, value) for name, value in given.items() if value is not None}
    )


def _length(name: str, value: Any) -> float:
    match = _LENGTH.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        raise InputError(f'{name} needs a number and a unit, such as "12cm" or "4.5in"; got {quoted(value)}.')
    points = float(match[1]) * _POINTS_PER_UNIT[match[2].lower()]
    if not 1.999 <= points / POINTS_PER_CM <= 200.001:
        raise InputError(f"{name} must lie between 2cm and 200cm; got {quoted(value)}.")
    return points


def _number(name: str, value: Any, least: float, most: float, unit: str) -> float:
    number: Any = value if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= number <= most:
        raise InputError(f"{name} must be a number from {least} to {most}, in {unit}; got {quoted(value)}.")
    return float(number)


def _count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number, 1 or more; got {quoted(value)}.")
    return int(value)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False; got {quoted(value)}.")
    return value


def _title(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text; got {quoted(value)}.")
    if len(value) > _LONGEST_TITLE:
        raise InputError(f"The title has {len(value):,} characters. Shorten it to {_LONGEST_TITLE}.")
    return value.replace(OPEN, "").replace(CLOSE, "")


def _style(name: str, value: Any) -> str:
    style = "greyscale" if isinstance(value, str) and value == "grayscale" else value
    if not isinstance(style, str) or style not in STYLES:
        raise InputError(f"{name} must be one of {', '.join(STYLES)}; got {quoted(value)}.")
    return style
