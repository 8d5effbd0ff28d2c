"""Which cells of a table hold the components, beside its headers, row labels, remarks and errors."""

import re
from dataclasses import replace

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted

from .rows import VECTOR_NAME, ParsedFile, Row

_NUMBERED_NAME = re.compile(r"([a-z]{1,12})[_.]?(\d{1,6})", re.IGNORECASE)
_INDEX_NAME = re.compile(r"[ijksd]?|dim\w*|axis|index|coord\w*", re.IGNORECASE)
_WHOLE = re.compile(r"[-+]?(?:\d+(?:[.,]0*)?|[1-9]\d{0,2}(?:[, ]\d{3})+|\d+(?:\^|\*\*)\d+)")
_SCIENTIFIC = re.compile(r"[-+]?\d(?:\.(\d+))?[eE]\+?(\d{1,4})")
# A cell that is surely no component, even a damaged one: a word, or a fraction. 1.557 may be 1557.
_NO_COMPONENT = re.compile(
    r"\D.*|\d+(?:[.,]\d*)?[eE]-\d+|\d+[.,](?!0+$)\d+(?<![.,]\d{3})|0[.,]\d+|[\d.,]+%", re.DOTALL
)
_SEPARATOR = re.compile(r"[,;\t|]")
_EMPTY_CELL = re.compile(r'(?:^|[,;\t]) *(?:"")? *[,;\t] *[^\s,;]')
_SUMMARY = re.compile(r"total|sum|mean|average|count", re.IGNORECASE)


def one_row(found: ParsedFile) -> Row | None:
    """The components, if they stand in one row of a table, without that row's label and other entries."""
    rows = found.rows
    if len(rows) == 2 and _counts_up(rows[0].cells) and len(rows[0].cells) > 1:
        # The columns are numbered, as pandas does for a frame without names.
        extra = len(rows[1].cells) - len(rows[0].cells)
        if extra == 0 and len(rows[0].cells) > 2:
            return rows[1]
        if extra == 1 and rows[0].cells[0] == rows[1].cells[0] == "0":
            return replace(rows[1], cells=rows[1].cells[1:])
    if len(rows) > 1:
        return None
    if found.header and len(named := _numbered_columns(list(found.header.cells))) > len(rows[0].cells):
        raise InputError(
            f"Its header names {len(named):,} components, but the row has {len(rows[0].cells):,}: "
            "it is cut short. Get the whole file."
        )
    if len(rows[0].cells) == 1:
        return None
    row, names = rows[0], _column_names(found, len(rows[0].cells))
    if found.printout.is_series or (names and not row.label and not found.printout.is_wrapped):
        return replace(row, cells=row.cells[1:] if found.printout.is_series else _named_cells(found, names))
    return row


def _numbered_columns(names: list[str]) -> list[int]:
    """The columns with names such as z1, z2, … or V1, V2, …, in the order of those numbers."""
    matches = {k: match for k, name in enumerate(names) if (match := _NUMBERED_NAME.fullmatch(name))}
    stems = {match[1].lower() for match in matches.values()}
    numbers = sorted((int(m[2]), k) for k, m in matches.items() if len(stems) == 1 or m[1].lower() == "z")
    if len(numbers) > 1 and not _counts_up(tuple(str(number) for number, _ in numbers)):
        raise InputError(
            "The numbers in its header's names have a gap, so a column is missing. Give them all."
        )
    return [k for _, k in numbers]


def _named_cells(found: ParsedFile, names: list[str]) -> tuple[str, ...]:
    """The components in a single row under a header."""
    row, header = found.rows[0], found.header
    assert header is not None
    named = list(zip(names, row.cells, strict=True))
    chosen = [row.cells[k] for k in _numbered_columns(names)]
    is_table = bool(_SEPARATOR.search(header.text))
    if len(chosen) < 2 and is_table:
        chosen = [cell for name, cell in named if VECTOR_NAME.fullmatch(name) or name.lower() == "z1"]
    elif len(chosen) < 2:
        chosen = []
    has_label = names[0] == "" and (row.cells[0] == "0" or row.cells[:2] == ("1", "1"))
    if chosen and (names[0] or has_label or _starts_empty(header)):
        for name, cell in named:
            if name.lower() in ("n", "d"):
                found.settle(name.lower(), cell, row.line)
        return tuple(chosen)
    if names[0] == "" and _starts_empty(header):
        return row.cells[1:]
    names_other_things = {name.lower() for name in names} & {"n", "d", "error", "merit"}
    if has_label or chosen or (names_other_things and names[0]):
        raise InputError(
            f"It is not clear which numbers on line {row.line} are components, under the header "
            f"{quoted(header.text.strip())}. Name their columns z1, z2, …, or give the components alone."
        )
    return row.cells


