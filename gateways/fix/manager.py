"""What all the sessions of one event loop share: the time, and the turn in which output is gathered."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Final, Protocol

from mypy_extensions import mypyc_attr

from gateways.fix.parser import Parser
from gateways.fix.session import Batch, Session
from gateways.fix.timestamps import StampWriter

if TYPE_CHECKING:
    from gateways.fix.connection import FixConnection
    from gateways.fix.send_queue import SendQueue

NO_MORE: Final = 2**62 - 1


@mypyc_attr(allow_interpreted_subclasses=True)
class Clock:
    """The machine's time. Tests bring their own."""

    def real_ns(self) -> int:
        return time.time_ns()

    def steady_ns(self) -> int:
        return time.monotonic_ns()


class Archive(Protocol):
    def read(self, key: str, seq: int) -> tuple[bytes, int]:
        """The stored batch that holds this number, if any, and the first number of the batch after it."""


class NoArchive:
    """Answers every ResendRequest with a gap fill."""

    def read(self, key: str, seq: int) -> tuple[bytes, int]:
        return b"", NO_MORE


class Limits:
    def __init__(
        self, message_bytes: int = 65_536, backlog_bytes: int = 16 << 20, logon_ms: int = 10_000, decimals: int = 3
    ) -> None:
        self.message_bytes = message_bytes
        self.backlog_bytes = backlog_bytes
        self.logon_ms = logon_ms
        self.decimals = decimals


class SessionManager:
    """Its owner ends each turn: `seal`, store the batches, then `flush`."""

    def __init__(self, end_turn_soon: Callable[[], object], clock: Clock, archive: Archive, limits: Limits) -> None:
        self.end_turn_soon = end_turn_soon
        self.end_turn_now: Callable[[], object] | None = None
        self.clock = clock
        self.archive = archive
        self.limits = limits
        self.in_turn = False
        self.turn_began_ns = 0
        self.turn_bytes = 0  # sent, and not yet committed
        self.clock_reads = 0  # counts the readings of the clock
        self.real_ns = 0
        self.steady_ns = 0
        self.stamp = ""
        self.connections: dict[FixConnection, None] = {}
        self.touched: list[Session] = []
        self.batches: list[Batch] = []
        self.send_queues: list[SendQueue] = []  # those with something to write
        # Wraps each new transport, where a commit is safe only some time after its turn.
        self.hold_output: Callable[[Any, Any], Any] | None = None
        self.last_input_ns = 0  # the latest input
        self.input_gap_ns = 0  # how long there had been none before it
        self._last_sender: FixConnection | None = None
        self._stamps = StampWriter(limits.decimals)
        self._parsers: dict[tuple[str, bool, bool], Parser] = {}

    def begin(self) -> None:
        """Something has happened. Call this before sending or submitting anything."""
        self.clock_reads += 1
        self.real_ns = self.clock.real_ns()
        self.steady_ns = self.clock.steady_ns()
        self.stamp = self._stamps.write(self.real_ns)
        if not self.in_turn:
            self.in_turn, self.turn_began_ns = True, self.steady_ns
            self.end_turn_soon()

    def deliver(self, connection: FixConnection, data: bytes) -> None:
        """A turn normally waits for all the connections that have input. One that speaks twice running is alone."""
        end_turn = self.end_turn_now if connection is self._last_sender and not self.in_turn else None
        now_ns = self.clock.steady_ns()
        self._last_sender, self.last_input_ns, self.input_gap_ns = connection, now_ns, now_ns - self.last_input_ns
        if end_turn is None:
            connection.receive(data)
            return
        self.in_turn, self.turn_began_ns = True, now_ns
        try:
            connection.receive(data)
        finally:
            end_turn()

    def parser(self, version: str, strict: bool = False, extensions: bool = False) -> Parser:
        key = (version, strict, extensions)
        if key not in self._parsers:
            self._parsers[key] = Parser(version, strict, extensions)
        return self._parsers[key]

    def seal(self) -> list[Batch]:
        for session in self.touched:
            session.touched = False
            session.seal()
        self.touched.clear()
        self.turn_bytes = 0
        batches, self.batches = self.batches, []
        return batches

    def flush(self) -> None:
        self.in_turn = False
        send_queues, self.send_queues = self.send_queues, []
        for send_queue in send_queues:
            send_queue.flush()

    def check_connections(self) -> None:
        """Heartbeats and time-outs. Call it several times a second."""
        self.begin()
        for connection in list(self.connections):
            connection.check_time()
