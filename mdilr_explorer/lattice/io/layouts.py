"""From the rows of a text file to a generating vector: LDData, a list, one column, or lines of `j z_j`."""

import re
from dataclasses import dataclass

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, parse_integer, quoted

from .columns import component_columns, one_row
from .rows import VECTOR_NAME, ParsedFile, Row
from .writing import CHECKSUM, FORMAT, KOROBOV, UNREDUCED, VERSION

_END_OF_VERSION_1 = "end of vector"
# A word of some length, or a usual name for a column.
_TITLE_WORD = re.compile(r"[^\W\d_]{4}|\b(?:[xz](?:_?[ij\d])?|v1|var1|ans|gen|vec)\b", re.IGNORECASE)
_COMPONENT_LABEL = re.compile(r"[a-z ]+_? ?\d+|ans", re.IGNORECASE)


@dataclass(frozen=True)
class StoredVector:
    """What a file says: z, and perhaps n and the Korobov parameter a."""

    z: tuple[int, ...]
    n: int | None = None
    a: int | None = None


def vector_in(found: ParsedFile, n: int | None) -> StoredVector:
    rows = found.rows
    if not rows:
        raise InputError("It holds no numbers. Give the components of z, one a line or between commas.")
    if row := one_row(found):
        z = _list([row])
    elif (found.printout.is_wrapped and len(rows) > 1) or _is_wrapped_list(rows):
        z = _list(rows)
    elif _is_column(rows := component_columns(found)):
        z = tuple(row.values()[0] for row in rows)
        if not found.settings and found.printout.length is None and _has_header(found, z, n):
            return _ld_data(found, z)
        _check_column(rows, z)
    else:
        z = _numbered(rows)
    _check_start(found, z, n or found.settings.get("n"))
    for stated in (found.settings.get("d"), found.printout.length):
        check_count(len(z), len(z) if stated is None else stated, "It")
    return StoredVector(z, found.settings.get("n"))


def _is_column(rows: list[Row]) -> bool:
    return all(len(row.cells) == 1 for row in rows)


def _check_column(rows: list[Row], z: tuple[int, ...]) -> None:
    """A bare column has no numbering or length that would show a line which does not belong."""
    if len(z) > 3 and z == tuple(range(1, len(z) + 1)):
        raise InputError("It holds only the numbering 1, 2, 3, …. Save the column of components too.")
    if z[0] == 0:
        raise InputError(
            f"The 0 on line {rows[0].line} may be a component, or the header that pandas gives a column "
            "without a name. Delete a header, or put all the components on one line."
        )
    for row in rows:
        if row.label and not (VECTOR_NAME.fullmatch(row.label) or _COMPONENT_LABEL.fullmatch(row.label)):
            raise InputError(
                f"Line {row.line} gives {quoted(row.label)}, which may or may not be a component. Put # "
                "before the line, or call it z. For a Korobov parameter a, use korobov(n, a, d)."
            )


def _check_start(found: ParsedFile, z: tuple[int, ...], n: int | None) -> None:
    """Nearly every vector starts with 1. If this one does not, its start may have been misjudged."""
    if z[0] == 1:
        return
    if z[1:2] == (1,) and (z[0] == n or z[0] == len(z) - 1 == len(found.rows) - 1):
        raise InputError(
            f"Its first number, {format_integer(z[0])}, may be a component or a header, since it equals n or "
            "the count of the others. Delete a header, or use Lattice(n, z)."
        )
    titles = [title for title in found.titles if not re.fullmatch(r"\W{3,}", title.text.strip())]
    if titles and not _is_sure_title(found, titles[-1]):
        raise InputError(
            f"Line {titles[-1].line} holds {quoted(titles[-1].text.strip())}, which may be a title or the "
            "mistyped start of the vector. Correct it, or put # before a title."
        )


def _is_sure_title(found: ParsedFile, title: Row) -> bool:
    """Whether the line just above the numbers cannot be their mistyped first row."""
    words = " ".join(title.cells)[-200:]
    is_below_header = found.header is not None and found.header.line < title.line
    if is_below_header or re.search(r"\s\d+\W*$|=\s*\S", words):
        return False
    is_numbered = len(found.rows) > 1 and found.rows[0].cells[0] in ("0", "1")
    return is_numbered or bool(_TITLE_WORD.search(words))


def _is_wrapped_list(rows: list[Row]) -> bool:
    if re.search(r"[\[({]", rows[0].text) and not re.search(r"[\])}]", rows[0].text):
        return True
    ends = [row.text.rstrip().endswith(",") for row in rows]
    return len(rows[0].cells) > 2 and all(ends[:-1]) and not ends[-1]


def _list(rows: list[Row]) -> tuple[int, ...]:
    z = tuple(value for row in rows for value in row.values())
    text = " ".join(row.text for row in rows)
    if len(re.findall(r"[\[({]", text)) > len(re.findall(r"[\])}]", text)):
        raise InputError("Its list is cut short: the bracket never closes. Give the whole list.")
    if re.search(r"(?:^|[,;\[(])\s*[,;]\s*\"?\d|\d\t\t+\d", text):
        raise InputError("Its list has an empty place between two separators. Fill in that component.")
    if re.search(r"\d,0\d\d", text) or (re.search(r"\d, +\d", text) and re.search(r"\d,\d{3}(?!\d)", text)):
        raise InputError("Its commas may separate components or thousands. Write numbers without separators.")
    return z


