"""Arca's freezes before its two auctions (Rule 7.35(a)(4) and (c)(2))."""

from exchange import events
from exchange.commands import Command, NewOrder
from exchange.events import Report, Trade
from exchange.model.flags import HELD, MISSES_AUCTION
from exchange.model.terms import AT_MARKET, CORE, EARLY
from gateways.audit.findings import FREEZE
from gateways.audit.model import Check, Model
from gateways.audit.tickets import Ticket

BY_ITS_OWNER = ("mass_cancel", "disconnected")


class Freezes(Check):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._is_order = False

    def begin(self, command: Command) -> None:
        self._is_order = isinstance(command, NewOrder)

    def on_entry(self, ticket: Ticket) -> None:
        if not self._is_frozen("auction_freeze", self.listing.rules.core_opens) or ticket.is_stopped:
            return
        order_type = ticket.extras.order_type
        if order_type == "AUCTION_ONLY" or self._is_at_market(ticket):
            others = [each for each in self.model.tickets(ticket.symbol) if each is not ticket and self._joins(each)]
            wanted = sum(each.leaves for each in others if each.buys == ticket.buys and self._is_at_market(each))
            if self._is_order and wanted > sum(each.leaves for each in others if each.buys != ticket.buys):
                self.findings.add(ticket, FREEZE, "accepted on the side of the imbalance")
        elif ticket.is_quote:
            ticket.misses_auction = True

    def on_report(self, ticket: Ticket, report: Report) -> None:
        asked = report.why is None or report.why.reason.code in BY_ITS_OWNER
        if report.kind not in (events.ENDED, events.REPLACED) or not asked:
            return
        rules = self.listing.rules
        for_opening = ticket.sessions & EARLY and not (ticket.is_immediate or ticket.extras.order_type == "NOW")
        for_core = self._is_at_market(ticket) or ticket.extras.order_type in ("AUCTION_ONLY", "CLEANUP")
        if (for_opening and self._is_frozen("opening_freeze", rules.early_opens)) or (
            for_core and self._is_frozen("auction_freeze", rules.core_opens)
        ):
            self.findings.add(ticket, FREEZE, "cancelled or replaced in the freeze")

    def on_trade(self, trade: Trade, incoming: Ticket, resting: Ticket) -> None:
        on_time = trade.time_ns == self.model.schedule.at(self.listing.rules.core_opens)
        for ticket in (incoming, resting):
            if trade.kind == "market_order_auction" and on_time and ticket.misses_auction:
                self.findings.add(ticket, FREEZE, "entered in the freeze, and traded in the auction")

    def _is_frozen(self, key: str, until: str) -> bool:
        schedule, begins = self.model.schedule, getattr(self.listing.rules, key, "")
        has_hours = bool(begins) and schedule.day.trading and not schedule.day.always_open
        return has_hours and schedule.at(begins) <= self.findings.now_ns < schedule.at(until)

    def _is_at_market(self, ticket: Ticket) -> bool:
        return ticket.limit == AT_MARKET and not (ticket.is_stopped or ticket.flags & HELD or self._is_own_type(ticket))

    def _is_own_type(self, ticket: Ticket) -> bool:
        return ticket.extras.order_type not in ("", "DIRECTED")

    def _joins(self, ticket: Ticket) -> bool:
        held = ticket.flags & HELD and ticket.extras.order_type != "AUCTION_ONLY"
        waits = ticket.is_stopped or ticket.extras.effective_ns > self.findings.now_ns
        late = ticket.flags & MISSES_AUCTION or ticket.misses_auction
        return bool(ticket.lots or ticket.sessions & CORE) and not (held or waits or late or ticket.all_or_none)
