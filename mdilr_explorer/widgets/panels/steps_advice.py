"""Which control to change when the symbolic steps are too much work."""

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.iterations import fewest

# About as many as the symbolic method gets through in the time that the panel gives it.
_FEASIBLE_ITERATIONS = 10_000


def advice(lattice: Lattice, m: int, *, too_many_terms: bool) -> str:
    """A sentence with a change that lessens the work. The work is the sum of the axes' lengths."""
    return f"{_change(lattice, m, too_many_terms)}, or choose “Numeric plan”."


def _change(lattice: Lattice, m: int, too_many_terms: bool) -> str:
    if m > 1 and lattice.d > 1 and not too_many_terms:
        return "Set “Axes a step” to 1"
    *others, last = lattice.grid().shape
    best = fewest(lattice.n, lattice.d)
    if not too_many_terms:
        if best.iterations <= min(_FEASIBLE_ITERATIONS, (sum(others) + last) // 2):
            return f"Set “Parameter a” to {format_integer(best.a)}, which has the fewest iterations"
        if last > sum(others):
            return "Lower “Points n”, which shortens the last axis"
    # Lowering a or d alone would move their nodes to the last axis.
    control = "Parameter a" if max(others, default=1) > lattice.d else "Dimension d"
    return f"Lower “{control}” and “Points n” together"
