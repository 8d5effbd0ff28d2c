"""Dimension iteration on the improved rule for people to read: its symbolic steps, and its numeric plan.

Both count operations in one way, which is that of `Plan.direct_cost`: to evaluate a formula at one node takes
one operation for each of its variables, numbers and operators.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import TYPE_CHECKING, Any

import numpy as np

from mdilr_explorer.core.errors import FormulaError, MethodError, TooCostlyError
from mdilr_explorer.core.reals import Real
from mdilr_explorer.engine.result import Result
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand, as_integrand
from mdilr_explorer.integrand.latex import latex

from .lattices import LatticeKey

if TYPE_CHECKING:
    from mdilr_explorer.engine.crossings.record import Crossings

# The symbols that a formula may take: in outline, written out, and at one node of a step.
_ROOM, _ROOM_EXPANDED, _ROOM_AT_A_NODE = 40, 600, 60
_MOST_LISTED = 8
_MOST_DRAWN = 300


@dataclass(frozen=True)
class Step:
    """g_k for k = `axes_left`, as LaTeX without the middle of long sums. `operations` is the total.

    In an expanded step, `at_nodes` has some nodes, by their numbers on each axis, and the earlier g there.
    """

    axes_left: int
    latex: str
    terms: int
    operations: int
    at_nodes: tuple[tuple[tuple[int, ...], str], ...] = ()


@dataclass(frozen=True)
class Steps:
    """`steps` starts with g_d = f. `value` is None until the last axis is summed.

    `plane` has the values of f on a small grid in two dimensions.
    """

    steps: tuple[Step, ...]
    direct_operations: int
    plane: np.ndarray | None = None
    value: Real | None = None


@dataclass(frozen=True)
class PlanSummary:
    """A plan's steps in words and its operations, and what it carried as it ran."""

    crossings: Crossings
    steps: tuple[str, ...]
    operations: int
    direct_operations: int
    result: Result


@dataclass(frozen=True)
class NoPlan:
    """The planner's refusal, and the ranks of f on a small grid."""

    crossings: Crossings
    refusal: str


def _with_formula(f: Any, d: int) -> Integrand:
    from mdilr_explorer.integrand.from_python.reading import with_reading

    integrand = with_reading(as_integrand(f, d))
    if integrand.tree is None:
        raise FormulaError(
            "Summing axis by axis needs a formula, and none could be read from this function: "
            f"{integrand.unread or 'its structure is hidden'}. Type it as a formula."
        )
    return integrand


def steps_so_far(f: Any, key: LatticeKey, m: int, expanded: bool = False) -> Iterator[Steps]:
    """Yields after every step of m axes."""
    import sympy

    from mdilr_explorer.engine.symbolic.iteration import Iterate, at_node, iterates
    from mdilr_explorer.engine.symbolic.substitution import ExpressionSizes
    from mdilr_explorer.engine.symbolic.typesetting import outline

    def step(iterate: Iterate, before: Iterate, operations: int) -> Step:
        terms, axes = len(sympy.Add.make_args(iterate.expression)), iterate.summed
        at_nodes = (
            (digits, latex(outline(at_node(before.expression, axes, digits), _ROOM_AT_A_NODE)))
            for digits in (_digits_shown([axis.count for axis in axes]) if expanded and axes else ())
        )
        text = latex(outline(iterate.expression, _ROOM_EXPANDED if expanded else _ROOM))
        return Step(iterate.axes_left, text, terms, operations, tuple(at_nodes))

    integrand, lattice = _with_formula(f, key.d), key.lattice()
    assert integrand.tree is not None
    remaining = iterates(integrand, lattice, "improved", m)
    before = next(remaining)
    grid, size = lattice.grid(), unrolled_size(integrand.tree, key.d)
    yield (done := Steps((step(before, before, 0),), size * grid.size, _values_in_a_plane(f, key)))
    for iterate in remaining:
        nodes = math.prod(axis.count for axis in iterate.summed)
        latest = step(iterate, before, done.steps[-1].operations + nodes * size)
        yield (done := replace(done, steps=(*done.steps, latest), value=iterate.value))
        before, size = iterate, ExpressionSizes().size(iterate.expression)


def _digits_shown(counts: list[int]) -> list[tuple[int, ...]]:
    """The first few nodes of a step and its last, by their numbers on each axis."""
    first = list(islice(product(*(range(min(count, _MOST_LISTED)) for count in counts)), _MOST_LISTED))
    return first if math.prod(counts) <= _MOST_LISTED else [*first[:3], tuple(count - 1 for count in counts)]


def _values_in_a_plane(f: Any, key: LatticeKey) -> np.ndarray | None:
    """f on a small grid in two dimensions, with a row for each node of x1. None if floats cannot hold it."""
    shape = key.lattice().grid().shape
    if len(shape) != 2 or max(shape) > _MOST_DRAWN:
        return None
    mesh = np.meshgrid(*((np.arange(count) + 0.5) / count for count in shape), indexing="ij")
    values = evaluate(as_integrand(f, 2), np.reshape(mesh, (2, -1)).T).reshape(shape)
    return values if 1e-300 < np.abs(values).max() < 1e300 else None


def what_crosses(f: Any, key: LatticeKey) -> Iterator[PlanSummary | NoPlan]:
    """Yields once: the plan as it ran, or else why there is none."""
    from mdilr_explorer.engine.crossings.ranks import ranks_on_small_grid
    from mdilr_explorer.engine.integrate import plan
    from mdilr_explorer.engine.plan import run_watched

    integrand, lattice = as_integrand(f, key.d), key.lattice()
    try:
        found = plan(integrand, lattice, rule="improved")
        result, crossings = run_watched(found)
    except (MethodError, TooCostlyError) as refusal:
        yield NoPlan(ranks_on_small_grid(integrand, lattice.grid().shape), str(refusal))
    else:
        yield PlanSummary(crossings, found.steps, found.cost, found.direct_cost, result)
