"""Whether a run was *starved*: kept waiting for the processor so long that its result may have suffered.

Time limits count wall time. On a crowded machine a computation may therefore give up on a point, or settle
for a rough value, that it would otherwise have got. That is good enough for the visitor who waited for it,
but must not be handed to everyone who asks later.
"""

from dataclasses import dataclass

from mdilr_explorer.core.clock import now
from mdilr_explorer.core.limits import current

# A run is starved once it has lost this share of a time limit.
_TOLERATED_SHARE = 0.5


def _idle_clock() -> float:
    """Seconds from an arbitrary start, which pass only while this process is not computing."""
    wall, cpu = now()
    return wall - cpu


@dataclass
class _LimitedBlock:
    """Code under one time limit. `began` and `last_seen` are readings of `_idle_clock`."""

    seconds: float
    deadline: float
    began: float
    last_seen: float


class StarvationWatch:
    """Make it at the start of a run, and call `check` at each of the run's checkpoints."""

    def __init__(self) -> None:
        self.starved = False
        limits, idle = current(), _idle_clock()
        self._blocks = [_LimitedBlock(limits.seconds, limits.deadline, idle, idle)]  # From the outside in.

    def check(self) -> None:
        limits, idle, blocks = current(), _idle_clock(), self._blocks
        # Inner limits are tighter than outer ones, so blocks with a tighter limit than this one have ended.
        while len(blocks) > 1 and blocks[-1].seconds < limits.seconds:
            blocks.pop()
        if (blocks[-1].seconds, blocks[-1].deadline) != (limits.seconds, limits.deadline):
            # The new block began after the last checkpoint outside it. That is as close as we know.
            began = blocks[-1].last_seen
            if len(blocks) > 1 and blocks[-1].seconds == limits.seconds:
                blocks.pop()
            blocks.append(_LimitedBlock(limits.seconds, limits.deadline, began, idle))
        blocks[-1].last_seen = idle
        self.starved |= any(idle - block.began > _TOLERATED_SHARE * block.seconds for block in blocks)
