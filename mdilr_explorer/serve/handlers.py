"""Every route that a visitor can reach."""

import logging
import struct
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from jupyter_server.base.handlers import JupyterHandler
from jupyter_server.base.websocket import WebSocketMixin
from jupyter_server.services.kernels.handlers import KernelHandler
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from tornado import web
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from .seats import Full, Seat, Seats

_RETRY_SECONDS = 10
_MOST_PARTS = 64
_MALFORMED = 1007  # A websocket's closing code.
_STALLS: dict[str | bytes, str] = {
    "stalled scripts": "its scripts did not arrive",
    "stalled kernel": "its kernel did not answer",
}
_logger = logging.getLogger(__name__)


class _Handler(JupyterHandler):
    @property
    def seats(self) -> Seats:
        return self.settings["seats"]

    def seat(self, kernel_id: str) -> Seat:
        """The kernel's id is known to its visitor alone, and so is the key to the seat."""
        if self.current_user is None:
            raise web.HTTPError(403)
        if kernel_id not in self.seats.taken:
            raise web.HTTPError(404)
        return self.seats.taken[kernel_id]

    def check_xsrf_cookie(self) -> None:
        """Each request that changes anything carries a secret that another site cannot know."""

    def notice(self, status: int, kind: str, **values: object) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/html; charset=utf-8")
        template = self.settings["voila_jinja2_env"].get_template("notice.html.j2")
        self.finish(template.render(kind=kind, base_url=self.base_url, **values))

    def write_error(self, status_code: int, **details: Any) -> None:
        self.notice(status_code, "missing" if status_code < 500 else "failed")


class PageHandler(_Handler):
    _abandoned = False

    def set_default_headers(self) -> None:
        super().set_default_headers()
        self.set_header("Cache-Control", "no-store")
        if "bare=1" in self.request.query.split("&"):  # A course page may frame a bare figure.
            self.clear_header("Content-Security-Policy")

    def head(self) -> None:
        """Health checks take no seat."""

    async def get(self) -> None:
        if self.current_user is None:
            self.notice(403, "token", wrong=self.get_argument("token", None) is not None)
        elif self.get_query_argument("token", None) is not None:
            self._redirect_without_token()
        else:
            await self._show_app()

    def post(self) -> None:
        """The form that asks for the token."""
        if self.current_user is None:
            self.notice(403, "token", wrong=True)
        else:
            self._redirect_without_token()

    def _redirect_without_token(self) -> None:
        """A cookie has taken the token's place, so it need not show on a projector or travel in links."""
        # The rest stays as it was written: in our links a + is a plus, not a space.
        pairs = self.request.query.split("&")
        query = "&".join(pair for pair in pairs if unquote(pair.partition("=")[0]) != "token")
        self.redirect(self.base_url + (f"?{query}" if query else ""), status=303)

    async def _show_app(self) -> None:
        try:
            seat = await self.seats.take()
        except Full:
            self.set_header("Retry-After", _RETRY_SECONDS)
            self.notice(503, "full", cap=self.seats.options.max_visitors, retry=_RETRY_SECONDS)
        except RuntimeError as error:
            _logger.error("A visitor's kernel did not start: %s", error)
            self.notice(500, "failed")
        else:
            if self._abandoned:
                self.seats.release(seat.kernel_id, "lost")
            self.finish(seat.page)

    def on_connection_close(self) -> None:
        """An impatient visitor who reloads again and again must not fill the server."""
        self._abandoned = True


class SlashHandler(web.RequestHandler):
    def get(self) -> None:
        query = self.request.query
        self.redirect(self.settings["base_url"] + (f"?{query}" if query else ""))


class MissingHandler(_Handler):
    async def prepare(self, **options: Any) -> None:
        self.current_user = None
        self.notice(404, "missing")


class LeaveHandler(_Handler):
    """The beacon that a page sends as it closes."""

    def post(self, kernel_id: str) -> None:
        if self.current_user is None:
            raise web.HTTPError(403)
        self.seats.release(kernel_id, "lost")
        self.set_status(204)


class KernelModelHandler(KernelHandler):
    SUPPORTED_METHODS = ("GET",)


class PresenceSocket(WebSocketMixin, WebSocketHandler, _Handler):
    """Open while the page is. It hears of activity and of a stalled start, and says why a session ended."""

    def set_default_headers(self) -> None:
        """Jupyter's headers are for pages."""

    async def get(self, kernel_id: str) -> None:
        self._seat = self.seat(kernel_id)
        await super().get()

    def open(self, *arguments: str, **options: str) -> None:
        super().open()
        self._seat.join(self)

    def on_message(self, message: str | bytes) -> None:
        self._seat.touch()
        if message in _STALLS and not self._seat.has_stalled:
            self._seat.has_stalled = True
            _logger.warning("A visitor's page did not start in time: %s.", _STALLS[message])

    def on_close(self) -> None:
        self._seat.leave(self)

    def hang_up(self, reason: str) -> None:
        with suppress(WebSocketClosedError):
            self.write_message(reason)
        self.close()


class KernelSocket(KernelWebsocketHandler, _Handler):
    """The widgets' traffic. Voila's own handler loops for ever on a binary message of the older protocol."""

    async def pre_get(self) -> None:
        self._seat = self.seat(self.kernel_id)
        await super().pre_get()

    async def open(self, kernel_id: str) -> None:
        self._seat.join(self)
        await super().open(kernel_id)

    def on_message(self, message: str | bytes) -> None:
        self._seat.touch()
        # Jupyter trusts the number of parts that a frame claims, so a damaged one would stall everyone.
        if isinstance(message, bytes) and self._claimed_parts(message) > _MOST_PARTS:
            self.close(_MALFORMED)
            return
        try:
            super().on_message(message)
        except (ValueError, LookupError, TypeError, AttributeError, AssertionError, struct.error):
            self.close(_MALFORMED)

    def write_message(self, message: Any, binary: bool = False) -> Any:
        self._seat.has_spoken = True
        return super().write_message(message, binary)

    def _claimed_parts(self, frame: bytes) -> int:
        return int.from_bytes(frame[:8], "little") if self.selected_subprotocol else int.from_bytes(frame[:4])

    def on_close(self) -> None:
        self._seat.leave(self)
        super().on_close()

    def hang_up(self, reason: str) -> None:
        self.close()
