"""The Korobov lattices along a sweep."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import (
    MAX_TYPED_BITS,
    format_integer,
    has_items,
    integer_root,
    parse_integer,
)
from mdilr_explorer.core.limits import MAX_DIMENSION
from mdilr_explorer.core.reals import mp
from mdilr_explorer.lattice.rank1 import Lattice, korobov

MAX_VALUES = 1000
_EXAMPLE = "as in n=[101, 1001, 10001], d=2 or d=range(2, 13), a=10"


@dataclass(frozen=True)
class Member:
    """`N` is floor(n^(1/d)), the paper's count of points an axis."""

    n: int
    N: int
    d: int
    a: int

    @property
    def lattice(self) -> Lattice:
        return korobov(self.n, self.a, self.d)


def family(*, offset: Any = 1, **given: Any) -> tuple[str, list[Member]]:
    """The name of the one parameter among n, N, d and a that is a list, and the members in rising order."""
    given = {name: value for name, value in given.items() if value is not None}
    lists = [name for name, value in given.items() if has_items(value)]
    if len(lists) != 1:
        raise InputError(f"Give a list of values for exactly one of n, N, d and a, {_EXAMPLE}.")
    if "d" not in given:
        raise InputError(f"Give the dimension d, {_EXAMPLE}.")
    if "n" in given and "N" in given:
        raise InputError("n and N both set the number of points, as n = N^d + 1. Give only one of them.")
    if given.keys() == {"d"}:
        raise InputError(f"Give n, N or a beside d, {_EXAMPLE}.")
    offset = parse_integer(offset, "offset")
    (against,) = lists
    values = list(islice(given.pop(against), MAX_VALUES + 1))
    if not 1 <= len(values) <= MAX_VALUES:
        raise InputError(f"A sweep takes 1 to {MAX_VALUES:,} values of {against}. Give a list of that size.")
    fixed = {name: _positive(value, name) for name, value in given.items()}
    rising = sorted({_positive(value, against) for value in values})
    return against, [_member(offset, **fixed, **{against: value}) for value in rising]


def _positive(value: Any, name: str) -> int:
    return parse_integer(value, name, least=1, most=MAX_DIMENSION if name == "d" else None)


def _member(offset: int, d: int, n: int | None = None, N: int | None = None, a: int | None = None) -> Member:
    if n is None:
        base = N or a or 1
        if d * math.log2(base) > MAX_TYPED_BITS:
            raise TooCostlyError(f"n = {format_integer(base)}^{d} is too large to hold. Lower N, a or d.")
        n = parse_integer(base**d + offset, "n = N^d + offset", least=1)
    root = N or integer_root(n, d)
    return Member(n, root, d, a or root)


def spread(first: int, last: int, count: int) -> list[int]:
    """Up to `count` integers from `first` to `last`, evenly spaced on a log axis. Any size will do."""
    if last - first < count:
        return list(range(first, last + 1))
    values = [first]
    for remaining in range(count - 1, 1, -1):
        step = (mp.mpf(last) / values[-1]) ** (mp.mpf(1) / remaining)
        values.append(max(values[-1] + 1, int(mp.nint(values[-1] * step))))
    return sorted({*values, last})
