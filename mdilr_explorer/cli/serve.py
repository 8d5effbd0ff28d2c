"""`mdilr-explorer serve`, which is also what the bare command does."""

import argparse
import os
import re
from pathlib import Path

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.serve.options import DEFAULT_PORT, ServerOptions

SUMMARY = "Serve the app in a browser."
_TOKEN_VARIABLE = "MDILR_EXPLORER_TOKEN"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, metavar="N", help=f"default: {DEFAULT_PORT} or the next free one; 0 picks any")
    add("--no-browser", action="store_true", help="do not open a browser")
    add(
        "--host",
        default=ServerOptions.host,
        help="address to listen on; 0.0.0.0 for all (default: %(default)s)",
    )
    add(
        "--token",
        nargs="?",
        const=True,
        default=os.environ.get(_TOKEN_VARIABLE),
        help=f"ask visitors for this word, or for a random one if none follows (default: ${_TOKEN_VARIABLE})",
    )
    add("--base-url", default="/", metavar="PATH", help="path under which a proxy shows the app")
    add("--tour", type=Path, metavar="PATH", help="your own guided tour in Markdown, or a folder of them")
    add(
        "--max-visitors",
        type=int,
        default=ServerOptions.max_visitors,
        metavar="N",
        help="pages open at once (default: %(default)s)",
    )
    add(
        "--idle-minutes",
        type=float,
        default=ServerOptions.idle_minutes,
        metavar="M",
        help="end a session that has been left alone this long (default: %(default)g)",
    )
    add(
        "--preheat",
        type=int,
        default=ServerOptions.preheat,
        metavar="N",
        help="kernels kept ready; 0 starts at once and compiles on first use (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    options = _options(arguments)
    from mdilr_explorer.serve.server import serve

    serve(options)
    return 0


def _options(arguments: argparse.Namespace) -> ServerOptions:
    rules = {
        "port": (arguments.port is None or 0 <= arguments.port < 2**16, "from 0 to 65535"),
        "host": (bool(arguments.host.strip()), "an address, such as 127.0.0.1 or 0.0.0.0"),
        "max_visitors": (arguments.max_visitors >= 1, "1 or more"),
        "idle_minutes": (arguments.idle_minutes > 0, "more than 0"),
        "preheat": (arguments.preheat >= 0, "0 or more"),
    }
    for name, (holds, rule) in rules.items():
        if not holds:
            raise InputError(f"--{name.replace('_', '-')} must be {rule}; got {getattr(arguments, name)!r}.")
    return ServerOptions(
        **{name: getattr(arguments, name) for name in rules},
        base_url=_base_url(arguments.base_url),
        token=_token(arguments.token),
        open_browser=not arguments.no_browser,
        tour=_tour(arguments.tour),
    )


def _base_url(text: str) -> str:
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"(?!\.+$)[\w.~@%-]+", part, re.ASCII) for part in parts):
        raise InputError(f"--base-url must be a plain path, such as /lattices/; got {text!r}.")
    return "/".join(["", *parts, ""])


def _token(given: str | bool | None) -> str:
    if given is None:
        return ""
    if given is True:
        return os.urandom(12).hex()
    # An unset shell variable must not quietly open the server to everyone.
    if not given or given != given.strip():
        raise InputError(
            "The token is empty or has a space at an end. Give a word, or --token alone for a random one."
        )
    return given


def _tour(path: Path | None) -> Path | None:
    if path is not None:
        from mdilr_explorer.widgets.state.tour import read_tours

        read_tours(path)  # A bad file is refused now, not in front of the class.
    return path
