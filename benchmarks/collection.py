"""`quad` on test integrals from public collections, beside SciPy's `cubature` and teneva."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import teneva
from scipy.integrate import cubature

from mdilr_explorer.engine.quad.integral import estimate
from mdilr_explorer.engine.warm_up import warm_up

from .harness import Row, format_seconds
from .standard_integrals import INTEGRALS, StandardIntegral

_RTOL, _SECONDS = 1e-9, 2.0
# The absolute tolerance for an integral that is zero.
_ATOL = 1e-12
# A region of cubature takes 21^d values.
_CUBATURE_DIMENSION = 5
_GAUSS_NODES, _MOST_RANK = 24, 16
# For each way to give the integrand, the share of the integrals that should reach the tolerance.
_TARGETS = {"formula": 5 / 6, "function": 2 / 3, "unreadable function": None}


class _Outcome(NamedTuple):
    """The true error as a multiple of the tolerance, and the time. `honest` if the stated error covers it."""

    error: float
    seconds: float
    honest: bool = True

    @property
    def arrived(self) -> bool:
        # A run that is stopped at the limit returns a little after it.
        return self.error <= 1 and self.seconds <= 1.1 * _SECONDS

    def __str__(self) -> str:
        if self.arrived:
            return format_seconds(self.seconds)
        return f"no ({self.error * _RTOL:.0e})" if np.isfinite(self.error) else "no"


def measure() -> Iterator[Row]:
    warm_up()
    estimate("(x1^2 + x2^2 < 1)", 2)
    table = []
    for integral in INTEGRALS:
        forms = (integral.formula, integral.function, _unreadable(integral.function))
        ours = {name: _ours(integral, f) for name, f in zip(_TARGETS, forms, strict=True)}
        theirs = {"cubature": _peer(integral, _cubature), "teneva": _peer(integral, _teneva)}
        table.append(ours | theirs)
        yield Row(
            work=f"{integral.name}, d = {integral.d}",
            ours="; ".join(f"{name}: {outcome}" for name, outcome in ours.items()),
            against="; ".join(f"{name}: {outcome}" for name, outcome in theirs.items()),
            result="" if all(outcome.honest for outcome in ours.values()) else "**off by more than it says**",
        )
    counts = {name: sum(row[name].arrived for row in table) for name in table[0]}
    either = sum(row["cubature"].arrived or row["teneva"].arrived for row in table)
    for name, share in _TARGETS.items():
        wrong = sum(not row[name].honest for row in table)
        yield Row(
            work=f"To 1e-9 in 2 s, given as: {name}",
            ours=f"{counts[name]} of {len(table)}",
            against=f"cubature: {counts['cubature']}; teneva: {counts['teneva']}; either: {either}",
            result=f"{wrong} off by more than they say",
            target=f"≥ {np.ceil(share * len(table)):.0f}, none off" if share else "none off",
            met=counts[name] >= (share or 0) * len(table) and not wrong,
        )


def _unreadable(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The same function behind a copy of raw bytes, as if it were compiled code."""
    return lambda x: function(np.frombuffer(x.tobytes()).reshape(x.shape))


def _error(integral: StandardIntegral, value: float) -> float:
    return abs(value - integral.reference) / (_RTOL * abs(integral.reference) or _ATOL)


def _ours(integral: StandardIntegral, f: Any) -> _Outcome:
    atol = 0.0 if integral.reference else _ATOL
    result = estimate(f, integral.d, bounds=integral.bounds, rtol=_RTOL, atol=atol, max_seconds=_SECONDS)
    # Some references have only 15 digits.
    honest = abs(result.value - integral.reference) <= result.error + 1e-14 * abs(integral.reference)
    return _Outcome(_error(integral, result.value), result.seconds, bool(honest))


def _peer(integral: StandardIntegral, attempts: Callable[[StandardIntegral], Iterator[float]]) -> _Outcome:
    """The first of a peer's ever costlier attempts that is right. Earlier ones do not count in its time."""
    best, start = _Outcome(np.inf, 0.0), time.perf_counter()
    with np.errstate(all="ignore"):
        for value in attempts(integral):
            outcome = _Outcome(_error(integral, value), time.perf_counter() - start)
            if outcome.seconds <= 1.1 * _SECONDS and outcome.error < best.error:
                best = outcome
            if best.arrived or outcome.seconds > _SECONDS / 2 or np.isnan(value):
                break
            start = time.perf_counter()
    return best


def _corners(integral: StandardIntegral) -> np.ndarray:
    return np.broadcast_to(np.array(integral.bounds, float), (integral.d, 2)).T


def _cubature(integral: StandardIntegral) -> Iterator[float]:
    """It has no limit on time, so it gets more and more subdivisions. One of them is too much for d > 3."""
    if integral.d > _CUBATURE_DIMENSION:
        return
    low, high = _corners(integral)
    if integral.d > 3 and np.isinf(low + high).any() | np.isnan(low + high).any():
        return  # It starts from 2^d regions, and takes many times the limit.
    for splits in [2**k for k in range(0, 16, 2)] if integral.d <= 3 else [1]:
        tolerance = _RTOL if integral.d <= 3 else np.inf
        run = cubature(integral.function, low, high, rtol=tolerance, atol=1e-300, max_subdivisions=splits)
        yield float(run.estimate)
        if run.status == "converged":
            return


def _teneva(integral: StandardIntegral) -> Iterator[float]:
    """TT-cross on Gauss nodes, at rising ranks. It has no rule for an infinite range."""
    (low, high), d = _corners(integral), integral.d
    if not np.isfinite(high - low).all():
        return
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_NODES)
    nodes, weights = low + (high - low) * (nodes[:, None] + 1) / 2, np.outer(high - low, weights / 2)
    if d == 1:
        yield float(weights[0] @ integral.function(nodes))
        return
    for rank in (1, 2, 4, 6, 8, 12, _MOST_RANK):
        start = teneva.rand([_GAUSS_NODES] * d, rank, seed=0)
        train = teneva.cross(
            lambda k: integral.function(nodes[k, np.arange(d)]), start, nswp=2, dr_min=0, dr_max=0
        )
        yield float(teneva.mean(train, list(weights)))
