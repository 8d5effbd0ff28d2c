"""The server's event loop.

ZeroMQ, which carries the kernels' messages, needs a loop that watches sockets with a selector. Windows has
only `select()` for that, and Python's fails above 512 sockets, which some 35 visitors reach.
"""

import asyncio
import select
import selectors
import time

MOST_SOCKETS_A_CALL = 500
_PAUSE_SECONDS = 0.002


class BatchingSelector(selectors.SelectSelector):
    """Watches any number of sockets with `select()`, by asking about a batch of them at a time."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        keys = list(self.get_map().values())
        if len(keys) <= MOST_SOCKETS_A_CALL:
            return super().select(timeout)
        batches = [keys[k : k + MOST_SOCKETS_A_CALL] for k in range(0, len(keys), MOST_SOCKETS_A_CALL)]
        end = time.monotonic() + (float("inf") if timeout is None else timeout)
        # No call may block, since news for another batch would go unnoticed meanwhile.
        while not (ready := [pair for batch in batches for pair in _ready(batch)]) and time.monotonic() < end:
            time.sleep(_PAUSE_SECONDS)
        return ready


def _ready(keys: list[selectors.SelectorKey]) -> list[tuple[selectors.SelectorKey, int]]:
    readers = [key.fd for key in keys if key.events & selectors.EVENT_READ]
    writers = [key.fd for key in keys if key.events & selectors.EVENT_WRITE]
    # Windows reports a connection that has failed in the third list.
    readable, writable, failed = select.select(readers, writers, writers, 0)
    events = dict.fromkeys(readable, selectors.EVENT_READ)
    for descriptor in (*writable, *failed):
        events[descriptor] = events.get(descriptor, 0) | selectors.EVENT_WRITE
    return [(key, events[key.fd]) for key in keys if key.fd in events]


def new_event_loop() -> asyncio.AbstractEventLoop:
    has_only_select = selectors.DefaultSelector is selectors.SelectSelector
    loop = asyncio.SelectorEventLoop(BatchingSelector() if has_only_select else None)
    asyncio.set_event_loop(loop)
    return loop
