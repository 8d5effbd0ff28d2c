"""Whether a run was *starved*: kept waiting for the processor so long that its result may have suffered.

Time limits count wall time. On a crowded machine a computation may therefore give up on a point, or settle
for a rough value, that it would otherwise have got. That is good enough for the visitor who waited for it,
but must not be handed to everyone who asks later.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from mdilr_explorer.core.clock import Stopwatch
from mdilr_explorer.core.limits import current

# A run is starved once it has lost this share of a time limit.
_TOLERATED_SHARE = 0.5


class StarvationWatch:
    """Wrap each step of a run in `step`, and call `note_limit` at its checkpoints."""

    def __init__(self) -> None:
        self.starved = False
        self._whole_limit = self._tightest_limit = current().seconds
        self._lost_in_all = 0.0

    def note_limit(self) -> None:
        self._tightest_limit = min(self._tightest_limit, current().seconds)

    @contextmanager
    def step(self) -> Iterator[None]:
        """The time lost within the block is held against the tightest limit that applied in it."""
        self._tightest_limit, stopwatch = self._whole_limit, Stopwatch()
        try:
            yield
        finally:
            wall, cpu = stopwatch.read()
            lost = max(wall - cpu, 0.0)
            self._lost_in_all += lost
            shares = (lost / self._tightest_limit, self._lost_in_all / self._whole_limit)
            self.starved |= max(shares) > _TOLERATED_SHARE
