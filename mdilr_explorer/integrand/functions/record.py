"""The record that describes one function of the formula language to the rest of the package."""

import importlib
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import count
from typing import Any, Literal

import numpy as np

from mdilr_explorer.core.clock import excused

from .anchored import Pair
from .points import SpecialPoints
from .scaled import Scaled

# Arguments whose binary exponent is past this are left to the rules `tiny` and `huge`.
_FAR_EXPONENT = 1000
_serial_numbers = count(1)


@cache
def load(path: str) -> Any:
    """The object at a dotted path such as "scipy.special.erf". SciPy is slow to import, so it waits."""
    module, _, name = path.rpartition(".")
    with excused():
        return getattr(importlib.import_module(module), name)


@dataclass(frozen=True, kw_only=True, eq=False)
class MathFunction:
    """All that the package knows of a real function f(u). Calling the record evaluates f on floats.

    Attributes
    ----------
    name, aliases
        How a formula spells it, in lower case. A `hidden` function serves the package, and has no spelling.
    ufunc
        The dotted path of the NumPy or SciPy ufunc that computes it, or else a function on arrays.
    mpmath
        The name of mpmath's function, or a function of (context, u). It must return promptly for any u.
        None says that only floats can compute it.
    sympy
        The name of SymPy's function, if it has one.
    latex
        Its LaTeX, with `#` in place of the argument.
    tiny, huge
        f for |u| below 2^−1000 and above 2^1000, on `Scaled` arrays. "as float" says that rounding u to a
        float, even to 0 or to infinity, gives the right value.
    log_abs
        For a function whose values can leave the range of floats: u ↦ (L, c), where f(u) = c·exp(L) and
        c is a float that carries the sign. It need hold only where f(u) is outside that range.
    max_argument
        mpmath is not asked for f past this |u|, where it would take too long. The value is then undefined.
    domain
        The ends of the interval on which f is real.
    turning_points, poles, jumps, kinks
        The shape of f. It is monotone between neighbouring turning points and poles, and smooth between
        poles, jumps and kinks. So its bounds on an interval lie at the ends or at these points.
    derivative, inflections
        f′, written with NumPy and SciPy ufuncs, and the points at which f′ turns. They bound the slope of f
        on an interval, which is how a narrow peak or step is found. A function that only jumps, and is
        constant in between, has no derivative.
    positive
        Whether f(u) > 0 for every u.
    keeps_error
        Whether f has roots away from 0, at which the rounding error of u outweighs the value, as sin has.
        Comparisons then allow for that error when they decide ties.
    exact
        f on fractions, if its values are fractions.
    anchored
        f(base + change) as a pair of `anchored`. It is worth giving if f has a root or a singularity away
        from 0. Without it the sum is rounded to a float first.
    exponentials
        ("exp", {k: c}) if f(u) = Σ c·exp(k·u), or ("phase", {k: c}) if f(u) = Σ c·exp(i·k·u). Dimension
        iteration then turns f of a sum into a few products.
    """

    name: str
    ufunc: str | Callable[[Any], Any]
    mpmath: str | Callable[[Any, Any], Any] | None
    latex: str
    tiny: Callable[[Scaled], Scaled] | Literal["as float"]
    huge: Callable[[Scaled], Scaled] | Literal["as float"]
    aliases: tuple[str, ...] = ()
    sympy: str | None = None
    hidden: bool = False
    log_abs: Callable[[Any], tuple[Any, Any]] | None = None
    max_argument: float = math.inf
    domain: tuple[float, float] = (-math.inf, math.inf)
    turning_points: tuple[SpecialPoints, ...] = ()
    poles: SpecialPoints | None = None
    jumps: SpecialPoints | None = None
    kinks: SpecialPoints | None = None
    derivative: Callable[[Any], Any] | None = None
    inflections: tuple[SpecialPoints, ...] = ()
    positive: bool = False
    keeps_error: bool = False
    exact: Callable[[Fraction], Fraction | int] | None = None
    anchored: Callable[[Any, Any], Pair] | None = None
    exponentials: tuple[Literal["exp", "phase"], Mapping[int, complex]] | None = None

    def __post_init__(self) -> None:
        if self.jumps is not None and not self.jumps.are_whole:
            raise ValueError(f"{self.name} may jump only at whole numbers: ties are decided nowhere else.")

    def load(self) -> Any:
        """The ufunc itself."""
        return load(self.ufunc) if isinstance(self.ufunc, str) else self.ufunc

    def __call__(self, u: Any) -> Any:
        """f on floats. Overflow and underflow are reported as `numpy.errstate` asks."""
        values = self.load()(u)
        if self.log_abs is None or str(self.ufunc).startswith("numpy."):
            return values
        # SciPy leaves the range of floats silently, so NumPy computes those values again.
        outside = (np.abs(values) < sys.float_info.min) | np.isinf(values)
        if not outside.any():
            return values
        with np.errstate(all="ignore"):
            logs, signs = self.log_abs(u)
        return np.where(outside, signs * np.exp(np.where(outside, logs, 0.0)), values)[()]

    def extended(self, u: Scaled) -> Scaled:
        """f without a limit on the range of its arguments and values."""
        with np.errstate(all="ignore"):
            regular, floats = np.isfinite(u.mantissa) & (u.mantissa != 0), u.floats()
            result = Scaled.of(values := self.load()(floats))
            if self.log_abs is not None and np.any(
                outside := (np.abs(values) < sys.float_info.min) | np.isinf(values)
            ):
                logs, signs = self.log_abs(floats)
                result = (
                    (Scaled.exp(logs) * signs).where(outside, result).kept_from_zero(regular & self.positive)
                )
            for rule, far in (
                (self.tiny, u.exponent < -_FAR_EXPONENT),
                (self.huge, u.exponent > _FAR_EXPONENT),
            ):
                if rule != "as float" and np.any(far := far & regular):
                    result = rule(u).where(far, result)
        return result

    def precise(self, u: Any, context: Any) -> Any:
        """f(u) in an mpmath context, or NaN where it has no finite real value or u is too large."""
        if self.mpmath is None or not self.domain[0] <= u <= self.domain[1] or abs(u) > self.max_argument:
            return context.nan
        try:
            value = (
                getattr(context, self.mpmath)(u) if isinstance(self.mpmath, str) else self.mpmath(context, u)
            )
        except ValueError:  # This is how mpmath reports a pole.
            return context.nan
        return value if context.isfinite(value) else context.nan

    @property
    def breaks(self) -> SpecialPoints | None:
        """The jumps or poles that a node can hit exactly, where rounding must not decide the value."""
        return next((points for points in (self.jumps, self.poles) if points and points.are_whole), None)

    @property
    def can_fail(self) -> bool:
        """Whether f is undefined at some float."""
        return self.domain != (-math.inf, math.inf) or (self.poles is not None and self.poles.are_whole)


class OwnName(str):
    """The name of a function that is made at run time, such as a distribution's quantile function.

    It carries its `record`, so that the record lives as long as a tree uses it, and no text can spell it.
    """

    record: MathFunction

    @staticmethod
    def of(record: MathFunction) -> "OwnName":
        name = OwnName(f"{record.name}_{next(_serial_numbers)}")
        name.record = record
        return name


class FunctionTable(dict[str, MathFunction]):
    """Records by name. It also answers for any `OwnName`."""

    def __missing__(self, name: str) -> MathFunction:
        if isinstance(name, OwnName):
            return name.record
        raise KeyError(name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, OwnName) or super().__contains__(name)
