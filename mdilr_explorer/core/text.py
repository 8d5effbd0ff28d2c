"""Decoding a text file whose encoding is not known, as editors and spreadsheets on any system save it."""

import codecs
import re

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
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# A code page seldom forms valid UTF-8, but for an ß before a quotation mark, which gives U+07C0…U+07FF.
_SIGN_OF_UTF8 = re.compile("[^\x00-\x7f\u07c0-\u07ff\udc80-\udcff]")
# With more stray bytes than this for each valid character outside ASCII, a file is taken for Windows-1252.
_STRAYS_PER_CHARACTER = 4


def decode_text(data: bytes, remedy: str = "Save it as plain text.") -> str:
    """The text in a file saved as UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252.

    A stray byte in UTF-8 spoils no other character. A wrong guess of the code page garbles accented letters
    only, never digits. Anything but text raises an `InputError` that calls the file "It" and ends with
    `remedy`, so the caller should name the file first.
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
        text = _decode_legacy(data)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"It is not a text file. {remedy}")
    return text.rstrip("\0")


def _decode_legacy(data: bytes) -> str:
    """Windows-1252, or else UTF-8 in which only the stray bytes are read as Windows-1252."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if data.startswith(codecs.BOM_UTF8) or _STRAYS_PER_CHARACTER * len(_SIGN_OF_UTF8.findall(text)) >= strays:
        return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    return data.decode("cp1252", errors="replace")
