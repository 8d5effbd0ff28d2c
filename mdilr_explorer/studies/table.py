"""The plain table that every study returns: it prints, shows in a notebook and goes to CSV."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from html import escape
from typing import Any, ClassVar, Generic, TypeVar

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import write_whole
from mdilr_explorer.core.integers import format_integer, integer_text
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import format_real, format_seconds

Row = TypeVar("Row")
_SPREADSHEET_FORMULA = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Section:
    """Text laid out for reading, in a terminal or a page."""

    title: str
    header: Sequence[str]
    cells: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        lines = [self.header, *self.cells] if self.cells else []
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join(filter(None, [self.title, *body, *self.notes]))

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            style = "text-align:left;padding:0 0.9em 0 0;white-space:nowrap"
            return "<tr>" + "".join(f'<{tag} style="{style}">{escape(c)}</{tag}>' for c in cells) + "</tr>"

        head, body = row("th", self.header), "".join(row("td", cells) for cells in self.cells)
        table = f'<table style="table-layout:auto"><thead>{head}</thead><tbody>{body}</tbody></table>'
        title = f"<div><b>{escape(self.title)}</b></div>" if self.title else ""
        notes = "".join(f"<div>{escape(note)}</div>" for note in self.notes)
        # The two classes keep MathJax away from a title that holds a user's dollar signs.
        return f'<div class="mx-table tex2jax_ignore mathjax_ignore">{title}{table * bool(body)}{notes}</div>'


def readable(column: str, value: Any) -> str:
    """A cell for people. The column's name says whether it is a time or an error."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, int):
        return format_integer(value)
    if column.endswith("seconds"):
        return format_seconds(value)
    if column.endswith("error") and isinstance(value, float) and value != 0:
        return f"{value:.4e}"
    return format_real(value, 12 if column == "value" else 5)


def _exact(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(_SPREADSHEET_FORMULA) else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value) if value < 10**30 else integer_text(value)
    return repr(value) if isinstance(value, float) else format_real(value, 17)


@isolated
@dataclass(frozen=True, repr=False)
class Table(Generic[Row]):
    """Rows with named fields, which print as a table in a terminal and in a notebook.

    ``table[3]`` is a row and ``table["error"]`` is a column, as a list. A missing number is None.

    Attributes
    ----------
    rows : tuple
        The rows, which are dataclasses. `pandas.DataFrame` accepts them.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> table = mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR")
    >>> len(table), table[0].n, table["a"]
    (3, 101, [10, 20, 40])
    """

    rows: tuple[Row, ...]
    _row_type: ClassVar[Any]

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns, which are the fields of each row.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR").columns[:5]
        ('curve', 'n', 'N', 'd', 'a')
        """
        row: Any = self.rows[0] if self.rows else self._row_type
        return tuple(field.name for field in fields(row))

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, key: int | slice | str) -> Any:
        if not isinstance(key, str):
            return self.rows[key]
        if key not in self.columns:
            raise InputError(f"There is no column {key!r}. Choose from {', '.join(self.columns)}.")
        return [getattr(row, key) for row in self.rows]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the table as CSV, with every column at full precision.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well.

        Returns
        -------
        str
            A header line, then one line for each row. A sweep's last column names its integrand. Text that
            a spreadsheet would run as a formula starts with an apostrophe.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> text = mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR").to_csv()
        >>> text.splitlines()[1].split(",")[:3]
        ['Imp-LR', '101', '10']
        """
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        columns, constants = self.columns, self._csv_constants()
        writer.writerow([*columns, *constants])
        for row in self.rows:
            writer.writerow(map(_exact, [*(getattr(row, column) for column in columns), *constants.values()]))
        if path is not None:
            write_whole(path, buffer.getvalue().encode(errors="replace"))
        return buffer.getvalue()

    def _csv_constants(self) -> dict[str, str]:
        """Further columns of the CSV, which are the same in every row."""
        return {}

    def _sections(self) -> list[Section]:
        cells = [[readable(column, getattr(row, column)) for column in self.columns] for row in self.rows]
        return [Section("", self.columns, cells)]

    def __repr__(self) -> str:
        return "\n\n".join(section.text() for section in self._sections())

    def _repr_html_(self) -> str:
        return "".join(section.html() for section in self._sections())
