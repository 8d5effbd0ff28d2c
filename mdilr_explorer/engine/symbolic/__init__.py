"""Dimension iteration as the paper states it, on SymPy expressions.

Start from g_d = f. Each step averages over the nodes of m axes, which leaves an expression in the other
variables: g_d → g_(d−m) → … → g_0, a number. These expressions are the *iterates*. The method takes any
formula, but is quick only where like terms merge. Its cost grows as N·d² at best, for N nodes an axis.

iteration     The loop over the axes, and the search for nodes where f is undefined.
layout        A rule written as a multiple sum.
unrolling     The formula written out as a SymPy expression in d variables.
substitution  Putting in the numbers of one node, so that like terms merge.
algebra       Arithmetic and functions on those expressions.
budget        The bounds on their size and on the time spent.
typesetting   An iterate shortened for display.
"""

from mdilr_explorer.core.reals import Real
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice


def symbolic_mean(integrand: Integrand, lattice: Lattice, rule: str, m: int = 1) -> Real:
    """The mean of f over the rule's nodes, summing m axes a step."""
    from .iteration import iterates  # SymPy is slow to import.

    for iterate in iterates(integrand, lattice, rule, m):
        value = iterate.value
    return value
