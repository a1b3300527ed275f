"""Dictated orders are outside the trading rules. Their sizes must add up, and they must never trade."""

from exchange import events
from exchange.events import Event, OrderView, Report, Trade
from exchange.model.flags import DICTATED
from gateways.audit.findings import OVERFILL, SHARES, Findings


class Answers:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self._totals: dict[int, tuple[int, int]] = {}  # of the open ones: the shares filled, and their value

    def takes(self, event: Event) -> bool:
        """Whether the event is about a dictated order, and so needs no other check."""
        if isinstance(event, Trade) and (event.buyer.flags | event.seller.flags) & DICTATED:
            self.findings.add(f"trade {event.id}", SHARES, "a dictated order has traded")
        if not (isinstance(event, Report | events.Noted) and event.order.flags & DICTATED):
            return False
        if isinstance(event, Report):
            self._add_up(event, event.order)
        return True

    def _add_up(self, report: Report, order: OrderView) -> None:
        name, now = f"{order.session} {order.client_id} (order {order.id})", (order.filled, order.notional)
        before = self._totals.pop(order.id, None)
        if before is not None and not report.refers_to:
            due = (before[0] + report.last_shares, before[1] + report.last_shares * report.last_price)
            if now != due:
                self.findings.add(name, SHARES, f"its fills add up to {due[0]} shares, and not as it was reported")
        if order.filled > order.quantity or order.leaves not in (0, order.quantity - order.filled):
            self.findings.add(name, OVERFILL, f"{order.filled} filled and {order.leaves} open, of {order.quantity}")
        if order.leaves:
            self._totals[order.id] = now
