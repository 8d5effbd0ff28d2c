"""The entry points for direct sums. Each refuses a sum that would take too long, and else returns a mean."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor

from numpy.typing import ArrayLike

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.integers import format_integer, quoted
from mdilr_explorer.core.parallel import checked_executor, worker_count
from mdilr_explorer.core.reals import Real, as_real, format_seconds, mp
from mdilr_explorer.integrand.checks import unrolled_size
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.lattice.points import checked_shift
from mdilr_explorer.lattice.rank1 import Lattice

from .nodes import CellNodes, Floats, GhostNodes, LatticeNodes, NodeBlocks, TensorNodes
from .streaming import too_long, totals
from .summands import Summand, summand_of
from .totals import add_up, divided

_SETUP_SECONDS, _SHIFT_SECONDS = 2e-4, 5e-5
# Up to this many nodes, timing a Python function would cost about as much as summing it.
_UNTIMED_NODES = 2**12
# An estimate compiles the formula only if that fits in this memory. Otherwise it counts its operations.
_ESTIMATE_MEGABYTES = 50.0
_OPERATION_NANOSECONDS = 0.15


def node_count(lattice: Lattice, rule: str) -> int:
    """The number of nodes of a rule. Raises `InputError` if the lattice has no such rule."""
    if rule == "lattice":
        return lattice.n
    if rule not in ("completed", "improved"):
        raise InputError(f'rule must be "lattice", "completed" or "improved"; got {quoted(rule)}.')
    if rule == "completed" and not lattice.grid().is_chain:
        raise InputError(
            'The "completed" rule needs z to be a divisor chain: z_1 = 1, and each component divides the '
            'next. Otherwise the map cannot be undone at a ghost. Use a Korobov lattice, or rule="lattice".'
        )
    return lattice.grid().size


def direct_seconds(integrand: Integrand, lattice: Lattice, rule: str) -> Real:
    """About how long `direct_mean` would take on this machine's threads."""
    count = node_count(lattice, rule)
    try:
        with limits.bounded(megabytes=min(_ESTIMATE_MEGABYTES, limits.current().megabytes)):
            summand = summand_of(integrand)
    except TooCostlyError:
        assert integrand.tree is not None
        each = 1e-9 * _OPERATION_NANOSECONDS * unrolled_size(integrand.tree, integrand.d)
        return as_real(mp.mpf(count) * each / limits.current().threads)
    return _seconds(summand, count, count - lattice.n if rule == "completed" else 0, None)


def direct_mean(
    integrand: Integrand,
    lattice: Lattice,
    rule: str,
    *,
    shift: ArrayLike | None = None,
    tent: bool = False,
    executor: Executor | None = None,
) -> Real:
    """The mean of f over the nodes of a rule. `shift` and then `tent` move the points of the lattice rule."""
    count = node_count(lattice, rule)
    if rule != "lattice" and (shift is not None or tent):
        raise InputError(f'Shifts and the tent transform apply to rule="lattice" only, not to "{rule}".')
    if shift is not None:
        return shifted_means(integrand, lattice, checked_shift(shift, lattice.d)[None], tent, executor)[0]
    ghosts = count - lattice.n if rule == "completed" else 0
    summand, executor = summand_of(integrand, tent=tent, ghosts=ghosts > 0), checked_executor(executor)
    _admit(summand, count, ghosts, executor)
    layout = (summand.axes, summand.lanes)
    parts: list[NodeBlocks] = [
        CellNodes(lattice.grid().shape, *layout) if rule == "improved" else LatticeNodes(lattice, *layout)
    ]
    if ghosts:
        parts.append(GhostNodes(lattice, *layout))
    return divided(add_up(totals(summand, parts, count, executor)), count)


def shifted_means(
    integrand: Integrand, lattice: Lattice, shifts: Floats, tent: bool, executor: Executor | None
) -> list[Real]:
    """The mean of f over the lattice shifted by each row of `shifts`, then tent-transformed if `tent`."""
    count = lattice.n * len(shifts)
    summand, executor = summand_of(integrand, tent=tent), checked_executor(executor)
    _admit(summand, count, 0, executor, overhead=_SHIFT_SECONDS * len(shifts))
    nodes = LatticeNodes(lattice, summand.axes, summand.lanes)
    sums = totals(summand, [nodes.shifted(shift) for shift in shifts], count, executor)
    return [divided(total, lattice.n) for total in sums]


def tensor_mean(integrand: Integrand, nodes: Sequence[Floats], weights: Sequence[Floats]) -> Real:
    """Σ w·f over a tensor product of rules on [0, 1], given by their nodes and weights on each axis.

    It is a mean if the weights on each axis sum to 1.
    """
    count = math.prod(len(line) for line in nodes)
    summand = summand_of(integrand, weighted=True)
    _admit(summand, count, count, None)
    part = TensorNodes(nodes, weights, summand.axes, summand.lanes)
    return divided(totals(summand, [part], count, None)[0], 1)


def warm_up() -> None:
    """Compile or load the interpreter."""
    from .interpreter.execution import warm_up  # Importing it loads Numba.

    warm_up()


def _seconds(summand: Summand, count: int, listed: int, executor: Executor | None) -> Real:
    """The estimated time of a sum over `count` nodes, of which `listed` do not come from an offset table."""
    if summand.compiled or count <= _UNTIMED_NODES:
        work = mp.mpf(count - listed) * summand.nanoseconds() + mp.mpf(listed) * summand.nanoseconds(False)
    else:
        work = mp.mpf(count) * summand.timed_nanoseconds()
    workers = worker_count(executor) if summand.gains_from_threads or executor is not None else 1
    seconds = as_real(_SETUP_SECONDS + 1e-9 * work / workers)
    return limits.on_this_processor(seconds) if summand.compiled else seconds


def _admit(summand: Summand, count: int, listed: int, executor: Executor | None, overhead: float = 0) -> None:
    """Raise `TooCostlyError` if the sum has too many nodes, or would exceed the time limit."""
    seconds = _seconds(summand, count, listed, executor) + overhead
    if count >= limits.MAX_DIRECT_NODES:
        raise TooCostlyError(
            f"A direct sum takes fewer than 2^62 nodes; these {format_integer(count)} would take about "
            f'{format_seconds(seconds)}. Choose a smaller n, or try method="mdi".'
        )
    if seconds > limits.current().seconds:
        raise too_long(count, seconds)
