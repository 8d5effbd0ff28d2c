"""A rule as a multiple sum: the axes that are summed, and the coordinates of a node in terms of them."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import sympy

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.rank1 import Lattice, component

from .algebra import Expression, apply, rational
from .budget import Budget


@dataclass(frozen=True)
class SummationAxis:
    """One sum of the multiple sum: `symbol` takes the values start + s·step for s = 0…count−1."""

    symbol: Expression
    count: int
    start: Fraction = Fraction(0)
    step: Fraction = Fraction(1)

    def value(self, s: int) -> Expression:
        return rational(self.start + s * self.step)


@dataclass(frozen=True)
class Layout:
    """A rule as a multiple sum over `axes`. `coordinates` are x1…xd as expressions in their symbols."""

    axes: list[SummationAxis]
    coordinates: list[Expression]


def layout_of(integrand: Integrand, lattice: Lattice, rule: str, budget: Budget) -> Layout:
    """Write a rule as a multiple sum, with its coordinates mapped into the integrand's box."""
    grid = lattice.grid()
    budget.admit_size(lattice.d, "The list of variables")
    budget.admit_nodes(grid.iterations if rule != "lattice" or grid.is_chain else 0)
    # A bound of 0.1 was typed as one tenth, and equal partial sums depend on that.
    lower, upper = (map(Fraction, map(repr, ends.tolist())) for ends in (integrand.lower, integrand.upper))
    box = [(low, high - low) for low, high in zip(lower, upper, strict=True)]
    if rule == "improved":
        axes = [
            SummationAxis(sympy.Symbol(f"x{i}"), count, low + width / (2 * count), width / count)
            for i, (count, (low, width)) in enumerate(zip(grid.shape, box, strict=True), 1)
        ]
        return Layout(axes, [axis.symbol for axis in axes])
    if rule == "completed" and not grid.is_chain:
        raise InputError(
            'The completed rule needs a z in which each entry divides the next. Use rule="lattice".'
        )
    build: Callable[[Lattice, Budget], Layout] = (
        _lines_and_slots if rule == "completed" or (grid.is_chain and not grid.ghost_count) else _points
    )
    unit = build(lattice, budget)
    scaled = zip(box, unit.coordinates, strict=True)
    return Layout(unit.axes, [rational(low) + rational(width) * x for (low, width), x in scaled])


def _lines_and_slots(lattice: Lattice, budget: Budget) -> Layout:
    """The unit-cube layout of a lattice with its ghosts: the paper's g(y) = f(A⁻¹(y − b)).

    A node has the index s_i along axis i of the grid, which has n_i nodes, and x_i = (s_i + x_(i+1))/n_i. The
    snap b is the offset that moves a line of points onto the grid. With ghosts it differs from line to line,
    so no terms merge before the last axis.
    """
    grid, n, d = lattice.grid(), lattice.n, lattice.d
    budget.admit_size(d * d, "The inverse of the transformation")
    axes = [SummationAxis(sympy.Symbol(f"s{i}"), count) for i, count in enumerate(grid.shape, 1)]
    lines = component(lattice, d - 1)
    snap = sympy.S.Zero
    if grid.ghost_count:
        budget.admit_nodes(grid.size)
        line = sympy.Add(*(axes[i].symbol * (lines // component(lattice, i + 1)) for i in range(d - 1)))
        snap = apply("mod", -n * line, sympy.Integer(lines))
    coordinates = [(snap + lines * axes[-1].symbol) / n]
    for axis in reversed(axes[:-1]):
        budget.poll()
        coordinates.append((axis.symbol + coordinates[-1]) / axis.count)
    return Layout(axes, coordinates[::-1])


def _points(lattice: Lattice, budget: Budget) -> Layout:
    """The unit-cube layout of a lattice that does not fill its grid: a single sum over the index j."""
    budget.admit_nodes(lattice.n)
    j, n = sympy.Symbol("j"), sympy.Integer(lattice.n)
    return Layout([SummationAxis(j, lattice.n)], [apply("mod", j * part, n) / n for part in lattice.residues])
