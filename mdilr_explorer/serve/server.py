"""The server's life, from opening the port to leaving no process behind."""

import asyncio
import logging
import os
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from contextlib import AsyncExitStack, closing, suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from tornado.httpserver import HTTPServer

from mdilr_explorer.core.limits import current
from mdilr_explorer.sharing.broker import Broker
from mdilr_explorer.sharing.protocol import VARIABLE

from .assets import pack_scripts
from .event_loop import new_event_loop
from .listening import address, listen
from .options import ServerOptions
from .preparation import Preparation
from .processes.launch import do_without

_LARGEST_REQUEST = 2**16
_OPEN_FILES = 10_240


def serve(options: ServerOptions) -> None:
    """Returns once the server has been told to stop."""
    sockets = listen(options)
    print("Starting the server.", flush=True)
    _allow_many_files()
    # Tornado warns of every malformed request and of every page that outlives its kernel.
    logging.getLogger("tornado").setLevel(logging.ERROR)
    if options.tour is not None:
        os.environ["MDILR_EXPLORER_TOUR"] = str(options.tour.resolve())
    with (
        tempfile.TemporaryDirectory(prefix="mdilr-", ignore_cleanup_errors=True) as folder,
        suppress(asyncio.CancelledError),
        asyncio.Runner(loop_factory=new_event_loop) as runner,
    ):
        runner.run(_serve(options, sockets, Path(folder)))


async def _serve(options: ServerOptions, sockets: list[socket.socket], folder: Path) -> None:
    _stop_on_signals()
    if options.tour is not None:
        from mdilr_explorer.widgets.state.tour import keep_last_good

        keep_last_good(options.tour.resolve(), folder)
    async with AsyncExitStack() as running:
        broker = Broker(cores=current().threads)
        os.environ[VARIABLE] = (await running.enter_async_context(broker.listening())).as_text()
        running.callback(os.environ.pop, VARIABLE)
        warm = options.preheat > 0
        preparation = Preparation(folder, broker.schedule, warm=warm, rehearse=warm and options.is_our_app)
        running.enter_context(closing(preparation))
        do_without("rfc3987_syntax")  # A check of URLs in JSON schemas, which takes a second to load.
        from .site import Site  # Importing Voila takes a while, in which the parent gets on with its work.

        site = Site(options, folder, preparation)
        running.push_async_callback(site.seats.close)
        if options.preheat:
            pack_scripts(site.assets)
        await preparation.before_serving()
        await site.seats.preheat()
        server = HTTPServer(site.application, xheaders=True, max_body_size=_LARGEST_REQUEST)
        running.callback(server.stop)
        server.add_sockets(sockets)
        _announce(options, sockets[0].getsockname())
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(preparation.while_serving(site.seats))
            tasks.create_task(site.seats.watch())


def _allow_many_files() -> None:
    """A visitor takes some twenty descriptors, and macOS allows 256 unless asked."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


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


def _announce(options: ServerOptions, bound: tuple[Any, ...]) -> None:
    port = bound[1]
    print(f"MDI-LR Explorer is running at {address(options, port)}", flush=True)
    print(f"Visitors at once: up to {options.max_visitors}. Press Ctrl-C to stop.", flush=True)
    if not options.token and not ip_address(bound[0].partition("%")[0]).is_loopback:
        print(
            "Anyone who can reach this machine can use the app. To ask for a word, add --token.", flush=True
        )
    if options.open_browser and _has_screen():
        url = address(options, port, local=True)
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the server's terminal."""
    return sys.platform in ("win32", "darwin") or any(
        name in os.environ for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
