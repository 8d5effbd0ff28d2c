"""Split a function whose values are arrays or complex numbers into real integrands, one for each column.

A function is taken to be real and scalar until a call raises `SeveralValues`, so scalar ones pay nothing.

>>> from mdilr_explorer.integrand.integrand import as_integrand
>>> entries = entries_of(as_integrand(lambda x: np.exp(1j * x), 2))
>>> entries.function.shape, entries.function(np.zeros((1, 2))).tolist()
((2,), [[1.0, 0.0, 1.0, 0.0]])
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.reals import mp

from .callables.arrays import ArrayFunction
from .callables.calling import PythonFunction
from .callables.values import Floats, SeveralValues
from .from_python.reading import Reader
from .integrand import Integrand

Found = TypeVar("Found")

# For the integrand, the formula and the result of one column.
_BYTES_A_COLUMN = 10_000


@dataclass(frozen=True)
class Entries:
    """The function of `whole`, whose box all its parts share. `function` gives all columns in one call."""

    whole: Integrand
    function: ArrayFunction

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self.whole)

    def part(self, column: int, *, read: bool) -> Integrand:
        """The integrand of one column. With `read`, it has a formula, or the reason why it has none."""
        function = PythonFunction(partial(_column, self.function, column), self.whole.d)
        function.probes_left = 0  # The whole function is probed.
        part = self._reader.read(column) if read else self.whole
        function.precision = self.function.precision
        return replace(part, function=function)

    def parts(self, *, read: bool) -> list[Integrand]:
        return [self.part(column, read=read) for column in range(self.function.columns)]

    def assembled(self, numbers: Sequence[Any]) -> Any:
        """A number for each column, in the shape and the type of the function's value."""
        floats = np.array(numbers, float)
        if any(mp.isfinite(number) and np.isinf(own) for number, own in zip(numbers, floats, strict=True)):
            raise InputError(
                "An entry of the result is too large for an array of floats. Rescale the function."
            )
        value = self.function.assembled(floats)
        return value if value.ndim else value.item()

    def name_of(self, column: int) -> str:
        """Such as "the imaginary part of entry [0, 2]"."""
        function = self.function
        place = np.unravel_index(column // (1 + function.is_complex), function.shape)
        names = [f"the {('real', 'imaginary')[column % 2]} part"] * function.is_complex
        return " of ".join(names + [f"entry {list(map(int, place))}"] * bool(place))


def with_entries(
    integrand: Integrand, if_scalar: Callable[[], Found], if_several: Callable[[Entries], Found]
) -> Found:
    """The result of the first function, unless the integrand turns out to have array or complex values."""
    try:
        return if_scalar()
    except SeveralValues as several:
        is_complex = several.is_complex
    try:
        return if_several(entries_of(integrand, is_complex))
    except SeveralValues:  # Its first values were real, and later ones are not.
        return if_several(entries_of(integrand, True))


def entries_of(integrand: Integrand, is_complex: bool = False) -> Entries:
    """The entries of a function on a finite box. `is_complex` is that of the `SeveralValues` it raised."""
    assert integrand.function is not None
    points = integrand.in_box(np.random.default_rng(0).random((4, integrand.d)))
    function = ArrayFunction(integrand.function, points, is_complex)
    if function.columns * _BYTES_A_COLUMN > 1e6 * (megabytes := limits.current().megabytes):
        raise TooCostlyError(
            f"The function's value has shape {function.shape}, and so many integrals would take over "
            f"{megabytes:,.0f} MB. Return fewer entries a call."
        )
    return Entries(replace(integrand, function=function, tree=None, unread=None), function)


def _column(function: ArrayFunction, column: int, points: Floats) -> Floats:
    return function(points)[:, column]
