"""The clients' side of the exchange: where each of their messages goes."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Final

import structlog

from exchange.commands import MassCancel
from exchange.model import reasons
from gateways.clients.registry import Roster
from gateways.clients.session_control import Warden
from gateways.core.processor import Hub
from gateways.fix.application import Application, LogonRefused
from gateways.fix.message import Message
from gateways.fix.send_queue import Wire
from gateways.fix.session import Session
from gateways.market_data.publisher import Publisher
from gateways.market_data.reference import Reference
from gateways.order_entry.drop_copy import DropCopy
from gateways.order_entry.mass_requests import Bulk
from gateways.order_entry.orders import Desk
from gateways.order_entry.quotes import QuoteDesk
from gateways.order_entry.reports import Reporter
from gateways.settings import partitions
from gateways.settings.schema import SessionSettings, Settings

log = structlog.get_logger()

UNSUPPORTED_MESSAGE_TYPE: Final = 3
NOT_AUTHORISED: Final = 6
REFUSALS_KEPT: Final = 50
MAX_TURN_BYTES: Final = 4 << 20
MAX_LOGGED_TEXT: Final = 200

Handler = Callable[[Session, Message], None]


class Gate(Application):
    def __init__(self, hub: Hub, settings: Settings) -> None:
        self.hub = hub
        self.comp_id = settings.exchange.comp_id
        self.roster = Roster(hub, settings)
        self.sessions = self.roster.sessions
        self.refusals: deque[tuple[int, str, str, str]] = deque(maxlen=REFUSALS_KEPT)  # time, peer, CompID, why
        reporter = Reporter(hub.market, self.comp_id, settings.fix.timestamp_decimals)
        directions = partial(partitions.directions, settings)
        self.desk = Desk(hub, self.sessions, reporter, directions)
        self.publisher = Publisher(hub, self.comp_id, directions)
        self.reference = Reference(hub)
        self.copies = DropCopy(reporter)
        self._firms = settings.firms
        self._watch_only: set[Session] = set()
        warden = Warden(hub, self.sessions, settings.fix.daily_reset)
        quotes = QuoteDesk(hub, self.sessions)
        hub.listeners.append(self.desk)
        hub.bystanders.extend([warden, self.publisher, self.reference, quotes])
        for listed in self.roster.settings.values():
            self.start_drop_copy(listed)
        bulk = Bulk(self.desk, self.copies)
        self._actions: dict[str, Handler] = {
            "q": bulk.mass_cancel,
            "s": self.desk.take_cross,
            "AB": self.desk.take_complex,
            "S": quotes.take,
            "i": quotes.take,
            "Z": quotes.cancel,
        }
        self._questions: dict[str, Handler] = {
            "H": bulk.status,
            "AF": bulk.mass_status,
            "V": self.publisher.take,
            "x": self.reference.security_list,
            "c": self.reference.security_definition,
            "e": self.reference.security_status,
            "g": self.reference.session_status,
            "j": self.on_reject,
        }

    def offer(self, msg_type: str, handler: Handler) -> None:
        self._actions[msg_type] = handler

    def start_drop_copy(self, listed: SessionSettings) -> None:
        if not (listed.drop_copy and listed.firm):
            return
        if not self._watch_only:
            self.hub.listeners.append(self.copies)
        self._watch_only.add(self.sessions[listed.comp_id])
        for firm in [listed.firm, *[f.name for f in self._firms if f.sponsor == listed.firm and f.copy_to_sponsor]]:
            self.copies.watchers.setdefault(firm, []).append(self.sessions[listed.comp_id])

    def cancel_for_absent_sessions(self) -> None:
        """After a crash, no disconnect was ever seen."""
        for session in self.sessions.values():
            self._cancel_on_disconnect(session)

    def admit(self, wire: Wire, logon: Message) -> Session:
        self.hub.keep_time()
        self.hub.catch_up()  # a new day resets sequence numbers before this Logon, not after it
        session = self.roster.admit(wire, logon)
        if session.key in self.hub.market.suspended:
            raise LogonRefused(f"{session.key} is suspended by the operator")
        return session

    def on_refusal(self, peer: str, comp_id: str, advice: str) -> None:
        self.refusals.append((self.hub.board.clock.real_ns(), peer, comp_id, advice))
        log.warning("logon refused", session=comp_id, peer=peer, why=advice)

    def on_logon(self, session: Session) -> None:
        log.info("logged on", session=session.their_id, version=session.version)
        if session in self.roster.saboteurs:
            self.roster.saboteurs[session].attach()

    def on_disconnect(self, session: Session, why: str) -> None:
        log.info("disconnected", session=session.their_id, why=why)
        self.publisher.drop(session)
        self.reference.drop(session)
        self._cancel_on_disconnect(session)

    def on_message(self, session: Session, message: Message) -> None:
        kind = message.type
        may_trade = not self._watch_only or session not in self._watch_only
        is_order = kind == "D" or kind == "F" or kind == "G"
        if is_order and may_trade:
            self.desk.take(session, message)
        elif kind in self._questions:
            self.hub.keep_time()
            self._questions[kind](session, message)
        elif kind == "8" and self.hub.market.participants[session.key].takes_delivery:
            self.desk.take_delivery_answer(session, message)
        elif not is_order and kind not in self._actions:
            session.reject_business(message, UNSUPPORTED_MESSAGE_TYPE, "Unsupported Message Type")
        elif may_trade:
            self._actions[kind](session, message)
        else:
            session.reject_business(message, NOT_AUTHORISED, "a drop-copy session cannot trade")
        if self.hub.board.turn_bytes > MAX_TURN_BYTES:
            # Small requests can have huge answers, and the backlog limit sees them only once they are committed.
            self.hub.end_turn()
            self.hub.board.begin()

    def on_reject(self, session: Session, message: Message) -> None:
        text = message.text(58)[:MAX_LOGGED_TEXT]
        log.warning("client rejected our message", session=session.key, seq=message.number(45), text=text)

    def catch_up(self) -> None:
        self.hub.catch_up()

    def _cancel_on_disconnect(self, session: Session) -> None:
        if self.roster.settings[session.key].cancel_on_disconnect and self.hub.market.participants[session.key].open:
            self.hub.submit(MassCancel(session.key, reasons.DISCONNECTED.code))
