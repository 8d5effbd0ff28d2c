"""A seat is one kernel with the app running in it, and the page that shows it.

`Seats` keeps a few ready, hands them out up to a cap, and takes each back when its visitor has gone.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

import psutil

from .options import ServerOptions

# A page opens its first socket before it loads any script, so even a slow one arrives soon.
ARRIVAL_SECONDS = 30.0
# Long enough for a page to reconnect after a hiccup of the network.
GRACE_SECONDS = 4.0
# The app reports progress as it computes, so this much CPU time in silence means that it is stuck.
STUCK_SECONDS = 90.0
# Where the system sets no limit on a process's memory (see processes/kernel.py), this one is polled.
RESIDENT_MEGABYTES = 1200
# How often the system is asked about each kernel. In a large class, that takes a noticeable share of a core.
INSPECTION_SECONDS = 2.0
# The pool is refilled once the latest page has had this long to load, so as not to compete with it.
_REFILL_SECONDS = 3.0
_ROUND_SECONDS = 0.5
_CLOSING_SECONDS = 5.0
_logger = logging.getLogger(__name__)


class Full(Exception):
    """Every seat is taken."""


class Connection(Protocol):
    """An open websocket from a visitor's page."""

    def hang_up(self, reason: str) -> None: ...


@dataclass
class Seat:
    kernel_id: str
    kernel: Any
    page: str
    lines: set[Connection] = field(default_factory=set)
    handed_at: float = float("inf")
    expires_at: float = float("inf")
    used_at: float = float("inf")
    #: Whether the kernel has sent its page anything since the last check.
    has_spoken: bool = True
    #: Whether the page has reported that it did not start, which is logged once.
    has_stalled: bool = False
    _cpu_at_last_output: float = 0.0
    _next_inspection: float = 0.0

    def hand_out(self) -> None:
        self.handed_at = self.used_at = time.monotonic()
        self.expires_at = self.handed_at + ARRIVAL_SECONDS

    def touch(self) -> None:
        self.used_at = time.monotonic()

    def join(self, line: Connection) -> None:
        self.lines.add(line)

    def leave(self, line: Connection) -> None:
        self.lines.discard(line)
        self.expires_at = time.monotonic() + GRACE_SECONDS

    async def reason_to_end(self, idle_seconds: float) -> str | None:
        now = time.monotonic()
        if not self.lines and now > self.expires_at:
            return "lost"
        if now - self.used_at > idle_seconds:
            return "idle"
        if now < self._next_inspection:
            return None
        self._next_inspection = now + INSPECTION_SECONDS
        if not await self.kernel.is_alive():
            return "died"
        # A process that is just ending may deny access. If it was the kernel, the next round sees that.
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            return self._excess([process for process in self.kernel.processes if process.is_running()])
        return None

    def _excess(self, processes: list[psutil.Process]) -> str | None:
        if sum(process.memory_info().rss for process in processes) > RESIDENT_MEGABYTES * 2**20:
            return "excess"
        cpu = sum(sum(process.cpu_times()[:2]) for process in processes)
        if self.has_spoken:
            self.has_spoken, self._cpu_at_last_output = False, cpu
        return "excess" if cpu - self._cpu_at_last_output > STUCK_SECONDS else None


class Seats:
    def __init__(self, options: ServerOptions, kernels: Any, prepare: Callable[[], Awaitable[Seat]]) -> None:
        """`kernels` is Jupyter's manager of all kernels, and `prepare` starts one and renders its page."""
        self.options = options
        self.taken: dict[str, Seat] = {}
        self._kernels = kernels
        self._prepare = prepare
        self._spare: deque[asyncio.Future[Seat]] = deque()
        self._arriving = 0
        self._closed = False
        self._chores: set[asyncio.Future[Any]] = set()

    async def preheat(self) -> None:
        self._refill()
        await asyncio.shield(asyncio.gather(*self._spare))

    async def renew_spares(self) -> None:
        """Give up the kernels that are being kept ready. `watch` starts others."""
        old, self._spare = self._spare, deque()
        for spare in old:
            with suppress(RuntimeError):
                self._shut_down((await asyncio.shield(spare)).kernel_id)

    async def take(self) -> Seat:
        if not await self._find_room():
            raise Full
        self._arriving += 1
        try:
            seat = await self._next_spare() or await self._start(self._prepare())
        finally:
            self._arriving -= 1
        if self._closed:
            raise Full
        seat.hand_out()
        self.taken[seat.kernel_id] = seat
        return seat

    def release(self, kernel_id: str, reason: str) -> None:
        seat = self.taken.pop(kernel_id, None)
        if seat is None:
            return
        if reason in ("died", "excess"):
            _logger.warning("A visitor's session ended early (%s).", reason)
        for line in list(seat.lines):
            line.hang_up(reason)
        self._shut_down(kernel_id)

    async def watch(self) -> None:
        """Runs until cancelled."""
        while True:
            await asyncio.sleep(_ROUND_SECONDS)
            for seat in list(self.taken.values()):
                if reason := await seat.reason_to_end(60 * self.options.idle_minutes):
                    self.release(seat.kernel_id, reason)
            ages = (time.monotonic() - seat.handed_at for seat in self.taken.values())
            if not self._arriving and all(age > _REFILL_SECONDS for age in ages):
                self._refill()

    async def close(self) -> None:
        self._closed = True
        for kernel_id in list(self.taken):
            self.release(kernel_id, "stopped")
        # Work under way is left to finish: Jupyter does not recover from a cancelled start or shutdown.
        with suppress(TimeoutError):  # A kernel that is left over ends by itself once the server has gone.
            async with asyncio.timeout(_CLOSING_SECONDS):
                await asyncio.gather(*self._chores, return_exceptions=True)
                await self._kernels.shutdown_all(now=True)

    async def _find_room(self) -> bool:
        # A reloading page asks for its new seat a moment before it gives up the old one.
        for _ in range(10):
            if self._closed:
                return False
            if len(self.taken) + self._arriving < self.options.max_visitors:
                return True
            await asyncio.sleep(0.1)
        return False

    async def _next_spare(self) -> Seat | None:
        while self._spare:
            with suppress(RuntimeError):
                seat = await self._spare.popleft()
                if await seat.kernel.is_alive():
                    return seat
                self._shut_down(seat.kernel_id)
        return None

    def _refill(self) -> None:
        while len(self._spare) < min(self.options.preheat, self.options.max_visitors):
            self._spare.append(self._start(self._prepare()))

    def _shut_down(self, kernel_id: str) -> None:
        self._start(self._kernels.shutdown_kernel(kernel_id, now=True))

    def _start(self, work: Awaitable[Any]) -> asyncio.Future[Any]:
        chore = asyncio.ensure_future(work)
        self._chores.add(chore)
        chore.add_done_callback(self._chores.discard)
        return chore
