"""The bounds on the size of an expression and on the time spent."""

from mdilr_explorer.core import clock, limits
from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import format_seconds

MAX_SIZE = 200_000
_SIZE_A_MEGABYTE = 1000
# No substitution is quicker than this, so an estimate from it refuses nothing that could finish.
_LEAST_SECONDS_A_NODE = 2e-5
REMEDY = 'Lower d, a or m, or use method="auto".'


class Budget:
    """The time and the expression size that one symbolic run may use. Its checks raise `TooCostlyError`.

    Only the time between `resume` and `pause` counts, since a caller may wait between steps. `fraction` is
    the share of the axes summed so far.
    """

    def __init__(self) -> None:
        bounds = limits.current()
        self.seconds = bounds.seconds
        self.size = int(min(MAX_SIZE, bounds.megabytes * _SIZE_A_MEGABYTE))
        self.fraction = 0.0
        self._spent = 0.0
        self._resumed = self._polled = clock.now()[0]

    def pause(self) -> None:
        self._spent += clock.now()[0] - self._resumed

    def resume(self) -> None:
        self._resumed = clock.now()[0]

    def admit_nodes(self, count: int) -> None:
        """Refuse at once a number of nodes that cannot be substituted within the time limit."""
        if count > self.seconds / _LEAST_SECONDS_A_NODE:
            raise TooCostlyError(
                f"The symbolic method would substitute {format_integer(count)} nodes, which takes more than "
                f"its bound of {format_seconds(self.seconds)}. {REMEDY}"
            )

    def admit_size(self, size: int, what: str) -> None:
        """Refuse an expression of too many symbols. `what` names it at the start of the message."""
        if size > self.size:
            raise TooCostlyError(
                f"{what} has more than {self.size:,} symbols, the bound of the symbolic method. {REMEDY}"
            )

    def poll(self) -> None:
        """Report progress, and stop if cancelled or out of time. It is cheap enough for an inner loop."""
        if (now := clock.now()[0]) - self._polled < 0.05:
            return
        self._polled = now
        limits.checkpoint(self.fraction)
        if self._spent + now - self._resumed > self.seconds:
            raise TooCostlyError(
                f"The symbolic method used up its {format_seconds(self.seconds)} with {self.fraction:.0%} of "
                f"the axes summed. {REMEDY}"
            )
