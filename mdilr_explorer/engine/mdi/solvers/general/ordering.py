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
    """A table over `live`, whose last axis is the new one, keeps only the axes `kept`."""

    live: tuple[int, ...]
    kept: tuple[int, ...]


def cheapest_order(axes: np.ndarray, sizes: np.ndarray, links: list[np.ndarray]) -> list[EliminationStep]:
    """The cheaper of the natural order and a walk along the links, which suits stars and distant pairs."""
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
        best = min(filter(None, (best, walked)), key=lambda steps: sum(entries(steps, sizes)), default=None)
    if best is None:
        raise TooCostlyError("too many of its variables are coupled")
    return best


def entries(steps: list[EliminationStep], sizes: np.ndarray) -> list[float]:
    lengths = sizes.tolist()
    return [float(math.prod(lengths[axis] for axis in step.live)) for step in steps]


def _steps(order: list[int], neighbours: dict[int, set[int]]) -> list[EliminationStep] | None:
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
    """Depth first, from the busiest axis and to the least busy neighbour."""

    def busy(axis: int) -> int:
        return len(neighbours.get(axis, ()))

    pending, seen = sorted(axes, key=lambda axis: (busy(axis), -axis)), set()
    while pending:
        if (axis := pending.pop()) not in seen:
            seen.add(axis)
            yield axis
            pending += sorted(neighbours.get(axis, set()) - seen, key=lambda other: (-busy(other), -other))
