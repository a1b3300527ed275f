"""Phlx: the Opening Quote Range, the Acceptable Range and the Auction Quote Range, and following the ABBO."""

from collections.abc import Iterable

from exchange import events
from exchange.events import Event, Trade
from exchange.model.flags import HELD
from exchange.model.prices import format_price, parse_price
from exchange.model.terms import CORE
from exchange.snapshots.state import MarketState
from gateways.audit.findings import ABBO, RANGE
from gateways.audit.model import Check, Model
from gateways.audit.tickets import Ticket

Range = tuple[int, int]


class Ranges(Check):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._bounds: dict[tuple[object, str], int] = {}  # the worst price for an order in a series
        self._exhausted: dict[str, int] = {}  # the bound of each series' last Quote Exhaust
        self._open: set[str] = set()  # the series that have opened
        self._waiting: dict[str, dict[Ticket, None]] = {}  # for an opening or an auction
        self._ranges: dict[str, Range] = {}  # from the quotes as they were before this command
        self._fills: list[tuple[Ticket, int, int]] = []  # in this command, each with the bound that it had then

    def start_from(self, state: MarketState) -> None:
        opening = ("pre_open", "imbalance", "opening_route")
        self._open = {book.symbol for book in state.books if book.series and book.series.state not in opening}

    def on_entry(self, ticket: Ticket) -> None:
        self._bounds.pop((ticket, ticket.symbol), None)
        self._waiting.get(ticket.symbol, {}).pop(ticket, None)

    def on_other(self, event: Event) -> None:
        if isinstance(event, events.PhaseChanged | events.HaltChanged):
            ended = set(event.changed) if isinstance(event, events.HaltChanged) else set(self._open)
            self._open -= ended
            self._bounds = {key: bound for key, bound in self._bounds.items() if key[1] not in ended}

    def on_note(self, ticket: Ticket, code: str, detail: str) -> None:
        if code == "quote_exhaust":
            reference = parse_price(detail)
            reach = self._amount("acceptable_range_table", ticket.symbol, reference)
            self._exhausted[ticket.symbol] = max(1, reference + ticket.rank(reach))
            self._bounds.setdefault(self._key(ticket), self._exhausted[ticket.symbol])
        elif code == "waits_for_session" and self.listing.rules.options and not ticket.flags & HELD:
            self._waiting.setdefault(ticket.symbol, {})[ticket] = None

    def on_trade(self, trade: Trade, incoming: Ticket, resting: Ticket) -> None:
        if not self.listing.rules.options:
            return
        for ticket in (incoming, resting):
            self._fills.append((ticket, trade.price, self._bounds.get(self._key(ticket), 0)))
        others = self.model.queues.sides[trade.symbol, resting.buys].tickets.get(resting.rank(trade.price), {})
        is_gone = not (resting.leaves or any(each.leaves and not each.all_or_none for each in others.values()))
        if resting.is_quote and is_gone and not trade.kind and (incoming.is_leg or not incoming.is_immediate):
            reach = self._amount("acceptable_range_table", trade.symbol, trade.price)
            self._bounds.setdefault(self._key(incoming), trade.price + incoming.rank(reach))

    def end(self, touched: Iterable[Ticket]) -> None:
        if not self.listing.rules.options:
            return
        tickets = list(touched)
        released = {symbol: self._release(symbol, tickets) for symbol in {ticket.symbol for ticket in tickets}}
        for ticket, price, bound in self._fills:
            bound = bound or released.get(ticket.symbol, {}).get(ticket, 0)
            if bound and ticket.rank(price) > ticket.rank(bound):
                self.findings.add(ticket, RANGE, f"traded at {format_price(price)}, beyond {format_price(bound)}")
        self._fills.clear()
        for ticket in tickets:
            if ticket.leaves <= 0:
                for symbol in [ticket.symbol, *(series for series, _, _ in ticket.extras.legs)]:
                    self._bounds.pop((ticket, symbol), None)
                    if ticket.extras.legs:
                        self._bounds.pop(((ticket.terms.session, ticket.terms.client_id), symbol), None)
            elif ticket.posting == "exhaust" and ticket.symbol in self._exhausted:
                self._bounds.setdefault(self._key(ticket), self._exhausted[ticket.symbol])
            elif ticket.posting == "repriced" and ticket.lots:
                self._check_follower(ticket)

    def _key(self, ticket: Ticket) -> tuple[object, str]:
        """The legs of one complex order share their bounds."""
        return (ticket.terms.session, ticket.terms.client_id) if ticket.is_leg else ticket, ticket.symbol

    def _release(self, symbol: str, touched: list[Ticket]) -> dict[Ticket, int]:
        """The bounds of the orders for which an opening or an auction has ended in this command."""
        tickets = [ticket for ticket in touched if ticket.symbol == symbol]
        waiting = self._waiting.get(symbol, {})
        is_over = any(ticket.lots or ticket.away for ticket in tickets if ticket in waiting)
        is_over = is_over or any(ticket in waiting and ticket.symbol == symbol for ticket, _, _ in self._fills)
        before, now = self._ranges.pop(symbol, None), self._range(symbol, tickets) if waiting else None
        found = [each for each in (before, now) if each is not None]
        bounds: dict[Ticket, int] = {}
        if is_over and found:
            low, high = min(each[0] for each in found), max(each[1] for each in found)
            done = [ticket for ticket in waiting if not ticket.is_parked or ticket.leaves <= 0]
            bounds = {ticket: high if ticket.buys else low for ticket in done if not ticket.is_quote}
            self._bounds |= {(ticket, symbol): bound for ticket, bound in bounds.items()}
            bounds |= {ticket: high if ticket.buys else low for ticket in tickets if ticket.is_leg}
        self._waiting[symbol] = {ticket: None for ticket in waiting if ticket.is_parked and ticket.leaves > 0}
        if self._waiting[symbol] and now is not None and not is_over:
            self._ranges[symbol] = now
        if is_over and self.model.schedule.session(self.findings.now_ns) == CORE:
            self._open.add(symbol)
        return bounds

    def _range(self, symbol: str, touched: list[Ticket]) -> Range | None:
        quotes = [t for t in self.model.ledger.by_symbol[symbol].values() if t.is_quote and not t.ended]
        bids = {ticket.terms.session: ticket.limit for ticket in quotes if ticket.buys}
        pairs = [(bids.get(ticket.terms.session, 0), ticket.limit) for ticket in quotes if not ticket.buys]
        if not pairs:
            return None
        # Every quote counts, whatever its width, so this range is never narrower than the exchange's.
        low, high = min(bid for bid, _ in pairs), max(ask for _, ask in pairs)
        if symbol in self._open:
            return low, high
        table = "opening_range_table"
        return max(0, low - self._amount(table, symbol, low)), high + self._amount(table, symbol, high)

    def _amount(self, table: str, symbol: str, price: int) -> int:
        rules, today = self.listing.rules, self.model.schedule.day.date
        amount: int = max([row for row in getattr(rules, table) if row[0] <= price], default=(0, 0))[1]
        year, month = divmod(today // 100 % 100 - 1 + 9, 12)
        nine_months_on = (today // 10_000 + year) * 10_000 + (month + 1) * 100 + today % 100
        multiple: int = getattr(rules, "long_dated_multiple", 1)
        return amount * multiple if 20_000_000 + int(symbol[-15:-9]) >= nine_months_on else amount

    def _check_follower(self, ticket: Ticket) -> None:
        """An away price as good as its own still stands, and none is better unless we have taken it."""
        if any(each.is_parked for each in self._waiting.get(ticket.symbol, ())):
            return  # an auction is on
        quotes = [quote for quote in self.model.away.protected(ticket.symbol, 1) if quote.bid != ticket.buys]
        better = any(quote.beats(ticket.price) for quote in self.model.away_quotes(ticket.symbol, not ticket.buys))
        if better or not any(quote.price == ticket.price or quote.beats(ticket.price) for quote in quotes):
            self.findings.add(ticket, ABBO, f"it rests at {format_price(ticket.price)}, which is not the away price")
