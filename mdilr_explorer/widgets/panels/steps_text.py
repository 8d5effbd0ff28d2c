"""The sentences and equations of the panel Step by step."""

import math
from collections.abc import Iterator, Sequence

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import format_real
from mdilr_explorer.figures.subjects.carried import counted
from mdilr_explorer.figures.subjects.steps import count_text
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.studies.iterations import fewest
from mdilr_explorer.studies.steps import NoPlan, PlanSummary, Step, Steps

from .words import rule_term

# About as many as the symbolic method gets through in the panel's time.
_FEASIBLE_ITERATIONS = 10_000
_EQUATIONS = 3
_NODES_LISTED = 8


def grid_remark(lattice: Lattice) -> str:
    """What is summed: the nodes of the lattice's grid, which are seldom its n points."""
    grid = lattice.grid()
    sides = " × ".join(map(format_integer, grid.shape)) + " = " if 1 < lattice.d <= 8 else ""
    remark = (
        f"Summed here: the {sides}{format_integer(grid.size)} [[cell centres|cell centre]] of its [[grid]]."
    )
    if grid.size >= 2 * lattice.n:
        remark += f" **That is far more than $n$:** so few points cannot fill {lattice.d:,} axes."
    return remark


def verdict(found: PlanSummary | NoPlan) -> str:
    """Whether the sum is quick, and why, from the counts that are drawn."""
    cuts = found.crossings.cuts
    most = max(cut.count for cut in cuts)
    numbers = counted(most, "number")
    if isinstance(found, PlanSummary):
        ours, direct = count_text(found.operations), count_text(found.direct_operations)
        where = "a cut" if cuts[0].before == 1 else "the cuts drawn"
        quick = (
            "Quick" if 2 * found.operations < found.direct_operations else "Little or nothing is saved here"
        )
        return (
            f"**{quick}:** at most {numbers} at {where}, so the sum costs about {ours} [[operations]]. "
            f"A [[direct sum]] costs {direct}."
        )
    greatest = max(min(cut.direct, cut.array.size // cut.direct) for cut in cuts if cut.array)
    if 4 * most < greatest:
        reason = f"On a small grid a cleverer method could carry as few as {numbers}."
    else:
        reason = f"Even on a small grid, any method must carry {numbers} across one of the cuts."
    return f"**Slow:** no plan was found, which leaves the [[direct sum]]. {reason}"


def advice(lattice: Lattice, m: int, *, too_many_terms: bool, even: bool = False) -> str:
    """Which control to change when the symbolic steps are too much work: the sum of the axes' lengths."""
    return f"{_change(lattice, m, too_many_terms, even)}, or choose “What crosses the cut”."


def _change(lattice: Lattice, m: int, too_many_terms: bool, even: bool) -> str:
    if m > 1 and lattice.d > 1 and not too_many_terms:
        return "Set “Axes a step” to 1"
    if even:
        return "Lower “Nodes N” or “Dimension d”"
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


def outcome(done: Steps | None) -> str:
    if done is None or done.value is None:
        return ""
    value = format_real(done.value)
    most = max(step.terms for step in done.steps)
    size = f"No $g$ had more than {most:,} terms." if most > 1 else "Every $g$ was a single term."
    if done.steps[-1].operations >= done.direct_operations:
        size += " **Here the steps save nothing:** the grid is too small, or too few terms merge."
    result = f"The mean over the {rule_term('improved')} is $g_0$ = {value}."
    return f"$g_k$ is what is left of $f$ with $k$ axes still to sum. {result} {size}"


def equations(steps: Sequence[Step], at: int, shape: Sequence[int]) -> Iterator[tuple[str, str]]:
    """The LaTeX and the style of each line around step `at`. Above that step stand its nodes."""
    first = max(0, min(at - 1, len(steps) - _EQUATIONS))
    for place in range(first, min(first + _EQUATIONS, len(steps))):
        if place == max(at, 1):
            axes = range(len(shape) - steps[place - 1].axes_left, len(shape) - steps[place].axes_left)
            yield from ((line, "nodes") for line in _node_lines(steps[place], axes, shape))
        yield _equation(steps, place, shape, current=place == at), ""


def _node_lines(step: Step, axes: range, shape: Sequence[int]) -> Iterator[str]:
    def centre(axis: int, digit: int) -> str:
        return rf"\tfrac{{{2 * digit + 1}}}{{{2 * shape[axis]}}}"

    for axis in () if step.at_nodes else axes:
        count = shape[axis]
        nodes = [centre(axis, s) for s in range(count if count <= _NODES_LISTED else 3)]
        nodes += [r"\ldots", centre(axis, count - 1)] * (count > _NODES_LISTED)
        yield rf"\text{{put in }} x_{{{axis + 1}}} = " + r",\; ".join(nodes)
    for place, (digits, value) in enumerate(step.at_nodes, 1):
        if place == len(step.at_nodes) < math.prod(shape[axis] for axis in axes):
            yield r"\cdots"
        node = ", ".join(
            f"x_{{{axis + 1}}} = {centre(axis, s)}" for axis, s in zip(axes, digits, strict=True)
        )
        yield rf"{node} \text{{ gives }} {value}"


def _equation(steps: Sequence[Step], place: int, shape: Sequence[int], *, current: bool) -> str:
    """g_k = its mean over the axes just summed = what that comes to."""
    step, d = steps[place], len(shape)
    source = "f"
    if place:
        before = steps[place - 1].axes_left
        axes = range(d - before, d - step.axes_left)
        count = math.prod(shape[axis] for axis in axes)
        names = ", ".join(f"x_{{{axis + 1}}}" for axis in axes)
        source = rf"\tfrac{{1}}{{{count}}} {{\textstyle\sum_{{{names}}}}}\, g_{{{before}}}"
    mark = r"\blacktriangleright" if current else r"\phantom{\blacktriangleright}"
    terms = rf"\qquad \text{{({step.terms:,} terms)}}" if step.terms > 3 else ""
    return rf"{mark}\; g_{{{step.axes_left}}} = {source} = {step.latex} {terms}"
