"""The turn, as all the sessions of one event loop share it: the time, and the output gathered so far.

`begin` reads the clock and, if no turn is open, asks the owner to end one soon. Whatever sessions send until then
is only gathered. The owner ends the turn in three steps: `seal` collects a batch from each session that changed,
the owner stores the batches, and `flush` writes to the sockets. So nothing is sent that is not stored. If the next
turn is to begin while they are being stored, `hold` and later `release` take the place of `flush`.
"""

import time
from collections.abc import Callable

from mypy_extensions import i64, mypyc_attr

from gateways.fix.timestamps import StampWriter
from gateways.support.message_store import Batch, MessageStore


@mypyc_attr(allow_interpreted_subclasses=True)
class Clock:
    """The machine's time. Tests bring their own."""

    def real_ns(self) -> int:
        return time.time_ns()

    def steady_ns(self) -> int:
        return time.monotonic_ns()


class Limits:
    def __init__(
        self, message_bytes: int = 65_536, backlog_bytes: int = 16 << 20, logon_ms: int = 10_000, decimals: int = 3
    ) -> None:
        self.message_bytes = message_bytes
        self.backlog_bytes = backlog_bytes
        self.logon_ms = logon_ms
        self.decimals = decimals


class Sealable:
    """What a turn needs of a session."""

    def seal_for_turn(self) -> None:
        raise NotImplementedError

    def retract(self) -> None:
        raise NotImplementedError


class Flushable:
    """What a turn needs of a send queue."""

    def hold(self) -> None:
        raise NotImplementedError

    def release(self) -> None:
        raise NotImplementedError


class Turn:
    def __init__(self, end_turn_soon: Callable[[], object], clock: Clock, store: MessageStore, limits: Limits) -> None:
        self.end_turn_soon = end_turn_soon
        self.clock = clock
        self.store = store
        self.limits = limits
        self.in_turn = False
        self.is_within_read = False  # the turn is ending early, and the rest of a large read opens the next at once
        self.turn_began_ns = 0
        self.turn_bytes: i64 = 0  # sent, and not yet committed
        self.clock_reads = 0  # how many times `begin` has read the clock
        self.marks: i64 = 0  # the owner adds one for each request, whose messages it may then retract
        self.real_ns = 0
        self.ahead_ns = 0  # of the market's time over `real_ns`, after the machine's clock has been set back
        self.steady_ns = 0
        self.stamp = ""  # `real_ns` as a UTCTimestamp
        self.to_seal: list[Sealable] = []
        self.batches: list[Batch] = []
        self.to_flush: list[Flushable] = []
        self._holding: list[Flushable] = []
        self.rejects: dict[tuple[str, str], int] = {}  # since the start, by what was rejected and why
        self._stamps = StampWriter(limits.decimals)

    def begin(self) -> None:
        """Read the clock, and open a turn if none is open. Call this before sending or submitting anything."""
        self.clock_reads += 1
        real_ns, steady_ns = self.clock.real_ns(), self.clock.steady_ns()
        if self.ahead_ns or real_ns < self.real_ns:
            # The market's time cannot go back, and timers and throttles need it to pass. It runs 1% slow until met.
            elapsed_ns = steady_ns - self.steady_ns
            self.ahead_ns = max(0, self.real_ns + self.ahead_ns + elapsed_ns - elapsed_ns // 100 - real_ns)
        self.real_ns, self.steady_ns = real_ns, steady_ns
        self.stamp = self._stamps.write(self.real_ns)
        if not self.in_turn:
            self.in_turn, self.turn_began_ns = True, self.steady_ns
            self.end_turn_soon()

    def count_reject(self, what: str, reason: str) -> None:
        """The reason is one of a fixed list, never a client's text."""
        self.rejects[what, reason] = self.rejects.get((what, reason), 0) + 1

    def retract(self) -> None:
        for session in self.to_seal:
            session.retract()

    def seal(self) -> list[Batch]:
        for session in self.to_seal:
            session.seal_for_turn()
        self.to_seal.clear()
        self.turn_bytes = 0
        batches, self.batches = self.batches, []
        return batches

    def flush(self) -> None:
        self.hold()
        self.release()

    def hold(self) -> None:
        assert not self._holding, "the output of the turn before has not been released"
        self.in_turn = False
        self._holding, self.to_flush = self.to_flush, self._holding
        for queue in self._holding:
            queue.hold()

    def release(self) -> None:
        queues, self._holding = self._holding, []
        for queue in queues:
            queue.release()
