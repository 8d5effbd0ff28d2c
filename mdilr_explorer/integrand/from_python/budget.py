"""A bound on the work of reading one function."""

from contextvars import ContextVar

from mdilr_explorer.core.limits import checkpoint

from .unreadable import Unreadable

# A step takes a few microseconds. A loop over the columns takes some tens of steps for each axis.
_FIXED_STEPS, _STEPS_PER_AXIS = 200_000, 500
_STEPS_PER_CHECKPOINT = 2000


class StepBudget:
    """Counts steps, so that a function with a very long formula is given up after about a second."""

    def __init__(self, d: int) -> None:
        self._most = _FIXED_STEPS + _STEPS_PER_AXIS * d
        self._spent, self._next_check = 0, _STEPS_PER_CHECKPOINT

    def spend(self, steps: int = 1) -> None:
        self._spent += steps
        if self._spent >= self._next_check:
            self._next_check += _STEPS_PER_CHECKPOINT
            checkpoint()
            if self._spent > self._most:
                raise Unreadable(
                    "its loops write out too long a formula, which operations on arrays would not"
                )


# The budget of the reading in progress, for the stand-in arrays, which the user's own code drives.
running_budget: ContextVar[StepBudget | None] = ContextVar("running_budget", default=None)
