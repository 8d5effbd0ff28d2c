"""What a kernel and the broker say to each other. Each computation has a connection of its own.

Closing the connection ends the computation's part, so a run that is cancelled, fails or is killed needs no
message. The connection is TCP on 127.0.0.1, which every system has. Any user of the machine can reach such a
port, so a kernel starts with a password. Results are pickles, which can hold code, so they are signed too.
"""

import os
import secrets
import struct
from enum import IntEnum
from typing import NamedTuple

HOST = "127.0.0.1"
VARIABLE = "MDILR_EXPLORER_BROKER"
#: A message is its `Kind` and the length of its content, followed by the content.
HEADER = struct.Struct("!BI")
FRACTION = struct.Struct("!f")
SECRET_BYTES = NAME_BYTES = 32
LARGEST_RESULT = 8 * 2**20
#: A run starts without a turn and may go on for this long, so that a quick one never queues.
FREE_SECONDS = 0.2
#: After that it computes in turns of this length.
TURN_SECONDS = 1.0


class Kind(IntEnum):
    # A kernel's first message. Its content is the password and the computation's name.
    PEEK = 1  # Send the result if it is stored, and otherwise hang up.
    ASK = 2  # Send the result when there is one, or let me run.
    RERUN = 3  # Let me run, whatever is stored.
    # From a kernel that runs.
    TURN = 4  # My turn is over and I need another. The content is the fraction done, if that is known.
    # From the broker.
    GO = 5
    WAIT_FOR_COMPILER = 6
    WAIT_FOR_RUN = 7  # The content is the fraction that the other run has done, if that is known.
    WAIT_FOR_TURN = 8
    # In either direction. The content is a signed pickle.
    RESULT = 9


def message(kind: Kind, content: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(content)) + content


class BrokerAddress(NamedTuple):
    """Kernels inherit this in an environment variable, which no other user can read."""

    port: int
    password: bytes
    signing_key: bytes

    @classmethod
    def with_new_secrets(cls, port: int) -> "BrokerAddress":
        return cls(port, secrets.token_bytes(SECRET_BYTES), secrets.token_bytes(SECRET_BYTES))

    @classmethod
    def from_environment(cls) -> "BrokerAddress | None":
        """None outside a server, as in a notebook."""
        if not (text := os.environ.get(VARIABLE)):
            return None
        port, password, signing_key = text.split()
        return cls(int(port), bytes.fromhex(password), bytes.fromhex(signing_key))

    def as_text(self) -> str:
        return f"{self.port} {self.password.hex()} {self.signing_key.hex()}"
