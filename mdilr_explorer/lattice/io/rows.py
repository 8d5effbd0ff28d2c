"""From the text of a vector file, however it is laid out, to rows of cells."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_integer, quoted

from .printouts import Printout

VECTOR_NAME = re.compile(r"z(?:_?[ijks])?|(?:gen\w*[ _]?)?(?:vec|vector)|gen|components?", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!(?:DIV/0|VALUE|REF|NUM)!|N/A|NAME\?)|^\W{0,3}(?:%|//|```)")
_NO_VALUE = re.compile(r"#.*|[-+]?inf(?:inity)?|nan|n/a|<?na>?|null|none|missing", re.IGNORECASE)
_CELL = re.compile(r'"([^"]*)"|([^\s,;|"]+)')
_SETTING = re.compile(
    r"\b([nd])\s*(?:[=:]|<-)\s*(\d{1,3}(?:,\d{3})+(?!\d)|[\d^*+.e-]+)[\s,;]*", re.IGNORECASE
)
_ASSIGNMENT = re.compile(r"^([A-Za-z][\w ]{0,30})(?:[=:]|<-)\s*(?=[\[({]|[-+]?\d|(?:np\.)?array\(|c\()")
_BRACKETS = re.compile(r"(?:np\.)?(?:array|tensor|u?int\d\d|\bc)\(|dtype=[\w.]+|[\[\](){}]|(?<=\d)L\b")
_STARTS_AS_NUMBER = re.compile(r"[-+]?\.?\d")
_WORD = re.compile(r"[^\W\d_]{3}")
# Between these separators, a comma belongs to its number.
_NUMBER_WITH_COMMA = re.compile(
    r"(^|[;\t|])\s*(\d{1,3}(?:,\d{3})+|\d+,\d+(?:[eE][-+]?\d+)?)(?=\s*(?:[;\t|]|$))"
)
# Between separators, text is one cell even if it has spaces.
_TEXT_CELL = re.compile(r'"[^"]*"|(?:^|(?<=[,;\t|])) ?(?P<text>[^\W\d_][^,;\t|"]*)')
# How LatNet Builder and LDData mark point sets whose files look like those of a lattice.
_OTHER_POINT_SET = re.compile(
    r"^(?:plattice|dnet|sobol(?:jk)?)$|^parameters for a (?:polynomial|digital|sobol)|polynomial modulus"
    r"|^polynomial (?:lattice|digital net)|command line:.* (?:-c|--construction)[ =]polynomial",
    re.IGNORECASE,
)
_MAX_LINES = 300_000
_MAX_DIGITS = 10_000


@dataclass(frozen=True)
class Row:
    """A line with its number. `label` is the name before an = or a colon, as in `z = 1, 7`."""

    line: int
    cells: tuple[str, ...]
    comment: str
    text: str
    label: str = ""

    def values(self) -> tuple[int, ...]:
        return tuple(whole_number(cell, self.line) for cell in self.cells)


@dataclass
class ParsedFile:
    """The rows from the first number on, the titles above them, and the text of every comment and title.

    `header` is the title that seems to name the columns: the last, but for a row of units below a "z".
    `settings` holds any `n = …` or `d = …` outside a comment.
    """

    rows: list[Row] = field(default_factory=list)
    titles: list[Row] = field(default_factory=list)
    header: Row | None = None
    remarks: list[str] = field(default_factory=list)
    settings: dict[str, int] = field(default_factory=dict)
    printout: Printout = field(default_factory=Printout)

    def settle(self, name: str, text: str, line: int) -> None:
        """Note the value that a line gives for n or d."""
        value = parse_integer(text, f"{name} on line {line}", least=1)
        if self.settings.setdefault(name, value) != value:
            raise InputError(f"Line {line} gives a second, different {name}. Keep one.")


def table(text: str) -> ParsedFile:
    text = re.sub(r"(?<=[,=])[ \t]*\\[ \t]*(?:\r\n|\r|\n)", " ", text)  # a line that Python continues
    lines = re.split(r"\r\n|\r|\n", re.sub("[\ufeff\u200b\x1a]", "", text).replace("−", "-"))
    if len(lines) > _MAX_LINES:
        raise InputError(f"It has more than {_MAX_LINES:,} lines. Keep only the components that you need.")
    found, missing = ParsedFile(), None
    for number, printed in enumerate(lines, start=1):
        line = found.printout.without_marks(printed, number)
        start = _COMMENT.search(line)
        body, comment = (line[: start.start()], line[start.end() :]) if start else (line, "")
        if start:
            _add_remark(found, comment.strip(' \t",;'))
        label, cells = _label_and_cells(body, number, found)
        if not cells:
            is_empty_row = found.header and found.rows and re.fullmatch(r'[",; ]*[,;][",; ]*', body)
            missing = (number, body.strip()) if is_empty_row or body.strip() == '""' else missing
            continue
        row = Row(number, tuple(cells), comment, body, label)
        if (
            not found.rows
            and _is_title(" ".join(cells).split() or cells, body)
            and not _fits_header(row, found.header)
        ):
            _add_title(found, row)
            missing = None
        elif missing:
            raise _missing_value(*missing)
        else:
            found.rows.append(row)
            found.printout.count += len(cells)
    # Rows of empty cells below a table are what a spreadsheet leaves, but "" is how pandas writes NaN.
    if found.rows and missing and missing[1] == '""':
        raise _missing_value(*missing)
    return found


def _missing_value(line: int, text: str) -> InputError:
    return InputError(
        f"Line {line} holds only {text} and so marks a missing value. Fill it in, or delete it."
    )


def _vector_columns(header: Row | None) -> list[int]:
    return [k for k, name in enumerate(header.cells if header else ()) if VECTOR_NAME.fullmatch(name)]


def _fits_header(row: Row, header: Row | None) -> bool:
    """Whether a row that starts with text has a number in the column that the header calls z."""
    if header is None or len(row.cells) != len(header.cells) or not re.search(r"[,;\t|]", header.text):
        return False
    return any(row.cells[k].isdecimal() for k in _vector_columns(header))


def _add_title(found: ParsedFile, title: Row) -> None:
    is_below_header = found.header is not None and len(title.cells) <= len(found.header.cells)
    if _vector_columns(title) or not (is_below_header and _vector_columns(found.header)):
        found.header = title
    found.titles.append(title)
    _add_remark(found, " ".join(title.cells))


def _add_remark(found: ParsedFile, remark: str) -> None:
    if _OTHER_POINT_SET.search(remark[:500]):
        raise InputError(
            "It describes a polynomial lattice or a digital net, whose numbers are not the components of a "
            "rank-1 lattice. In LatNet Builder, search with -t lattice -c ordinary."
        )
    found.remarks.append(remark)


def _label_and_cells(body: str, line: int, found: ParsedFile) -> tuple[str, list[str]]:
    body, label = body.strip(), ""
    if body.isdecimal():
        return label, [body]
    while setting := _SETTING.match(body):
        found.settle(setting[1].lower(), setting[2], line)
        body = body[setting.end() :]
    if assignment := _ASSIGNMENT.match(body):
        label, body = assignment[1].strip(), body[assignment.end() :]
    body = _BRACKETS.sub(" ", body)
    # A no-break space between digits groups thousands.
    body = re.sub("(?<=\\d)[\u00a0\u202f\u2009'’](?=\\d{3}(?!\\d))", "", body)
    if re.search(r"[;\t|]", body.strip(";| ")):
        body = _NUMBER_WITH_COMMA.sub(r'\1"\2"', body)
    if re.search(r"[,;\t|]", body):
        body = _TEXT_CELL.sub(lambda cell: f'"{cell["text"]}"' if cell["text"] else cell[0], body)
    return label, [cell for quote, bare in _CELL.findall(body) if (cell := (quote or bare).strip(" '"))]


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


def whole_number(cell: str, line: int) -> int:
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
