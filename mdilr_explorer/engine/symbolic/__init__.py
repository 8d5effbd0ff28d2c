"""Dimension iteration as the paper states it: g_d → g_(d−m) → … → g_0 as SymPy expressions.

It takes any formula, but is quick only where like terms merge. Its cost grows as N·d² at best.
"""

from mdilr_explorer.core.reals import Real
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice


def symbolic_mean(integrand: Integrand, lattice: Lattice, rule: str, m: int = 1) -> Real:
    """The mean of f over the rule's nodes, summing m axes a step."""
    from .iteration import stages  # SymPy is slow to import.

    for stage in stages(integrand, lattice, rule, m):
        value = stage.value
    return value
