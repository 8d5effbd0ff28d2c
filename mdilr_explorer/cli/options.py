"""What several commands share: the options that name a lattice, and a progress line."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import checked_dimension, parse_integer, parse_vector
from mdilr_explorer.core.progress_bar import ProgressBar

if TYPE_CHECKING:
    from mdilr_explorer.lattice.rank1 import Lattice


def add_lattice_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("lattice", "Give --n with --a and --d, or --n with --z, or --vector.")
    group.add_argument("--n", help="the number of points, such as 1021, 2^20 or 10^12+1")
    group.add_argument("--d", help="the dimension (with --a, 2 by default; with --vector, the leading part)")
    vector = group.add_mutually_exclusive_group()
    vector.add_argument("--a", help="the Korobov parameter: z = (1, a, ..., a^(d-1))")
    vector.add_argument("--z", help="the generating vector, such as 1,7")
    vector.add_argument("--vector", metavar="FILE", help="a file that holds the generating vector")


def lattice_from(arguments: argparse.Namespace) -> Lattice:
    from mdilr_explorer.lattice.rank1 import Lattice, korobov

    n = None if arguments.n is None else parse_integer(arguments.n, "--n", least=1)
    d = None if arguments.d is None else checked_dimension(arguments.d)
    if arguments.vector is not None:
        from mdilr_explorer.lattice.io.reading import read_lattice

        return read_lattice(arguments.vector, n=n, d=d)
    if n is None or (arguments.a is None and arguments.z is None):
        raise InputError("Name a lattice: --n 81 --a 7 --d 2, or --n 81 --z 1,7, or --vector FILE.")
    if arguments.a is not None:
        return korobov(n, parse_integer(arguments.a, "--a", least=1), d or 2)
    z = parse_vector(arguments.z, "--z")
    if d not in (None, len(z)):
        raise InputError(f"--d is {d}, but --z has {len(z)} components. Leave --d out.")
    return Lattice(n, z)


class ProgressLine(ProgressBar):
    """`with ProgressLine("Searching") as progress:` gives a command's argument for `progress=`."""

    def __init__(self, label: str) -> None:
        super().__init__(label, transient=True)
