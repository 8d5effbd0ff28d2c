"""Generating vectors from files: LDData, LatNet Builder, Kuo's, one column, a list, and `.npy`."""

import io
import json
import math
import os
import re
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import as_path
from mdilr_explorer.core.integers import checked_dimension, format_integer, parse_integer
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.limits import MAX_DIMENSION
from mdilr_explorer.core.text import decode_text
from mdilr_explorer.lattice.rank1 import Lattice, korobov

from .layouts import StoredVector, check_count, vector_in
from .rows import table
from .source_code import vector_in_code

MAX_BYTES = 5_000_000
_TEXT_REMEDY = "Give the vector as text, CSV or .npy."
_KUO_NAME = re.compile(r"lattice-\d+-\d+-(\d{1,19})\.(\d{1,6})(?!\d)")
_JSON_START = re.compile(r'^[\ufeff \t]*(?P<object>\{\s*"\w+"\s*:)', re.MULTILINE)
# Text that names no file is taken for a vector if it has several lines, or a list and no suffix.
_PASTED = re.compile(
    r"[\n\r]|^(?!.*(?:[/\\]|\.[A-Za-z]\w*$)).*\d[\s,;]+-?\d|^\s*\{\s*\"|int\d\d\(|= ?[\[{].*[\]}];?$"
)


class MissingCountError(InputError):
    """The source holds a vector, but not its n."""


@isolated
def read_lattice(
    source: str | os.PathLike[str] | bytes | IO[Any], n: int | str | None = None, d: int | None = None
) -> Lattice:
    """Read a lattice's generating vector from a file or from text.

    The format is recognised from the content: LDData, LatNet Builder's output, Kuo's lines of ``j z_j``,
    one column, a list, a table or a print from pandas, R, NumPy or Matlab, an array in source code, JSON or
    NumPy's ``.npy``.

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
        return lattice_from_content(_content_of(source), str(getattr(source, "name", "")), n, d)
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


def _content_of(stream: Any) -> bytes | str:
    try:
        content: bytes | str = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:  # It is closed, open for writing, or in another encoding.
        raise InputError(
            f'Cannot read the open file: {error}. Open it with "rb", or give its path.'
        ) from None
    return content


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


def _lattice(vector: StoredVector, n: int | None, d: int | None) -> Lattice:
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


def _vector(content: bytes | str, name: str, n: int | None) -> StoredVector:
    if len(content) > MAX_BYTES:
        raise InputError(f"It is over {MAX_BYTES // 10**6} MB. Keep only the components that you need.")
    if isinstance(content, bytes) and content.startswith(b"\x93NUMPY"):
        vector = StoredVector(_npy(content))
    else:
        text = content if isinstance(content, str) else decode_text(content, _TEXT_REMEDY)
        start = _JSON_START.search(text[:2000])
        vector = _json(text[start.start("object") :]) if start else _text(text, n)
    if vector.n is None and (named := _KUO_NAME.search(name)):
        check_count(len(vector.z), int(named[2]), "Its name")
        return StoredVector(vector.z, int(named[1]))
    return vector


def _text(text: str, n: int | None) -> StoredVector:
    """Code is tried first, since a table's reader could take its first line for a title."""
    try:
        if vector := vector_in_code(text):
            return vector
    except InputError as refusal:
        try:
            return vector_in(table(text), n)
        except InputError:
            raise refusal from None
    return vector_in(table(text), n)


def _json(text: str) -> StoredVector:
    """What `search --json` prints: z, and perhaps n, d and a."""
    try:
        fields = json.JSONDecoder().raw_decode(text)[0]
    except (ValueError, RecursionError):
        raise InputError("Its JSON is damaged or cut short. Get the whole file.") from None
    if not isinstance(fields.get("z"), list) or not fields["z"]:
        raise InputError('Its JSON has no list "z". Write it as {"n": 81, "z": [1, 7]}.')
    z = tuple(parse_integer(part, "Each component") for part in fields["z"])
    n, d, a = (None if fields.get(k) is None else parse_integer(fields[k], k, least=1) for k in "nda")
    check_count(len(z), d or len(z), "It")
    return StoredVector(z, n, a)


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
    check_count(len(data) // kind.itemsize, size, "Its header")
    values = np.frombuffer(data, kind, size)
    if (
        kind.kind == "f"
        and not ((values == np.rint(values)) & (abs(values) < 2 ** np.finfo(kind).nmant)).all()
    ):
        raise InputError("It holds floats that are not exact whole numbers. Save z as integers.")
    return tuple(int(value) for value in values.tolist())
