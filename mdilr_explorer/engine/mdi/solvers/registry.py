"""The list of solvers, and the one place where they are asked."""

from mdilr_explorer.engine.mdi import costs
from mdilr_explorer.engine.mdi.rules.orbits import Orbits

from . import chebyshev, common_step, levels
from .general import grid, true_lattice
from .interface import CoupledAxes, Solver, Summation

# They are asked in this order, which also breaks ties. Those that are slow to plan come last.
SOLVERS = (
    Solver(levels.propose),
    Solver(common_step.propose),
    Solver(chebyshev.propose),
    Solver(grid.propose, slow_to_plan=True),
    Solver(true_lattice.propose, on_true_lattice=True, slow_to_plan=True),
)


def proposals(group: CoupledAxes, prefer_exact: bool) -> list[Summation]:
    """Every summation that the solvers propose for a group, best first.

    They are ranked by estimated time, with a penalty on the approximate ones if `prefer_exact` is set.
    """
    found: list[Summation] = []
    for solver in SOLVERS:
        suits_nodes = solver.on_true_lattice == isinstance(group.nodes, Orbits)
        if suits_nodes and not (solver.slow_to_plan and found and _is_good_enough(found[0], group)):
            found += solver.propose(group)
    return sorted(
        found, key=lambda each: costs.ranking_seconds(each.seconds, each.approximate and prefer_exact)
    )


def _is_good_enough(summation: Summation, group: CoupledAxes) -> bool:
    """Whether looking for a better summation would likely take longer than running this one."""
    quick = summation.seconds < costs.QUICK_SECONDS
    return quick and not summation.approximate and group.nodes.d >= costs.MANY_AXES
