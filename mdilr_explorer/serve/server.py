"""The server's life, from opening the port to leaving no process behind."""

import asyncio
import os
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from tornado.httpserver import HTTPServer

from .listening import address, listen
from .options import Options

_LARGEST_REQUEST = 2**16


def serve(options: Options) -> None:
    """Returns once the server has been told to stop."""
    sockets = listen(options)
    if options.tour is not None:
        os.environ["MDILR_EXPLORER_TOUR"] = str(options.tour.resolve())
    if sys.platform == "win32":  # ZeroMQ needs a selector loop.
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
    with (
        tempfile.TemporaryDirectory(prefix="mdilr-", ignore_cleanup_errors=True) as folder,
        suppress(asyncio.CancelledError),
    ):
        asyncio.run(_serve(options, sockets, Path(folder)))


async def _serve(options: Options, sockets: list[socket.socket], folder: Path) -> None:
    _stop_on_signals()
    from .site import Site

    site = Site(options, folder)
    server = HTTPServer(site.application, xheaders=True, max_body_size=_LARGEST_REQUEST)
    try:
        await site.seats.preheat()
        server.add_sockets(sockets)
        _announce(options, sockets[0].getsockname()[1])
        await site.seats.watch()
    finally:
        server.stop()
        await site.seats.close()


def _stop_on_signals() -> None:
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task is not None

    def stop() -> None:
        if not task.cancelling():  # An impatient second Ctrl-C must not cut the tidying short.
            task.cancel()

    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # nohup asks for SIGHUP to be ignored.
        if number is not None and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop))


def _announce(options: Options, port: int) -> None:
    print(f"MDI-LR Explorer is running at {address(options, port)}", flush=True)
    print(f"Up to {options.max_visitors} visitors at once. Press Ctrl-C to stop.", flush=True)
    if options.open_browser and _has_screen():
        url = address(options, port, local=True)
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the server's terminal."""
    return sys.platform in ("win32", "darwin") or any(
        name in os.environ for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
