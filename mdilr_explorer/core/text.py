"""Decoding a text file whose encoding is not known, as editors and spreadsheets on any system save it."""

import codecs

from .errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The first bytes of binary files that people mistake for text, and what to call each kind in a message.
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "compressed",
}


def decode_text(data: bytes, remedy: str = "Save it as plain text.") -> str:
    """The text in a file saved as UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252.

    A wrong guess of the code page garbles accented letters only, never digits. Anything but text raises an
    `InputError` that calls the file "It" and ends with `remedy`, so the caller should name the file first.
    """
    for signature, kind in _BINARY_SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"It is {kind}. {remedy}")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    # UTF-16 without a mark shows itself by the zero byte in each ASCII character.
    if encoding is None and 3 * data.count(0) > len(data) > 1:
        encoding = "utf-16-le" if data[1::2].count(0) >= data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(
                f"It is damaged or cut short: it is not valid {encoding.upper()}. Save it again."
            ) from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"It is not a text file. {remedy}")
    return text.rstrip("\0")
