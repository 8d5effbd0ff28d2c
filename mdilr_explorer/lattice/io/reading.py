"""Generating vectors from files: LDData, LatNet Builder, Kuo's, one column, a list, and `.npy`."""

import io
import json
import math
import os
import re
from dataclasses import dataclass, replace
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import as_path
from mdilr_explorer.core.integers import checked_dimension, format_integer, parse_integer, quoted
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.limits import MAX_DIMENSION
from mdilr_explorer.core.text import decode_text
from mdilr_explorer.lattice.rank1 import Lattice, korobov

from .rows import ParsedFile, Row, table
from .writing import END, FORMAT, KOROBOV, VERSION

MAX_BYTES = 5_000_000
_TEXT_REMEDY = "Give the vector as text, CSV or .npy."
_KUO_NAME = re.compile(r"lattice-\d+-\d+-(\d{1,19})\.(\d{1,6})(?!\d)")
_JSON_START = re.compile(r'^[\ufeff \t]*(?P<object>\{\s*"\w+"\s*:)', re.MULTILINE)
# Text that names no file is taken for a vector if it has several lines, or a list and no suffix.
_PASTED = re.compile(r"[\n\r]|^(?!.*(?:[/\\]|\.[A-Za-z]\w*$)).*\d[\s,;]+-?\d|^\s*\{\s*\"|int\d\d\(")


class MissingCountError(InputError):
    """The source holds a vector, but not its n."""


@dataclass(frozen=True)
class _Vector:
    z: tuple[int, ...]
    n: int | None = None
    a: int | None = None


@isolated
def read_lattice(
    source: str | os.PathLike[str] | bytes | IO[Any], n: int | str | None = None, d: int | None = None
) -> Lattice:
    """Read a lattice's generating vector from a file or from text.

    The format is recognised from the content: LDData, LatNet Builder's output, Kuo's lines of ``j z_j``,
    one column, a list, JSON or NumPy's ``.npy``.

    Parameters
    ----------
    source : str, path-like, bytes or file object
        A path, an open file, a file's bytes, or text such as "1, 7, 49". At most 5 MB.
    n : int or str, optional
        The number of points. It is needed if the source states none; otherwise it must divide the
        source's n.
    d : int, optional
        How many leading components to keep; all by default.

    Returns
    -------
    Lattice
        The lattice with that vector.

    Raises
    ------
    InputError
        If the source cannot be read, is cut short, or could be read in two ways.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> mx.read_lattice("1, 374, 428", n=1021)
    Lattice(n=1021, d=3, z=(1, 374, 428))
    """
    if hasattr(source, "read"):
        return lattice_from_content(source.read(MAX_BYTES + 1), str(getattr(source, "name", "")), n, d)
    if isinstance(source, bytes | bytearray | memoryview):
        return lattice_from_content(bytes(source), "", n, d)
    if isinstance(source, str) and not os.path.isfile(source) and _PASTED.search(source[:2000]):  # noqa: PTH113
        return lattice_from_content(source, "", n, d)
    if isinstance(source, list | tuple | np.ndarray):
        raise InputError("read_lattice reads a file or text. For numbers in Python, use Lattice(n, z).")
    path = as_path(source)
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {str(path)[:200]}: {error.strerror}. Check the path.") from None
    return lattice_from_content(content, path.name, n, d)


def lattice_from_content(
    content: bytes | str, name: str = "", n: int | str | None = None, d: int | None = None
) -> Lattice:
    """This never opens a file, so it suits what a visitor uploads or pastes."""
    count = None if n is None else parse_integer(n, "n", least=1)
    dimension = None if d is None else checked_dimension(d)
    try:
        return _lattice(_vector(content, name, count), count, dimension)
    except InputError as error:
        raise type(error)(f"Cannot read {name[-100:] or 'the vector'}. {error}") from None


