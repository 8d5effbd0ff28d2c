"""The server's end: it listens to the kernels, and passes what they say to the schedule."""

import asyncio
import hmac
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from .protocol import (
    FRACTION,
    HEADER,
    HOST,
    LARGEST_RESULT,
    NAME_BYTES,
    SECRET_BYTES,
    BrokerAddress,
    Kind,
    message,
)
from .schedule import Asker, Schedule

_GREETING_SECONDS = 30.0
_ROUND_SECONDS = 0.5
_BACKLOG = 1024


class Broker:
    """`async with Broker(cores).listening() as address:` answers kernels for the length of the block."""

    def __init__(self, cores: int) -> None:
        self.schedule = Schedule(cores)
        self._conversations: dict[asyncio.StreamWriter, asyncio.Task[None] | None] = {}

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[BrokerAddress]:
        listener = socket.create_server((HOST, 0))
        address = BrokerAddress.with_new_secrets(listener.getsockname()[1])
        self._password = address.password
        server = await asyncio.start_server(self._converse, sock=listener, backlog=_BACKLOG)
        watching = asyncio.create_task(self._watch())
        try:
            yield address
        finally:
            watching.cancel()
            server.close()
            for writer in self._conversations:
                writer.transport.abort()
            await asyncio.gather(*filter(None, self._conversations.values()))

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_ROUND_SECONDS)
            self.schedule.pass_over_silent_runs()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._conversations[writer] = asyncio.current_task()
        try:
            with suppress(EOFError, OSError):  # A kernel hangs up when it has no more need of us.
                async with asyncio.timeout(_GREETING_SECONDS):
                    kind, greeting = await _receive(reader, SECRET_BYTES + NAME_BYTES)
                if hmac.compare_digest(greeting[:SECRET_BYTES], self._password):
                    await self._answer(kind, greeting[SECRET_BYTES:], reader, writer)
        finally:
            del self._conversations[writer]
            writer.close()

    async def _answer(
        self, opening: int, name: bytes, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        def send(kind: Kind, content: bytes) -> None:
            if not writer.is_closing():
                writer.write(message(kind, content))

        if opening == Kind.PEEK:
            if (result := self.schedule.store.get(name)) is not None:
                send(Kind.RESULT, result)
            return
        asker = Asker(name, send, wants_own_run=opening == Kind.RERUN)
        try:
            self.schedule.ask(asker)
            kind, content = await _receive(reader, LARGEST_RESULT)
            while kind == Kind.TURN:
                self.schedule.next_turn(asker, content[: FRACTION.size])
                kind, content = await _receive(reader, LARGEST_RESULT)
            if kind == Kind.RESULT:
                self.schedule.finish(asker, content)
        finally:
            self.schedule.leave(asker)


async def _receive(reader: asyncio.StreamReader, longest: int) -> tuple[int, bytes]:
    kind, length = HEADER.unpack(await reader.readexactly(HEADER.size))
    if length > longest:
        raise ConnectionAbortedError
    return kind, await reader.readexactly(length)
