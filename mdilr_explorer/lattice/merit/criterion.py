"""Every figure of merit as one recurrence over the axes.

A merit is Σ_u γ_u · mean over the points of Π_(i∈u) ψ(x_i), less the same with ψ replaced by its mean.
The sum over the sets u is built up axis by axis: in one level for product weights, else in one level for
each size of u. A level is divided by its value at the origin, where ψ is greatest, so it stays within ±1
at any d. With 1 for the level below the lowest,

    level ← keep·level + ψ(x_i)/ψ(0) · (take·level below + again·level).

Rounding keep, take and again changes each γ_u by a few ulp. The merit is a sum of positive terms over the
dual lattice, so it changes by a few ulp too, however small it is. Only ψ and the levels need more digits.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.core.reals import mp

from .weights import WeightsLike, as_weights, log_order_weights, log_product_weights

Floats = NDArray[np.float64]

MAX_ALPHA = 20
MERITS = ("p_alpha", "worst_case_error")


@dataclass(frozen=True, eq=False)
class Criterion:
    """A merit with its weights, for d axes.

    shape: ψ(x)/ψ(0) as a polynomial in (2x − 1)², the highest power first.
    mean: the mean of ψ/ψ(0), which is 0 except in an anchored space.
    steps: keep, take and again, by axis and level.
    log_shares: the logarithm of what each level adds at the origin, after each axis.
    """

    shape: tuple[Fraction, ...]
    mean: Fraction
    steps: Floats
    log_shares: Floats

    @property
    def d(self) -> int:
        return len(self.steps)

    @property
    def levels(self) -> int:
        return int(self.steps.shape[1])

    @property
    def alpha(self) -> int:
        return 2 * len(self.shape) - 2

    def leading(self, d: int) -> "Criterion":
        return Criterion(self.shape, self.mean, self.steps[:d], self.log_shares[:d])

    def log_scale(self) -> float:
        """The logarithm of the weighted sum at the origin, which is the unit of the recurrence."""
        return float(np.logaddexp.reduce(self.log_shares[-1]))

    def mix(self) -> Floats:
        """The factors that add the levels up."""
        return _quotient(self.log_shares[-1], self.log_scale())


def criterion(
    d: int, weights: WeightsLike, merit: str = "p_alpha", alpha: int = 2, anchor: float | None = None
) -> Criterion:
    """For "worst_case_error" the recurrence gives the square of that error."""
    shape, mean, peak = _kernel(merit, alpha, anchor)
    given = as_weights(weights)
    log_weights = log_product_weights(given, d) + math.log(peak)
    log_orders = log_order_weights(given, d)
    if log_orders is None:
        return Criterion(shape, mean, *_product_steps(log_weights))
    if 80 * d * len(log_orders) > limits.current().megabytes * 1e6:
        raise TooCostlyError(
            f"Weights of {len(log_orders):,} orders in {d:,} dimensions need too much memory. Set max_order."
        )
    return Criterion(shape, mean, *_order_steps(log_weights, log_orders))


def _kernel(merit: str, alpha: int, anchor: Any) -> tuple[tuple[Fraction, ...], Fraction, float]:
    """The shape of ψ, its mean and ψ(0)."""
    if not isinstance(merit, str) or merit not in MERITS:
        raise InputError(f'merit must be "p_alpha" or "worst_case_error"; got {quoted(merit)}.')
    alpha = parse_integer(alpha, "alpha", least=2, most=MAX_ALPHA)
    if alpha % 2:
        raise InputError(
            f"alpha must be even, for P_alpha to have a closed form; got {alpha}. Use 2, 4, 6, …."
        )
    if merit == "p_alpha":
        if anchor is not None:
            raise InputError("An anchor belongs to the worst-case error. Leave it out, or choose that merit.")
        return _bernoulli_shape(alpha), Fraction(0), 2 * float(mp.zeta(alpha))
    if alpha != 2:
        raise InputError("The worst-case error has no alpha. Leave it out, or choose the merit p_alpha.")
    beta = Fraction(0)
    if anchor is not None:
        is_number = isinstance(anchor, Real) and not isinstance(anchor, bool)
        if not (is_number and 0 <= anchor <= 1):
            raise InputError(
                f"anchor must be a number from 0 to 1, or None for no anchor; got {quoted(anchor)}."
            )
        c = Fraction(float(anchor))
        beta = c * c - c + Fraction(1, 3)
    peak = Fraction(1, 6) + beta
    return (Fraction(1, 4) / peak, (beta - Fraction(1, 12)) / peak), beta / peak, float(peak)


@cache
def _bernoulli_shape(alpha: int) -> tuple[Fraction, ...]:
    """B_α(x)/B_α(0), from B_α(½ + y) = Σ C(α, k)·B_k(½)·y^(α−k) and B_k(½) = (2^(1−k) − 1)·B_k."""
    numbers = {k: Fraction(*map(int, mp.bernfrac(k))) for k in range(0, alpha + 1, 2)}
    return tuple(
        math.comb(alpha, k) * (2 - 2**k) * number / (2**alpha * numbers[alpha])
        for k, number in numbers.items()
    )


def _product_steps(log_weights: Floats) -> tuple[Floats, Floats]:
    """One level, Π(1 + γψ) − 1."""
    growth = np.concatenate([[0.0], np.cumsum(np.logaddexp(0, log_weights))])
    with np.errstate(divide="ignore"):
        peaks = (growth + np.log(-np.expm1(-growth)))[:, None]
    log_weights = log_weights[:, None]
    parts = (peaks[:-1], log_weights, log_weights + peaks[:-1])
    return np.stack([_quotient(part, peaks[1:]) for part in parts], axis=-1), peaks[1:]


def _order_steps(log_weights: Floats, log_orders: Floats) -> tuple[Floats, Floats]:
    """Level l is the elementary symmetric polynomial of degree l in the γψ."""
    peaks = np.full((len(log_weights) + 1, len(log_orders) + 1), -np.inf)
    peaks[:, 0] = 0
    for level in range(1, len(log_orders) + 1):
        peaks[1:, level] = np.logaddexp.accumulate(log_weights + peaks[:-1, level - 1])
    keep = _quotient(peaks[:-1, 1:], peaks[1:, 1:])
    take = _quotient(log_weights[:, None] + peaks[:-1, :-1], peaks[1:, 1:])
    return np.stack([keep, take, np.zeros_like(keep)], axis=-1), peaks[1:, 1:] + log_orders


def _quotient(log_part: Floats, log_whole: Any) -> Floats:
    """part/whole, and 0 where both are 0."""
    return np.asarray(np.exp(log_part - np.where(np.isfinite(log_whole), log_whole, 0)))
