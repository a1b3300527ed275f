"""Phlx's opening and its Market Exhaust auction: the price and the allocation (Rule 1017(l)).

Away quotes and the bounds of earlier ranges change what an order bids for, so only an auction without them is judged.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from exchange.commands import Command, Quotes
from exchange.events import Trade
from exchange.model.prices import format_price
from gateways.audit.findings import AUCTION, PRIORITY
from gateways.audit.model import Check, Model
from gateways.audit.tickets import Ticket, Time


@dataclass
class Call:
    price: int
    sizes: dict[Ticket, int]  # before it
    times: dict[Ticket, Time]
    has_bounds: bool
    filled: Counter[Ticket] = field(default_factory=Counter)


class OptionAuctions(Check):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._calls: dict[tuple[str, str, int], Call] = {}
        self._command: Command | None = None
        self._last_id = 0  # of the orders before this command

    def begin(self, command: Command) -> None:
        self._command = command

    def on_trade(self, trade: Trade, incoming: Ticket, resting: Ticket) -> None:
        is_judged = self.listing.rules.options and trade.kind and not self.model.away.protected(trade.symbol, 1)
        if not is_judged or incoming.all_or_none or resting.all_or_none:
            return
        key = (trade.symbol, trade.kind, trade.time_ns)
        if key not in self._calls:
            sizes = {
                ticket: ticket.leaves - ticket.away + trade.shares * (ticket in (incoming, resting))
                for ticket in self.model.ledger.by_symbol[trade.symbol].values()
                if not (ticket.all_or_none or ticket.is_leaving or ticket.extras.legs or self._was_pulled(ticket))
            }
            sizes = {ticket: size for ticket, size in sizes.items() if size > 0}
            times = {ticket: ticket.time.blurred() for ticket in sizes}
            self._calls[key] = Call(trade.price, sizes, times, any(ticket.is_bounded for ticket in sizes))
        self._calls[key].filled.update({incoming: trade.shares, resting: trade.shares})

    def end(self, touched: Iterable[Ticket]) -> None:
        for (symbol, kind, _), call in self._calls.items():
            if call.has_bounds:
                continue
            if kind == "opening":
                self._check_price(symbol, call)
            for buys in (True, False):
                self._check_allocation(call, buys)
        self._calls.clear()
        if self.listing.rules.options:
            self._last_id = max([self._last_id, *(ticket.id for ticket in touched)])

    def _was_pulled(self, ticket: Ticket) -> bool:
        """No event says that a quote has been replaced."""
        command, terms = self._command, ticket.terms
        if not (ticket.is_quote and isinstance(command, Quotes) and terms.session == command.session):
            return False
        return ticket.id <= self._last_id and any(e.symbol == terms.symbol for e in command.entries)

    def _check_price(self, symbol: str, call: Call) -> None:
        """No price within the quotes of opening width trades more."""
        quotes = {(t.terms.session, t.buys): t.limit for t in call.sizes if t.is_quote}
        widths = getattr(self.listing.rules, "opening_width_table", ())
        valid = {
            session: (bid, quotes[session, False])
            for (session, buys), bid in quotes.items()
            if buys
            and 0 < quotes.get((session, False), 0) - bid <= max([(0, 0), *[w for w in widths if w[0] <= bid]])[1]
        }
        sure = {t: size for t, size in call.sizes.items() if not t.is_quote or t.terms.session in valid}
        edges = [price for pair in valid.values() for price in pair]
        for price in sorted({t.limit for t in sure if edges and min(edges) <= t.limit <= max(edges)}):
            most = min(sum(n for t, n in sure.items() if t.buys == buys and t.reaches(price)) for buys in (True, False))
            if most > (traded := call.filled.total() // 2):
                detail = (
                    f"the opening traded {traded} at {format_price(call.price)}, not {most} at {format_price(price)}"
                )
                self.findings.add(symbol, AUCTION, detail)
                return

    def _check_allocation(self, call: Call, buys: bool) -> None:
        side = [ticket for ticket in call.sizes if ticket.buys == buys and ticket.reaches(call.price)]
        served = [(self._place(call, t, call.times[t].since), t) for t in side if call.filled[t]]
        # A quote that is too wide has no part, so only an order counts as passed over.
        left = [t for t in side if call.filled[t] < call.sizes[t] and not t.is_quote]
        waiting = [(self._place(call, t, call.times[t].until), t) for t in left]
        if served and waiting:
            last, first = max(served, key=lambda each: each[0]), min(waiting, key=lambda each: each[0])
            if first[0] < last[0] and first[1] is not last[1]:
                self.findings.add(first[1], PRIORITY, f"passed over in an auction, where {last[1]} was filled")

    def _place(self, call: Call, ticket: Ticket, time: tuple[int, int]) -> tuple[int, int, tuple[int, int]]:
        """(vi): market orders and those priced through, by time; then price, customers by time, and the rest."""
        if ticket.limit != call.price and not (ticket.is_quote or ticket.extras.order_type.endswith("SWEEP")):
            return 0, 0, time
        rank = -ticket.rank(ticket.limit)
        return (1, 2 * rank, time) if self.listing.is_customer(ticket) else (1, 2 * rank + 1, (0, 0))
