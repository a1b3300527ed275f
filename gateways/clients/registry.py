"""The clients' sessions, and the checks of CompID, address, certificate and password that a Logon must pass."""

import hashlib
import hmac
import re
from collections.abc import Callable
from pathlib import Path

import msgspec
import structlog

from exchange.commands import Enrol
from exchange.model.members import Member
from gateways.clients.fault_injection import FaultInjector
from gateways.clients.message_log import MessageLog
from gateways.core.processor import CommandProcessor
from gateways.fix import tags
from gateways.fix.application import LogonRefused
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.transport import Transport
from gateways.settings.addresses import is_allowed, networks
from gateways.settings.passwords import password_of
from gateways.settings.schema import SessionFaults, SessionSettings, Settings
from gateways.settings.tomlfiles import suggest
from gateways.support.errors import UserError

log = structlog.get_logger()

MAX_SESSIONS = 10_000
CONSOLE = "WEB CONSOLE"  # the order ticket's participant; an unlisted CompID cannot have a space
DENIED = "Logon refused: check SenderCompID (49) and the password. The exchange's log has the reason"


class SessionRegistry:
    def __init__(self, processor: CommandProcessor, manager: SessionManager, settings: Settings) -> None:
        self.sessions: dict[str, Session] = {}
        self.settings: dict[str, SessionSettings] = {}
        self.fault_injectors: dict[Session, FaultInjector] = {}
        self.on_open: Callable[[Session], None] | None = None
        self._processor = processor
        self._manager = manager
        self._comp_id = settings.exchange.comp_id
        self._any_comp_id = settings.fix.accept_any_comp_id
        self._logs = Path(settings.exchange.data_dir, "messages")
        self._passwords: dict[str, bytes] = {}
        self._without_password: dict[str, str] = {}  # why it could not be read
        for listed in settings.sessions:
            self.add(listed)
        for owner in processor.market.participants.values():
            if owner.session in self.sessions:
                continue
            if owner.member.profile:
                self._restore(msgspec.json.decode(owner.member.profile, type=SessionSettings))
            elif owner.member.added and (self._any_comp_id or owner.session == CONSOLE):
                self.add(SessionSettings(comp_id=owner.session))

    def add(self, listed: SessionSettings) -> Session:
        self._read_password(listed)
        return self._open(listed)

    def remove(self, name: str) -> Session:
        """Its numbers go back to 1, so that a later session of this name cannot ask for its messages."""
        session = self.sessions.pop(name, None) or self._manager.session(name, self._comp_id, name)
        session.reset()
        session.version = ""
        self.settings.pop(name, None)
        self.fault_injectors.pop(session, None)
        self._passwords.pop(name, None)
        self._without_password.pop(name, None)
        return session

    def _restore(self, listed: SessionSettings) -> None:
        """No configuration lists an added session, so the exchange must start for the operator to remove it."""
        self._open(listed)
        try:
            self._read_password(listed)
        except UserError as error:
            self._without_password[listed.comp_id] = str(error)
            log.error("added session cannot log on", session=listed.comp_id, why=str(error))

    def _read_password(self, listed: SessionSettings) -> None:
        if password := password_of(listed):
            self._passwords[listed.comp_id] = _digest(password)

    def _open(self, listed: SessionSettings) -> Session:
        name = listed.comp_id
        session = self.sessions[name] = self._manager.session(name, self._comp_id, name)
        self.settings[name] = listed
        session.strict, session.extensions = listed.strict, listed.extensions
        session.extension_packs, session.reset_on_logon = listed.extension_packs, listed.reset_on_logon
        if listed.message_log:
            session.tap = MessageLog(self._logs, session).write
        if listed.faults is not None:
            self.fault_injectors[session] = FaultInjector(session, listed.faults)
        if self.on_open is not None:
            self.on_open(session)
        return session

    def fault_injector(self, session: Session) -> FaultInjector:
        return self.fault_injectors.setdefault(session, FaultInjector(session, SessionFaults()))

    def admit(self, transport: Transport, logon: Message) -> Session:
        sender, target = logon.text(tags.SenderCompID)[:65], logon.text(tags.TargetCompID)[:65]
        if target != self._comp_id:
            swapped = "; the two CompIDs look swapped" if sender == self._comp_id else ""
            raise LogonRefused(f"TargetCompID (56) must be {self._comp_id}, not {target}{swapped}")
        if sender not in self.sessions:
            return self.admit_unlisted(sender)
        listed = self.settings[sender]
        if sender == CONSOLE:
            raise LogonRefused(f"{sender} is the order ticket, and takes no Logon")
        if listed.simulated:
            raise LogonRefused(f"{sender} is a simulated market maker, and takes no Logon")
        if not is_allowed(transport.peer, networks(listed.allow)):
            raise LogonRefused(f"the address {transport.peer} is not in this session's allow list", DENIED)
        if listed.certificate_name and listed.certificate_name not in (names := transport.certified_names()):
            raise LogonRefused(f"its client certificate must name {listed.certificate_name}, and names {names}", DENIED)
        if sender in self._without_password:
            raise LogonRefused(f"its password was missing at start-up: {self._without_password[sender]}", DENIED)
        if sender in self._passwords:
            offered = logon.text(tags.Password) or logon.text(tags.RawData)
            if not hmac.compare_digest(_digest(offered), self._passwords[sender]):
                raise LogonRefused(f"{'wrong' if offered else 'no'} password in Password (554) or RawData (96)", DENIED)
        return self.sessions[sender]

    def _open_to_logons(self) -> list[str]:
        return [name for name, listed in self.settings.items() if name != CONSOLE and not listed.simulated]

    def admit_unlisted(self, sender: str) -> Session:
        if not self._any_comp_id:
            answer = f"unknown SenderCompID (49) {sender}"
            advice = f"{answer}: add it under [[sessions]], or set accept_any_comp_id = true under [fix]"
            # Where passwords are in use, an unknown sender must not learn which CompIDs exist.
            raise LogonRefused(advice + suggest(sender, self._open_to_logons()), DENIED if self._passwords else answer)
        if not re.fullmatch(r"[!-~]{1,64}", sender):
            raise LogonRefused("SenderCompID (49) must be 1 to 64 printable ASCII characters without spaces")
        if any(sender == listed.firm for listed in self.settings.values()) or sender in self._processor.market.firms:
            raise LogonRefused(f"{sender} is the name of a firm: choose another SenderCompID (49)")
        if len(self.sessions) >= MAX_SESSIONS:
            raise LogonRefused(f"the exchange already has {MAX_SESSIONS} sessions")
        if sender not in self._processor.market.participants:
            self._processor.submit(Enrol(Member(sender, added=True)))
        if sender not in self._processor.market.participants:
            raise LogonRefused("an internal error stopped it: see the exchange's log")
        return self.add(SessionSettings(comp_id=sender))


def _digest(password: str) -> bytes:
    """Digests all have one length, so the time taken to compare them does not reveal the password's length."""
    return hashlib.sha256(password.encode("latin-1")).digest()
