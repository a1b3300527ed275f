"""ITS over FIX: commitments and administrative messages from the venues, and those of our members."""

from exchange.events import Declined, Event, Rejected, Report
from exchange.facilities.vocabulary import RESPONSE
from exchange.model import reasons
from exchange.model.reasons import Refusal
from gateways.core.processor import CommandProcessor, Listener
from gateways.facilities import wires
from gateways.fix import faults, msg_types, tags
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.order_entry import requests
from gateways.order_entry.reports import Reporter, explain, sentence

OTHER, UNSUPPORTED_MESSAGE_TYPE = 0, 3


class Linkage(Listener):
    def __init__(
        self, processor: CommandProcessor, markets: dict[str, Session], reporter: Reporter, takes_wires: bool
    ) -> None:
        self.processor = processor
        self.markets = markets
        self.reporter = reporter
        self.takes_wires = takes_wires
        self._request: tuple[Session, Message] | None = None

    def from_market(self, session: Session, message: Message) -> None:
        self.processor.begin_request()
        try:
            self._handle(session, message)
        except Exception as error:
            detail = self.processor.fail_request(error, str(message))
            session.reject_business(message, OTHER, sentence(Refusal(reasons.INTERNAL_ERROR, detail)))
        self.processor.end_request()

    def on_rollback(self) -> None:
        self._request = None

    def _handle(self, session: Session, message: Message) -> None:
        """A venue's session is lenient, so that no quote or fill is lost. Its ITS messages are checked here."""
        if message.fault != faults.NONE:
            session.reject(message, message.fault, message.fault_tag)
        elif message.type == msg_types.NewOrderSingle:
            self._request = (session, message)
            self.processor.submit(requests.new_order(session, message))
            self._request = None
        elif message.type == msg_types.News and self.takes_wires:
            self.take_wire(session, message)
        else:
            session.reject_business(message, UNSUPPORTED_MESSAGE_TYPE, "the linkage takes only irrevocable commitments")

    def take_wire(self, session: Session, message: Message) -> None:
        try:
            command = wires.read(session.key, message.text(tags.Headline), self.processor.market.books)
        except ValueError as error:
            session.reject_business(message, OTHER, f"Headline (148): {error}")
            return
        self._request = (session, message)
        self.processor.submit(command)
        self._request = None

    def on_event(self, event: Event) -> None:
        if isinstance(event, Report):
            session = self.markets.get(event.order.session)
            # An obligation's fills are in the report of participation, so only a bust or correction is sent.
            if session is not None and (event.order.order_type != RESPONSE or event.refers_to):
                self.reporter.send(session, event, event.order.reply_to)
        elif self._request is not None:
            session, message = self._request
            if isinstance(event, Declined):
                session.reject_business(message, OTHER, explain(event.why, self.processor.market.rulebook))
            elif isinstance(event, Rejected) and event.session == session.key:
                self.reporter.reject_request(session, message, event)
