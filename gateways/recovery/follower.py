"""Follows a journal by what was decided, whatever today's rules would decide.

The projection takes each command's decisions. Today's engine runs beside it when it is needed: to end with a market
that can trade on, or to fill in what format 1 does not say. Whenever the engine decides otherwise, it is rebuilt from
the projection, so that its next decision starts from the right book.
"""

from collections.abc import Iterator

from exchange import sequencer
from exchange.commands import Command, NewDay, controls
from exchange.decisions.projection import Projection
from exchange.decisions.rebuild import rebuild
from exchange.decisions.recorder import record
from exchange.decisions.records import Decision, QuotesRefused
from exchange.events import Event
from exchange.market import Market
from exchange.model.packer import Packer
from exchange.snapshots.restore import clear, restore
from gateways.journal.log import FileLog
from gateways.journal.records import Commit, Snapshot
from gateways.recovery.commits import DECISIONS, by_command, decode_decisions, is_format_1
from gateways.recovery.format1.sent import SentMessages
from gateways.recovery.format1.translation import Guess, translate

# A rebuild costs as much as the market holds. It is paid for from this allowance, counted in orders, so that a long
# journal that often differs is still read in a time that grows only with its length.
FIRST_ALLOWANCE = 1_000_000
ALLOWANCE_PER_COMMAND = 20
ORDERS_PER_PAGE = 32  # a packed page of the ledger costs about as much as this many open orders


class Follower:
    def __init__(self, files: FileLog, base: Snapshot | None, market: Market | None = None) -> None:
        """Given a market, it keeps that as the engine, and `finish` leaves it ready to trade."""
        self.differences = 0  # commands that today's engine decides otherwise
        self.first_difference = -1  # a position
        self._files, self._trades_on = files, market is not None
        self._engine = market or Market()
        self._allowance = FIRST_ALLOWANCE
        self.told = Projection(Market())
        self.start_from(base)

    def start_from(self, base: Snapshot | None) -> None:
        if base is None:
            clear(self._engine)
        else:
            restore(base.market, self._engine)
            self.told = Projection(restore(base.market, self.told.market))
        self._in_step, self.has_guessed = True, False
        self._logged_on = {numbers.key for numbers in base.sessions if numbers.version} if base else set()

    def read(self, position: int, content: bytes, commit: Commit) -> Iterator[tuple[Command, list[Decision]]]:
        """Each command with its decisions. Pass them to `apply` before asking for the next."""
        if is_format_1(commit):
            yield from self._read_format_1(position, content, commit)
        else:
            recorded = decode_decisions(commit, position, self._files.folder)
            for command, decisions in zip(commit.commands, recorded, strict=True):
                if not self._trades_on:
                    self._in_step = False
                elif self._guess(command).decisions != decisions:
                    self._note_difference(position)
                yield command, decisions
        self._engine.digest = commit.digest
        self._logged_on |= {numbers.key for numbers in commit.sessions if numbers.version}

    def apply(self, command: Command, decisions: list[Decision]) -> list[Event]:
        caused = self.told.apply(command, decisions)
        if isinstance(command, NewDay | controls.CorporateAction | controls.Ruling):
            self._copy_reference_prices()
        return caused

    def finish(self) -> None:
        if not self._in_step:
            rebuild(self._engine, self.told)
            self._in_step = True

    def _read_format_1(self, position: int, content: bytes, commit: Commit) -> Iterator[tuple[Command, list[Decision]]]:
        messages = self._files.messages(position, content, sum(numbers.size for numbers in commit.sessions))
        sent = SentMessages(commit, messages if commit.commands else b"", self._logged_on)
        differences = self.differences
        for place, command in enumerate(commit.commands):
            guess = self._guess(command)
            if differences == self.differences and self._refuses_old_quotes(guess, sent, place, commit):
                sent.note_quotes_taken(place)
            if self._in_step and sent.take_if_alike(place, guess.events):
                yield command, sent.with_texts(guess.decisions, self._engine.rulebook)
            else:
                self._note_difference(position)
                self.has_guessed = True
                yield command, translate(command, sent, place, guess, self.told)

    def _refuses_old_quotes(self, guess: Guess, sent: SentMessages, place: int, commit: Commit) -> bool:
        """A quote that is not acknowledged leaves its trace only in the digest."""
        refuses = any(isinstance(decision, QuotesRefused) for decision in guess.decisions)
        is_open = refuses and sent.quotes_were_taken(place) is None and sent.is_last_to_decide(place)
        return is_open and self._engine.digest != commit.digest

    def _guess(self, command: Command) -> Guess:
        engine = self._engine
        self._allowance += ALLOWANCE_PER_COMMAND
        if not self._in_step:
            market = self.told.market
            cost = len(market.books) + len(self.told.orders) + ORDERS_PER_PAGE * len(market.ledger.order_pages)
            if cost <= self._allowance:
                self._allowance -= cost
                self.finish()
        try:
            caused = sequencer.apply(engine, command)
            made = Packer()
            record(made, engine, command, caused)
            return Guess(engine, caused, by_command(DECISIONS.decode(made.packed()))[0])
        except Exception:  # the writer's engine did not fail here, so this is one more way to decide otherwise
            engine.events, engine.changed_books, self._in_step = [], {}, False
            engine.to_work.clear()
            return Guess(engine, [], [])

    def _note_difference(self, position: int) -> None:
        self.differences += 1
        self.first_difference = position if self.first_difference < 0 else self.first_difference
        self._in_step = False

    def _copy_reference_prices(self) -> None:
        """No record holds how a new day, an ex-date or a ruling moves them."""
        for symbol, book in self.told.market.books.items():
            ours = self._engine.books.get(symbol)
            if ours is not None and (self._in_step or self._trades_on or self.differences):
                book.previous_close, book.close = ours.previous_close, ours.close
                book.last_sale, book.last_trade = ours.last_sale, ours.last_trade
                book.sale_before, book.firm_sales, book.closing = ours.sale_before, ours.firm_sales, ours.closing
                book.own_sale, book.own_sale_before_today = ours.own_sale, ours.own_sale_before_today
                book.ex_dates = ours.ex_dates