def component_columns(found: ParsedFile) -> list[Row]:
    """The rows with only their component, after its number j if the table has one."""
    rows = found.rows
    if rows[0].cells == ("0",) and len(rows) > 1 and rows[1].cells[0] == "0" and len(rows[1].cells) == 2:
        return rows[1:]  # pandas prints 0 as the name of an unnamed column.
    width = max(len(row.cells) for row in rows)
    if width == 1:
        return rows
    shortest = min(len(row.cells) for row in rows)
    kept = [k for k in range(shortest) if not _holds_no_components(rows, k)]
    # Remarks differ in length, and some rows have none.
    if width > shortest and len(kept) == shortest and not _holds_no_components(rows, shortest):
        return rows
    kept = _by_name(found, kept, width) or _without_repeated_numbering(rows, _before_remark(rows, kept))
    if not kept or len(kept) == width:
        return rows
    _check_dropped_cells(rows, kept, width)
    return [replace(row, cells=tuple(row.cells[k] for k in kept)) for row in rows]


def _column(rows: list[Row], k: int) -> tuple[str, ...]:
    return tuple(row.cells[k] for row in rows if k < len(row.cells))


def _is_whole(cell: str) -> bool:
    if scientific := _SCIENTIFIC.fullmatch(cell):
        return len((scientific[1] or "").rstrip("0")) <= int(scientific[2])
    return bool(_WHOLE.fullmatch(cell))


def _holds_no_components(rows: list[Row], k: int) -> bool:
    cells = _column(rows, k)
    others = [cell for cell in cells if not _is_whole(cell)]
    is_sure = len(others) == len(cells) > 1 or any(_NO_COMPONENT.fullmatch(cell[:100]) for cell in others)
    return is_sure and 2 * len(others) > len(cells) and not any(cell in ("...", "…") for cell in others)


def _counts_up(cells: tuple[str, ...]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    first = 0 if cells[0] == "0" else 1
    return all(cell.removesuffix(".0") == str(place) for place, cell in enumerate(cells, start=first))


def _starts_empty(header: Row) -> bool:
    return bool(re.match(r' *(?:"")? *[,;\t]|\s*\|\s*\|', header.text))


def _column_names(found: ParsedFile, width: int) -> list[str]:
    """The header's words, if they fit the columns. pandas and R give the row labels no name."""
    if found.header is None:
        return []
    names = list(found.header.cells)
    if any(name[0].isdigit() for name in names) and not _starts_empty(found.header):
        return []
    return [""] * (width - len(names)) + names if 0 <= width - len(names) <= 1 else []


def _by_name(found: ParsedFile, kept: list[int], width: int) -> list[int]:
    """The column that the header calls z, after the one that numbers the rows; empty if there is none."""
    rows, names = found.rows, _column_names(found, width)
    vectors = [k for k, name in enumerate(names) if VECTOR_NAME.fullmatch(name)]
    if found.header is None or len(vectors) != 1 or any(vectors[0] >= len(row.cells) for row in rows):
        return []
    # Words that only spaces part may be a title, such as "z values", and no header.
    if not _SEPARATOR.search(found.header.text) and _counts_up(_column(rows, vectors[0])):
        return []
    if names[0] == "" and not (_starts_empty(found.header) or _counts_up(_column(rows, 0))):
        return []
    for k in kept:
        for row in rows if names[k].lower() == "n" else ():
            found.settle("n", row.cells[k], row.line)
    numbers = [k for k in kept if _INDEX_NAME.fullmatch(names[k]) and len(set(_column(rows, k))) > 1]
    return [*numbers[-1:], vectors[0]]


def _before_remark(rows: list[Row], kept: list[int]) -> list[int]:
    """The numbers in a remark, such as "best of 510", are no column."""
    cells = rows[0].cells
    start = next((k for k in range(kept[0], kept[-1]) if cells[k].isalpha()), None) if kept else None
    return [k for k in kept if start is None or k < start or start in kept]


def _without_repeated_numbering(rows: list[Row], kept: list[int]) -> list[int]:
    """A frame's own index may stand before the column of j."""
    has_two = len(kept) == 3 and all(_counts_up(_column(rows, k)) for k in kept[:2])
    return kept[1:] if has_two else kept


def _check_dropped_cells(rows: list[Row], kept: list[int], width: int) -> None:
    for row in rows:
        # The cells after an empty one have moved to the left.
        empty = _EMPTY_CELL.search(row.text) if len(row.cells) < width else None
        if empty and len(_SEPARATOR.findall(row.text[: empty.start() + 1])) <= max(kept):
            raise InputError(f"Line {row.line} has an empty cell where a number is due. Fill it in.")
    if len(kept) > 1:
        return
    if _counts_up(_column(rows, kept[0])):
        raise InputError(
            "Its only column of whole numbers is the numbering of the rows. Save the components as integers."
        )
    # Without a numbering, a line such as "3 components" could pass for a component and its remark.
    remarked = [row for row in rows if len(row.cells) > 1]
    is_table = len(remarked) == len(rows) or all(_SEPARATOR.search(row.text) for row in rows)
    odd = remarked[-1] if any(map(_SUMMARY.fullmatch, rows[-1].cells)) else None if is_table else remarked[0]
    if odd:
        raise InputError(
            f"Line {odd.line} holds {quoted(odd.text.strip())}, which may or may not be a component. "
            "Put # before a remark, or before the whole line."
        )
