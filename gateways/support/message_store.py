"""What the session layer hands to the journal, and asks back from it. Neither imports the other."""

from typing import Final, Protocol

NO_MORE: Final = 2**62 - 1  # in place of a sequence number: no later batch is stored


class Batch:
    """A session's sequence numbers, and the messages that it has sent since its last batch."""

    def __init__(self, key: str, version: str, next_in: int, next_out: int, first_seq: int, data: bytes) -> None:
        self.key = key
        self.version = version
        self.next_in = next_in
        self.next_out = next_out
        self.first_seq = first_seq
        self.data = data


class MessageStore(Protocol):
    def last_state(self, key: str) -> tuple[str, int, int] | None:
        """A session's version, next_in and next_out as last stored. None for a session that was never stored."""

    def read(self, key: str, seq: int) -> tuple[bytes, int]:
        """The stored batch that holds this number, if any, and the first number of the batch after it."""


class NoStore:
    """Keeps nothing, so every ResendRequest is answered with a gap fill."""

    def last_state(self, key: str) -> tuple[str, int, int] | None:
        return None

    def read(self, key: str, seq: int) -> tuple[bytes, int]:
        return b"", NO_MORE
