"""What the session layer needs of a socket. `sockets` has the real one, and tests bring their own."""

from typing import Protocol


class Transport(Protocol):
    peer: str  # the other end's IP address

    def write(self, data: bytes) -> None: ...

    def unsent(self) -> int:
        """Bytes that were written and have not left yet."""

    def close(self) -> None:
        """Close once all that was written has left."""

    def abort(self) -> None: ...

    def certified_names(self) -> list[str]:
        """The names in the other end's verified TLS certificate."""
