"""A visitor's process: an IPython kernel that yields to the server and cannot take all the memory."""

import logging
import os
import sys
from pathlib import Path
from typing import Any

import psutil
from ipykernel.kernelapp import IPKernelApp
from ipywidgets import Widget
from jupyter_client.session import Session
from traitlets import DottedObjectName
from traitlets.config import Config

from .launch import do_without, yield_to_server

# A backstop: the app refuses by estimate what needs far less than this.
GROWTH_MEGABYTES = 600


def _confine() -> None:
    yield_to_server()
    if sys.platform == "linux":
        import resource

        ceiling = psutil.Process().memory_info().data + GROWTH_MEGABYTES * 2**20
        inherited, _ = resource.getrlimit(resource.RLIMIT_DATA)
        if inherited == resource.RLIM_INFINITY or ceiling < inherited:
            resource.setrlimit(resource.RLIMIT_DATA, (ceiling, ceiling))


class _QuietSession(Session):
    """Leaves out the notices "busy" and "idle" around each of the app's events.

    They are two thirds of a class's messages, and the page has no use for them: it waits for the app's own
    answer. Jupyter's requests and stock widgets, which do wait for "idle", still get it.
    """

    def send(
        self, stream: Any, msg_or_type: Any, content: Any = None, *arguments: Any, **options: Any
    ) -> Any:
        if msg_or_type == "status" and _is_app_event(options.get("parent") or {}):
            return None
        return super().send(stream, msg_or_type, content, *arguments, **options)


def _is_app_event(message: dict[str, Any]) -> bool:
    content = message.get("content")
    data = content.get("data") if isinstance(content, dict) else None
    return isinstance(data, dict) and data.get("method") == "custom"


class _App(IPKernelApp):
    # Warnings and tracebacks are for the server's log, not for visitors. Older versions do not allow None.
    outstream_class = DottedObjectName(None, allow_none=True)

    def load_config_file(self, *arguments: object, **options: object) -> None:
        """The user's IPython settings are for their own sessions."""

    def init_code(self) -> None:
        """So are their start-up scripts."""

    def init_path(self) -> None:
        """Nothing is imported from the working folder."""


def run(connection_file: str, forked_from: int | None = None) -> None:
    _confine()
    do_without("debugpy")
    logging.getLogger("Comm").setLevel(logging.ERROR)  # Every page closes one comm twice.
    # A service account may have no home folder.
    os.environ["IPYTHONDIR"] = str(Path(connection_file).parent / "mdilr-ipython")
    app = _App.instance(
        config=Config({"HistoryManager": {"enabled": False}, "InteractiveShell": {"colors": "nocolor"}}),
        connection_file=connection_file,
        log_level=logging.ERROR,
    )
    app.session = _QuietSession(parent=app)
    if forked_from is not None:
        app.parent_handle = forked_from  # Without one, the kernel prints how to connect to it by hand.
    app.initialize([])
    # ipywidgets was imported before there was a kernel, so it has registered nothing. A page may ask for the
    # widgets' state through this target; the other one, which would let it make widgets, stays shut.
    app.kernel.comm_manager.register_target("jupyter.widget.control", Widget.handle_control_comm_opened)
    app.start()


if __name__ == "__main__":
    run(sys.argv[1])
