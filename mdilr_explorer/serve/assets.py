"""The scripts, styles and fonts of Voila's front end: the only files that are served."""

import asyncio
import gzip
import hashlib
import mimetypes
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from tornado import web

# Windows takes types from its registry, where .js is often plain text.
_TEXT_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def list_assets(prefix: str, folders: Iterable[str | Path]) -> dict[str, Path]:
    """Files by URL, from the first folder that has each. A request is looked up here, and never is a path."""
    assets: dict[str, Path] = {}
    for folder in map(Path, folders):
        for file in filter(Path.is_file, folder.rglob("*")):
            assets.setdefault(prefix + file.relative_to(folder).as_posix(), file)
    return assets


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
