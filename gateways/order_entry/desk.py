"""The order desk: turns clients' requests into commands, and the market's events into their reports."""

from exchange.book.orders import Order
from exchange.events import STATUS, AmendRejected, Event, Rejected, Report
from gateways.fix import faults
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.hub import Hub, Listener
from gateways.order_entry import requests
from gateways.order_entry.reports import Reporter


class Desk(Listener):
    def __init__(self, hub: Hub, sessions: dict[str, Session], reporter: Reporter) -> None:
        self.hub = hub
        self.sessions = sessions
        self.reporter = reporter
        self._request: Message | None = None  # a reject repeats its fields as they were sent

    def take(self, session: Session, message: Message) -> None:
        """A NewOrderSingle, OrderCancelRequest or OrderCancelReplaceRequest."""
        self._request = message
        if not message.has(55):
            session.reject(message, faults.MISSING_TAG, 55)
        elif message.layout.may_be_resent and self._is_repeat(session, message):
            order = self.hub.market.participants[session.key].named[message.text(11)]
            self.send_status(session, order, message.reply_route())
        elif message.type == "D":
            self.hub.submit(requests.new_order(session.key, message))
        elif len(message.text(11)) > requests.MAX_TEXT:
            session.reject(message, faults.BAD_VALUE, 11, f"longer than {requests.MAX_TEXT} characters")
        elif message.type == "F":
            self.hub.submit(requests.cancel(session.key, message))
        else:
            self.hub.submit(requests.replace(session.key, message))
        self._request = None

    def send_status(self, session: Session, order: Order, route: str, extra: str = "") -> None:
        report = Report(STATUS, 0, self.hub.market.now_ns, order)
        session.send("8", route + self.reporter.status(session, report, extra))

    def _is_repeat(self, session: Session, message: Message) -> bool:
        return message.text(97) == "Y" and message.text(11) in self.hub.market.participants[session.key].named

    def on_event(self, event: Event) -> None:
        if isinstance(event, Report):
            session = self.sessions.get(event.order.owner.session)
            if session is not None:
                session.send("8", event.order.reply_to + self.reporter.report(session, event))
        elif isinstance(event, Rejected):
            session = self.sessions.get(event.session)
            if session is not None and self._request is not None:
                session.send("8", self.reporter.rejection(session, self._request, event, self.hub.market.now_ns))
        elif isinstance(event, AmendRejected):
            session = self.sessions.get(event.session)
            if session is not None:
                request = self._request
                own = request is not None and request.text(11) == event.client_id
                route = request.reply_route() if own and request is not None else ""
                session.send("9", route + self.reporter.amend_rejection(session, event, self.hub.market.now_ns))
