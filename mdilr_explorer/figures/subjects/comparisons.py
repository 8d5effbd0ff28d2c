"""The point sets that `mdilr-explorer draw --beside` names, each with the n and d of a lattice."""

import math
import warnings
from pathlib import Path

import numpy as np

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_integer, parse_vector, quoted
from mdilr_explorer.lattice.rank1 import Lattice, korobov

_MOST_COORDINATES = 10**7
_MOST_SOBOL_AXES = 21_201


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
        lines = Path(path).read_text(encoding="utf-8-sig").replace(",", " ").splitlines()
        with warnings.catch_warnings(action="error"):  # NumPy only warns of an empty file.
            return np.loadtxt(lines, ndmin=2)
    except OSError as error:
        raise InputError(
            f"Cannot read {quoted(path)}: {error.strerror}. Name a file of points, or random, grid, sobol, "
            "a=2 or z=1,2."
        ) from None
    except (ValueError, UserWarning):
        raise InputError(
            f"{quoted(path)} must hold a point on each line, all with as many numbers."
        ) from None
