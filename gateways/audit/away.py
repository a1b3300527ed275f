"""The away market as the commands describe it: quotes, the size taken from them, and self-help."""

from collections import defaultdict
from dataclasses import dataclass, field

from exchange import commands
from exchange.commands import controls
from exchange.model import timers
from exchange.model.rules import Rules
from exchange.model.terms import AT_MARKET, BUY
from exchange.model.timers import MILLISECOND
from exchange.snapshots.state import MarketState


@dataclass
class Quote:
    venue: str
    bid: bool
    price: int
    size: int
    manual: bool
    taken: list[tuple[int, int]] = field(default_factory=list)  # shares, and the last moment that they count

    def left(self, at_ns: int) -> int:
        return self.size - sum(shares for shares, until_ns in self.taken if at_ns <= until_ns)

    def beats(self, price: int) -> bool:
        return self.price > price if self.bid else self.price < price


@dataclass
class VenueStatus:
    self_help: bool = False
    since_ns: int = 0
    by_operator: bool = False
    timeouts: int = 0


class AwayMarket:
    def __init__(self) -> None:
        self.rules = Rules(name="")
        self.quotes: defaultdict[str, dict[tuple[str, bool], Quote]] = defaultdict(dict)
        self.venues: defaultdict[str, VenueStatus] = defaultdict(VenueStatus)
        self._taken_from: list[Quote] = []

    def start_from(self, state: MarketState) -> None:
        due = {child: due_ns for due_ns, kind, child, _ in state.timers if kind == timers.RELEASE_QUOTE}
        for v in state.venues:
            self.venues[v.name] = VenueStatus(v.self_help, v.self_help_since_ns, v.by_operator, v.timeouts_in_a_row)
        for book in state.books:
            for bid, side in ((True, book.bids), (False, book.asks)):
                for q in side.quotes:
                    taken = [(shares, due.get(child, 0)) for child, shares in q.taken.items()]
                    quote = self.quotes[book.symbol][q.venue, bid] = Quote(
                        q.venue, bid, q.price, q.size, q.manual, taken
                    )
                    self._taken_from.append(quote)

    def follow(self, command: commands.Command, now_ns: int) -> None:
        if isinstance(command, commands.AwayQuote):
            name, bid, venue = command.venue, command.side == BUY, self.venues[command.venue]
            self.quotes[command.symbol][name, bid] = Quote(name, bid, command.price, command.size, command.manual)
            if venue.self_help and now_ns >= venue.since_ns + self.rules.self_help_ms * MILLISECOND:
                self.note_answer(name, now_ns)
        elif isinstance(command, commands.VenueLink) and command.connected:
            self.note_answer(command.venue, now_ns)
        elif isinstance(command, commands.VenueLink):
            self._declare(command.venue, True, now_ns)
            self._withdraw(command.venue)
        elif isinstance(command, controls.SetSelfHelp):
            self.venues[command.venue].by_operator = command.on
            self.note_answer(command.venue, now_ns)
        elif isinstance(command, controls.RemoveInstrument):
            self.quotes.pop(command.symbol, None)
        elif isinstance(command, commands.Configure):
            for name in self.venues.keys() - command.venues:
                self._withdraw(name)
                del self.venues[name]
            for symbol in self.quotes.keys() - {instrument.symbol for instrument in command.instruments}:
                del self.quotes[symbol]

    def note_answer(self, name: str, now_ns: int) -> None:
        self.venues[name].timeouts = 0
        self._declare(name, self.venues[name].by_operator, now_ns)

    def note_timeout(self, name: str, now_ns: int) -> None:
        self.venues[name].timeouts += 1
        if self.venues[name].timeouts >= self.rules.self_help_timeouts:
            self._declare(name, True, now_ns)

    def take(self, venue: str, symbol: str, buys: bool, shares: int, price: int, now_ns: int) -> None:
        quote = self.quotes[symbol].get((venue, not buys))
        if quote is not None and (price in (AT_MARKET, quote.price) or quote.beats(price)):
            # A quote that comes back at this very moment may be taken again.
            quote.taken.append((min(shares, quote.left(now_ns + 1)), now_ns + self.rules.taken_ms * MILLISECOND))
            self._taken_from.append(quote)

    def release(self, now_ns: int) -> None:
        for quote in self._taken_from:
            quote.taken = [(shares, until_ns) for shares, until_ns in quote.taken if until_ns > now_ns]
        self._taken_from = [quote for quote in self._taken_from if quote.taken]

    def automated(self, symbol: str, round_lot: int) -> list[Quote]:
        return [quote for quote in self.quotes[symbol].values() if quote.size >= round_lot and not quote.manual]

    def is_failing(self, quote: Quote) -> bool:
        return self.venues[quote.venue].self_help

    def _declare(self, name: str, on: bool, now_ns: int) -> None:
        venue = self.venues[name]
        if venue.self_help != on:
            venue.self_help, venue.since_ns = on, now_ns

    def _withdraw(self, name: str) -> None:
        for quotes in self.quotes.values():
            quotes.pop((name, True), None)
            quotes.pop((name, False), None)
