"""Dimension iteration on the improved rule for people to read: its symbolic steps, and its numeric plan.

Both count operations in one way, which is that of `Plan.direct_cost`: to evaluate a formula at one node takes
one operation for each of its variables, numbers and operators.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from mdilr_explorer.core.errors import FormulaError
from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.integrand.latex import latex

from .lattices import LatticeKey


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


@dataclass(frozen=True)
class PlanSummary:
    """A plan's steps in words and its operations. `result` is None until the plan has run."""

    steps: tuple[str, ...]
    operations: int
    direct_operations: int
    result: Result | None = None


def _with_formula(f: Any, d: int) -> Integrand:
    from mdilr_explorer.integrand.from_python.reading import with_reading

    integrand = with_reading(as_integrand(f, d))
    if integrand.tree is None:
        raise FormulaError(
            "Summing axis by axis needs a formula, and none could be read from this function: "
            f"{integrand.unread or 'its structure is hidden'}. Type it as a formula."
        )
    return integrand


def steps_so_far(f: Any, key: LatticeKey, m: int) -> Iterator[Steps]:
    """Yields after every step of m axes."""
    import sympy

    from mdilr_explorer.engine.symbolic.iteration import Iterate, iterates
    from mdilr_explorer.engine.symbolic.substitution import ExpressionSizes
    from mdilr_explorer.engine.symbolic.typesetting import outline

    def step(iterate: Iterate, operations: int) -> Step:
        terms = len(sympy.Add.make_args(iterate.expression))
        return Step(iterate.axes_left, latex(outline(iterate.expression)), terms, operations)

    integrand, lattice = _with_formula(f, key.d), key.lattice()
    assert integrand.tree is not None
    remaining = iterates(integrand, lattice, "improved", m)
    first = step(next(remaining), 0)
    grid, size = lattice.grid(), unrolled_size(integrand.tree, key.d)
    yield (done := Steps((first,), size * grid.size))
    for iterate in remaining:
        last = done.steps[-1]
        nodes = math.prod(grid.shape[key.d - last.axes_left : key.d - iterate.axes_left])
        latest = step(iterate, last.operations + nodes * size)
        yield (done := replace(done, steps=(*done.steps, latest), value=iterate.value))
        size = ExpressionSizes().size(iterate.expression)


def plan_and_result(f: Any, key: LatticeKey) -> Iterator[PlanSummary]:
    """Yields the plan, and then the plan with its result."""
    from mdilr_explorer.engine.integrate import plan

    found = plan(_with_formula(f, key.d), key.lattice(), rule="improved")
    yield (summary := PlanSummary(tuple(found.steps), found.cost, found.direct_cost))
    yield replace(summary, result=found.run())
