"""What every area shares. An area is a module here with `measure() -> Iterator[Row]` and a docstring."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from mdilr_explorer.core.reals import format_seconds

__all__ = ["Row", "best_seconds", "format_seconds", "speedup", "within"]


@dataclass(frozen=True, kw_only=True)
class Row:
    """One line of a table. `met` is None where there is no target."""

    work: str
    ours: str
    against: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None


def best_seconds(work: Callable[[], object], *, repeats: int = 40, budget: float = 1.5) -> float:
    """The least wall time of up to `repeats` calls; no new call starts after `budget` seconds."""
    best, started = math.inf, time.perf_counter()
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() - started > budget:
            break
    return best


def speedup(work: str, ours: float, peer: str, theirs: float, *, at_least: float) -> Row:
    """We should be `at_least` times faster than the peer. Times are in seconds."""
    return Row(
        work=work,
        ours=format_seconds(ours),
        against=f"{peer}: {format_seconds(theirs)}",
        result=f"{_ratio(theirs / ours)} faster" if theirs >= ours else f"{_ratio(ours / theirs)} slower",
        target=f"≥ {at_least:g}×",
        met=theirs >= at_least * ours,
    )


def within(work: str, ours: float, baseline: str, theirs: float, *, at_most: float) -> Row:
    """We should take `at_most` times as long as the baseline. Times are in seconds."""
    return Row(
        work=work,
        ours=format_seconds(ours),
        against=f"{baseline}: {format_seconds(theirs)}",
        result=f"{_ratio(ours / theirs)} the time",
        target=f"≤ {at_most:g}×",
        met=ours <= at_most * theirs,
    )


def _ratio(value: float) -> str:
    return f"{value:,.0f}×" if value >= 20 else f"{value:.1f}×" if value >= 1 else f"{value:.2g}×"
