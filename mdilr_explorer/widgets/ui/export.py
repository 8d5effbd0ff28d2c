"""The Export dialog's choices, checked and bounded, and the file that they make."""

import re
from typing import Any

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.figures.export import with_cautions
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.widgets.state import fields

_CM_PER_UNIT = {"cm": 1.0, "in": 2.54}
_MAX_TITLE = 300


def _named(field: fields.Field, name: str) -> fields.Field:
    field.name = name
    return field


_FORMAT = _named(fields.Choice("svg", ("svg", "pdf", "png", "eps", "tex", "gif", "html")), "The format")
_STYLE = _named(fields.Choice("paper", ("paper", "greyscale", "slides")), "The style")
_UNIT = _named(fields.Choice("cm", _CM_PER_UNIT), "The unit")
_NUMBERS = {
    "font_size": _named(fields.RealNumber(9, 4, 40), "The font size"),
    "marker_size": _named(fields.RealNumber(4, 0.5, 30), "The marker size"),
    "dpi": _named(fields.RealNumber(300, 50, 1200), "The resolution"),
}


def exported(figure: Figure, name: str, choices: dict[str, Any]) -> tuple[str, bytes, list[str]]:
    """A file's name, its content, and what it cannot hold. A blank choice leaves the style's own value."""
    given = {key: value for key, value in choices.items() if value != ""}
    suffix = _FORMAT.read(given.get("format"))
    options: dict[str, Any] = {"style": _STYLE.read(given.get("style", "paper"))}
    options |= {key: field.read(_decimal(given[key])) for key, field in _NUMBERS.items() if key in given}
    if "width" in given:
        options["width"] = _width(given["width"], _UNIT.read(given.get("unit", "cm")))
    if "title" in given:
        options["title"] = _title(given["title"])
    options |= {key: True for key in ("labels", "bare", "math") if given.get(key) is True}
    return f"{re.sub(r'[^a-z0-9]+', '-', name.lower())}.{suffix}", *with_cautions(figure, suffix, options)


def _decimal(text: Any) -> Any:
    """Here a comma can only be a decimal one."""
    return text.replace(",", ".") if isinstance(text, str) else text


def _width(text: Any, unit: str) -> str:
    low, high = (round(cm / _CM_PER_UNIT[unit]) for cm in (3, 50))
    return f"{_named(fields.RealNumber(low, low, high), f'The width in {unit}').read(_decimal(text)):g}{unit}"


def _title(text: Any) -> str:
    title = _named(fields.Words(""), "The title").read(text)
    if len(title) > _MAX_TITLE:
        raise InputError(f"The title has {len(title):,} characters. Shorten it to {_MAX_TITLE}.")
    return title
