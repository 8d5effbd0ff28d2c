"""The curves that a sweep offers, and the task of computing one point of one curve."""

import math
from dataclasses import dataclass

from mdilr_explorer.engine import RULES
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.merit.weights import Weights
from mdilr_explorer.lattice.rank1 import Lattice

SHIFTS = 8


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

    @property
    def is_random(self) -> bool:
        return self.rule in ("monte_carlo", "sobol", "shifted")


CURVES = {
    curve.name: curve
    for curve in (
        Curve("SLR", "lattice", "direct"),
        Curve("SLR iterated", "lattice", "mdi"),
        Curve("Imp-LR", "improved", "direct"),
        Curve("MDI-LR", "improved", "mdi"),
        Curve("MDI-LR symbolic", "improved", "symbolic"),
        Curve("completed", "completed", "direct"),
        Curve("completed iterated", "completed", "mdi"),
        Curve("Monte Carlo", "monte_carlo", "direct"),
        Curve("Sobol", "sobol", "direct"),
        Curve("Gauss", "gauss", "auto"),
        Curve("shifted lattice", "shifted", "direct"),
        Curve("sparse grid", "sparse", "direct"),
    )
}


def curve_named(name: str) -> Curve:
    """A name that is not one of `CURVES` is a user's own, for a lattice that they gave."""
    return CURVES.get(name) or Curve(name, "shifted", "direct")


@dataclass(frozen=True)
class Randomisation:
    """How the random curves are drawn. `tent` and `weights` concern the shifted lattices alone."""

    seed: int = 0
    repeats: int | None = None
    tent: bool = False
    weights: Weights | None = None

    @property
    def shifts(self) -> int:
        """How many shifts of a lattice make one run."""
        return 1 if self.repeats else SHIFTS


@dataclass(frozen=True)
class Task:
    """A comparison uses `size` points, or for Gauss `size` nodes an axis, in place of the lattice.

    A shifted lattice is `given`, or else it is constructed.
    """

    curve: Curve
    integrand: Integrand
    lattice: Lattice
    size: int = 0
    random: Randomisation = Randomisation()
    seconds: float = math.inf
    given: Lattice | None = None

    @property
    def runs(self) -> int:
        return (self.curve.is_random and self.random.repeats) or 1

    @property
    def nodes(self) -> int:
        from mdilr_explorer.engine.direct import node_count

        if self.curve.is_comparison:
            return int(self.size**self.lattice.d) if self.curve.rule == "gauss" else self.size
        return node_count(self.lattice, self.curve.rule)