def _has_header(found: ParsedFile, column: tuple[int, ...], n: int | None) -> bool:
    """Whether a column starts with d and n."""
    if "dimension" in found.rows[0].comment.lower():
        return True
    if any(remark.startswith((FORMAT, "Parameters for a lattice rule")) for remark in found.remarks):
        return True
    if len(column) < 3:
        return False
    d, count, *z = column
    looks_like_one = count > max(z) and z[0] == 1
    if d == 1:  # Far likelier z_1 than the dimension.
        return len(z) == 1 and looks_like_one and (n is None or count % n == 0)
    if d == len(z) and (looks_like_one or n is None or count % n == 0):
        return True
    if d > 1 and (looks_like_one or "lattice" in found.remarks):
        return True
    if d == len(z) or (count == 1 and d > max(z)):
        raise InputError(
            f"Its first number, {format_integer(d)}, may be a component or a header. If all are "
            "components, put them on one line; if not, give d, n and then z, one a line."
        )
    return False


def _ld_data(found: ParsedFile, column: tuple[int, ...]) -> StoredVector:
    check_count(max(len(column) - 2, 0), column[0], f"Line {found.rows[0].line}")
    if len(column) < 3:
        raise InputError("It holds no components. Give d, n and then z, one a line.")
    a, n, z = None, column[1], list(column[2:])
    for remark in found.remarks:
        if remark.startswith(FORMAT):
            _check_own_format(remark.removeprefix(FORMAT).strip(), found, column[2:])
        if remark.startswith(KOROBOV):
            a = parse_integer(remark.removeprefix(KOROBOV), "The Korobov parameter", least=1)
        if unreduced := re.match(rf"{UNREDUCED}(\d{{1,6}}) *= *(-?\d+)", remark):
            place, part = int(unreduced[1]), parse_integer(unreduced[2], f"z_{unreduced[1]}")
            if not (1 <= place <= len(z) and n > 0 and part % n == z[place - 1]):
                raise InputError(
                    f"Its line '# {UNREDUCED}{place} = …' does not agree with that component mod n. If you "
                    "edited the vector, correct or delete that line."
                )
            z[place - 1] = part
    return StoredVector(tuple(z), n, a)


def _check_own_format(version: str, found: ParsedFile, z: tuple[int, ...]) -> None:
    """Version 1 shows a cut by its last line, and version 2 by the sum in its header."""
    if version not in map(str, range(1, VERSION + 1)):
        raise InputError(f"It has format version {quoted(version)}. Upgrade mdilr-explorer to read it.")
    if version == "1" and _END_OF_VERSION_1 not in found.remarks:
        raise InputError(
            f"It is cut short: its last line, '# {_END_OF_VERSION_1}', is missing. Get the whole file."
        )
    for remark in found.remarks:
        stated = re.match(rf"{CHECKSUM} *(\d+)", remark)
        if stated and sum(z) != parse_integer(stated[1], "The sum"):
            raise InputError(
                "It is cut short or was changed: its components do not have the sum that its header states. "
                f"Get the whole file or, if you edited it, delete the line '# {CHECKSUM} …'."
            )


def _numbered(rows: list[Row]) -> tuple[int, ...]:
    """Lines of `j z_j`, with j counted from 1 or from 0, or of `z_j j` if only the second column counts."""
    lines = [row.values() for row in rows]
    counting = list(range(1, len(rows) + 1))
    second_counts = len(rows) > 2 and [line[1:] for line in lines] == [(place,) for place in counting]
    if second_counts and [line[0] - lines[0][0] + 1 for line in lines] != counting:
        lines = [line[::-1] for line in lines]
    width = len(lines[0])
    for place, (row, line) in enumerate(zip(rows, lines, strict=True), start=min(max(lines[0][0], 0), 1)):
        if len(line) == 2 and line[0] == place:
            continue
        if row is rows[-1] and len(line) == 1 and width == 2:
            raise InputError(f"It is cut short: line {row.line} has no component. Get the whole file.")
        if len(line) == width == 2:
            raise InputError(
                f"Line {row.line} is numbered {format_integer(line[0])} where {place} is due. "
                "Lines of two numbers must be j and z_j, in order and with none missing."
            )
        odd = next((other for other in rows if len(other.cells) != width), row)
        raise InputError(
            f"Line {odd.line} holds {quoted(odd.text.strip())}, so its layout is ambiguous. Give one "
            "number a line, or j and z_j a line, or all of z on one line, without thousands separators. "
            "In a wider table, name the column of components z."
        )
    _check_last_width(rows)
    return tuple(line[1] for line in lines)


def _check_last_width(rows: list[Row]) -> None:
    """In right-aligned columns, a last line that is too short has lost digits."""
    *widths, last = (len(row.text.rstrip()) for row in rows)
    is_padded = len({len(row.cells[1]) for row in rows[:-1]}) > 1
    if (
        is_padded
        and all(row.text.rstrip().endswith(row.cells[1]) for row in rows)
        and len(set(widths)) == 1
        and last < widths[0]
        and rows[-1].text.startswith(rows[-2].text[:1])
    ):
        raise InputError(f"It is cut short in the middle of line {rows[-1].line}. Get the whole file.")


def check_count(found: int, stated: int, where: str) -> None:
    if found != stated:
        cause = "it is cut short" if found < stated else "some lines do not belong"
        raise InputError(
            f"{where} announces {format_integer(stated)} components, but there are {found:,}: {cause}. "
            "Get the file again or, if you added or removed components yourself, correct the count."
        )
