"""One point of one curve: its value and its time. Everything here can be sent to another process."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

from ..engine.result import Result
from ..errors import InputError
from ..integrand.core import Integrand
from ..lattice.rank1 import Lattice

_QUICK_SECONDS = 0.02
_SECONDS_THAT_DWARF_AN_IMPORT = 10
_MOST_RUNS = 3


@dataclass(frozen=True)
class Curve:
    """A way to approximate the integral. Curves with one `rule` have the same values and differ in time."""

    name: str
    rule: str
    method: str

    @property
    def is_comparison(self) -> bool:
        """Whether it places nodes of its own, rather than those of the lattice under study."""
        return self.rule not in ("lattice", "completed", "improved")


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
    """The fastest of a few runs. A run that imported something, or was too quick to time, is repeated."""
    runs: list[Result] = []
    while True:
        modules = len(sys.modules)
        runs.append(compute())
        enough = _QUICK_SECONDS if len(sys.modules) == modules else _SECONDS_THAT_DWARF_AN_IMPORT
        if len(runs) == _MOST_RUNS or runs[-1].seconds > enough:
            return min(runs, key=lambda result: result.seconds)


@dataclass(frozen=True)
class Task:
    """A comparison uses `size` points, or for Gauss `size` nodes an axis, in place of the lattice."""

    curve: Curve
    integrand: Integrand
    lattice: Lattice
    size: int = 0
    seed: int = 0

    @property
    def nodes(self) -> int:
        from ..engine.direct import node_count

        if self.curve.is_comparison:
            return int(self.size**self.lattice.d) if self.curve.rule == "gauss" else self.size
        return node_count(self.lattice, self.curve.rule)


def measure(task: Task) -> Result | InputError:
    """A refusal is returned, not raised: one point that cannot be had leaves the others standing."""
    from ..engine.integrate import integrate
    from .comparisons import compare

    curve = task.curve
    try:
        if curve.is_comparison:
            return steady(lambda: compare(task))
        return steady(lambda: integrate(task.integrand, task.lattice, rule=curve.rule, method=curve.method))
    except InputError as error:
        return error
