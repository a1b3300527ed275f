"""Copies of a firm's execution reports."""

from exchange.book.orders import Order, Participant
from exchange.events import Event, Report
from gateways.core.processor import Listener
from gateways.fix.dictionary import FIX42
from gateways.fix.session import Session
from gateways.order_entry.reports import Reporter


class DropCopy(Listener):
    def __init__(self, reporter: Reporter) -> None:
        self.reporter = reporter
        self.subscribers: dict[str, list[Session]] = {}  # by the firm whose reports they get

    def sees(self, session: Session, owner: Participant) -> bool:
        return session in self.subscribers.get(owner.firm, [])

    def on_event(self, event: Event) -> None:
        if isinstance(event, Report):
            for session in self.subscribers.get(event.order.owner.firm, []):
                if session.version:  # unknown until its first Logon
                    self.reporter.send(session, event, "", origin(session, event.order))


def origin(session: Session, order: Order) -> str:
    """Marks a report as a copy, and names the session that entered the order."""
    if session.version == FIX42:
        return f"109={order.owner.session}\x01"
    return f"797=Y\x01453=1\x01448={order.owner.session}\x01447=D\x01452=3\x01"
