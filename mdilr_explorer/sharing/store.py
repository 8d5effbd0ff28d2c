"""The results that visitors share. They live in the server's memory, and so end with it."""

from collections import OrderedDict

CAPACITY = 64 * 2**20
# What Python needs to hold one entry, beside its content.
_ENTRY_BYTES = 256


class ResultStore:
    """Results by name, up to `capacity` bytes in all. The one that was used longest ago makes room first."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._room = capacity
        self._results: OrderedDict[bytes, bytes] = OrderedDict()

    def get(self, name: bytes) -> bytes | None:
        if name in self._results:
            self._results.move_to_end(name)
        return self._results.get(name)

    def put(self, name: bytes, result: bytes) -> None:
        if name in self._results:
            self._remove(name)
        self._results[name] = result
        self._room -= _ENTRY_BYTES + len(result)
        while self._room < 0:
            self._remove(next(iter(self._results)))

    def _remove(self, name: bytes) -> None:
        self._room += _ENTRY_BYTES + len(self._results.pop(name))
