"""The scripts, styles and fonts of Voila's front end, and plotly.js: the only files that are served."""

import asyncio
import gzip
import hashlib
import mimetypes
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from tornado import web

# Windows takes types from its registry, where .js is often plain text.
_TEXT_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# In the minified bundle: Plotly.register([a(),b(),…]), where each call loads a type of trace.
_REGISTRATION = re.compile(r"\.register\(\[((?:[\w$]+\(\),){30,}[\w$]+\(\))\]\)")


def list_assets(prefix: str, folders: Iterable[str | Path]) -> dict[str, Path]:
    """Files by URL, from the first folder that has each. A request is looked up here, and never is a path."""
    assets: dict[str, Path] = {}
    for folder in map(Path, folders):
        for file in filter(Path.is_file, folder.rglob("*")):
            assets.setdefault(prefix + file.relative_to(folder).as_posix(), file)
    return assets


def write_plotly_script(file: Path) -> Path:
    """Write plotly.js, changed so that it sets up only scatter plots when it loads.

    The bundle ends by setting up nearly fifty other types of trace, which takes three quarters of its start.
    We leave their loaders in `Plotly.unregistered`, for page/early.js to call when a figure needs them.
    A bundle that ends in another way stays as it is.
    """
    from plotly.offline import get_plotlyjs

    script = _REGISTRATION.sub(lambda found: f".unregistered=[{found[1].replace('()', '')}]", get_plotlyjs())
    file.write_text(script, encoding="utf-8")
    return file


@cache
def _packed(file: Path) -> tuple[bytes, str]:
    """Compressed once for the whole class, which shares one wireless network."""
    content = file.read_bytes()
    return gzip.compress(content, 6, mtime=0), f'W/"{hashlib.sha256(content).hexdigest()[:24]}"'


def pack_scripts(assets: dict[str, Path]) -> None:
    for file in assets.values():
        if file.suffix == ".js":
            _packed(file)


class AssetHandler(web.RequestHandler):
    def initialize(self, assets: dict[str, Path]) -> None:
        self._assets = assets

    async def get(self, name: str) -> None:
        file = self._assets.get(name)
        if file is None:
            raise web.HTTPError(404)
        packed, tag = await asyncio.to_thread(_packed, file)
        kind = _TEXT_TYPES.get(file.suffix) or mimetypes.guess_type(file.name)[0]
        self.set_header("Content-Type", kind or "application/octet-stream")
        self.set_header("Cache-Control", "max-age=3600")
        self.set_header("Vary", "Accept-Encoding")
        self.set_header("Etag", tag)
        if self.check_etag_header():
            self.set_status(304)
        elif "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.write(packed)
        else:
            self.write(file.read_bytes())
