"""Which curves a sweep has, and how the random ones among them are drawn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, has_items, parse_integer, quoted
from mdilr_explorer.core.seeds import Seed, integer_seed
from mdilr_explorer.lattice.merit.weights import WeightsLike, as_weights
from mdilr_explorer.lattice.points import checked_tent
from mdilr_explorer.lattice.rank1 import Lattice, residue
from mdilr_explorer.studies.names import CURVE_NAMES

from .repeats import MAX_REPEATS
from .tasks import CURVES, Curve, Randomisation, curve_named

#: A user's lattice for each number of points: one whose vector serves every divisor of n, or a function of n.
Lattices: TypeAlias = Lattice | Callable[[int], Lattice]

_SHIFTED = "shifted lattice"
# A curve may also be named as the app names it, with or without the abbreviation in brackets.
_SPELLINGS = {
    spelling.lower(): name
    for name, plain in CURVE_NAMES.items()
    for spelling in (plain, plain.partition(" (")[0], name)
}


@dataclass(frozen=True)
class Design:
    """`given` holds the user's lattices, by the name of their curve."""

    curves: list[Curve]
    random: Randomisation
    given: dict[str, Lattices]


def design(
    curves: Any, seed: Seed, repeats: Any, tent: Any, weights: WeightsLike | None, lattice: Any
) -> Design:
    """From the arguments of `sweep` with these names."""
    random = Randomisation(
        integer_seed(seed),
        None if repeats is None else parse_integer(repeats, "repeats", least=2, most=MAX_REPEATS),
        checked_tent(tent),
        None if weights is None else as_weights(weights),
    )
    given = _given(lattice)
    if weights is not None and _SHIFTED in given:
        raise InputError(
            'weights are for constructing a lattice. Leave them out, or compare with lattice={"mine": …}.'
        )
    wanted = _named(curves) | given.keys()
    if weights is not None or (random.tent and not given):
        wanted.add(_SHIFTED)
    if not wanted:
        raise InputError("Choose at least one curve, such as SLR, Imp-LR, MDI-LR.")
    chosen = [curve_named(name) for name in CURVES | given if name in wanted]
    if repeats is not None and not any(curve.is_random for curve in chosen):
        raise InputError('Only random curves have repeats. Add curves=["Monte Carlo", "shifted lattice"].')
    return Design(chosen, random, given)


def _named(curves: Any) -> set[str]:
    wanted = set()
    for name in curves if has_items(curves) else [curves]:
        if not isinstance(name, str) or name.lower() not in _SPELLINGS:
            raise InputError(f"There is no curve {quoted(name)}. Choose from {', '.join(CURVES)}.")
        wanted |= {_SPELLINGS[name.lower()], f"{_SPELLINGS[name.lower()]} iterated"} & CURVES.keys()
    return wanted


def _given(lattice: Any) -> dict[str, Lattices]:
    given = {} if lattice is None else dict(lattice) if isinstance(lattice, Mapping) else {_SHIFTED: lattice}
    for name, lattices in given.items():
        if not isinstance(name, str) or not name.strip() or curve_named(name).rule != "shifted":
            raise InputError(f"A lattice's name must be text, and not another curve's; got {quoted(name)}.")
        if not (isinstance(lattices, Lattice) or callable(lattices)):
            raise InputError(
                "lattice must be a Lattice, a function that returns one for each n, or a dict of those by "
                f"name; got {quoted(lattices)}."
            )
    return given


def lattice_of_size(lattices: Lattices, n: int, d: int) -> Lattice:
    """The first d axes of the user's lattice of n points."""
    lattice = lattices if isinstance(lattices, Lattice) else lattices(n)
    if not isinstance(lattice, Lattice):
        raise InputError(f"The function given as lattice must return a Lattice; got {quoted(lattice)}.")
    if lattice.d < d:
        raise InputError(f"The given lattice has {lattice.d:,} axes, so it cannot serve d = {d:,}. Lower d.")
    if lattice.n % n:
        raise InputError(
            f"A lattice of {format_integer(lattice.n)} points holds none of {format_integer(n)} points. "
            "Take values of n that divide its own, or give a function that returns a lattice for each n."
        )
    return Lattice(n, [residue(lattice, axis) % n for axis in range(d)])
