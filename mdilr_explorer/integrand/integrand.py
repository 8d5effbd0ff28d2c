"""One object for every way to give an integrand."""

import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import checked_dimension, quoted
from mdilr_explorer.core.reals import Real, mp

from .box import read_bounds
from .callables.calling import PythonFunction
from .callables.values import DOUBLE_PRECISION
from .catalogue import CatalogueEntry, find_entry
from .checks import check
from .tree import Node


@dataclass(frozen=True, eq=False, repr=False)
class Integrand:
    """f on a box in d dimensions: a tree or a Python function. A node x maps to lower + width·x.

    `from_python.reading.with_reading` gives a Python function a tree too, or else sets `unread` to the reason
    why it could not, as a clause such as "it calls np.sort".
    """

    d: int
    tree: Node | None
    function: PythonFunction | None
    label: str
    lower: NDArray[np.float64]
    width: NDArray[np.float64]
    upper: NDArray[np.float64]
    entry: CatalogueEntry | None = None
    unread: str | None = None

    @property
    def precision(self) -> float:
        """The relative error of f's values. For a Python function it covers those returned so far."""
        return DOUBLE_PRECISION if self.function is None else self.function.precision

    def in_box(self, unit: Any, axes: Any = slice(None)) -> NDArray[np.float64]:
        """Unit-cube coordinates on these axes, mapped to the box. Rounding never takes 1 past `upper`."""
        return np.where(unit == 1, self.upper[axes], self.lower[axes] + self.width[axes] * unit)

    @property
    def on_unit_cube(self) -> bool:
        return not self.lower.any() and bool((self.width == 1).all())

    @property
    def volume(self) -> Real:
        """An `mpmath.mpf`, since it soon leaves the range of floats."""
        widths, counts = np.unique(self.width, return_counts=True)
        return mp.fprod(mp.mpf(float(w)) ** int(k) for w, k in zip(widths, counts, strict=True))

    def exact(self) -> Real | None:
        """The integral, where the catalogue knows it."""
        return self.entry.integral(self.d) if self.entry is not None and self.on_unit_cube else None

    def __repr__(self) -> str:
        return f"Integrand({self.label!r}, d={self.d})"


def as_integrand(f: Any, d: int, bounds: Any = None, *, vectorized: bool = True) -> Integrand:
    """From a formula, a catalogue entry or its name, a SymPy expression, a function or an `Integrand`.

    A function is neither called nor read here. `vectorized` says whether it takes many points a call.
    """
    d = checked_dimension(d)
    if not isinstance(vectorized, bool | np.bool_):
        raise InputError(f"vectorized must be True or False; got {quoted(vectorized)}.")
    if isinstance(f, Integrand):
        return _moved(f, d, bounds)
    box = read_bounds(bounds, d)
    if isinstance(f, str | CatalogueEntry):
        from .syntax.parser import parse  # Lark is not needed until the first formula.

        text = f.name if isinstance(f, CatalogueEntry) else f
        entry, label = find_entry(text), text.strip()
        if entry is not None and label.lower() == entry.name:
            text, label = entry.formula, entry.name
        return Integrand(d, parse(text, d), None, label, *box, entry)
    # An object cannot be SymPy's unless SymPy is loaded.
    if "sympy" in sys.modules and isinstance(f, sys.modules["sympy"].Basic):
        from .from_sympy import label_of, tree_of

        return Integrand(d, tree_of(f, d), None, label_of(f), *box)
    if callable(f):
        named = f.func if isinstance(f, partial) else f
        label = str(getattr(named, "__name__", type(named).__name__))
        return Integrand(d, None, PythonFunction(f, d, vectorized), label, *box)
    raise InputError(
        'An integrand is a formula such as "x1*x2", a catalogue entry, a SymPy expression in x1…xd or a '
        f"function of an (m, d) array; got {type(f).__name__}."
    )


def _moved(f: Integrand, d: int, bounds: Any) -> Integrand:
    """The same integrand in another dimension or on another box."""
    if bounds is not None:
        box = read_bounds(bounds, d)
    elif d == f.d:
        return f
    elif np.ptp(f.lower) or np.ptp(f.upper):
        raise InputError(f"This integrand's box has {f.d} axes and d = {d}. Give bounds for {d} axes.")
    else:
        box = read_bounds((f.lower[0], f.upper[0]), d)
    if f.function is not None:  # Its reading holds for one dimension and one box only.
        return Integrand(
            d, None, PythonFunction(f.function.original, d, f.function.vectorized), f.label, *box
        )
    if f.tree is not None and d != f.d:
        check(f.tree, d)
    return Integrand(d, f.tree, f.function, f.label, *box, f.entry)