def _lattice(vector: _Vector, n: int | None, d: int | None) -> Lattice:
    if (n := n or vector.n) is None:
        raise MissingCountError("It does not say how many points the lattice has. Give n, such as 2^20.")
    if vector.n is not None and (vector.n < 1 or vector.n % n):
        raise InputError(
            f"It is made for n = {format_integer(vector.n)}, which is no multiple of {format_integer(n)}. "
            "Leave n out, or give a divisor."
        )
    if (d := d or len(vector.z)) > len(vector.z):
        raise InputError(f"It has {len(vector.z):,} components, and d is {d:,}. Give a smaller d.")
    if d > MAX_DIMENSION:
        raise InputError(f"It has {d:,} components, and the limit is {MAX_DIMENSION:,}. Give a smaller d.")
    if vector.a is not None and korobov(n, vector.a, d).residues == tuple(part % n for part in vector.z[:d]):
        return korobov(n, vector.a, d)
    return Lattice(n, vector.z[:d])


def _vector(content: bytes | str, name: str, n: int | None) -> _Vector:
    if len(content) > MAX_BYTES:
        raise InputError(f"It is over {MAX_BYTES // 10**6} MB. Keep only the components that you need.")
    if isinstance(content, bytes) and content.startswith(b"\x93NUMPY"):
        vector = _Vector(_npy(content))
    else:
        text = content if isinstance(content, str) else decode_text(content, _TEXT_REMEDY)
        start = _JSON_START.search(text[:2000])
        vector = _json(text[start.start("object") :]) if start else _layout(table(text), n)
    if vector.n is None and (named := _KUO_NAME.search(name)):
        _check_count(len(vector.z), int(named[2]), "Its name")
        return _Vector(vector.z, int(named[1]))
    return vector


def _json(text: str) -> _Vector:
    """What `search --json` prints: z, and perhaps n, d and a."""
    try:
        fields = json.JSONDecoder().raw_decode(text)[0]
    except (ValueError, RecursionError):
        raise InputError("Its JSON is damaged or cut short. Get the whole file.") from None
    if not isinstance(fields.get("z"), list) or not fields["z"]:
        raise InputError('Its JSON has no list "z". Write it as {"n": 81, "z": [1, 7]}.')
    z = tuple(parse_integer(part, "Each component") for part in fields["z"])
    n, d, a = (None if fields.get(k) is None else parse_integer(fields[k], k, least=1) for k in "nda")
    _check_count(len(z), d or len(z), "It")
    return _Vector(z, n, a)


