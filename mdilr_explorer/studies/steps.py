"""Symbolic dimension iteration on the improved rule, one step at a time, for people to read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine.symbolic.iteration import Iterate, iterates
from mdilr_explorer.engine.symbolic.substitution import operations_a_node
from mdilr_explorer.engine.symbolic.typesetting import outline
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.latex import latex
from mdilr_explorer.lattice.rank1 import Lattice


@dataclass(frozen=True)
class Step:
    """g_k for k = `axes_left`, as LaTeX without the middle of long sums. `operations` is the total."""

    axes_left: int
    latex: str
    terms: int
    operations: int


@dataclass(frozen=True)
class Steps:
    """`steps` starts with g_d = f. `value` is None until the last axis is summed."""

    steps: tuple[Step, ...]
    direct_operations: int
    value: Real | None = None


def steps_so_far(integrand: Integrand, lattice: Lattice, m: int) -> Iterator[Steps]:
    """Yields after every step."""
    remaining = iterates(integrand, lattice, "improved", m)
    first = next(remaining)
    # f at every node, and the additions between them.
    direct = (operations_a_node(first.expression) + 1) * lattice.grid().size - 1
    yield (done := Steps((_step(first, 0),), direct))
    for iterate in remaining:
        step = _step(iterate, done.steps[-1].operations)
        yield (done := replace(done, steps=(*done.steps, step), value=iterate.value))


def _step(iterate: Iterate, earlier: int) -> Step:
    terms = len(sympy.Add.make_args(iterate.expression))
    return Step(iterate.axes_left, latex(outline(iterate.expression)), terms, earlier + iterate.operations)
