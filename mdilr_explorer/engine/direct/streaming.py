"""Cuts a sum into pieces, and spreads them over threads or an executor.

A *part* is a set of nodes with a total of its own, such as one shifted lattice. A *piece* is a few
milliseconds' worth of its blocks. A *task* is a list of pieces that goes to one worker.

The cuts depend only on the integrand and the nodes, and the pieces are added in order. So the result is the
same to the last bit, whichever worker computed which piece.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import NamedTuple

from mdilr_explorer.core import limits
from mdilr_explorer.core.clock import now
from mdilr_explorer.core.errors import TooCostlyError, UnderflowError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.parallel import ordered_map, threaded_map
from mdilr_explorer.core.reals import Real, format_seconds

from .nodes import NodeBlocks
from .summands import Outcome, Summand
from .totals import ZERO, Total, add

_PIECE_OVERHEAD = 5e-4  # The seconds that it takes to prepare a piece and to hand it to a thread.
_LONGEST_PIECE = 1e-2  # A piece should end soon after Ctrl-C, even in the slower extended range.
_PYTHON_PIECES, _SHORTEST_PYTHON_PIECE = 32, 1e-3  # For a Python function: a count to aim at, and seconds.
_REMOTE_TASKS = 32  # The least number to aim at, for an executor.
_PIECE_FLOATS = 2**17  # The most floats that the nodes of one piece may take.
_REMOTE_TASK_SECONDS = 0.25
_REPORT_SECONDS = 0.05
# After this long the pace is known, and a sum that will overrun its bound by this factor is given up.
_PACE_SECONDS, _OVERRUN = 2.0, 2.0
# If some value of f is this large, those that underflowed are too small to matter beside it.
_LEAST_SAFE_VALUE = 2.0**-960


class _Piece(NamedTuple):
    """The blocks first…stop−1 of `nodes`, which are the part with the index `part`."""

    part: int
    nodes: NodeBlocks
    first: int
    stop: int


def too_long(count: int, seconds: Real) -> TooCostlyError:
    """The error for a sum over `count` nodes whose estimated time exceeds the limit."""
    return TooCostlyError(
        f"A direct sum over {format_integer(count)} nodes would take about {format_seconds(seconds)}, "
        f"past the bound of {limits.current().seconds:g} s. "
        'Raise max_seconds, choose a smaller n, or try method="mdi".'
    )


def totals(
    summand: Summand, parts: Sequence[NodeBlocks], count: int, executor: Executor | None
) -> list[Total]:
    """The sum of f over each part. `count` is the number of nodes in all, for messages."""
    block_seconds = [1e-9 * summand.nanoseconds(nodes.tabled) * nodes.lanes for nodes in parts]
    seconds = sum(each * nodes.blocks for each, nodes in zip(block_seconds, parts, strict=True))
    pieces = _piece_count(seconds)
    piece_seconds = seconds / pieces
    if not summand.compiled:  # A Python function sees its batches, so their sizes must stay as they are.
        piece_seconds = min(max(seconds / _PYTHON_PIECES, _SHORTEST_PYTHON_PIECE), _LONGEST_PIECE)
    task_seconds = (
        piece_seconds / 2 if executor is None else min(seconds / _REMOTE_TASKS, _REMOTE_TASK_SECONDS)
    )
    tasks = _tasks(summand, parts, block_seconds, piece_seconds, task_seconds)
    work = partial(_sum_pieces, summand)
    threaded = executor is None and summand.gains_from_threads and pieces > 1
    sums, underflowed, largest = [ZERO] * len(parts), False, 0.0
    pace = _Pace(count, seconds)
    with closing(threaded_map(work, tasks) if threaded else ordered_map(work, tasks, executor)) as results:
        for result in results:
            for part, blocks, outcome in result:
                sums[part] = add(sums[part], outcome.total)
                underflowed |= outcome.underflowed
                largest = max(largest, outcome.largest)
                pace.advance(blocks * block_seconds[part])
    if underflowed and largest < _LEAST_SAFE_VALUE:
        raise UnderflowError(
            "The function's values underflow: at every node they are too small for floats. "
            "Give it as a formula, which has no such limit, or rescale it."
        )
    limits.checkpoint(1.0)
    return sums


def _piece_count(seconds: float) -> int:
    """Into how many pieces to cut a sum of this estimated length.

    More pieces cost more overhead, and fewer leave cores idle at the end. A square root balances the two. The
    count is a power of two, so that it divides evenly among the usual numbers of cores.
    """
    balanced = int(math.log2(max(seconds / _PIECE_OVERHEAD, 1)) / 2)
    return int(2 ** max(balanced, math.ceil(math.log2(max(seconds / _LONGEST_PIECE, 1)))))


def _tasks(
    summand: Summand,
    parts: Sequence[NodeBlocks],
    block_seconds: list[float],
    piece_seconds: float,
    least: float,
) -> Iterator[list[_Piece]]:
    """Cut the parts into pieces, and group these into tasks of at least `least` estimated seconds."""
    task: list[_Piece] = []
    seconds = 0.0
    for part, (nodes, each) in enumerate(zip(parts, block_seconds, strict=True)):
        floats = (len(summand.axes) + 1) * (1 if nodes.tabled and summand.compiled else nodes.lanes)
        rounded = math.ceil if summand.compiled else math.floor
        most = max(min(rounded(piece_seconds / each), _PIECE_FLOATS // floats), 1)
        size = -(-nodes.blocks // -(-nodes.blocks // most))
        for first in range(0, nodes.blocks, size):
            task.append(_Piece(part, nodes, first, min(first + size, nodes.blocks)))
            seconds += each * (task[-1].stop - first)
            if seconds >= least:
                yield task
                task, seconds = [], 0.0
    if task:
        yield task


def _sum_pieces(summand: Summand, pieces: list[_Piece]) -> list[tuple[int, int, Outcome]]:
    """Run one task. Returns the part, the number of blocks and the outcome of each piece."""
    outcomes = []
    for part, nodes, first, stop in pieces:
        limits.checkpoint()
        outcomes.append((part, stop - first, summand.sum(nodes, first, stop)))
    return outcomes


class _Pace:
    """Reports progress, and gives up early on a sum that is far slower than its estimate."""

    def __init__(self, count: int, work: float) -> None:
        self._count, self._work, self._done = count, work, 0.0
        self._start: tuple[float, float] | None = None
        self._due = 0.0

    def advance(self, work: float) -> None:
        """Record that `work` more seconds of the estimate are done."""
        self._done += work
        if (time := now()[0]) < self._due:
            return
        self._due = time + _REPORT_SECONDS
        limits.checkpoint(min(self._done / self._work, 1.0))
        # The clock starts after the first piece, which may have waited for compilation.
        self._start = self._start or (time, self._done)
        if (elapsed := time - self._start[0]) > _PACE_SECONDS:
            expected = elapsed * self._work / (self._done - self._start[1])
            if expected > _OVERRUN * limits.current().seconds:
                raise too_long(self._count, expected)
