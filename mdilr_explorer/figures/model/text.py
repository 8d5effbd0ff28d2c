"""The text of a figure, cleaned for the screen and for print alike."""

import unicodedata
from collections.abc import Iterator

from .description import Figure
from .mathematics import CLOSE, FORMULA, OPEN, as_typed


def printable(text: str) -> str:
    """The text without control characters and lone surrogates, which no format can hold."""
    spaced = unicodedata.normalize("NFC", text).replace("\t", " ")
    return "".join(
        c for c in spaced if c in ("\n", OPEN, CLOSE) or unicodedata.category(c) not in ("Cc", "Cs", "Cn")
    )


def document_title(figure: Figure) -> str:
    """The title in a file's metadata: the figure's, or else those of its plots."""
    return printable(as_typed(figure.title or "; ".join(plot.title for plot in figure.plots if plot.title)))


def formulas_of(figure: Figure) -> list[str]:
    return FORMULA.findall(" ".join([figure.title, *(plot.title for plot in figure.plots)]))


def unusual_characters(figure: Figure) -> list[str]:
    """The characters beyond ASCII that a figure prints, each once."""
    return list(dict.fromkeys(c for text in _texts_of(figure) for c in printable(as_typed(text)) if c > "~"))


def _texts_of(figure: Figure) -> Iterator[str]:
    """The headings, notes, names and labels that a figure prints."""
    yield from (figure.title, figure.note)
    for plot in figure.plots:
        yield from (plot.title, plot.note, *(axis.label for axis in (plot.x, plot.y, plot.z) if axis))
        for layer in plot.layers:
            yield from (getattr(layer, field, "") for field in ("name", "label", "text"))
            yield from getattr(layer, "labels", None) or ()
