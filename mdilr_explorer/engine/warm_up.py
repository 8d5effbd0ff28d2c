"""Compile or load every kernel, so that no later call waits for one."""

import numpy as np

from mdilr_explorer.lattice.rank1 import korobov
from mdilr_explorer.lattice.warm_up import warm_up as warm_up_lattices

from .direct import warm_up as warm_up_direct_sums
from .integrate import plan
from .quad.integral import estimate
from .quad.measures.normal_scores import normal_scores

# Formulas and dimensions that, between them, reach every kernel of dimension iteration.
_FORMULAS = (
    ("prod(x[i])", 3),
    ("abs(sum(x[i]) - 9)", 20),
    ("max(x[i])", 9),
    ("sum(x[i]^2) * sum(x[i])", 9),
    ("sqrt(sum((x[i] - 0.26)^2/sqrt(i)))", 9),
)
# These reach the kernels with which `quad` integrates a jump in a function of a sum.
_JUMPS = (("(sum(x[i]^2) < 1)", 2), ("(sum(x[i]) < 9)", 20))


def warm_up() -> None:
    warm_up_direct_sums()
    warm_up_lattices()
    for formula, d in _FORMULAS:
        plan(formula, korobov(6**d, 6, d), rule="improved").run()
    normal_scores(np.full(1, 0.5))
    for formula, d in _JUMPS:
        estimate(formula, d)
