"""The functions of the formula language. `MathFunction` explains the fields.

To add a function, add a record to `FUNCTIONS`. The parser, every method and the tests take it from there.
"""

import math
from functools import cache
from typing import Any

import mpmath
import numpy as np

from . import anchored
from .anchored import Pair, either, where_sound
from .points import SpecialPoints
from .record import FunctionTable, MathFunction, load
from .scaled import SCALED_FUNCTIONS, Scaled

# mpmath would take on a tower of exponentials, and not come back.
_MAX_LOGARITHM = 1e15
_MAX_ANGLE = 1e308
_ZERO = SpecialPoints(0)
_WHOLE_NUMBERS = SpecialPoints(0, step=1)
_ODD_RIGHT_ANGLES = SpecialPoints(math.pi / 2, step=math.pi)
_STRAIGHT_ANGLES = SpecialPoints(0, step=math.pi)


def _identity(u: Scaled) -> Scaled:
    return u


def _logarithm(u: Scaled) -> Scaled:
    return Scaled.of(np.log(u.flushed().mantissa) + u.exponent * math.log(2))


def _square_root(u: Scaled) -> Scaled:
    return Scaled.of(np.sqrt(u.mantissa * (1 + u.exponent % 2)), u.exponent // 2)


def _special(name: str, u: Any) -> Any:
    return load(f"scipy.special.{name}")(u)


def _normal_density(u: Any) -> Any:
    return np.exp(-u * u / 2) / math.sqrt(2 * math.pi)


def _precise_erf(mp: Any, u: Any) -> Any:
    """Far out, erf is 1 less a tail of which few digits count. mpmath is slow to compute them all."""
    if not abs(u) > 6:
        return mp.erf(u)
    bits = mp.prec + 20 - int(1.44 * min(u * u, 10_000))
    tail = mp.convert(_context(bits // 32 * 32 + 32).erfc(abs(u))) if bits > 0 and abs(u) < 100 else 0
    return mp.sign(u) * (mp.one - tail)


@cache
def _context(bits: int) -> Any:
    """An mpmath context whose precision never changes, so that threads can share it."""
    context = mpmath.MPContext()
    context.prec = bits
    return context


def _precise_erfc(mp: Any, u: Any) -> Any:
    return mp.mpf(2) if u < -100 else mp.zero if u * u > _MAX_LOGARITHM else mp.erfc(u)


def _precise_norminv(mp: Any, level: Any) -> Any:
    """SciPy's value after one Newton step, which gives about 30 digits."""
    if level > 0.5:
        return -_precise_norminv(mp, 1 - level)
    if not (log_level := mp.log(level)) > -_MAX_LOGARITHM:
        return mp.nan
    guess = _special("ndtri", float(level)) if level > 1e-300 else _special("ndtri_exp", float(log_level))
    start = mp.mpf(float(guess))
    return start - (mp.ncdf(start) - level) / mp.npdf(start)


def _anchored_norminv(base: Any, change: Any) -> Pair:
    upper_tail = -_special("ndtri", (1 - base) - change)
    return np.where(base + change > 0.5, upper_tail, _special("ndtri", base + change)), 0.0


def _anchored_acos(base: Any, change: Any) -> Pair:
    """Near ±1 the angle is found from the distance to that end."""
    side = np.sign(base)
    angle = 2 * np.arcsin(np.sqrt(anchored.distance_to_one(side * base, side * change) / 2))
    at_end = np.where(side > 0, 0.0, math.pi), side * angle
    return either(np.abs(base + change) > 0.9, at_end, (np.arccos(base + change), 0.0))


def _anchored_asin(base: Any, change: Any) -> Pair:
    angle, step = _anchored_acos(base, change)
    return either(np.abs(base + change) > 0.9, (math.pi / 2 - angle, -step), (np.arcsin(base + change), 0.0))


def _anchored_log1p(base: Any, change: Any) -> Pair:
    near_pole = anchored.log(anchored.distance_to_one(-base, 0.0), change)
    elsewhere = where_sound((np.log1p(base), np.log1p(change / (1 + base))), np.log1p(base + change))
    return either(base + change < -0.5, near_pole, elsewhere)


def _anchored_gamma(base: Any, change: Any) -> Pair:
    """Beside a pole, the reflection formula Γ(u)·Γ(1 − u) = π/sin(πu) needs only the distance to it."""
    pole = np.rint(base)
    distance = anchored.zero_if_rounding(base - pole, np.abs(base)) + change
    reflected = math.pi * (-1.0) ** pole / (np.sin(math.pi * distance) * _special("gamma", 1 - base - change))
    return np.where((pole < 0) & (np.abs(distance) < 0.5), reflected, _special("gamma", base + change)), 0.0


def _digamma_roots(middles: np.ndarray) -> np.ndarray:
    """The turning point of Γ between the two poles on either side of each middle, by bisection."""
    for halvings in range(2, 54):
        middles = middles - np.sign(_special("digamma", middles)) * 0.5**halvings
    return middles


# fmt: off
_RECORDS = (
    MathFunction(
        name="exp", ufunc="numpy.exp", sympy="exp", latex=r"\exp\left(#\right)",
        mpmath=lambda mp, u: mp.zero if u < -_MAX_LOGARITHM else mp.nan if u > _MAX_LOGARITHM else mp.exp(u),
        tiny="as float", huge="as float", log_abs=lambda u: (u, 1.0), positive=True,
        anchored=lambda u, du: where_sound((np.exp(u), np.exp(u) * np.expm1(du)), np.exp(u + du)),
        derivative=np.exp,
    ),
    MathFunction(
        name="log", aliases=("ln",), ufunc="numpy.log", mpmath="log", sympy="log",
        latex=r"\log\left(#\right)",
        tiny=_logarithm, huge=_logarithm, domain=(0, math.inf), anchored=anchored.log,
        derivative=lambda u: 1 / u,
    ),
    MathFunction(
        name="sqrt", ufunc="numpy.sqrt", mpmath="sqrt", sympy="sqrt", latex=r"\sqrt{#}",
        tiny=_square_root, huge=_square_root, domain=(0, math.inf),
        anchored=lambda u, du: anchored.power((u, du), 0.5),
        derivative=lambda u: 0.5 / np.sqrt(u),
    ),
    MathFunction(
        name="abs", aliases=("fabs", "absolute"), ufunc="numpy.absolute", mpmath="fabs", sympy="Abs",
        latex=r"\left|#\right|",
        tiny=abs, huge=abs,
        turning_points=(_ZERO,), kinks=_ZERO, exact=abs,
        anchored=lambda u, du: (np.sign(u + du) * u, np.sign(u + du) * du),
        derivative=np.sign,
    ),
    MathFunction(
        name="sin", ufunc="numpy.sin", mpmath="sin", sympy="sin", latex=r"\sin\left(#\right)",
        tiny=_identity, huge="as float", max_argument=_MAX_ANGLE,
        turning_points=(_ODD_RIGHT_ANGLES,), keeps_error=True,
        anchored=anchored.sin, exponentials=("phase", {1: -0.5j, -1: 0.5j}),
        derivative=np.cos, inflections=(_STRAIGHT_ANGLES,),
    ),
    MathFunction(
        name="cos", ufunc="numpy.cos", mpmath="cos", sympy="cos", latex=r"\cos\left(#\right)",
        tiny="as float", huge="as float", max_argument=_MAX_ANGLE,
        turning_points=(_STRAIGHT_ANGLES,), keeps_error=True,
        anchored=anchored.cos, exponentials=("phase", {1: 0.5, -1: 0.5}),
        derivative=lambda u: -np.sin(u), inflections=(_ODD_RIGHT_ANGLES,),
    ),
    MathFunction(
        name="tan", ufunc="numpy.tan", mpmath="tan", sympy="tan", latex=r"\tan\left(#\right)",
        tiny=_identity, huge="as float", max_argument=_MAX_ANGLE, poles=_ODD_RIGHT_ANGLES,
        anchored=lambda u, du: anchored.product(anchored.sin(u, du), anchored.power(anchored.cos(u, du), -1)),
        derivative=lambda u: np.cos(u) ** -2, inflections=(_STRAIGHT_ANGLES,),
    ),
    MathFunction(
        name="asin", aliases=("arcsin",), ufunc="numpy.arcsin", mpmath="asin", sympy="asin",
        latex=r"\arcsin\left(#\right)",
        tiny=_identity, huge="as float", domain=(-1, 1), anchored=_anchored_asin,
        derivative=lambda u: 1 / np.sqrt((1 - u) * (1 + u)), inflections=(_ZERO,),
    ),
    MathFunction(
        name="acos", aliases=("arccos",), ufunc="numpy.arccos", mpmath="acos", sympy="acos",
        latex=r"\arccos\left(#\right)",
        tiny="as float", huge="as float", domain=(-1, 1), anchored=_anchored_acos,
        derivative=lambda u: -1 / np.sqrt((1 - u) * (1 + u)), inflections=(_ZERO,),
    ),
    MathFunction(
        name="atan", aliases=("arctan",), ufunc="numpy.arctan", mpmath="atan", sympy="atan",
        latex=r"\arctan\left(#\right)",
        tiny=_identity, huge="as float",
        derivative=lambda u: 1 / (1 + u * u), inflections=(_ZERO,),
    ),
    MathFunction(
        name="sinh", ufunc="numpy.sinh", mpmath="sinh", sympy="sinh", latex=r"\sinh\left(#\right)",
        tiny=_identity, huge="as float", log_abs=lambda u: (np.abs(u), np.sign(u) / 2),
        max_argument=_MAX_LOGARITHM, exponentials=("exp", {1: 0.5, -1: -0.5}),
        derivative=np.cosh, inflections=(_ZERO,),
    ),
    MathFunction(
        name="cosh", ufunc="numpy.cosh", mpmath="cosh", sympy="cosh", latex=r"\cosh\left(#\right)",
        tiny="as float", huge="as float", log_abs=lambda u: (np.abs(u), 0.5), max_argument=_MAX_LOGARITHM,
        turning_points=(_ZERO,), positive=True, exponentials=("exp", {1: 0.5, -1: 0.5}),
        derivative=np.sinh,
    ),
    MathFunction(
        name="tanh", ufunc="numpy.tanh", sympy="tanh", latex=r"\tanh\left(#\right)",
        mpmath=lambda mp, u: mp.sign(u) if abs(u) > 100 else mp.tanh(u),
        tiny=_identity, huge="as float",
        derivative=lambda u: np.cosh(u) ** -2, inflections=(_ZERO,),
    ),
    MathFunction(
        name="expm1", ufunc="numpy.expm1", sympy="expm1", latex=r"\operatorname{expm1}\left(#\right)",
        mpmath=lambda mp, u: -mp.one if u < -1000 else mp.nan if u > _MAX_LOGARITHM else mp.expm1(u),
        tiny=_identity, huge="as float", log_abs=lambda u: (u, np.where(u > 1, 1.0, u)),
        anchored=lambda u, du: where_sound((np.expm1(u), np.exp(u) * np.expm1(du)), np.expm1(u + du)),
        exponentials=("exp", {1: 1, 0: -1}),
        derivative=np.exp,
    ),
    MathFunction(
        name="log1p", ufunc="numpy.log1p", mpmath="log1p", sympy="log1p",
        latex=r"\operatorname{log1p}\left(#\right)",
        tiny=_identity, huge=_logarithm, domain=(-1, math.inf), anchored=_anchored_log1p,
        derivative=lambda u: 1 / (1 + u),
    ),
    MathFunction(
        name="erf", ufunc="scipy.special.erf", sympy="erf", latex=r"\operatorname{erf}\left(#\right)",
        mpmath=_precise_erf,
        tiny=lambda u: u * (2 / math.sqrt(math.pi)), huge="as float",
        derivative=lambda u: 2 / math.sqrt(math.pi) * np.exp(-u * u), inflections=(_ZERO,),
    ),
    MathFunction(
        name="erfc", ufunc="scipy.special.erfc", mpmath=_precise_erfc, sympy="erfc",
        latex=r"\operatorname{erfc}\left(#\right)",
        tiny="as float", huge="as float", log_abs=lambda u: (-u * u, _special("erfcx", u)),
        positive=True,
        derivative=lambda u: -2 / math.sqrt(math.pi) * np.exp(-u * u), inflections=(_ZERO,),
    ),
    MathFunction(
        name="normcdf", aliases=("ndtr",), ufunc="scipy.special.ndtr", latex=r"\Phi\left(#\right)",
        mpmath=lambda mp, u: _precise_erfc(mp, -u / mp.sqrt(2)) / 2,
        tiny="as float", huge="as float", log_abs=lambda u: (_special("log_ndtr", u), 1.0),
        positive=True,
        derivative=_normal_density, inflections=(_ZERO,),
    ),
    MathFunction(
        name="norminv", aliases=("ndtri",), ufunc="scipy.special.ndtri", mpmath=_precise_norminv,
        latex=r"\Phi^{-1}\left(#\right)",
        tiny=lambda u: _special("ndtri_exp", _logarithm(u)), huge="as float",
        domain=(0, 1), anchored=_anchored_norminv,
        derivative=lambda u: 1 / _normal_density(_special("ndtri", u)), inflections=(SpecialPoints(0.5),),
    ),
    MathFunction(
        name="gamma", ufunc="scipy.special.gamma", mpmath="gamma", sympy="gamma",
        latex=r"\Gamma\left(#\right)",
        tiny=lambda u: 1 / u, huge="as float", max_argument=_MAX_LOGARITHM,
        log_abs=lambda u: (_special("gammaln", u), _special("gammasgn", u)),
        turning_points=(
            SpecialPoints(-0.5, step=1, last=-0.5, refine=_digamma_roots), SpecialPoints(1.4616321449683623),
        ),
        poles=SpecialPoints(0, step=1, last=0), anchored=_anchored_gamma,
        derivative=lambda u: _special("gamma", u) * _special("digamma", u),
    ),
    MathFunction(
        name="floor", ufunc="numpy.floor", mpmath="floor", sympy="floor",
        latex=r"\left\lfloor #\right\rfloor",
        tiny=lambda u: Scaled.of(np.floor(u.mantissa)), huge=_identity, jumps=_WHOLE_NUMBERS,
        exact=math.floor,
    ),
    MathFunction(
        name="sign", aliases=("sgn",), ufunc="numpy.sign", mpmath="sign", sympy="sign",
        latex=r"\operatorname{sign}\left(#\right)",
        tiny=lambda u: Scaled.of(np.sign(u.mantissa)), huge="as float", jumps=_ZERO,
        exact=lambda u: (u > 0) - (u < 0),
    ),
    # The nearest whole number. `tree.snapped_argument` uses it only far from its own jumps.
    MathFunction(
        name="rint", hidden=True, ufunc="numpy.rint", mpmath="nint",
        latex=r"\operatorname{round}\left(#\right)",
        tiny="as float", huge=_identity, exact=round,
    ),
)
# fmt: on

FUNCTIONS = FunctionTable({record.name: record for record in _RECORDS})
SCALED_FUNCTIONS.update({str(record.ufunc).rpartition(".")[2]: record.extended for record in _RECORDS})
