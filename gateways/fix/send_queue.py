"""A connection's output: in order, only after its commit, and never more than a bounded backlog."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from gateways.fix.framing import split
from gateways.fix.resend import Resend

if TYPE_CHECKING:
    from gateways.fix.manager import SessionManager


class Transport(Protocol):
    """What the session layer needs of a socket."""

    peer: str  # the other end's IP address

    def write(self, data: bytes) -> None: ...

    def unsent(self) -> int: ...

    def close(self) -> None:
        """After all that was written."""

    def abort(self) -> None: ...

    def certified_names(self) -> list[str]:
        """The names in the other end's verified TLS certificate."""


class SendQueue:
    def __init__(self, manager: SessionManager, transport: Transport, on_overflow: Callable[[], None]) -> None:
        self.manager = manager
        self.transport = transport
        self.on_overflow = on_overflow
        self.last_sent_ns = manager.steady_ns
        self.congested = False
        self.tap: Callable[[str, str], None] | None = None
        self._waiting: deque[bytes | Resend] = deque()
        self._waiting_bytes = 0
        self._flush_scheduled = False
        self._closing = False

    def queue(self, data: bytes) -> None:
        self._waiting.append(data)
        self._waiting_bytes += len(data)
        self.last_sent_ns = self.manager.steady_ns
        self._schedule_flush()

    def queue_resend(self, resend: Resend) -> None:
        self._waiting.append(resend)
        self._waiting_bytes += 1024  # so that a flood of requests meets the backlog limit too
        self._schedule_flush()

    def drop_resends(self) -> None:
        for item in self._waiting:
            if isinstance(item, Resend):
                item.done = True

    def close(self) -> None:
        self._closing = True
        self._schedule_flush()

    def discard(self) -> None:
        self._waiting.clear()
        self._waiting_bytes = 0

    def drained(self) -> None:
        """The socket can take more."""
        self.congested = False
        if self._waiting:
            self.manager.begin()
            self._schedule_flush()

    def flush(self) -> None:
        self._flush_scheduled = False
        pieces: list[bytes] = []
        waiting = self._waiting
        while waiting:
            item = waiting[0]
            if isinstance(item, bytes):
                pieces.append(item)
                self._waiting_bytes -= len(item)
            else:
                if not self.congested:
                    pieces.append(item.next_piece())
                if not item.done:
                    break
                self._waiting_bytes -= 1024
            waiting.popleft()
        was_congested = self.congested
        self._write(b"".join(pieces))
        # One large turn is no backlog: the client must have been behind before it.
        behind = self._waiting_bytes + (self.transport.unsent() if was_congested else 0)
        if behind > self.manager.limits.backlog_bytes:
            self.manager.begin()
            self.on_overflow()
        elif self._closing and (self.congested or not waiting):
            self.discard()
            self.transport.close()
        elif waiting and not self.congested:
            self.manager.begin()
            self._schedule_flush()

    def _write(self, data: bytes) -> None:
        if data:
            self.transport.write(data)
            if self.tap is not None:
                for text in split(data):
                    self.tap("out", text)

    def _schedule_flush(self) -> None:
        if not self._flush_scheduled:
            self._flush_scheduled = True
            self.manager.send_queues.append(self)
