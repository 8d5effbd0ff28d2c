"""The time of one call of `quad`, and the turns into which it is divided."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from mdilr_explorer.core.clock import now
from mdilr_explorer.core.errors import Cancelled
from mdilr_explorer.core.limits import bounded, current

# Without max_seconds, all routes together get this long, and any but dimension iteration ROUTE_SECONDS.
DEFAULT_SECONDS = 45.0
ROUTE_SECONDS = 4.0


class TimeBudget:
    """The time that is left of a call. It is `elastic` if the user set no time, so that routes stop early."""

    def __init__(self, seconds: float, elastic: bool) -> None:
        self._seconds, self._elastic, self._end = seconds, elastic, now()[0] + seconds
        self._turn_end, self.ran_out = self._end, False

    @property
    def left(self) -> float:
        return max(self._end - now()[0], 0.0)

    def share(self, fraction: float) -> float:
        """The seconds for a route that may take this fraction of what is left."""
        return min(fraction * self.left, ROUTE_SECONDS if self._elastic else math.inf)

    def extend_turn(self, seconds: float) -> None:
        """Give the current turn so many seconds more, as far as the call has them."""
        self._turn_end = max(min(self._turn_end + seconds, self._end), self._turn_end)

    @contextmanager
    def turn(self, seconds: float) -> Iterator[None]:
        """End the block quietly at its first checkpoint after so many seconds. `ran_out` then says so."""
        outer, self._turn_end = current(), now()[0] + seconds

        def is_cancelled() -> bool:
            return outer.cancelled is not None and outer.cancelled()

        def progress(_: float) -> None:
            if outer.progress is not None:
                outer.progress(1 - self.left / self._seconds)

        self.ran_out = False
        try:
            with bounded(cancelled=lambda: now()[0] > self._turn_end or is_cancelled(), progress=progress):
                yield
        except Cancelled:
            if now()[0] <= self._turn_end or is_cancelled():
                raise
            self.ran_out = True
        progress(0)
