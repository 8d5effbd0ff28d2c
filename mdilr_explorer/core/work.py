"""Work that is counted instead of timed, and computations that take turns by that count.

Work is measured in *nominal seconds*: what a cost model says that a step takes on a typical core. The count
is the same on any machine and under any load, and so is every decision that rests on it.

A computation calls `spend` before each step. `in_turns` runs several computations as coroutines, and at each
such call hands over to the one that has had least of its share. None has to know about the others.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from greenlet import getcurrent, greenlet

from .limits import checkpoint

Item = TypeVar("Item")

# Whom to tell of work in this coroutine, if anybody.
_report: ContextVar[Callable[[float], object] | None] = ContextVar("report", default=None)


def spend(seconds: float) -> None:
    """Announce so many nominal seconds of work. Under `in_turns`, others may run before this returns."""
    if (report := _report.get()) is not None:
        report(seconds)
    checkpoint()


@contextmanager
def uncounted() -> Iterator[None]:
    """Run a block without counting its work or handing over, as is needed around the user's own code."""
    token = _report.set(None)
    try:
        yield
    finally:
        _report.reset(token)


@dataclass(eq=False)
class Turn(Generic[Item]):
    """A computation that yields `items`, and its claim to work.

    It waits until the others have worked for `start` nominal seconds, and then works in proportion to its
    `share`. Once it would pass its `allowance`, it waits until all others have passed theirs.
    """

    items: Iterator[Item]
    start: float = 0.0
    share: float = 1.0
    allowance: float = math.inf
    spent: float = 0.0
    _announced: float = 0.0
    _coroutine: Any = field(default=None, repr=False)

    @property
    def _is_overdrawn(self) -> bool:
        return self.spent + self._announced > self.allowance

    def _place_in_queue(self) -> tuple[bool, float]:
        return self._is_overdrawn, self.start + (self.spent + self._announced) / self.share

    def _advance(self) -> tuple[Item] | None:
        """Do the announced work, and run until the next announcement or item. An item comes in a tuple."""
        spend(self._announced)
        self.spent, self._announced = self.spent + self._announced, 0.0
        if self._coroutine is None:
            self._coroutine = greenlet(self._run)
            self._coroutine.gr_context = copy_context()
        message = self._coroutine.switch()
        if isinstance(message, float):
            self._announced = message
        return message if isinstance(message, tuple) else None

    def _run(self) -> None:
        tell = getcurrent().parent.switch
        _report.set(lambda seconds: tell(float(seconds)))
        for item in self.items:
            tell((item,))


def in_turns(
    turns: Sequence[Turn[Item]], overdraft: bool = False
) -> Generator[tuple[Turn[Item], Item], None, None]:
    """The items of all computations, each with its turn, whose `share` the caller may change on the way.

    It ends when each computation has ended or, without `overdraft`, used up its allowance. Close the iterator
    to end it sooner. An exception in any computation ends them all.
    """
    waiting = list(turns)
    try:
        while waiting:
            turn = min(waiting, key=Turn._place_in_queue)
            if turn._is_overdrawn and not overdraft:
                return
            if (found := turn._advance()) is not None:
                yield turn, found[0]
            elif turn._coroutine.dead:
                waiting.remove(turn)
    finally:
        for turn in waiting:
            if turn._coroutine:
                turn._coroutine.throw()


class cached_property(Generic[Item]):
    """`functools.cached_property` for a method that calls `spend`.

    In Python 3.11 that one holds a lock for the whole class. A coroutine would keep the lock while it waits
    for its turn, and two threads could then block each other.
    """

    def __init__(self, method: Callable[[Any], Item]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __get__(self, owner: Any, _: type | None = None) -> Item:
        if owner is None:
            return self  # type: ignore[return-value]
        return vars(owner).setdefault(self._method.__name__, self._method(owner))
