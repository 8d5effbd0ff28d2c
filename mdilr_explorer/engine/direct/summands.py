"""An integrand made ready for summing: a compiled formula, or a Python function."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mdilr_explorer.integrand.integrand import Integrand

from .compiler import compile_integrand
from .failure import not_finite
from .interpreter.batch import Batch, listed
from .interpreter.program import MAX_LANES, Program
from .nodes import Floats, Integers, NodeBlocks
from .totals import ZERO, Total, add_up, total_of

_TABLE_FLOATS = 2**18  # The size to aim at for a table of offsets.
_POINT_FLOATS = 2**17  # The size to aim at for a block of points given to a Python function.
_MIN_LANES = 32
_DISPATCH_NANOSECONDS = 10.0  # To start one instruction on one block.
_CALL_NANOSECONDS = 3000.0  # To pause the interpreter for a function that Python computes, and to resume.
_POINT_CALL_NANOSECONDS = 5000.0  # To call a Python function on one point.
_NODE_NANOSECONDS = 0.3  # To add one value to the sum.
# To make one coordinate in NumPy, where no table serves.
_LISTING_NANOSECONDS = 5.0
_PROBE_FLOATS, _FEW_POINTS, _SLOW_SECONDS = 2**14, 8, 0.002
# On a busy machine, another process may hold up a quick call for this long.
_INTERRUPTION_SECONDS = 0.05
_KEPT_PROGRAMS, _KEPT_BYTES = 32, 2**16

_programs: dict[tuple[Any, ...], Program] = {}


class Outcome(NamedTuple):
    """The sum of f over a batch, or else a `fault`: the index of the first node where f is not finite, and f.

    For a Python function, `underflowed` says that an operation underflowed; `largest` is the largest |f|.
    """

    total: Total
    fault: tuple[int, float] | None = None
    underflowed: bool = False
    largest: float = 0.0


class Summand(ABC):
    """An integrand that can sum itself over blocks of nodes, and estimate what that costs.

    It reads the coordinates on `axes`, and is quickest on blocks of `lanes` nodes. It is pickled for other
    processes without the tree of its formula.
    """

    axes: Integers
    lanes: int
    # Whether the interpreter runs it. Its cost is then known without timing it, and it reads offset tables.
    compiled: bool
    # Whether it spends most of its time outside Python, so that several threads make it faster.
    gains_from_threads = False

    def __init__(self, integrand: Integrand, tent: bool) -> None:
        self._box, self._tent = replace(integrand, tree=None, function=None, entry=None), tent

    @abstractmethod
    def _outcome(self, batch: Batch) -> Outcome: ...

    @abstractmethod
    def nanoseconds(self, tabled: bool = True) -> float:
        """The estimated time for one node on one core. See `NodeBlocks.tabled` for the argument."""

    def timed_nanoseconds(self) -> float:
        """The time for one node, measured on a few random points inside the cube."""
        count = max(_PROBE_FLOATS // len(self.axes), _FEW_POINTS)
        points = np.random.default_rng(0).random((len(self.axes), count))

        def timed(size: int) -> float:
            start = time.perf_counter()
            self._outcome(listed(points[:, :size], size))
            return time.perf_counter() - start

        # The first call may have something to load, and a slow function shows itself in the second.
        few = min(timed(_FEW_POINTS), timed(_FEW_POINTS))
        if _SLOW_SECONDS < few < _INTERRUPTION_SECONDS:
            few = min(few, timed(_FEW_POINTS), timed(_FEW_POINTS))
        return 1e9 * (few / _FEW_POINTS if few > _SLOW_SECONDS else timed(count) / count)

    def sum(self, nodes: NodeBlocks, first: int, stop: int) -> Outcome:
        """Sum f over the blocks first…stop−1. Raises `NotFiniteError` at a node where f is not finite."""
        outcome = self._outcome(nodes.batch(first, stop))
        if outcome.fault is not None:
            place, value = outcome.fault
            point, rule, name = nodes.describe(first, place)
            raise not_finite(self._in_box(point).tolist(), value, rule, name)
        return outcome

    def _in_box(self, points: Floats) -> Floats:
        return self._box.in_box(2 * np.minimum(points, 1 - points) if self._tent else points)


def summand_of(
    integrand: Integrand, *, tent: bool = False, weighted: bool = False, ghosts: bool = False
) -> Summand:
    """Prepare an integrand for summing.

    With `tent`, the nodes pass through the tent transform. With `weighted`, each node has one more
    coordinate, its weight, by which f is multiplied. `ghosts` says that some nodes are ghosts.
    """
    if integrand.tree is None:
        return _PythonSummand(integrand, tent, weighted)
    return _CompiledSummand(integrand, tent, weighted, ghosts)


def _lanes(floats_each: int, budget: int) -> int:
    """The block size: a power of two such that a block takes about `budget` floats, at so many a node."""
    return min(max(2 ** int(math.log2(budget / max(floats_each, 1))), _MIN_LANES), MAX_LANES)


def _program(integrand: Integrand, tent: bool, weighted: bool, ghosts: bool) -> Program:
    """The compiled formula. Small ones are kept, since an estimate, its sum and later sums all need them."""
    key = (integrand.tree, integrand.lower.tobytes(), integrand.upper.tobytes(), tent, weighted, ghosts)
    if (program := _programs.get(key)) is None:
        program = compile_integrand(integrand, tent=tent, weighted=weighted, reaches_one=ghosts)
        if program.constants.nbytes + program.code.nbytes + integrand.lower.nbytes <= _KEPT_BYTES:
            if len(_programs) >= _KEPT_PROGRAMS:
                _programs.clear()
            _programs[key] = program
    return program


class _CompiledSummand(Summand):
    """A formula, compiled for the interpreter."""

    compiled = True

    def __init__(self, integrand: Integrand, tent: bool, weighted: bool, ghosts: bool) -> None:
        super().__init__(integrand, tent)
        self._program = _program(integrand, tent, weighted, ghosts)
        self.axes = self._program.axes
        # The table should stay in cache, and one block of a long program should not hold up Ctrl-C.
        self.lanes = _lanes(max(len(self.axes), self._program.steps // 2048), _TABLE_FLOATS)
        # Threads take turns at the calls into Python, and hinder each other unless the calls are rare.
        in_python = _CALL_NANOSECONDS * self._program.calls / self.lanes
        self.gains_from_threads = in_python < self.nanoseconds() / 4

    def nanoseconds(self, tabled: bool = True) -> float:
        each_block = _DISPATCH_NANOSECONDS * (self._program.steps + len(self.axes))
        each_block += _CALL_NANOSECONDS * self._program.calls
        listing = 0 if tabled else _LISTING_NANOSECONDS * (len(self.axes) + 2)
        return _NODE_NANOSECONDS + self._program.nanoseconds + each_block / self.lanes + listing

    def _outcome(self, batch: Batch) -> Outcome:
        from .interpreter.execution import BatchRun  # An estimate or a refusal should not wait for Numba.

        run = BatchRun(self._program, batch)
        fault = run.fault()
        return Outcome(ZERO, fault) if fault else Outcome(add_up(total_of(*part) for part in run.sum_parts()))


class _PythonSummand(Summand):
    """A Python function, called on an array of points for each batch."""

    compiled = False

    def __init__(self, integrand: Integrand, tent: bool, weighted: bool) -> None:
        super().__init__(integrand, tent)
        self._integrand, self._weighted = integrand, weighted
        self.axes = np.arange(integrand.d + weighted)
        # A function of one point gains nothing from large blocks, and small ones let progress show.
        self._pointwise = integrand.function is not None and not integrand.function.vectorized
        self.lanes = _MIN_LANES if self._pointwise else _lanes(integrand.d, _POINT_FLOATS)

    def nanoseconds(self, tabled: bool = True) -> float:
        """A fixed guess. It decides where a sum is cut, so a measured time would make the last bits vary."""
        return 10.0 * len(self.axes) + (_POINT_CALL_NANOSECONDS if self._pointwise else 20)

    def _outcome(self, batch: Batch) -> Outcome:
        if not len(batch.counts):
            return Outcome(ZERO)
        columns, underflows = batch.coordinates(), []
        points = columns[: self._integrand.d].T
        if self._tent or not self._integrand.on_unit_cube:
            points = self._in_box(points)
        assert self._integrand.function is not None
        with np.errstate(all="ignore", under="call", call=lambda *_: underflows.append(True)):
            values = self._integrand.function(points)
        if not np.isfinite(largest := np.abs(values).max()):
            place = int(np.argmin(np.isfinite(values)))
            return Outcome(ZERO, (place, float(values[place])))
        exponent = math.frexp(largest)[1]
        with np.errstate(under="ignore"):
            terms = np.ldexp(values, -exponent) * (columns[-1] if self._weighted else 1)
        return Outcome(total_of(float(terms.sum()), exponent), None, bool(underflows), float(largest))
