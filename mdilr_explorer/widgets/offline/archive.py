"""The data of a saved page. Frames differ in little, so each distinct part is stored once.

An archive is one gzip stream of records: a letter, a length in four bytes, and that many bytes. "B" holds the
bytes of an array, and "J" a part as JSON. In a part, `{"$part": k}` stands for the k-th "J" record and
`{"$buffer": k}` for the k-th "B" record. The last part describes the whole page.
"""

import hashlib
import json
import zlib
from typing import Any

from mdilr_explorer.widgets.ui.page import packed

# A shorter part is cheaper to repeat than to refer to.
_SHORTEST_PART = 60
_GZIP = 31
_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class Archive:
    def __init__(self) -> None:
        self._compressor = zlib.compressobj(wbits=_GZIP)
        self._written = bytearray()
        self._numbers: dict[bytes, dict[bytes, int]] = {b"B": {}, b"J": {}}

    def add(self, value: Any) -> Any:
        """Store `value`, and return the JSON that stands for it. Equal values give equal results."""
        buffers: dict[bytes, int] = {}
        plain = packed(value, buffers)
        return self._shared(plain, [self._record(b"B", content) for content in buffers])

    def size(self) -> int:
        """The compressed bytes so far."""
        self._written += self._compressor.flush(zlib.Z_SYNC_FLUSH)
        return len(self._written)

    def finish(self, page: dict[str, Any]) -> bytes:
        """The whole archive. `page` may hold results of `add`."""
        self._record(b"J", _to_json(page).encode())
        return bytes(self._written + self._compressor.flush())

    def _shared(self, value: Any, buffer_numbers: list[int]) -> Any:
        if isinstance(value, dict):
            if "$buffer" in value:
                return {**value, "$buffer": buffer_numbers[value["$buffer"]]}
            value = {key: self._shared(item, buffer_numbers) for key, item in value.items()}
        elif isinstance(value, list):
            value = [self._shared(item, buffer_numbers) for item in value]
        elif not isinstance(value, str) or len(value) < _SHORTEST_PART:
            return value
        text = _to_json(value)
        return value if len(text) < _SHORTEST_PART else {"$part": self._record(b"J", text.encode())}

    def _record(self, letter: bytes, content: bytes) -> int:
        """The number of the record with this content, which is written unless it is there already."""
        numbers, digest = self._numbers[letter], hashlib.sha256(content).digest()
        if digest not in numbers:
            numbers[digest] = len(numbers)
            self._written += self._compressor.compress(letter + len(content).to_bytes(4) + content)
        return numbers[digest]
