"""One point of one curve: its value and its time. Everything here can be sent to another process."""

import gc
import sys
from collections.abc import Callable
from dataclasses import replace

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.errors import InputError
from mdilr_explorer.engine.result import Result
from mdilr_explorer.studies.attempts import attempt
from mdilr_explorer.studies.mapped import as_stated

from .comparisons import compare, repeated
from .tasks import Task

# One run suffices if it is long enough to dwarf a garbage collection, or an import if it made one.
_LONG_RUN, _LONG_RUN_WITH_IMPORTS = 0.15, 30.0
_ENOUGH_IN_ALL = 0.03
_MOST_RUNS = 4


def steady(compute: Callable[[], Result]) -> Result:
    """The result with the least times of a few runs, which leaves out first-use imports and most noise."""
    modules = len(sys.modules)
    runs = [compute()]
    if len(sys.modules) != modules and runs[0].seconds < _LONG_RUN_WITH_IMPORTS:
        runs = [compute()]  # The first must not pass for a second opinion.
    # On a busy machine the wall clock also counts waiting, which says nothing of the run's length.
    if min(runs[0].seconds, runs[0].cpu_seconds) < _LONG_RUN:
        runs.append(compute())
    while len(runs) < _MOST_RUNS and sum(run.seconds for run in runs) < _ENOUGH_IN_ALL:
        runs.append(compute())
    seconds, cpu_seconds = min(run.seconds for run in runs), min(run.cpu_seconds for run in runs)
    return replace(runs[0], seconds=seconds, cpu_seconds=cpu_seconds)


def measure(task: Task) -> Result | InputError:
    """A failure is returned, not raised: one point that cannot be had leaves the others standing."""
    stopwatch = Stopwatch()
    with limits.bounded(seconds=min(task.seconds, limits.current().seconds)):
        outcome = attempt(lambda: repeated(task) if task.runs > 1 else steady(lambda: _run(task)))
    if isinstance(outcome, InputError):
        # The failed run's arrays are held in cycles. A quick failure made few.
        gc.collect(2 if stopwatch.read()[1] > _ENOUGH_IN_ALL else 0)
    return outcome


def _run(task: Task) -> Result:
    from mdilr_explorer.engine.integrate import integrate

    if task.curve.is_comparison:
        return compare(task)
    if task.curve.method == "symbolic":
        from sympy.core.cache import clear_cache

        clear_cache()  # Or a repeated run would only look up the results of the first.
    f, options = as_stated(task.integrand)
    return integrate(f, task.lattice, rule=task.curve.rule, method=task.curve.method, **options)
