"""Cleans the text of a figure, for the screen and for print alike."""

import unicodedata


def printable(text: str) -> str:
    """The text without control characters and lone surrogates, which no format can hold."""
    spaced = unicodedata.normalize("NFC", text).replace("\t", " ")
    return "".join(c for c in spaced if c == "\n" or unicodedata.category(c) not in ("Cc", "Cs", "Cn"))
