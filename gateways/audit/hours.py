"""Nothing trades in a halt, outside its sessions, before it takes effect or after it expires."""

from exchange import events
from exchange.events import Event, Report, Trade
from exchange.model import order_types
from exchange.model.terms import ALL_SESSIONS, AT_CLOSE, AT_OPEN, CORE, DAY, EARLY, EXTENDED, LATE
from gateways.audit.findings import HOURS
from gateways.audit.model import Check
from gateways.audit.protection import CROSSES
from gateways.audit.tickets import Ticket


class Hours(Check):
    def on_trade(self, trade: Trade, incoming: Ticket, resting: Ticket) -> None:
        self._check([incoming, resting], trade.time_ns, trade.kind)

    def on_other(self, event: Event) -> None:
        if isinstance(event, events.Routed) and event.reason.code in (
            "better_away",
            "sweep",
            "in_reach",
            "delivery",
            "to_primary",
        ):
            kind = "to_primary" if event.reason.code == "to_primary" else ""
            self._check([self.model.ledger.ticket(event.parent)], event.time_ns, kind)

    def on_report(self, ticket: Ticket, report: Report) -> None:
        missed = report.why is not None and report.why.reason.code == "not_filled_in_auction"
        schedule, time_ns = self.model.schedule, report.time_ns
        waits = schedule.session(time_ns) == CORE and schedule.is_halted(ticket.symbol, time_ns)
        if missed and waits and ticket.terms.time_in_force == AT_OPEN:
            self.findings.add(ticket, HOURS, "cancelled while a halt still delays its opening")

    def _check(self, tickets: list[Ticket], time_ns: int, kind: str) -> None:
        schedule, rules = self.model.schedule, self.listing.rules
        # At the instant of a bell, a trade may belong to either session.
        session = schedule.session(time_ns) | schedule.session(time_ns - 1)
        if schedule.is_halted(tickets[0].symbol, time_ns):
            self.findings.add(tickets[0], HOURS, "traded or routed during a halt")
        elif not (session or kind == "to_primary") or (
            session == LATE and rules.late_crosses_only and kind not in CROSSES
        ):
            self.findings.add(tickets[0], HOURS, "traded or routed while the market was closed to it")
        for ticket in tickets:
            extras, time_in_force = ticket.extras, ticket.terms.time_in_force
            if time_ns < extras.effective_ns or 0 < extras.expire_ns < time_ns:
                self.findings.add(ticket, HOURS, "traded outside the period in which it is in effect")
            elif session and kind not in (*CROSSES, "to_primary") and not session & self._sessions(ticket):
                self.findings.add(ticket, HOURS, "traded outside its sessions")
            elif (time_in_force, kind) in ((AT_OPEN, ""), (AT_OPEN, "closing")) or (
                time_in_force == AT_CLOSE and kind != "closing"
            ):
                self.findings.add(ticket, HOURS, "traded outside the auction that it is for")

    def _sessions(self, ticket: Ticket) -> int:
        rules, terms, order_type = self.listing.rules, ticket.terms, ticket.extras.order_type
        if ticket.extras.sessions or terms.time_in_force == EXTENDED:
            return ticket.extras.sessions or ALL_SESSIONS
        if terms.time_in_force != DAY or ticket.is_iso or order_type in order_types.IMMEDIATE:
            return ALL_SESSIONS
        return CORE | EARLY * rules.day_orders_trade_early
