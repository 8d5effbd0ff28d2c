"""The point sets that `mdilr-explorer draw --beside` names, each with the n and d of a lattice."""

import math
import re
from pathlib import Path

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_integer, parse_vector, quoted
from mdilr_explorer.core.text import decode_text
from mdilr_explorer.lattice.rank1 import Lattice, korobov

_MOST_COORDINATES = 10**7
_MOST_SOBOL_AXES = 21_201
_A_NUMBER = re.compile(r"(^|[,;\t|])[\s\"']*-?\.?\d|\d\.\d")


def named_points(name: str, lattice: Lattice) -> tuple[str | None, Lattice | np.ndarray]:
    """A heading, which a lattice does not need, and the points."""
    n, d = lattice.n, lattice.d
    if name.startswith("a="):
        return None, korobov(n, parse_integer(name[2:], "a", least=1), d)
    if name.startswith("z="):
        return None, Lattice(n, parse_vector(name[2:], "z"))
    if name not in ("random", "grid", "sobol"):
        return Path(name).stem, _read(name)
    if n * d > _MOST_COORDINATES or (name == "sobol" and d > _MOST_SOBOL_AXES):
        raise InputError(f"That is too many {name} points or axes to make. Choose a smaller n or d.")
    if name == "random":
        return "Random", np.random.default_rng(0).random((n, d))
    if name == "grid":
        side = math.floor(n ** (1 / d) + 1e-9)
        return "Grid", (np.arange(side**d)[:, None] // side ** np.arange(d) % side + 0.5) / side
    from scipy.stats.qmc import Sobol

    return "Sobol’", Sobol(d, scramble=False).random_base2((n - 1).bit_length())[:n]


def _read(path: str) -> np.ndarray:
    try:
        return _table(decode_text(Path(path).read_bytes()))
    except OSError as error:
        raise InputError(
            f"Cannot read {quoted(path)}: {error.strerror}. Name a file of points, or random, grid, sobol, "
            "a=2 or z=1,2."
        ) from None
    except InputError as error:
        raise InputError(f"Cannot read points from {quoted(path)}. {error}") from None


def _table(text: str) -> np.ndarray:
    """A row for each line of numbers. Comments after "# " and headings above the first point are skipped."""
    rows: list[list[float]] = []
    lines = text.splitlines()
    has_points = any(re.match(r"[^#A-DF-Za-df-z]*\.\d", line) for line in lines)
    for number, whole in enumerate(lines, start=1):
        line = re.sub(r"#(\s.*|$)", "", whole).replace("\N{MINUS SIGN}", "-").strip().strip(",;")
        try:
            row = [
                float(field.strip("\"' ").replace(",", ".")) for field in _fields(line, number, has_points)
            ]
        except InputError:
            raise
        except ValueError:
            # A heading has no number in it. A damaged first point must not pass for one.
            if not rows and not _A_NUMBER.search(line):
                continue
            raise InputError(f"Line {number} must hold only numbers, but is {quoted(whole)}.") from None
        if row and rows and len(row) != len(rows[0]):
            raise InputError(f"Line {number} has {len(row)} numbers, but the first point has {len(rows[0])}.")
        rows += [row] if row else []
    if not rows:
        raise InputError("It holds no numbers. Write a point on each line.")
    return np.array(rows)


def _fields(line: str, number: int, has_points: bool) -> list[str]:
    """The numbers of a line as text. Unless the file `has_points`, its commas may be decimal ones."""
    if re.search(r"[;\t|]", line):
        return re.split(r"\s*[;\t|]\s*", line)
    if '"' in line:
        return re.findall(r'"[^"]*"|[^,\s]+', line)
    if not has_points and re.search(r"\d,\d", line):
        if not re.search(r"\d +\d", line):
            raise InputError(
                f"In line {number}, {quoted(line)}, a comma could be a decimal comma or part two numbers. "
                "Write decimal points, or part the numbers with semicolons."
            )
        return line.split()
    return line.replace(",", " ").split()
