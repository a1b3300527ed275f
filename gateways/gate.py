"""The clients' side of the exchange: who may log on, and where each of their messages goes."""

from typing import Final

import structlog

from gateways.fix.application import Application, LogonRefused
from gateways.fix.message import Message
from gateways.fix.outlet import Wire
from gateways.fix.session import Session
from gateways.hub import Hub
from gateways.market_data.publisher import Publisher
from gateways.order_entry.desk import Desk
from gateways.order_entry.reports import Reporter
from gateways.settings.schema import SessionSettings, Settings
from gateways.settings.tomlfiles import suggest

log = structlog.get_logger()

UNSUPPORTED_MESSAGE_TYPE: Final = 3


class Gate(Application):
    def __init__(self, hub: Hub, settings: Settings) -> None:
        self.hub = hub
        self.comp_id = settings.exchange.comp_id
        self.sessions: dict[str, Session] = {}
        self.desk = Desk(hub, self.sessions, Reporter(self.comp_id, settings.fix.timestamp_decimals))
        self.publisher = Publisher(hub, self.comp_id)
        hub.listeners.append(self.desk)
        hub.listeners.append(self.publisher)
        for listed in settings.sessions:
            self.add(listed)

    def add(self, listed: SessionSettings) -> Session:
        session = self.sessions[listed.comp_id] = self.hub.session(listed.comp_id, self.comp_id, listed.comp_id)
        session.strict, session.extensions = listed.strict, listed.extensions
        session.reset_on_logon = listed.reset_on_logon
        return session

    def admit(self, wire: Wire, logon: Message) -> Session:
        sender, target = logon.text(49)[:64], logon.text(56)[:64]
        if target != self.comp_id:
            raise LogonRefused(f"TargetCompID (56) must be {self.comp_id}, not {target}")
        if sender not in self.sessions:
            answer = f"unknown SenderCompID (49) {sender}"
            raise LogonRefused(f"{answer}: add it under [[sessions]]{suggest(sender, list(self.sessions))}", answer)
        return self.sessions[sender]

    def on_refusal(self, peer: str, comp_id: str, advice: str) -> None:
        log.warning("logon refused", session=comp_id, peer=peer, why=advice)

    def on_logon(self, session: Session) -> None:
        log.info("logged on", session=session.their_id, version=session.version)

    def on_disconnect(self, session: Session, why: str) -> None:
        log.info("disconnected", session=session.their_id, why=why)
        self.publisher.drop(session)

    def on_message(self, session: Session, message: Message) -> None:
        kind = message.type
        if kind == "D" or kind == "F" or kind == "G":
            self.desk.take(session, message)
        elif kind == "V":
            self.publisher.take(session, message)
        elif kind == "j":
            self.on_reject(session, message)
        else:
            session.reject_business(message, UNSUPPORTED_MESSAGE_TYPE, "Unsupported Message Type")

    def on_reject(self, session: Session, message: Message) -> None:
        log.warning(
            "client rejected our message", session=session.their_id, seq=message.number(45), text=message.text(58)
        )

    def catch_up(self) -> None:
        self.hub.catch_up()
