"""A stop in effect is elected by the first last sale of the core session that reaches it, and by no other."""

from collections import defaultdict
from collections.abc import Iterable

from exchange.events import Trade
from exchange.model.prices import format_price
from exchange.model.terms import CORE
from exchange.snapshots.state import MarketState
from gateways.audit.findings import STOP
from gateways.audit.model import Check, Model
from gateways.audit.tickets import Ticket


class Stops(Check):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._waiting: defaultdict[str, dict[Ticket, None]] = defaultdict(dict)
        self._reached: dict[Ticket, tuple[int, bool]] = {}  # in this command: by what price, and whether it must elect

    def start_from(self, state: MarketState) -> None:
        for ticket in self.model.ledger.open.values():
            self.on_entry(ticket)

    def on_entry(self, ticket: Ticket) -> None:
        if ticket.is_stopped:
            self._waiting[ticket.symbol][ticket] = None

    def on_sale(self, symbol: str, price: int, kind: str) -> None:
        now_ns, schedule = self.findings.now_ns, self.model.schedule
        if kind == "closing" or schedule.session(now_ns) != CORE:
            return
        # A sale elsewhere does not elect a stop that still waits for our opening.
        must = kind != "away" or not (schedule.is_halted(symbol, now_ns) or self.listing.rules.cross_meets_book)
        for ticket in list(self._waiting[symbol]):
            if not (ticket.is_stopped and ticket.leaves):
                del self._waiting[symbol][ticket]
            elif ticket.rank(price) >= ticket.rank(ticket.extras.stop_price) and ticket.extras.effective_ns <= now_ns:
                self._reached.setdefault(ticket, (price, must))

    def on_note(self, ticket: Ticket, code: str, detail: str) -> None:
        if code == "elected" and ticket not in self._reached and ticket.symbol not in self.model.sales.unknown:
            self.findings.add(ticket, STOP, f"elected at {detail}, by no sale that could elect it")

    def on_trade(self, trade: Trade, incoming: Ticket, resting: Ticket) -> None:
        for ticket in (incoming, resting):
            if ticket.is_stopped:
                self.findings.add(ticket, STOP, "traded before it was elected")

    def end(self, touched: Iterable[Ticket]) -> None:
        for ticket, (price, must) in self._reached.items():
            if must and ticket.is_stopped and ticket.leaves:
                self.findings.add(ticket, STOP, f"not elected by a sale at {format_price(price)}")
        self._reached.clear()
