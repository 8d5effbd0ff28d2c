"""Split a function whose values are arrays or complex numbers into real integrands, one for each column.

A function is taken to be real and scalar until a call raises `SeveralValues`, so scalar ones pay nothing.

>>> from mdilr_explorer.integrand.integrand import as_integrand
>>> entries = entries_of(as_integrand(lambda x: np.exp(1j * x), 2))
>>> entries.function.shape, entries.function(np.zeros((1, 2))).tolist()
((2,), [[1.0, 0.0, 1.0, 0.0]])
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import TooCostlyError

from .callables.arrays import ArrayFunction
from .callables.calling import PythonFunction
from .callables.values import Floats
from .from_python.reading import Reader
from .integrand import Integrand

# For the integrand, the formula and the result of one column.
_BYTES_A_COLUMN = 10_000


@dataclass(frozen=True)
class Entries:
    """The function of `whole`, whose box all its parts share. `function` gives all columns in one call."""

    whole: Integrand
    function: ArrayFunction

    def parts(self, *, read: bool) -> list[Integrand]:
        """An integrand for each column. With `read`, each has a formula, or the reason why it has none."""
        reader = Reader(self.whole) if read else None
        parts = []
        for column in range(self.function.columns):
            function = PythonFunction(partial(_column, self.function, column), self.whole.d)
            function.probes_left = 0  # The whole function is probed.
            part = self.whole if reader is None else reader.read(column)
            function.precision = self.function.precision
            parts.append(replace(part, function=function))
        return parts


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
