"""Holds all output, in order, until the stream has acknowledged the commits before it.

Each socket is wrapped in a `HeldTransport`. Its writes and its close join one queue, each with the journal position
that must be acknowledged first. When too much is waiting, every socket stops reading.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakSet

from gateways.journal.jetstream.publisher import Publisher
from gateways.support.errors import UserError

PAUSE_BYTES = 32 << 20  # of unacknowledged commits and held output; then we read no more
STOP_BYTES = 256 << 20  # then the exchange stops: timers and heartbeats add output even without input
CONGESTED_BYTES = 1 << 20  # held for one connection; then its resends wait


class HeldOutput:
    def __init__(self, log: Publisher) -> None:
        self.full = False
        self.held_bytes = 0
        self._log = log
        self._held: deque[tuple[int, Callable[[], object]]] = deque()
        self._transports: WeakSet[HeldTransport] = WeakSet()
        log.on_change = self._release_acknowledged

    def wrap(self, transport: asyncio.Transport, protocol: asyncio.Protocol, linger_s: float) -> "HeldTransport":
        """`linger_s` is how long a closing connection is given to send its last bytes."""
        held = HeldTransport(self, transport, protocol, linger_s)
        self._transports.add(held)
        if self.full:
            asyncio.get_running_loop().call_soon(held.adjust_reading)  # the loop starts reading after this returns
        return held

    def when_safe(self, action: Callable[[], object]) -> None:
        if self._held or self._log.acknowledged.position < self._log.end:
            self._held.append((self._log.end, action))
        else:
            action()

    def abandon(self) -> None:
        self._held.clear()
        for transport in list(self._transports):
            transport.inner.abort()

    def _release_acknowledged(self) -> None:
        position = self._log.acknowledged.position
        while self._held and self._held[0][0] <= position:
            self._held.popleft()[1]()
        waiting = self._log.end - position + self.held_bytes
        if waiting > STOP_BYTES and self.full:
            raise UserError(f"stopped: {STOP_BYTES >> 20} MiB were waiting for NATS. Nobody was told of any of it")
        if self.full != (waiting > PAUSE_BYTES):
            self.full = not self.full
            for transport in list(self._transports):
                transport.adjust_reading()


class HeldTransport(asyncio.Transport):
    def __init__(
        self, held_output: HeldOutput, inner: asyncio.Transport, protocol: asyncio.Protocol, linger_s: float
    ) -> None:
        super().__init__()
        self.inner = inner
        self._held_output, self._protocol, self._linger_s = held_output, protocol, linger_s
        self._held_bytes = 0
        self._congested = self._ending = self._paused = False

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self._held_bytes += len(data)
        self._held_output.held_bytes += len(data)
        self._held_output.when_safe(partial(self._release, data))
        if self._held_bytes > CONGESTED_BYTES:
            self._congested = True
            self._protocol.pause_writing()

    def write_eof(self) -> None:
        self._end(self.inner.write_eof)

    def close(self) -> None:
        self._end(self.inner.close)

    def abort(self) -> None:
        if self._ending and self._held_bytes:
            # Start the linger time only when the held output has been released.
            self._held_output.when_safe(
                partial(asyncio.get_running_loop().call_later, self._linger_s, self.inner.abort)
            )
        else:
            self.inner.abort()

    def pause_reading(self) -> None:
        self._paused = True
        self.adjust_reading()

    def resume_reading(self) -> None:
        self._paused = False
        self.adjust_reading()

    def adjust_reading(self) -> None:
        if not self.inner.is_closing():
            (self.inner.pause_reading if self._paused or self._held_output.full else self.inner.resume_reading)()

    def is_closing(self) -> bool:
        return self.inner.is_closing()

    def can_write_eof(self) -> bool:
        return self.inner.can_write_eof()

    def get_write_buffer_size(self) -> int:
        """Held bytes are left out, so that they do not count against the client's backlog limit."""
        return self.inner.get_write_buffer_size()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self.inner.get_extra_info(name, default)

    def _end(self, how: Callable[[], None]) -> None:
        self._ending = True
        self._held_output.when_safe(lambda: None if self.inner.is_closing() else how())

    def _release(self, data: bytes | bytearray | memoryview) -> None:
        self._held_bytes -= len(data)
        self._held_output.held_bytes -= len(data)
        if self.inner.is_closing():
            return
        self.inner.write(data)
        if self._congested and self._held_bytes <= CONGESTED_BYTES:
            self._congested = False
            # Otherwise the socket is congested itself, and will say when that is over.
            if self.inner.get_write_buffer_size() <= self.inner.get_write_buffer_limits()[1]:
                self._protocol.resume_writing()
