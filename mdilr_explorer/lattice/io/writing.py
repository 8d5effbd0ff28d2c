"""A generating vector in the LDData format, and points as CSV."""

import os
from collections.abc import Iterator
from pathlib import Path

from numpy.typing import ArrayLike

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.files import as_path, write_whole
from mdilr_explorer.core.integers import decimal_text, format_integer, integer_text
from mdilr_explorer.core.reals import format_seconds, mp
from mdilr_explorer.lattice.rank1 import Lattice

VERSION = 2
FORMAT = "mdilr-explorer format version"
KOROBOV = "Korobov parameter a ="
UNREDUCED = "unreduced z_"
CHECKSUM = "sum of the components ="

_MAX_VECTOR_DIGITS = 4_000_000
_MAX_COMPONENT_DIGITS = 10_000
_COORDINATE_SECONDS = 1e-6


def save(lattice: Lattice, path: str | os.PathLike[str], shift: ArrayLike | None, tent: bool) -> Path:
    suffix = as_path(path).suffix.lower()
    if suffix == ".csv":
        return write_whole(path, points_csv(lattice, shift, tent))
    if shift is not None or tent:
        raise InputError(
            "A vector file has no place for a shift or the tent. Save the points, as a .csv file."
        )
    check_suffix(path)
    return write_whole(path, vector_file(lattice))


def check_suffix(path: str | os.PathLike[str]) -> None:
    if (suffix := as_path(path).suffix.lower()) in (".npy", ".npz", ".json", ".xlsx", ".pdf", ".svg", ".png"):
        raise InputError(
            f"A lattice is not saved as {suffix}. Use .txt for the vector, or .csv for the points."
        )


def vector_file(lattice: Lattice) -> bytes:
    """LDData holds z mod n. The grid needs z unreduced, so comments keep the Korobov parameter, or else
    each component that is not its own residue.

    LatNet Builder takes every line after the last comment line for a component, even an empty one. So a
    comment stands just before the vector, and neither a comment nor a line end follows it. A cut inside the
    last number shows in the sum of the components.
    """
    digits = lattice.n.bit_length() * 0.302
    if digits > _MAX_COMPONENT_DIGITS or (digits + 1) * lattice.d > _MAX_VECTOR_DIGITS:
        raise TooCostlyError("This vector has too many digits for a file. Note down n, a and d instead.")
    lines = ["# lattice", f"# {FORMAT} {VERSION}"]
    if lattice.a is not None and lattice.d > 1:
        lines.append(f"# {KOROBOV} {integer_text(lattice.a)}")
    else:
        lines += _unreduced(lattice, _MAX_VECTOR_DIGITS - (digits + 1) * lattice.d)
    lines.append(f"# {CHECKSUM} {decimal_text(sum(lattice.residues))}")
    lines += [f"{lattice.d} # dimensions", f"{decimal_text(lattice.n)} # points", "# z mod n, from z_1 on:"]
    return "\n".join([*lines, *map(decimal_text, lattice.residues)]).encode("ascii")


def _unreduced(lattice: Lattice, room: float) -> list[str]:
    changed = [(i, part) for i, part in enumerate(lattice.z, 1) if not 0 <= part < lattice.n]
    lengths = [part.bit_length() * 0.302 for _, part in changed]
    if max(lengths, default=0) > _MAX_COMPONENT_DIGITS or sum(lengths) + 25 * len(changed) > room:
        raise TooCostlyError(
            "This vector has too many digits for a file. Lattice(n, lattice.residues) has the same points."
        )
    return [f"# {UNREDUCED}{i} = {decimal_text(part)}" for i, part in changed]


def points_csv(lattice: Lattice, shift: ArrayLike | None = None, tent: bool = False) -> Iterator[bytes]:
    """A header x1,…,xd, then the points by rising j, with the digits that give each float back."""
    n, d = lattice.n, lattice.d
    if (seconds := mp.mpf(n) * d * _COORDINATE_SECONDS) > limits.current().seconds:
        raise TooCostlyError(
            f"Writing {format_integer(n)} points would take about {format_seconds(seconds)}. "
            "Save the vector instead, as a .txt file."
        )
    yield (",".join(f"x{axis}" for axis in range(1, d + 1)) + "\n").encode("ascii")
    for start in range(0, n, rows := 2**16 // d + 1):
        limits.checkpoint(start / n)
        points = lattice.points(start, min(start + rows, n), shift=shift, tent=tent)
        yield "".join(",".join(map(repr, point)) + "\n" for point in points.tolist()).encode("ascii")
