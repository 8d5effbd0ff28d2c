"""Call a function whose value at a point is an array or a complex number."""

import math
from typing import Any

import numpy as np

from mdilr_explorer.core.errors import InputError

from .calling import PythonFunction
from .values import Floats, SeveralValues, as_array, holds_complex


class ArrayFunction(PythonFunction):
    """Maps an (m, d) array of points to a real (m, `columns`) array.

    The entries of the value stand in C order. A complex entry takes two columns, its real part first.

    Attributes
    ----------
    shape : tuple of int
        The shape of the value at one point.
    is_complex : bool
        Whether the values are complex.
    points_last : bool
        Whether the points run along the last axis of what the function returns, as in [x * y, x + y].
    """

    def __init__(self, scalar: PythonFunction, points: Floats, is_complex: bool) -> None:
        """Two calls, on a few of four `points`, show which axis grows with the batch."""
        super().__init__(scalar.original, scalar.d, scalar.vectorized)
        self.per_axis, self._may_be_per_axis = scalar.per_axis, False
        few, more = [count for count in (2, 3, 4) if count != self.d][:2]
        with np.errstate(all="ignore"):
            first, second = (as_array(self._returned(points[:count]), self._remedy) for count in (few, more))
        self.points_last = first.shape[:1] + second.shape[:1] != (few, more)
        self._entries = first.shape[:-1] if self.points_last else first.shape[1:]
        if (first.shape, second.shape) != (self.shape_for(few), self.shape_for(more)) or not first.size:
            raise InputError(
                f"The function returned shape {first.shape} for {few} points and {second.shape} for {more}. "
                f"{self._remedy}"
            )
        self.shape = () if self._entries == (1,) else self._entries
        self.is_complex = is_complex or holds_complex(first)
        self.columns = math.prod(self.shape) * (1 + self.is_complex)

    def assembled(self, columns: Any) -> Any:
        """Numbers for the columns, along the last axis, in the shape and the type of the function's value."""
        values = np.ascontiguousarray(columns, float).view(complex if self.is_complex else float)
        return values.reshape(values.shape[:-1] + self.shape)[()]

    def shape_for(self, count: int) -> tuple[int, ...]:
        """The shape that the function returns for so many points."""
        return (*self._entries, count) if self.points_last else (count, *self._entries)

    def _floats(self, returned: Any, points: Floats) -> Floats:
        values, count = as_array(returned, self._remedy), len(points)
        # SciPy's densities drop the axis of a batch of one point.
        if values.shape != self.shape_for(count) and (count, values.size) != (1, math.prod(self.shape)):
            raise InputError(
                f"The function returned shape {values.shape} for {count:,} points, where its earlier values "
                f"call for shape {self.shape_for(count)}."
            )
        values = values.reshape(-1, count).T if self.points_last else values.reshape(count, -1)
        if self.is_complex:
            values = values.astype(complex) if values.dtype.kind == "O" else values
            values = np.stack((values.real, values.imag), axis=-1)
        elif holds_complex(values):
            raise SeveralValues.of_complex(self._remedy)
        return self._real(values.reshape(count, -1), points)
