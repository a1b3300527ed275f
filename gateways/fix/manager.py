"""All the FIX sessions of one event loop: their turn, their open connections, and the parsers that they share.

Input comes in through `deliver`. The turn that it opens normally ends once the event loop has read every socket
that is ready, so that one commit serves them all. `check_connections` drives heartbeats and time-outs.
"""

from collections.abc import Callable
from typing import Any, Final

from gateways.fix.connection_base import ConnectionBase
from gateways.fix.parser import Parser
from gateways.fix.session import Session
from gateways.fix.turn import Clock, Limits, Turn
from gateways.support.message_store import MessageStore

PIECE_BYTES: Final = 65_536


class SessionManager(Turn):
    def __init__(self, end_turn_soon: Callable[[], object], clock: Clock, store: MessageStore, limits: Limits) -> None:
        super().__init__(end_turn_soon, clock, store, limits)
        self.end_turn_now: Callable[[], object] | None = None
        # Set when a turn can be worked while the one before is synced. It ends the turn unless that would mean waiting.
        self.end_turn_early: Callable[[], object] | None = None
        self.drain: Callable[[], object] | None = None  # ends the turn, and returns once all its output is written
        self.connections: dict[ConnectionBase, None] = {}
        # Wraps each new socket when the journal is replicated, so that output waits until its commit is acknowledged.
        self.hold_output: Callable[[Any, Any], Any] | None = None
        self.is_stopping = False
        self.last_input_ns = 0
        self.input_gap_ns = 0  # between the last two inputs
        self._last_sender: ConnectionBase | None = None
        self._parsers: dict[tuple[str, bool, bool], Parser] = {}

    def session(self, key: str, our_id: str, their_id: str, sub_ids: str = "") -> Session:
        """A session, at the sequence numbers where the store left it."""
        session = Session(self, key, our_id, their_id, sub_ids)
        state = self.store.last_state(key)
        if state is not None:
            session.version, session.next_in, session.next_out = state
        return session

    def deliver(self, connection: ConnectionBase, data: bytes) -> None:
        """Skip the batching delay when only one connection is sending: its turn ends as soon as its input is read."""
        end_turn = self.end_turn_now if connection is self._last_sender and not self.in_turn else None
        now_ns = self.clock.steady_ns()
        self._last_sender, self.last_input_ns, self.input_gap_ns = connection, now_ns, now_ns - self.last_input_ns
        if end_turn is None:
            self._receive(connection, data)
            return
        self.in_turn, self.turn_began_ns = True, now_ns
        try:
            self._receive(connection, data)
        finally:
            end_turn()

    def _receive(self, connection: ConnectionBase, data: bytes) -> None:
        """A large read may be all that a client will send before it has answers, so it is spread over several turns."""
        start, end_turn = 0, self.end_turn_early
        while end_turn is not None and len(data) - start > PIECE_BYTES:
            connection.receive(data[start : start + PIECE_BYTES])
            start += PIECE_BYTES
            self.is_within_read = True
            try:
                end_turn()
            finally:
                self.is_within_read = False
        connection.receive(data[start:])

    def parser(self, version: str, strict: bool = False, extensions: bool = False) -> Parser:
        key = (version, strict, extensions)
        if key not in self._parsers:
            self._parsers[key] = Parser(version, strict, extensions)
        return self._parsers[key]

    def check_connections(self) -> None:
        """Send heartbeats and enforce time-outs. Call it several times a second."""
        self.begin()
        for connection in list(self.connections):
            connection.check_time()
