"""What a server is asked to be. This module is light, so that `--help` can show the defaults."""

from dataclasses import dataclass, field
from pathlib import Path

from .files import shipped

DEFAULT_PORT = 8866


@dataclass(frozen=True)
class ServerOptions:
    host: str = "127.0.0.1"
    port: int | None = None  # None: the first free one from DEFAULT_PORT on.
    base_url: str = "/"
    token: str = ""
    open_browser: bool = True
    tour: Path | None = None
    preheat: int = 2
    max_visitors: int = 40
    idle_minutes: float = 30.0
    notebook: Path = field(default_factory=lambda: shipped("app.ipynb"))

    @property
    def is_our_app(self) -> bool:
        """False for the benchmarks' bare page."""
        return self.notebook == shipped("app.ipynb")