def _npy(content: bytes) -> tuple[int, ...]:
    """The header is read apart from the data, so that a false one cannot claim memory."""
    stream, npy = io.BytesIO(content), np.lib.format
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
        )
        shape, _, kind = read_header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError("Its .npy header is damaged or cut short. Save it again.") from None
    size = math.prod(shape)
    if kind.kind not in "iuf" or size < 1 or size != max(shape, default=1):
        raise InputError(f"It holds an array of {kind} with shape {shape}. Save one row of integers.")
    data = stream.read()
    _check_count(len(data) // kind.itemsize, size, "Its header")
    values = np.frombuffer(data, kind, size)
    if (
        kind.kind == "f"
        and not ((values == np.rint(values)) & (abs(values) < 2 ** np.finfo(kind).nmant)).all()
    ):
        raise InputError("It holds floats that are not exact whole numbers. Save z as integers.")
    return tuple(int(value) for value in values.tolist())


def _layout(found: ParsedFile, n: int | None) -> _Vector:
    rows = found.rows
    if not rows:
        raise InputError("It holds no numbers. Give the components of z, one a line or between commas.")
    if (len(rows) == 1 and len(rows[0].values) > 1) or _is_wrapped_list(rows):
        z = _list(rows)
    elif all(len(row.values) == 1 for row in rows):
        z = tuple(row.values[0] for row in rows)
        if not found.settings and _has_header(found, z, n):
            return _ld_data(found, z)
        if len(z) > 3 and z == tuple(range(1, len(z) + 1)):
            raise InputError("It holds only the numbering 1, 2, 3, …. Save the column of components too.")
    else:
        z = _numbered(_numbering_first(rows))
    _check_count(len(z), found.settings.get("d", len(z)), "It")
    return _Vector(z, found.settings.get("n"))


def _is_wrapped_list(rows: list[Row]) -> bool:
    if re.search(r"[\[({]", rows[0].text) and not re.search(r"[\])}]", rows[0].text):
        return True
    ends = [row.text.rstrip().endswith(",") for row in rows]
    return len(rows[0].values) > 2 and all(ends[:-1]) and not ends[-1]


def _list(rows: list[Row]) -> tuple[int, ...]:
    text = " ".join(row.text for row in rows)
    if len(re.findall(r"[\[({]", text)) > len(re.findall(r"[\])}]", text)):
        raise InputError("Its list is cut short: the bracket never closes. Give the whole list.")
    if re.search(r"(?:^|[,;\[(])\s*[,;]\s*\"?\d|\d\t\t+\d", text):
        raise InputError("Its list has an empty place between two separators. Fill in that component.")
    if re.search(r"\d,0\d\d", text) or (re.search(r"\d, +\d", text) and re.search(r"\d,\d{3}(?!\d)", text)):
        raise InputError("Its commas may separate components or thousands. Write numbers without separators.")
    return tuple(value for row in rows for value in row.values)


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


def _ld_data(found: ParsedFile, column: tuple[int, ...]) -> _Vector:
    _check_count(max(len(column) - 2, 0), column[0], f"Line {found.rows[0].line}")
    if len(column) < 3:
        raise InputError("It holds no components. Give d, n and then z, one a line.")
    a = None
    for remark in found.remarks:
        if remark.startswith(FORMAT):
            _check_own_format(remark.removeprefix(FORMAT).strip(), found)
        if remark.startswith(KOROBOV):
            a = parse_integer(remark.removeprefix(KOROBOV), "The Korobov parameter", least=1)
    return _Vector(column[2:], column[1], a)


def _check_own_format(version: str, found: ParsedFile) -> None:
    if version != str(VERSION):
        raise InputError(f"It has format version {quoted(version)}. Upgrade mdilr-explorer to read it.")
    if END not in found.remarks:
        raise InputError(f"It is cut short: its last line, '# {END}', is missing. Get the whole file.")


def _numbering_first(rows: list[Row]) -> list[Row]:
    """Two columns, swapped if only the second counts the lines."""
    counting = list(range(1, len(rows) + 1))
    if len(rows) > 2 and [row.values[1:] for row in rows] == [(place,) for place in counting]:
        is_swapped = [row.values[0] - rows[0].values[0] + 1 for row in rows] != counting
        return [replace(row, values=row.values[::-1]) for row in rows] if is_swapped else rows
    return rows


def _numbered(rows: list[Row]) -> tuple[int, ...]:
    """Lines of `j z_j`, with j counted from 1 or from 0."""
    for place, row in enumerate(rows, start=min(max(rows[0].values[0], 0), 1)):
        if len(row.values) == 2 and row.values[0] == place:
            continue
        if row is rows[-1] and len(row.values) == 1 and len(rows[0].values) == 2:
            raise InputError(f"It is cut short: line {row.line} has no component. Get the whole file.")
        if len(row.values) == len(rows[0].values) == 2:
            raise InputError(
                f"Line {row.line} is numbered {format_integer(row.values[0])} where {place} is due. "
                "Lines of two numbers must be j and z_j, in order and with none missing."
            )
        odd = next((other for other in rows if len(other.values) != len(rows[0].values)), row)
        raise InputError(
            f"Line {odd.line} holds {quoted(odd.text.strip())}, so its layout is ambiguous. Give one "
            "number a line, or j and z_j a line, or all of z on one line, without thousands separators."
        )
    _check_last_width(rows)
    return tuple(row.values[1] for row in rows)


def _check_last_width(rows: list[Row]) -> None:
    """In right-aligned columns, a last line that is too short has lost digits."""
    *widths, last = (len(row.text.rstrip()) for row in rows)
    is_padded = len({len(str(row.values[1] % 10**40)) for row in rows[:-1]}) > 1
    if (
        is_padded
        and len(set(widths)) == 1
        and last < widths[0]
        and rows[-1].text.startswith(rows[-2].text[:1])
    ):
        raise InputError(f"It is cut short in the middle of line {rows[-1].line}. Get the whole file.")


def _check_count(found: int, stated: int, where: str) -> None:
    if found != stated:
        cause = "it is cut short" if found < stated else "some lines do not belong"
        raise InputError(
            f"{where} announces {format_integer(stated)} components, but there are {found:,}: {cause}. "
            "Get the file again, or correct the count."
        )
