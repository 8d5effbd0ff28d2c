"""Power laws y = c·x^p, fitted in logarithms so that x and y may lie far outside the float range."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import Real, as_real, format_real, mp

MIN_POINTS = 3
# A fit explains its data if it has this R², and if two of them are this many times the least.
# A curve that is flat, or flat but for one point, has no slope to speak of.
_LEAST_R_SQUARED = 0.75
_LEAST_CHANGE = 3
# If the two least times are this close, they are the fixed cost of a call. That cost flattens a fit, unless
# enough times for a fit are this many times as long.
_ON_THE_FLOOR, _ABOVE_THE_FLOOR = 1.5, 10
# Candidates for ln(y at the largest x / y at the smallest), before the best one is refined.
_GROWTHS = np.sinh(np.linspace(-6, 6, 241))


@isolated
@dataclass(frozen=True)
class PowerLaw:
    """A fitted power law y = coefficient · x^exponent. Call it with x for its value there.

    Attributes
    ----------
    coefficient : float or mpmath.mpf
        The value at x = 1.
    exponent : float
        The slope on log–log axes.
    r_squared : float
        The coefficient of determination R², which is 1 for a perfect fit.
    variable : str
        The name of x, such as "n" or "d".
    quantity : str
        What y is, such as "relative error" or "CPU seconds". It is empty in a `Fit`, where y is CPU seconds.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> law = mx.sweep("gaussian", N=[10, 20, 40], d=2, curves="Imp-LR").fit("Imp-LR")
    >>> law.variable, law(1000) < law(100)
    ('N', True)
    """

    coefficient: Real
    exponent: float
    r_squared: float
    variable: str = "x"
    quantity: str = ""

    def __call__(self, x: Real) -> Real:
        """Return the value of the law at `x`, as an `mpmath.mpf` if it is outside the range of floats."""
        return as_real(self.coefficient * mp.mpf(x) ** self.exponent)

    @property
    def _formula(self) -> str:
        return f"{format_real(self.coefficient, 4)}·{self.variable}^{round(self.exponent, 3) + 0:g}"

    def __repr__(self) -> str:
        subject = f"{self.quantity} ≈ " if self.quantity else ""
        return f"{subject}{self._formula} (R² = {self.r_squared:.4f})"


def explains(law: PowerLaw, points: Sequence[tuple[Real, Real]], *, of_time: bool) -> bool:
    """Whether a law tells a reader anything about the points that it was fitted to."""
    values = sorted(y for _, y in points if y > 0)
    if (
        of_time
        and values[1] < _ON_THE_FLOOR * values[0]
        and values[-MIN_POINTS] < _ABOVE_THE_FLOOR * values[0]
    ):
        return False
    return law.r_squared >= _LEAST_R_SQUARED and bool(values[-2] >= _LEAST_CHANGE * values[0])


def log10(value: Real) -> float:
    """Of a positive float, mpf or integer of any size."""
    return math.log10(value) if isinstance(value, int | float) else float(mp.log10(value))


def fit_logarithms(points: Sequence[tuple[Real, Real]], variable: str = "x") -> PowerLaw | None:
    """The straight line on log–log axes, with R² of the logarithms. Suits errors, which span many decades.

    None for fewer than three distinct x with a positive y.
    """
    if (logs := _logarithms(points)) is None:
        return None
    x, y = logs
    offsets = x - x.mean()
    slope = float(offsets @ (y - y.mean()) / (offsets @ offsets))
    coefficient = mp.mpf(10) ** (y.mean() - slope * x.mean())
    return PowerLaw(as_real(coefficient), slope, _r_squared(y, y.mean() + slope * offsets), variable)


def fit_values(points: Sequence[tuple[Real, Real]], variable: str = "x") -> PowerLaw | None:
    """Least squares and R² on y itself, as the paper fits its times. The largest y count most."""
    if (logs := _logarithms(points)) is None:
        return None
    x, log_y = logs
    span = float(np.ptp(x))
    position, y = (x - x.max()) / span, 10 ** (log_y - log_y.max())

    def best_curves(growths: np.ndarray) -> np.ndarray:
        shapes = np.exp(np.outer(growths, position))
        return shapes * (shapes @ y / np.sum(shapes**2, axis=1))[:, None]

    growth = _minimum(lambda growths: np.sum((best_curves(growths) - y) ** 2, axis=1))
    exponent, (fitted,) = growth / math.log(10) / span, best_curves(np.array([growth]))
    coefficient = fitted[x.argmax()] * mp.mpf(10) ** (log_y.max() - exponent * x.max())
    return PowerLaw(as_real(mp.mpf(coefficient)), exponent, _r_squared(y, fitted), variable)


def _logarithms(points: Sequence[tuple[Real, Real]]) -> tuple[np.ndarray, np.ndarray] | None:
    logs = [(log10(x), log10(y)) for x, y in points if y > 0]
    if len({x for x, _ in logs}) < MIN_POINTS:
        return None
    x, y = np.array(logs).T
    return x, y


def _minimum(residuals: Callable[[np.ndarray], np.ndarray]) -> float:
    """Zooms in on a scan. SciPy's minimisers would cost a visitor's kernel some tens of megabytes."""
    candidates = _GROWTHS
    for _ in range(6):
        best = int(np.argmin(residuals(candidates)))
        around = candidates[max(best - 1, 0) : best + 2]
        candidates = np.linspace(around[0], around[-1], 41)
    return float(candidates[20])


def _r_squared(observed: np.ndarray, fitted: np.ndarray) -> float:
    total = float(np.sum((observed - observed.mean()) ** 2))
    # A constant is fitted exactly, by the exponent 0.
    return 1 - float(np.sum((observed - fitted) ** 2)) / total if np.ptp(observed) > 0 else 1.0
