"""Who runs and who waits. There is no input or output here: the broker reports what the kernels say.

Of the kernels that ask for one computation, the first *runs* it and the others *follow*. If the run ends
without a result, for whatever reason, the first follower runs in its place.
"""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from .protocol import TURN_SECONDS, Kind
from .store import ResultStore

# A kernel asks for its next turn at a checkpoint. One that is this late with that loses its core,
_LATE_SECONDS = 2.0
# and one that is this late is taken to be stuck, and loses its followers.
STUCK_SECONDS = 30.0


@dataclass(eq=False)
class Asker:
    """A kernel's wish for the computation `name`. `send` passes it a message."""

    name: bytes
    send: Callable[[Kind, bytes], None]
    wants_own_run: bool = False


class Schedule:
    def __init__(self, cores: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.store = ResultStore()
        self._cores, self._clock = cores, clock
        self._compiling = False
        self._waiting: list[Asker] = []  # For another's run or for the compiler, in order of arrival.
        self._told_to_go: dict[Asker, float] = {}  # The runs that are computing, and since when.
        self._on_a_core: set[Asker] = set()  # Those of them that have a turn.
        self._queue: list[Asker] = []  # The runs that wait for a turn.

    def set_compiling(self, compiling: bool) -> None:
        """No run starts while the server compiles the numerical code, or each would compile it again."""
        self._compiling = compiling
        waiting, self._waiting = self._waiting, []
        for asker in waiting:
            self.ask(asker)

    def ask(self, asker: Asker) -> None:
        if not asker.wants_own_run and (result := self.store.get(asker.name)) is not None:
            asker.send(Kind.RESULT, result)
        elif self._compiling:
            self._waiting.append(asker)
            asker.send(Kind.WAIT_FOR_COMPILER, b"")
        elif not asker.wants_own_run and self._is_being_run(asker.name):
            self._waiting.append(asker)
            asker.send(Kind.WAIT_FOR_RUN, b"")
        else:
            self._go(asker)

    def next_turn(self, asker: Asker, fraction: bytes) -> None:
        self._withdraw(asker)
        self._queue.append(asker)
        for follower in self._followers(asker.name):
            follower.send(Kind.WAIT_FOR_RUN, fraction)
        self._hand_out_turns()
        if asker in self._queue:
            asker.send(Kind.WAIT_FOR_TURN, b"")

    def finish(self, asker: Asker, result: bytes) -> None:
        self.store.put(asker.name, result)
        for follower in self._followers(asker.name):
            self._waiting.remove(follower)
            follower.send(Kind.RESULT, result)
        self.leave(asker)

    def leave(self, asker: Asker) -> None:
        self._withdraw(asker)
        if not self._is_being_run(asker.name) and (followers := self._followers(asker.name)):
            self._waiting.remove(followers[0])
            self._go(followers[0])
        self._hand_out_turns()

    def pass_over_silent_runs(self) -> None:
        """Call this now and then. A run that was passed over may still ask for a turn, or finish."""
        for asker, since in list(self._told_to_go.items()):
            late = self._clock() - since - TURN_SECONDS
            if late > STUCK_SECONDS:
                self.leave(asker)
            elif late > _LATE_SECONDS:
                self._on_a_core.discard(asker)
        self._hand_out_turns()

    def _is_being_run(self, name: bytes) -> bool:
        return any(run.name == name for run in (*self._told_to_go, *self._queue))

    def _followers(self, name: bytes) -> list[Asker]:
        return [] if self._compiling else [asker for asker in self._waiting if asker.name == name]

    def _withdraw(self, asker: Asker) -> None:
        self._told_to_go.pop(asker, None)
        self._on_a_core.discard(asker)
        for line in (self._waiting, self._queue):
            if asker in line:
                line.remove(asker)

    def _go(self, asker: Asker) -> None:
        self._told_to_go[asker] = self._clock()
        asker.send(Kind.GO, b"")

    def _hand_out_turns(self) -> None:
        """The run with the most followers goes first, and among equals the one that has waited longest."""
        while self._queue and len(self._on_a_core) < self._cores:
            followers = Counter(asker.name for asker in self._waiting)
            asker = max(self._queue, key=lambda run: followers[run.name])
            self._queue.remove(asker)
            self._on_a_core.add(asker)
            self._go(asker)
