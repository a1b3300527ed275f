"""The turn: stamp and apply what has arrived, commit it once, and only then write to the sockets.

`submit` applies a command to the market at once, after a Tick if the clock has moved, and passes its events to the
listeners. What they send is only gathered. `end_turn` writes the turn's commands and that output to the journal as
one commit, and then lets the output go. After any exception nothing more is committed or sent.
"""

from collections.abc import Callable
from typing import Final

from mypy_extensions import mypyc_attr

from exchange import invariants, sequencer
from exchange.commands import Command, Tick
from exchange.decisions.recorder import record
from exchange.events import Event, Report
from exchange.market import Market
from gateways.core.turn_io import TurnIO
from gateways.journal.journal import Journal
from gateways.support.calendar import Calendar

TURN_BUCKETS: Final = 24


@mypyc_attr(allow_interpreted_subclasses=True)
class Listener:
    def on_event(self, event: Event) -> None:
        """Called as soon as the command that caused it has been applied, before the commit."""

    def send_pending(self) -> None:
        """Send any output that was being gathered. Called before each commit."""


class CommandProcessor:
    def __init__(
        self,
        market: Market,
        journal: Journal,
        io: TurnIO,
        calendar: Calendar,
        manual_clock: bool,
        on_failure: Callable[[Exception], None],
    ) -> None:
        self.market = market
        self.journal = journal
        self._io = io
        self.calendar = calendar
        self.manual_clock = manual_clock
        self.listeners: list[Listener] = []
        self.market_listeners: list[Listener] = []  # these get every event except reports, which are most events
        self.checks_invariants = False  # after every command, which takes time in proportion to the whole market
        self.failed = False
        self.commands_applied = 0
        self.turn_counts = [0] * TURN_BUCKETS  # of turns that took up to 1, 2, 4, … microseconds
        self.turns_ns = 0
        self._on_failure = on_failure
        self._commands: list[Command] = []
        self._decisions: list[list[object]] = []
        self._clock_reads = -1

    def submit(self, command: Command) -> None:
        if self._clock_reads != self._io.clock_reads():
            self.update_clock()
        self.apply(command)

    def update_clock(self) -> None:
        self._clock_reads = self._io.clock_reads()
        if not self.manual_clock:
            self.advance(self._io.real_ns())

    def advance(self, to_ns: int) -> None:
        """Move the exchange's clock, through each midnight on the way. It never goes back."""
        market = self.market
        while to_ns >= market.day.end_ns:
            midnight_ns = market.day.end_ns or to_ns
            self.apply(Tick(midnight_ns))
            self.apply(self.calendar.day_at(midnight_ns))
        if to_ns > market.now_ns or market.timers.next_ns <= market.now_ns:
            self.apply(Tick(max(to_ns, market.now_ns)))

    def apply(self, command: Command) -> None:
        """Apply a command at the market's present time."""
        if self.failed:
            return
        self._commands.append(command)
        try:
            caused = sequencer.apply(self.market, command)
            self._decisions.append(record(self.market, command, caused))
            for event in caused:
                for listener in self.listeners:
                    listener.on_event(event)
                if not isinstance(event, Report):
                    for listener in self.market_listeners:
                        listener.on_event(event)
            if self.checks_invariants:
                invariants.check(self.market)
        except Exception as error:
            self._fail(error)

    def send_pending(self) -> None:
        for listener in self.listeners:
            listener.send_pending()
        for listener in self.market_listeners:
            listener.send_pending()

    def end_turn(self) -> None:
        if self.failed:
            return
        try:
            self.send_pending()
            batches = self._io.seal()
            if batches or self._commands:
                self.journal.commit(self._commands, self._decisions, batches, self.market.digest)
                self._measure_turn()
                self._commands, self._decisions = [], []
            self._io.flush()
        except Exception as error:
            self._fail(error)

    def _measure_turn(self) -> None:
        took_ns = self._io.elapsed_ns()
        self.commands_applied += len(self._commands)
        self.turns_ns += took_ns
        self.turn_counts[min((took_ns // 1000).bit_length(), TURN_BUCKETS - 1)] += 1

    def _fail(self, error: Exception) -> None:
        # Memory may now differ from the journal: nothing more is committed or sent.
        self.failed = True
        self._on_failure(error)
