"""Constructions and merits."""

import tracemalloc
from collections.abc import Iterator

import numpy as np
import scipy.fft

import mdilr_explorer as mx
from mdilr_explorer.core.limits import bounded
from mdilr_explorer.lattice.warm_up import warm_up
from mdilr_explorer.studies.quality import MeritSettings, merit_against_a

from .harness import Row, best_seconds, format_seconds, within

_WEIGHTS = "1/i^2"
_SLIDER_TICK = 0.05


def measure() -> Iterator[Row]:
    warm_up()
    yield _cbc_time(2**20, "2^20")
    yield _cbc_time(1_048_573, "1,048,573 (prime)")
    yield _embedded_time()
    yield _cbc_memory()
    yield _merit_curve()
    lattice = mx.fibonacci(29)
    seconds = best_seconds(lambda: mx.p_alpha(lattice, 4))
    value = f"P_4 = {mx.p_alpha(lattice, 4):.4g}"
    yield Row(
        work="P_4 of the Fibonacci lattice with 832,040 points", ours=format_seconds(seconds), result=value
    )


def _cbc_time(n: int, name: str, d: int = 100) -> Row:
    # A prime length would slow the baseline down, so it always has length 2^20.
    values = np.random.default_rng(0).random(2**20)
    pair = min(best_seconds(lambda fft=fft: fft.irfft(fft.rfft(values))) for fft in (np.fft, scipy.fft))
    ours = best_seconds(lambda: mx.cbc(n, d, _WEIGHTS), repeats=2, budget=5)
    return within(
        f"CBC, n = {name}, d = {d}", ours, f"{d} real FFT pairs of length 2^20", d * pair, at_most=4
    )


def _embedded_time(d: int = 20) -> Row:
    plain = best_seconds(lambda: mx.cbc(2**20, d, _WEIGHTS), repeats=2, budget=5)
    ours = best_seconds(lambda: mx.cbc(2**20, d, _WEIGHTS, embedded_from=2**10), repeats=2, budget=5)
    return within(f"Embedded CBC, n = 2^10…2^20, d = {d}", ours, "CBC for 2^20 alone", plain, at_most=6)


def _cbc_memory(n: int = 2**20, d: int = 100) -> Row:
    tracemalloc.start()
    mx.cbc(n, d, _WEIGHTS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    arrays = peak / (8 * n)
    return Row(
        work=f"CBC's peak memory, n = 2^20, d = {d}",
        ours=f"{peak / 1e6:.0f} MB",
        against=f"n floats: {8 * n / 1e6:.1f} MB",
        result=f"{arrays:.1f}×",
        target="≤ 10×",
        met=arrays <= 10,
    )


def _merit_curve() -> Row:
    with bounded(threads=1):
        seconds = best_seconds(
            lambda: merit_against_a.__wrapped__(1021, 5, MeritSettings(mx.Weights(_WEIGHTS)))
        )
    return within(
        "Merit against a, n = 1,021, d = 5, one thread", seconds, "a slider's tick", _SLIDER_TICK, at_most=1
    )
