"""The integral to a tolerance."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import qmcpy
from scipy.integrate import qmc_quad
from scipy.stats import qmc

import mdilr_explorer as mx
from mdilr_explorer.engine.warm_up import warm_up

from .formulas import Function, catalogue_in_numpy, require_close, unseen
from .harness import Row, best_seconds, format_seconds, speedup

_TOLERANCE, _TIGHT_TOLERANCE = 1e-6, 1e-9
_TARGET = 100
# An array of this many floats is 0.8 GB.
_MAX_FLOATS = 10**8
_QMCPY_MAX_POINTS = 2**20
_REPLICATIONS = 8


class _Attempt(NamedTuple):
    arrived: bool
    error: float
    seconds: float


_Peer = Callable[[Function, int, int], tuple[float, bool]]


def measure() -> Iterator[Row]:
    warm_up()
    for d in (10, 100):
        for name, function in catalogue_in_numpy(d).items():
            yield _against_peers(name, function, d)
    genz = [(name, 100) for name in catalogue_in_numpy(100) if name.startswith("genz")]
    for name, d in (*genz, ("keister", 9), ("keister", 25), ("corner_peak", 1000)):
        seconds, error = _ours(name, d, _TIGHT_TOLERANCE)
        yield Row(
            work=f"`{name}`, d = {d}, to 1e-9",
            ours=format_seconds(seconds),
            result=f"true error {error:.0e}",
            target="≤ 1 s",
            met=seconds <= 1 and error <= _TIGHT_TOLERANCE,
        )


def _ours(name: str, d: int, rtol: float) -> tuple[float, float]:
    """Seconds from the formula's text, and the true relative error."""
    entry = mx.catalogue[name]

    def value() -> float:
        return mx.quad(unseen(entry.formula), d, rtol=rtol).value

    return best_seconds(value), float(abs(value() / entry.integral(d) - 1))


def _qmcpy(function: Function, d: int, most: int) -> tuple[float, bool]:
    """Its default vector ships with it, so nothing is downloaded. This rule accepts no other order."""
    integrand = qmcpy.CustomFun(qmcpy.Uniform(qmcpy.Lattice(d, seed=0)), function)
    value, data = qmcpy.CubQMCLatticeG(integrand, abs_tol=0, rel_tol=_TOLERANCE, n_limit=most).integrate()
    return float(value), bool(data.comb_flags)


def _scipy(function: Function, d: int, most: int) -> tuple[float, bool]:
    """One standard error within the tolerance counts as there."""
    points = qmc.Sobol(d, rng=0)
    options = {"n_estimates": _REPLICATIONS, "n_points": most // _REPLICATIONS, "qrng": points}
    result = qmc_quad(lambda x: function(np.atleast_2d(x.T)), np.zeros(d), np.ones(d), **options)
    return float(result.integral), bool(result.standard_error <= _TOLERANCE * abs(result.integral))


def _attempt(peer: _Peer, function: Function, d: int, integral: float, enough: float, most: int) -> _Attempt:
    """Double the peer's points until it arrives or one run takes `enough` seconds. Only that run is timed."""
    for power in range(11, most.bit_length()):
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            value, satisfied = peer(function, d, 2**power)
        error = abs(value / integral - 1)
        attempt = _Attempt(satisfied and error <= _TOLERANCE, error, time.perf_counter() - start)
        if attempt.arrived or attempt.seconds > enough:
            break
    return attempt


def _against_peers(name: str, function: Function, d: int) -> Row:
    small = mx.Lattice(101, range(1, d + 1))
    expected = mx.integrate(name, small, shifts=2, seed=0).value
    require_close(mx.integrate(function, small, shifts=2, seed=0).value, expected, 1e-10, name)
    seconds, error = _ours(name, d, _TOLERANCE)
    run = partial(_attempt, function=function, d=d, integral=float(mx.catalogue[name].integral(d)))
    peers = {
        "QMCPy": (_qmcpy, min(_QMCPY_MAX_POINTS, _MAX_FLOATS // d)),
        "qmc_quad": (_scipy, _REPLICATIONS * _MAX_FLOATS // d),
    }
    attempts = {
        label: run(peer, enough=_TARGET * seconds, most=most) for label, (peer, most) in peers.items()
    }
    work, right = f"`{name}`, d = {d}, to 1e-6", error <= _TOLERANCE
    if arrivals := [(attempt.seconds, label) for label, attempt in attempts.items() if attempt.arrived]:
        theirs, label = min(arrivals)
        row = speedup(work, seconds, label, theirs, at_least=_TARGET)
        return replace(row, met=row.met and right)
    return Row(
        work=work,
        ours=format_seconds(seconds),
        against="; ".join(
            f"{k}: {a.error:.0e} after {format_seconds(a.seconds)}" for k, a in attempts.items()
        ),
        result="neither is there",
        target=f"≥ {_TARGET}×",
        met=right,
    )
