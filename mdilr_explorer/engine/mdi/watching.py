"""The hook through which a solver shows what it carries from axis to axis.

A solver asks `stops()` once a pass, and calls `report` whenever that many of its axes lie before the cut.
When nobody watches there are no stops, so a solver does no extra work and its kernels are not interrupted.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np


class Dimension(NamedTuple):
    """One dimension of a carried array. `name` is an axis, counted from 0, or a noun: "partial sum"."""

    name: int | str
    points: np.ndarray


class Carried(NamedTuple):
    """All that a solver keeps of the axes on one side of a cut, which takes `size` numbers.

    In the form "number", `values` is an mpmath number. In the others it is an array over `dimensions`, given
    up to a constant factor: the "weights" of their points, a "Gauss rule" that stands in for those, samples
    of a "function", or a "transfer matrix".
    """

    form: Literal["number", "weights", "Gauss rule", "function", "transfer matrix"]
    size: int
    values: Any
    dimensions: tuple[Dimension, ...] = ()


class Watcher(Protocol):
    stops: Sequence[int]

    def begin(self, part: object, order: np.ndarray) -> None:
        """A part of a term is about to be summed, over the axes `order` in that order. Sets `stops`."""

    def report(self, before: int, carried: Carried) -> None:
        """A later report for the same stop replaces an earlier one, since it comes from a finer pass."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def begin(part: object, order: np.ndarray) -> None:
    if watcher := _watcher.get():
        watcher.begin(part, order)


def stops() -> Sequence[int]:
    """In ascending order, each at least 1 and less than the number of axes that are being summed."""
    return watcher.stops if (watcher := _watcher.get()) else ()


def report(before: int, carried: Carried) -> None:
    if watcher := _watcher.get():
        watcher.report(before, carried)
