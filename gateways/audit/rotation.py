"""Arca's tracking orders with the same improvement take turns (Rule 7.31(f)(3))."""

from collections.abc import Iterable

from exchange import events
from exchange.events import Report, Trade
from exchange.model.order_types import TRACKING
from exchange.model.terms import AT_MARKET
from gateways.audit.findings import PRIORITY
from gateways.audit.model import Check, Model
from gateways.audit.tickets import Ticket


class Rotation(Check):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._turns: dict[Ticket, None] = {}  # the next first; without those whose place the records do not show
        self._served: set[str] = set()  # in this command

    def on_report(self, ticket: Ticket, report: Report) -> None:
        if ticket.extras.order_type != TRACKING or report.kind == events.FILL:
            return
        self._turns.pop(ticket, None)
        if report.kind == events.ACCEPTED and not ticket.extras.effective_ns:
            self._turns[ticket] = None

    def on_trade(self, trade: Trade, incoming: Ticket, resting: Ticket) -> None:
        if resting.extras.order_type != TRACKING:
            return
        for other in self._turns if resting in self._turns else ():
            if other is resting:
                break
            if self._is_rival(other, resting) and not (
                incoming.all_or_none or self.listing.prevents_self_trade(incoming)
            ):
                self.findings.add(other, PRIORITY, f"it was its turn when {resting} traded")
        self._served.add(resting.terms.session)
        self._turns.pop(resting, None)
        if resting.leaves:
            self._turns[resting] = None

    def end(self, touched: Iterable[Ticket]) -> None:
        self._served.clear()

    def _is_rival(self, other: Ticket, filled: Ticket) -> bool:
        is_alike = (other.symbol, other.buys, other.extras.offset) == (filled.symbol, filled.buys, filled.extras.offset)
        is_free = other.limit == AT_MARKET and not self.listing.is_tick_tested(other)
        return is_alike and is_free and other.leaves > 0 and other.terms.session not in self._served
