"""The ASCII spelling of a formula that holds superscripts, subscripts and mathematical signs."""

import re
import unicodedata

from mdilr_explorer.integrand.source import Source, TextSpan

SUM_SIGNS, PRODUCT_SIGNS = "Σ∑", "Π∏"
DOTS = "·⋅∙•"
SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁱʲᵏᵈˣʸᶻ", "0123456789+-()ijkdxyz", strict=True))
_SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖ", "0123456789+-ijk", strict=True))
_SYMBOLS = {
    **dict.fromkeys("−–—‐", "-"),
    **dict.fromkeys(f"{DOTS}×∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys(SUM_SIGNS, " sum "),
    **dict.fromkeys(PRODUCT_SIGNS, " prod "),
    **dict.fromkeys("\u200b\ufeff\u2061\u2062", " "),
    **dict.fromkeys("‖∥", "||"),
    **{"π": " pi ", "√": " sqrt ", "≤": "<=", "≥": ">=", "≠": "!=", "…": "..", "ˆ": "^", "∣": "|"},
    **{"∧": " and ", "∨": " or "},
}
_RUNS = re.compile(
    f"(?P<raised>[{''.join(SUPERSCRIPTS)}]+)|(?P<lowered>[{''.join(_SUBSCRIPTS)}]+)|.", re.DOTALL
)


def plain(source: Source) -> tuple[str, list[int]]:
    """The formula in lower-case ASCII where it has such a spelling, and the origin of each character."""
    if source.text.isascii():
        return source.text.lower(), list(range(len(source.text)))
    pieces: list[str] = []
    places: list[int] = []
    for run in _RUNS.finditer(source.text):
        if run["raised"]:
            piece = _exponent(source, TextSpan(*run.span()))
        elif run["lowered"]:
            piece = f"_{{{''.join(_SUBSCRIPTS[c] for c in run[0])}}}"
        else:
            piece = _plain_character(run[0])
        pieces.append(piece)
        places += [run.start()] + [run.end() - 1] * (len(piece) - 1)
    return "".join(pieces), places


def _exponent(source: Source, span: TextSpan) -> str:
    exponent = "".join(SUPERSCRIPTS[c] for c in source.text[span.start : span.stop])
    # Superscripts have only one level, so a digit after a letter may stand above it or below it.
    digit_after_letter = re.compile(r"([a-z)])(\d+)")
    if digit_after_letter.search(exponent):
        power = digit_after_letter.sub(r"\1^\2", exponent)
        other = re.sub(r"([a-wyz)])(\d)", r"\1*\2", exponent)
        raise source.error(
            span,
            f"A raised digit after a raised letter has two readings. Write ^({power:.40}) or ^({other:.40}).",
        )
    return f"^{exponent} " if exponent.isdigit() else f"^({exponent})"


def _plain_character(character: str) -> str:
    # Only changes of font and width keep the meaning: ½ or a raised n must not pass for ordinary text.
    if unicodedata.decomposition(character).startswith(("<font>", "<wide>")):
        character = unicodedata.normalize("NFKC", character)
    if character.isspace():
        return " "
    return _SYMBOLS.get(character, character.lower() if character.isascii() else character)
