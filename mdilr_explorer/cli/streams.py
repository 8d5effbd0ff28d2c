"""Output in an encoding that lacks mathematical signs, such as cp1252 when Windows redirects it to a file."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "mdilr-explorer-plain"
_PLAIN = {
    **dict.fromkeys("−–—‑─", "-"),
    **dict.fromkeys("·⋅", "*"),
    **dict.fromkeys("‘’′", "'"),
    **{"≈": "~", "≤": "<=", "≥": ">=", "≠": "!=", "±": "+/-", "×": "x", "→": "->", "⁄": "/", "‖": "||"},
    **{"∞": "inf", "√": "sqrt", "Σ": "sum", "∑": "sum", "Π": "prod", "∏": "prod", "∫": "integral"},
    **{"µ": "u", "μ": "u", "∈": "in"},
}


def tolerate_any_encoding() -> None:
    """Make standard output and error write a plain spelling of each character that they cannot encode."""
    codecs.register_error(_HANDLER, _replacement)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors=_HANDLER)


def _replacement(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, place = error.object, error.start
    starts_power = _is_superscript(text[place]) and not (place and _is_superscript(text[place - 1]))
    return ("^" if starts_power else "") + _spelled(text[place]), place + 1


def _is_superscript(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def _spelled(character: str) -> str:
    """A character in ASCII: a sign that looks like it, a Greek letter's name, or else a JSON escape."""
    if character.isascii():
        return character
    if character in _PLAIN:
        return _PLAIN[character]
    if unicodedata.decomposition(character).startswith("<"):  # A variant, such as a subscript.
        return "".join(map(_spelled, unicodedata.normalize("NFKC", character)))
    match unicodedata.name(character, "").split():
        case ["GREEK", case, "LETTER", name]:
            return name.lower() if case == "SMALL" else name.capitalize()
    units = character.encode("utf-16-be", "surrogatepass")
    return "".join(f"\\u{units[k : k + 2].hex()}" for k in range(0, len(units), 2))
