"""The FIX application for clients' sessions: it passes each message to the handler for its type."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Final

import structlog

from exchange.commands import MassCancel
from exchange.model import reasons
from exchange.model.reasons import Refusal
from gateways.clients.registry import SessionRegistry
from gateways.clients.session_control import SessionController
from gateways.core.processor import CommandProcessor
from gateways.fix import msg_types, tags
from gateways.fix.application import Application, LogonRefused
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.transport import Transport
from gateways.market_data.publisher import MarketDataPublisher
from gateways.market_data.reference import ReferenceData
from gateways.order_entry.drop_copy import DropCopy
from gateways.order_entry.mass_requests import MassRequests
from gateways.order_entry.orders import OrderEntry
from gateways.order_entry.quotes import QuoteHandler
from gateways.order_entry.reports import Reporter, sentence
from gateways.settings import partitions
from gateways.settings.schema import SessionSettings, Settings

log = structlog.get_logger()

OTHER: Final = 0
UNSUPPORTED_MESSAGE_TYPE: Final = 3
NOT_AUTHORISED: Final = 6
REFUSALS_KEPT: Final = 50
MAX_TURN_BYTES: Final = 4 << 20
MAX_LOGGED_TEXT: Final = 200
# These have an answer of their own for a field that is refused.
REFUSE_FOR_THEMSELVES: Final = (
    msg_types.NewOrderCross,
    msg_types.NewOrderMultileg,
    msg_types.Quote,
    msg_types.MassQuote,
    msg_types.MarketDataRequest,
)

Handler = Callable[[Session, Message], None]


class RequestWatcher:
    def before_request(self, message: Message) -> None:
        raise NotImplementedError


class FixGateway(Application):
    def __init__(self, processor: CommandProcessor, manager: SessionManager, settings: Settings) -> None:
        self.processor = processor
        self.manager = manager
        self.comp_id = settings.exchange.comp_id
        self.registry = SessionRegistry(processor, manager, settings)
        self.sessions = self.registry.sessions
        self.refusals: deque[tuple[int, str, str, str]] = deque(maxlen=REFUSALS_KEPT)  # time, peer, CompID, why
        partition_hint = partial(partitions.partition_hint, settings)
        reporter = Reporter(processor.market, self.comp_id, settings.fix.timestamp_decimals, partition_hint)
        self.order_entry = OrderEntry(processor, self.sessions, reporter, settings)
        self.publisher = MarketDataPublisher(processor, manager, self.comp_id, partition_hint)
        self.reference = ReferenceData(processor)
        self.drop_copy = DropCopy(reporter)
        self.watcher: RequestWatcher | None = None
        self.after_request: Callable[[], None] | None = None
        self._firms = settings.firms
        self._drop_copy_sessions: set[Session] = set()
        controller = SessionController(processor, self.sessions, settings.fix.daily_reset)
        quotes = QuoteHandler(processor, self.sessions)
        processor.listeners.append(self.order_entry)
        processor.market_listeners.extend([controller, self.publisher, self.reference, quotes])
        for listed in self.registry.settings.values():
            self.start_drop_copy(listed)
        mass = MassRequests(self.order_entry, self.drop_copy)
        self._trading_handlers: dict[str, Handler] = {
            msg_types.OrderMassCancelRequest: mass.mass_cancel,
            msg_types.NewOrderCross: self.order_entry.take_cross,
            msg_types.NewOrderMultileg: self.order_entry.take_complex,
            msg_types.Quote: quotes.take,
            msg_types.MassQuote: quotes.take,
            msg_types.QuoteCancel: quotes.cancel,
        }
        self._query_handlers: dict[str, Handler] = {
            msg_types.OrderStatusRequest: mass.status,
            msg_types.OrderMassStatusRequest: mass.mass_status,
            msg_types.MarketDataRequest: self.publisher.take,
            msg_types.SecurityListRequest: self.reference.security_list,
            msg_types.SecurityDefinitionRequest: self.reference.security_definition,
            msg_types.SecurityStatusRequest: self.reference.security_status,
            msg_types.TradingSessionStatusRequest: self.reference.session_status,
            msg_types.BusinessMessageReject: self.on_reject,
        }

    def add_handler(self, msg_type: str, handler: Handler) -> None:
        self._trading_handlers[msg_type] = handler

    def start_drop_copy(self, listed: SessionSettings) -> None:
        if not (listed.drop_copy and listed.firm):
            return
        if not self._drop_copy_sessions:
            self.processor.listeners.append(self.drop_copy)
        self._drop_copy_sessions.add(self.sessions[listed.comp_id])
        for firm in [listed.firm, *[f.name for f in self._firms if f.sponsor == listed.firm and f.copy_to_sponsor]]:
            self.drop_copy.subscribers.setdefault(firm, []).append(self.sessions[listed.comp_id])

    def remove(self, name: str) -> None:
        """Forget a session that is not connected."""
        session = self.registry.remove(name)
        if session in self._drop_copy_sessions:
            self._drop_copy_sessions.remove(session)
            for firm, subscribers in self.drop_copy.subscribers.items():
                self.drop_copy.subscribers[firm] = [each for each in subscribers if each is not session]
            if not self._drop_copy_sessions:
                self.processor.listeners.remove(self.drop_copy)

    def cancel_for_absent_sessions(self, processor: CommandProcessor) -> None:
        """Apply cancel-on-disconnect at start-up, since a crash ends sessions without a disconnect."""
        for session in self.sessions.values():
            self._cancel_on_disconnect(processor, session)

    def admit(self, transport: Transport, logon: Message) -> Session:
        self.processor.update_clock()
        self.processor.send_pending()  # a new day resets sequence numbers before this Logon, not after it
        session = self.registry.admit(transport, logon)
        if session.key in self.processor.market.suspended:
            raise LogonRefused(f"{session.key} is suspended by the operator")
        return session

    def on_refusal(self, peer: str, comp_id: str, advice: str) -> None:
        self.manager.count_reject("logon", "refused")
        self.refusals.append((self.manager.clock.real_ns(), peer, comp_id, advice))
        log.warning("logon refused", session=comp_id, peer=peer, why=advice)

    def on_logon(self, session: Session) -> None:
        log.info("logged on", session=session.their_id, version=session.version)
        if session in self.registry.fault_injectors:
            self.registry.fault_injectors[session].attach()

    def on_disconnect(self, session: Session, why: str) -> None:
        log.info("disconnected", session=session.their_id, why=why)
        self.publisher.drop(session)
        self.reference.drop(session)
        self._cancel_on_disconnect(self.processor, session)

    def on_message(self, session: Session, message: Message) -> None:
        if self.watcher is not None:
            self.watcher.before_request(message)
        self.processor.begin_request()
        try:
            self._handle(session, message)
        except Exception as error:
            self._reject_after_fault(session, message, error)
        self.processor.end_request()
        if self.after_request is not None:
            self.after_request()
        if self.manager.turn_bytes > MAX_TURN_BYTES:
            # Small requests can have huge answers, and the backlog limit sees them only once they are committed.
            self.processor.end_turn()
            self.manager.begin()

    def _reject_after_fault(self, session: Session, message: Message, error: Exception) -> None:
        detail = self.processor.fail_request(error, str(message))
        self.processor.begin_request()
        try:
            if self.order_entry.refuse(session, message, Refusal(reasons.INTERNAL_ERROR, detail)):
                return
        except Exception as second:
            self.processor.fail_request(second, str(message))
        session.reject_business(message, OTHER, sentence(Refusal(reasons.INTERNAL_ERROR, detail)))

    def _handle(self, session: Session, message: Message) -> None:
        kind = message.type
        may_trade = len(self._drop_copy_sessions) == 0 or session not in self._drop_copy_sessions
        suspended = self.processor.market.suspended
        if len(suspended) > 0 and session.key in suspended:  # it stays connected until it answers our Logout
            may_trade = False
        is_order = (
            kind == msg_types.NewOrderSingle
            or kind == msg_types.OrderCancelRequest
            or kind == msg_types.OrderCancelReplaceRequest
        )
        if is_order and may_trade:
            self.order_entry.take(session, message)
        elif kind not in REFUSE_FOR_THEMSELVES and (refused := message.refused_field()):
            session.reject_business(message, OTHER, sentence(Refusal(reasons.UNSUPPORTED, refused)))
        elif kind in self._query_handlers:
            self.processor.update_clock()
            self._query_handlers[kind](session, message)
        elif kind == msg_types.ExecutionReport and self.processor.market.participants[session.key].takes_delivery:
            self.order_entry.take_delivery_answer(session, message)
        elif not is_order and kind not in self._trading_handlers:
            session.reject_business(message, UNSUPPORTED_MESSAGE_TYPE, "Unsupported Message Type")
        elif may_trade:
            self._trading_handlers[kind](session, message)
        elif session.key in suspended:
            session.reject_business(message, NOT_AUTHORISED, f"{session.key} is suspended by the operator")
        else:
            session.reject_business(message, NOT_AUTHORISED, "a drop-copy session cannot trade")

    def on_reject(self, session: Session, message: Message) -> None:
        text = message.text(tags.Text)[:MAX_LOGGED_TEXT]
        log.warning("client rejected our message", session=session.key, seq=message.number(tags.RefSeqNum), text=text)

    def send_pending(self) -> None:
        self.processor.send_pending()

    def _cancel_on_disconnect(self, processor: CommandProcessor, session: Session) -> None:
        owner = processor.market.participants.get(session.key)  # none yet, if the configuration has just gained it
        has_orders = owner is not None and (len(owner.open) > 0 or session.key in processor.market.pending_new)
        if self.registry.settings[session.key].cancel_on_disconnect and has_orders:
            processor.submit(MassCancel(session.key, reasons.DISCONNECTED.code))
