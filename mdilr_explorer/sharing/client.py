"""A kernel's end: it gets a computation's result from the broker, or computes it and hands it in.

Whatever goes wrong with the broker, the kernel goes on by itself, as it does in a notebook.
"""

import hmac
import logging
import pickle
import socket
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, NamedTuple

from mdilr_explorer.core.clock import excused
from mdilr_explorer.core.errors import Cancelled
from mdilr_explorer.core.limits import bounded, current
from mdilr_explorer.studies.attempts import accidents
from mdilr_explorer.studies.remembering import forget_all

from .protocol import (
    FRACTION,
    FREE_SECONDS,
    HEADER,
    HOST,
    LARGEST_RESULT,
    TURN_SECONDS,
    BrokerAddress,
    Kind,
    message,
)
from .starvation import StarvationWatch

_REASONS = {
    Kind.WAIT_FOR_COMPILER: "Waiting for the server to compile its numerical code, as on any first start…",
    Kind.WAIT_FOR_RUN: "Waiting for the same computation, which is already running on this server…",
    Kind.WAIT_FOR_TURN: "Waiting for a turn, since the server is busy…",
}
# The page stands still during a look-up, so that gets less time than an answer to the worker.
_PEEK_SECONDS = 2.0
_ANSWER_SECONDS = 30.0
_POLL_SECONDS = 0.1
_SIGNATURE_BYTES = 32
_NOTHING = object()
_logger = logging.getLogger(__name__)


class Snapshot(NamedTuple):
    """What a computation has yielded. `is_shared` if it came from the store, not from our own run."""

    value: Any
    is_shared: bool


def look_up(address: BrokerAddress, name: bytes) -> Snapshot | None:
    """The stored result, if there is one."""
    with closing(_Line(address, name, Kind.PEEK, _PEEK_SECONDS)) as line:
        kind, content = line.receive(lambda: None)
        return line.opened(content) if kind == Kind.RESULT else None


def shared_snapshots(
    address: BrokerAddress,
    name: bytes,
    compute: Callable[[], Iterable[Any]],
    *,
    own_run: bool,
    announce: Callable[[str | None], object],
) -> Iterator[Snapshot]:
    """The snapshots of `compute()`, or only the last of them if another kernel has computed that.

    `announce` is told what we are waiting for, and None when the wait is over. The limits in force apply,
    and their clock stands still during a wait.
    """
    with closing(_Line(address, name, Kind.RERUN if own_run else Kind.ASK, _ANSWER_SECONDS)) as line:
        run = _Run(line, announce)
        if (shared := run.wait(FREE_SECONDS)) is not None:
            yield shared
        else:
            yield from run.snapshots(compute)


class _Run:
    def __init__(self, line: "_Line", announce: Callable[[str | None], object]) -> None:
        self._line, self._announce = line, announce
        self._limits = current()
        self._watch = StarvationWatch()
        self._fraction = b""
        self._turn_ends = 0.0

    def wait(self, turn_seconds: float) -> Snapshot | None:
        """Block until there is a result, or else until we may compute for `turn_seconds`."""
        with excused():
            kind, content = self._line.receive(self._stop_if_cancelled)
            while kind in _REASONS:
                self._announce(_REASONS[kind])
                if content and self._limits.progress is not None:
                    self._limits.progress(*FRACTION.unpack(content))
                # The broker bounds this wait: it passes over a run or a compiler that is stuck.
                kind, content = self._line.receive(self._stop_if_cancelled, patient=True)
            self._announce(None)
        self._turn_ends = time.monotonic() + turn_seconds
        return self._line.opened(content) if kind == Kind.RESULT else None

    def snapshots(self, compute: Callable[[], Iterable[Any]]) -> Iterator[Snapshot]:
        last, accidents_before = _NOTHING, accidents()
        try:
            with bounded(cancelled=self._at_checkpoint, progress=self._advance):
                for last in compute():
                    self._watch.check()
                    yield Snapshot(last, is_shared=False)
        finally:
            is_sound = not self._watch.starved and accidents() == accidents_before
            if not is_sound:
                forget_all()  # Or its parts would return in a later run, which would look sound.
        if last is not _NOTHING and is_sound:
            self._line.hand_in(last)

    def _at_checkpoint(self) -> bool:
        self._watch.check()
        self._stop_if_cancelled()
        if time.monotonic() > self._turn_ends:
            self._line.send(Kind.TURN, self._fraction)
            self.wait(TURN_SECONDS)
        return False

    def _advance(self, fraction: float) -> None:
        self._fraction = FRACTION.pack(fraction)
        if self._limits.progress is not None:
            self._limits.progress(fraction)

    def _stop_if_cancelled(self) -> None:
        if self._limits.cancelled is not None and self._limits.cancelled():
            raise Cancelled


class _Line:
    """A connection to the broker. Once it has failed, it sends nothing and always receives GO."""

    def __init__(self, address: BrokerAddress, name: bytes, opening: Kind, seconds: float) -> None:
        self._address, self._name, self._seconds = address, name, seconds
        self._socket: socket.socket | None = None
        self._received = bytearray()
        with suppress(OSError):
            self._socket = socket.create_connection((HOST, address.port), seconds)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self.send(opening, address.password + name)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket = None

    def send(self, kind: Kind, content: bytes) -> None:
        if self._socket is not None:
            try:
                self._socket.settimeout(self._seconds)
                self._socket.sendall(message(kind, content))
            except OSError:
                self.close()

    def receive(self, meanwhile: Callable[[], None], *, patient: bool = False) -> tuple[Kind, bytes]:
        """The next message. `meanwhile` is called often, and may raise to end the wait."""
        give_up_at = float("inf") if patient else time.monotonic() + self._seconds
        while (whole := self._whole_message()) is None and self._socket is not None:
            try:
                self._socket.settimeout(_POLL_SECONDS)
                self._received += (part := self._socket.recv(2**18))
                is_lost = not part
            except TimeoutError:
                meanwhile()
                is_lost = time.monotonic() > give_up_at
            except OSError:
                is_lost = True
            if is_lost:
                self.close()
        return whole or (Kind.GO, b"")

    def hand_in(self, result: Any) -> None:
        try:
            pickled = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, AttributeError, TypeError):
            _logger.exception("A result cannot be pickled, so it is not shared.")
            return
        if _SIGNATURE_BYTES + len(pickled) <= LARGEST_RESULT:
            self.send(Kind.RESULT, self._signature(pickled) + pickled)

    def opened(self, signed: bytes) -> Snapshot | None:
        """The result in a message, or None if no kernel of this server signed it for this computation."""
        signature, pickled = signed[:_SIGNATURE_BYTES], signed[_SIGNATURE_BYTES:]
        if not hmac.compare_digest(signature, self._signature(pickled)):
            self.close()
            return None
        return Snapshot(pickle.loads(pickled), is_shared=True)

    def _signature(self, pickled: bytes) -> bytes:
        return hmac.digest(self._address.signing_key, self._name + pickled, "sha256")

    def _whole_message(self) -> tuple[Kind, bytes] | None:
        if len(self._received) < HEADER.size:
            return None
        kind, length = HEADER.unpack_from(self._received)
        end = HEADER.size + length
        if len(self._received) < end:
            return None
        content = bytes(self._received[HEADER.size : end])
        del self._received[:end]
        return Kind(kind), content
