"""An integrand made ready for summing: a compiled formula, or a Python function."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.evaluate import evaluate
from mdilr_explorer.integrand.integrand import Integrand

from .compiler import compile_integrand
from .failure import not_finite
from .nodes import Batch, Floats, Integers, NodeBlocks, listed
from .program import MAX_LANES
from .totals import ZERO, Total, total_of

_TABLE_FLOATS = 2**18
_POINT_FLOATS = 2**17
_MIN_LANES = 32
_DISPATCH_NANOSECONDS = 10.0
_NODE_NANOSECONDS = 0.3
# To make one coordinate in NumPy, where no table serves.
_LISTING_NANOSECONDS = 5.0
_PROBE_FLOATS, _FEW_POINTS, _SLOW_SECONDS = 2**14, 8, 0.002


class Outcome(NamedTuple):
    """The sum over a batch, or the place and value of its first node where f is not finite."""

    total: Total
    fault: tuple[int, float] | None = None
    underflowed: bool = False


class Summand(ABC):
    """f on `axes`, best taken `lanes` nodes at a time. It pickles without its formula's tree."""

    axes: Integers
    lanes: int
    # Whether it may run on several threads at once, and draws its nodes from tables.
    compiled: bool

    def __init__(self, integrand: Integrand, tent: bool) -> None:
        self._lower, self._width, self._tent = integrand.lower, integrand.width, tent

    @abstractmethod
    def _outcome(self, batch: Batch) -> Outcome: ...

    @abstractmethod
    def nanoseconds(self, tabled: bool = True) -> float:
        """About what a node costs on one core."""

    def timed_nanoseconds(self) -> float:
        """What a node costs by the clock, on a few points inside the cube."""
        count = max(_PROBE_FLOATS // len(self.axes), _FEW_POINTS)
        points = np.random.default_rng(0).random((len(self.axes), count))

        def timed(size: int) -> float:
            start = time.perf_counter()
            self._outcome(listed(points[:, :size], size))
            return time.perf_counter() - start

        # The first call may have something to load, and a slow function shows itself in the second.
        few = min(timed(_FEW_POINTS), timed(_FEW_POINTS))
        return 1e9 * (few / _FEW_POINTS if few > _SLOW_SECONDS else timed(count) / count)

    def sum(self, nodes: NodeBlocks, first: int, stop: int) -> Outcome:
        outcome = self._outcome(nodes.batch(first, stop))
        if outcome.fault is not None:
            place, value = outcome.fault
            point, rule, name = nodes.describe(first, place)
            raise not_finite(self._in_box(point).tolist(), value, rule, name)
        return outcome

    def _in_box(self, points: Floats) -> Floats:
        return self._lower + self._width * (2 * np.minimum(points, 1 - points) if self._tent else points)


def summand_of(integrand: Integrand, *, tent: bool = False, weighted: bool = False) -> Summand:
    return (_Function if integrand.tree is None else _Formula)(integrand, tent, weighted)


def _lanes(floats_each: int, budget: int) -> int:
    return min(max(2 ** int(math.log2(budget / max(floats_each, 1))), _MIN_LANES), MAX_LANES)


class _Formula(Summand):
    compiled = True

    def __init__(self, integrand: Integrand, tent: bool, weighted: bool) -> None:
        super().__init__(integrand, tent)
        self._program = compile_integrand(integrand, tent=tent, weighted=weighted)
        self.axes = self._program.axes
        # The table should stay in cache, and one block of a long program should not hold up Ctrl-C.
        self.lanes = _lanes(max(len(self.axes), self._program.steps // 2048), _TABLE_FLOATS)

    def nanoseconds(self, tabled: bool = True) -> float:
        each_block = _DISPATCH_NANOSECONDS * (self._program.steps + len(self.axes))
        listing = 0 if tabled else _LISTING_NANOSECONDS * (len(self.axes) + 2)
        return _NODE_NANOSECONDS + self._program.nanoseconds + each_block / self.lanes + listing

    def _outcome(self, batch: Batch) -> Outcome:
        from .interpreter import BatchRun  # An estimate or a refusal should not wait for Numba.

        run = BatchRun(self._program, batch)
        fault = run.fault()
        return Outcome(ZERO, fault) if fault else Outcome(run.total())


class _Function(Summand):
    compiled = False

    def __init__(self, integrand: Integrand, tent: bool, weighted: bool) -> None:
        super().__init__(integrand, tent)
        self._integrand, self._weighted = integrand, weighted
        self.axes = np.arange(integrand.d + weighted)
        self.lanes = _lanes(integrand.d, _POINT_FLOATS)

    def nanoseconds(self, tabled: bool = True) -> float:
        """Pieces are cut by this figure, so it must not come from a clock. See `timed_nanoseconds`."""
        return 10.0 * len(self.axes) + 20

    def _outcome(self, batch: Batch) -> Outcome:
        if not len(batch.counts):
            return Outcome(ZERO)
        columns, underflows = batch.coordinates(), []
        points = columns[: self._integrand.d].T

        def watched(rows: Floats) -> Any:
            assert self._integrand.function is not None
            with np.errstate(under="call", call=lambda *_: underflows.append(True)):
                return self._integrand.function(rows)

        moved = self._tent or not self._integrand.on_unit_cube
        values = evaluate(
            replace(self._integrand, function=watched), self._in_box(points) if moved else points
        )
        if not np.isfinite(largest := np.abs(values).max()):
            place = int(np.argmin(np.isfinite(values)))
            return Outcome(ZERO, (place, float(values[place])))
        exponent = math.frexp(largest)[1]
        with np.errstate(under="ignore"):
            terms = np.ldexp(values, -exponent) * (columns[-1] if self._weighted else 1)
        return Outcome(total_of(float(terms.sum()), exponent), None, bool(underflows))
