"""A visitor's process: an IPython kernel that yields to the server and cannot take all the memory."""

import os
import sys
import tempfile
from pathlib import Path

import psutil
from ipykernel.kernelapp import IPKernelApp
from traitlets.config import Config

# A backstop: the app refuses by estimate what needs far less than this.
GROWTH_MEGABYTES = 600
_NICENESS = 3


def _confine() -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    if sys.platform == "linux":
        import resource

        ceiling = psutil.Process().memory_info().data + GROWTH_MEGABYTES * 2**20
        inherited, _ = resource.getrlimit(resource.RLIMIT_DATA)
        if inherited == resource.RLIM_INFINITY or ceiling < inherited:
            resource.setrlimit(resource.RLIMIT_DATA, (ceiling, ceiling))


class _App(IPKernelApp):
    def load_config_file(self, *arguments: object, **options: object) -> None:
        """The user's IPython settings are for their own sessions."""

    def init_code(self) -> None:
        """So are their start-up scripts."""

    def log_connection_info(self) -> None:
        """Nobody connects by hand."""


def run(connection_file: str) -> None:
    _confine()
    config = Config({"HistoryManager": {"enabled": False}})
    # The server's temporary folder stands in for a home folder, which a service account may lack.
    with tempfile.TemporaryDirectory(dir=Path(connection_file).parent, ignore_cleanup_errors=True) as folder:
        os.environ["IPYTHONDIR"] = folder
        app = _App.instance(config=config, connection_file=connection_file)
        app.initialize([])
        app.start()


if __name__ == "__main__":
    run(sys.argv[1])
