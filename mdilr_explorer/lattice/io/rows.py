"""From the text of a vector file, however it is laid out, to rows of integers."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_integer, quoted

_COMMENT = re.compile(r"#(?!(?:DIV/0|VALUE|REF|NUM)!|N/A|NAME\?)|^\W{0,3}(?:%|//|```)")
_NO_VALUE = re.compile(r"#.*|[-+]?inf(?:inity)?|nan|n/a|na|null|none", re.IGNORECASE)
_CELL = re.compile(r'"([^"]*)"|([^\s,;|"]+)')
_SETTING = re.compile(r"\b([nd])\s*[=:]\s*(\d{1,3}(?:,\d{3})+(?!\d)|[\d^*+.e-]+)[\s,;]*", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"^[A-Za-z][\w ]{0,30}[=:]\s*(?=[\[({]|[-+]?\d|(?:np\.)?array\()")
_BRACKETS = re.compile(r"(?:np\.)?(?:array|u?int\d\d)\(|dtype=[\w.]+|[\[\](){}]")
_STARTS_AS_NUMBER = re.compile(r"[-+]?\.?\d")
_WORD = re.compile(r"[^\W\d_]{3}")
_MAX_LINES = 300_000
_MAX_DIGITS = 10_000


@dataclass(frozen=True)
class Row:
    line: int
    values: tuple[int, ...]
    comment: str
    text: str


@dataclass
class ParsedFile:
    """The rows of numbers, every comment and title, and any `n = …` or `d = …` outside a comment."""

    rows: list[Row] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    settings: dict[str, int] = field(default_factory=dict)


def table(text: str) -> ParsedFile:
    lines = re.split(r"\r\n|\r|\n", re.sub("[\ufeff\u200b\x1a]", "", text).replace("−", "-"))
    if len(lines) > _MAX_LINES:
        raise InputError(f"It has more than {_MAX_LINES:,} lines. Keep only the components that you need.")
    found = ParsedFile()
    for number, line in enumerate(lines, start=1):
        start = _COMMENT.search(line)
        body, comment = (line[: start.start()], line[start.end() :]) if start else (line, "")
        if start:
            found.remarks.append(comment.strip(' \t",;'))
        cells = _cells(body, number, found)
        if not cells:
            continue
        if not found.rows and _is_title(cells, body):
            found.remarks.append(" ".join(cells))
        else:
            found.rows.append(Row(number, tuple(_integer(cell, number) for cell in cells), comment, body))
    return found


def _cells(body: str, line: int, found: ParsedFile) -> list[str]:
    body = body.strip()
    if body.isdecimal():
        return [body]
    while setting := _SETTING.match(body):
        name = setting[1].lower()
        value = parse_integer(setting[2], f"{name} on line {line}", least=1)
        if found.settings.setdefault(name, value) != value:
            raise InputError(f"Line {line} gives a second, different {name}. Keep one.")
        body = body[setting.end() :]
    body = _BRACKETS.sub(" ", _ASSIGNMENT.sub("", body))
    # A no-break space between digits groups thousands.
    body = re.sub("(?<=\\d)[\u00a0\u202f\u2009'’](?=\\d{3}(?!\\d))", "", body)
    if re.search(r"[;\t|]", body.strip(";|")):  # Between these, a comma belongs to its number.
        body = re.sub(r"(^|[;\t|])\s*(\d{1,3}(?:,\d{3})+|\d+,0+)(?=\s*(?:[;\t|]|$))", r'\1"\2"', body)
    return [cell for quote, bare in _CELL.findall(body) if (cell := (quote or bare).strip(" '"))]


def _is_title(cells: list[str], body: str) -> bool:
    """Text above the numbers. A mistyped first row must not pass for it."""
    if cells == ["0"] and body.startswith((",", ";", "\t")):  # pandas names an unnamed column 0.
        return True
    if _NO_VALUE.fullmatch(cells[0]):
        return False
    if _STARTS_AS_NUMBER.match(cells[0]):
        return bool(_WORD.search(cells[0]))
    numbers = sum(cell.lstrip("+-").isdecimal() for cell in cells)
    return numbers == 0 or numbers < len(cells) - 1 or (len(cells) == 2 and len(cells[0]) > 2)


def _integer(cell: str, line: int) -> int:
    if len(cell) > _MAX_DIGITS:
        raise InputError(f"Line {line} holds a number of over {_MAX_DIGITS:,} digits. Reduce z mod n.")
    if re.fullmatch(r"[-+]?\d{1,40}", cell):
        return int(cell)
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        raise InputError(
            f"Line {line} holds {cell}, where the point may mark decimals or thousands. "
            "Save plain whole numbers."
        )
    if re.fullmatch(r"[-+]?\d+(?:\.\d+)?[eE]\+?\d{1,4}", cell) and int(Decimal(cell).as_tuple().exponent) > 0:
        raise InputError(f"Line {line} holds {cell}, which has lost its last digits. Save every digit.")
    if not re.fullmatch(r"[1-9]\d{0,2}(?:,\d{3})+", cell):
        cell = re.sub(r"(?<=\d),0+$", "", cell)
    # Sums are left out, so that a date is not read as a difference.
    if re.fullmatch(r"[-+]?[\d, ]+(?:\.\d*)?(?:[eE]\+?\d{1,4})?|\d{1,4}(?:\^|\*\*)\d{1,4}", cell):
        try:
            return parse_integer(cell)
        except InputError:
            pass
    if cell in ("...", "…"):
        raise InputError(f"Line {line} holds {cell} in place of some components. Give them all.")
    raise InputError(
        f"Line {line} holds {quoted(cell)}, which is not a whole number. "
        "A vector file holds integers, not points; start any remark with #."
    )
