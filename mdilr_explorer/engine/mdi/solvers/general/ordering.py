"""The order in which axes are summed out, and which of them are still in use at each step."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import TooCostlyError

_MOST_LINKS = 400_000
_WIDEST = 8


class EliminationStep(NamedTuple):
    """One step: a table over the axes `live`, of which the last is new, is summed down to the axes `kept`."""

    live: tuple[int, ...]
    kept: tuple[int, ...]


def cheapest_order(axes: np.ndarray, sizes: np.ndarray, links: list[np.ndarray]) -> list[EliminationStep]:
    """The steps of the cheaper of two orders: the natural one, or a walk along the couplings.

    Each row of an array in `links` lists axes that one function couples. The walk suits one variable that is
    coupled to many, and pairs of distant variables.
    """
    if sum(map(len, links)) > _MOST_LINKS:
        raise TooCostlyError("too many of its variables are coupled")
    neighbours: dict[int, set[int]] = defaultdict(set)
    for members in links:
        for member in members.tolist():
            for axis in member:
                neighbours[axis].update(member)
    best = _steps(axes.tolist(), neighbours)
    if best is None or any(len(step.live) > 2 for step in best):
        walked = _steps(list(_walk(axes.tolist(), neighbours)), neighbours)
        best = min(
            filter(None, (best, walked)), key=lambda steps: sum(table_sizes(steps, sizes)), default=None
        )
    if best is None:
        raise TooCostlyError("too many of its variables are coupled")
    return best


def table_sizes(steps: list[EliminationStep], sizes: np.ndarray) -> list[float]:
    """The number of entries in the table of each step, given the number of nodes on each axis."""
    lengths = sizes.tolist()
    return [float(math.prod(lengths[axis] for axis in step.live)) for step in steps]


def _steps(order: list[int], neighbours: dict[int, set[int]]) -> list[EliminationStep] | None:
    """The steps for one order of the axes, or None if a table would have too many variables."""
    place = {axis: k for k, axis in enumerate(order)}
    last_use = {axis: max(place[other] for other in others) for axis, others in neighbours.items()}
    steps, kept = [], tuple[int, ...]()
    for k, axis in enumerate(order):
        live = (*kept, axis)
        if len(live) > _WIDEST:
            return None
        kept = tuple(other for other in live if last_use.get(other, 0) > k)
        steps.append(EliminationStep(live, kept))
    return steps


def _walk(axes: list[int], neighbours: dict[int, set[int]]) -> Iterator[int]:
    """The axes depth first: from the one with most neighbours, always on to the one with fewest."""

    def busy(axis: int) -> int:
        return len(neighbours.get(axis, ()))

    pending, seen = sorted(axes, key=lambda axis: (busy(axis), -axis)), set()
    while pending:
        if (axis := pending.pop()) not in seen:
            seen.add(axis)
            yield axis
            pending += sorted(neighbours.get(axis, set()) - seen, key=lambda other: (-busy(other), -other))
