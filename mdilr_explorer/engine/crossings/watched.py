"""Run a plan, and record what its solvers carry across each cut."""

import math
from collections.abc import Sequence

import numpy as np

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.engine.direct import node_count
from mdilr_explorer.engine.mdi.planner import Planner
from mdilr_explorer.engine.mdi.term_sum import TermPart
from mdilr_explorer.engine.mdi.watching import Carried

from .record import Crossing, Crossings, cuts_among, grid_text, thinned
from .ties import ties_of


class Recorder:
    """A `watching.Watcher` for the planner's run. After the run, `crossings` puts its reports together."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self._cuts = planner, cuts_among(planner.integrand.d)
        self._orders: dict[object, np.ndarray] = {}
        self._reports: dict[object, dict[int, Carried]] = {}
        self._latest: dict[int, Carried] = {}
        self.stops: Sequence[int] = ()

    def begin(self, part: object, order: np.ndarray) -> None:
        self._orders[part] = order
        self._latest = self._reports[part] = {}
        counts = np.unique(np.searchsorted(np.sort(order), self._cuts))
        self.stops = counts[(counts > 0) & (counts < len(order))].tolist()

    def report(self, before: int, carried: Carried) -> None:
        self._latest[before] = carried if carried.form == "number" else thinned(carried)

    def crossings(self) -> Crossings:
        planner = self._planner
        term_sum = planner.candidate.term_sum
        order = np.arange(planner.integrand.d)
        # Terms are summed one after another, each in an order of its own. The costliest part's is shown.
        parts = [part for parts in term_sum.parts for part in parts]
        if main := max(parts, key=lambda part: part.best.operations, default=None):
            order[main.axes] = self._orders[main]
        if planner.rule == "improved":
            shape = planner.lattice.grid().shape
            grid, sizes = grid_text(shape), [shape[axis] for axis in order]
        else:  # No two points of a lattice share their first coordinate.
            sizes = [node_count(planner.lattice, planner.rule)]
            grid = f"{format_integer(sizes[0])} points"
        cuts = (self._crossing(term_sum.parts, before, math.prod(sizes[:before])) for before in self._cuts)
        return Crossings(tuple(order.tolist()), grid, ties_of(term_sum.terms), tuple(cuts))

    def _crossing(self, terms: list[list[TermPart]], before: int, direct: int) -> Crossing:
        """The parts of a term are independent, so those that carry single numbers multiply into one."""
        count, arrays, numbers = 0, [], []
        for parts in terms:
            reports = (self._reports[part].get(int(np.searchsorted(part.axes, before))) for part in parts)
            begun = [carried for carried in reports if carried is not None]
            own = [carried for carried in begun if carried.form != "number"]
            count += sum(carried.size for carried in own) + (len(begun) > len(own))
            arrays += own
            numbers.append(math.prod(carried.values for carried in begun) if begun and not own else None)
        if arrays:
            return Crossing(before, count, direct, max(arrays, key=lambda carried: carried.size))
        return Crossing(before, count, direct, numbers=tuple(numbers))
