"""One point of one curve: its value and its time. Everything here can be sent to another process."""

import gc
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError
from mdilr_explorer.engine import RULES
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice

# One run suffices if it is long enough to dwarf a garbage collection, or an import if it made one.
_LONG_RUN, _LONG_RUN_WITH_IMPORTS = 0.15, 30.0
_ENOUGH_IN_ALL = 0.03
_MOST_RUNS = 4


@dataclass(frozen=True)
class Curve:
    """A way to approximate the integral. Curves with one `rule` have the same values and differ in time."""

    name: str
    rule: str
    method: str

    @property
    def is_comparison(self) -> bool:
        """Whether it places nodes of its own, rather than those of the lattice under study."""
        return self.rule not in RULES


CURVES = {
    curve.name: curve
    for curve in (
        Curve("SLR", "lattice", "direct"),
        Curve("SLR iterated", "lattice", "mdi"),
        Curve("Imp-LR", "improved", "direct"),
        Curve("MDI-LR", "improved", "mdi"),
        Curve("completed", "completed", "direct"),
        Curve("completed iterated", "completed", "mdi"),
        Curve("Monte Carlo", "monte_carlo", "direct"),
        Curve("Sobol", "sobol", "direct"),
        Curve("Gauss", "gauss", "auto"),
        Curve("shifted lattice", "shifted", "direct"),
    )
}


def steady(compute: Callable[[], Result]) -> Result:
    """The result with the least times of a few runs, which leaves out first-use imports and most noise."""
    modules = len(sys.modules)
    runs = [compute()]
    if len(sys.modules) != modules and runs[0].seconds < _LONG_RUN_WITH_IMPORTS:
        runs = [compute()]  # The first must not pass for a second opinion.
    if runs[0].seconds < _LONG_RUN:
        runs.append(compute())
    while len(runs) < _MOST_RUNS and sum(run.seconds for run in runs) < _ENOUGH_IN_ALL:
        runs.append(compute())
    seconds, cpu_seconds = min(run.seconds for run in runs), min(run.cpu_seconds for run in runs)
    return replace(runs[0], seconds=seconds, cpu_seconds=cpu_seconds)


@dataclass(frozen=True)
class Task:
    """A comparison uses `size` points, or for Gauss `size` nodes an axis, in place of the lattice."""

    curve: Curve
    integrand: Integrand
    lattice: Lattice
    size: int = 0
    seed: int = 0
    seconds: float = math.inf

    @property
    def nodes(self) -> int:
        from mdilr_explorer.engine.direct import node_count

        if self.curve.is_comparison:
            return int(self.size**self.lattice.d) if self.curve.rule == "gauss" else self.size
        return node_count(self.lattice, self.curve.rule)


def measure(task: Task) -> Result | InputError:
    """A refusal is returned, not raised: one point that cannot be had leaves the others standing."""
    from mdilr_explorer.engine.integrate import integrate

    from .comparisons import compare

    curve, stopwatch = task.curve, Stopwatch()
    try:
        with limits.bounded(seconds=min(task.seconds, limits.current().seconds)):
            if curve.is_comparison:
                return steady(lambda: compare(task))
            options: dict[str, Any] = {"rule": curve.rule, "method": curve.method}
            return steady(lambda: integrate(task.integrand, task.lattice, **options))
    except InputError as error:
        refusal = type(error)(str(error))
    # The original's traceback holds the failed run's arrays, in cycles. A quick failure made few.
    gc.collect(2 if stopwatch.read()[1] > _ENOUGH_IN_ALL else 0)
    return refusal
