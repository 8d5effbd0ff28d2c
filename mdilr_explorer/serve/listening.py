"""Opening the port, and saying where it is."""

import errno
import socket
from urllib.parse import urlencode

from tornado.netutil import bind_sockets

from mdilr_explorer.core.errors import InputError

from .options import DEFAULT_PORT, ServerOptions

_PORTS_TRIED = 50
_EVERY_ADDRESS = ("0.0.0.0", "::")


def listen(options: ServerOptions) -> list[socket.socket]:
    """A port that was asked for is never swapped for another: links and proxies depend on it."""
    asked = options.port is not None
    for port in [options.port or 0] if asked else range(DEFAULT_PORT, DEFAULT_PORT + _PORTS_TRIED):
        try:
            return bind_sockets(port, options.host)
        except (OSError, UnicodeError) as error:
            code = getattr(error, "errno", None)
            if code == errno.EACCES and not asked:
                continue  # Windows reserves ranges of ports, which change from one boot to the next.
            if code == errno.EACCES:
                raise InputError(f"You may not listen on port {port}. Choose another with --port.") from None
            if code != errno.EADDRINUSE:
                raise InputError(
                    f"Cannot listen on {options.host!r} ({error}). Give --host an address of this machine, "
                    "or 0.0.0.0 for all of them."
                ) from None
    raise InputError(
        f"Port {options.port or DEFAULT_PORT} is in use, perhaps by an explorer that is still running. "
        "Stop that program, choose another port with --port, or let --port 0 pick a free one."
    )


def address(options: ServerOptions, port: int, *, local: bool = False) -> str:
    """The link for visitors, or with `local` the one for a browser on this machine."""
    host = options.host
    if host in _EVERY_ADDRESS:
        host = "localhost" if local else socket.gethostname()
    query = "?" + urlencode({"token": options.token}) if options.token else ""
    return f"http://{f'[{host}]' if ':' in host else host}:{port}{options.base_url}{query}"
