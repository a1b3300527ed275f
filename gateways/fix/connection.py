"""One connection of a FIX session: logon, heartbeats and logout. It has no socket and no clock of its own.

It goes from AWAITING_LOGON to ACTIVE, perhaps to LOGGING_OUT, and to CLOSED. An acceptor's connection learns its
session from the Logon, through `Application.admit`; an initiator's is given one by `initiate`. Once active, it hands
each message to an `InboundSequence`. It sends a TestRequest after 1.2 heartbeat intervals of silence, and closes
after 2.4.
"""

from typing import Final

import structlog

from gateways.fix import encode, logon, msg_types, tags
from gateways.fix.application import Application, LogonRefused
from gateways.fix.connection_base import ConnectionBase
from gateways.fix.dictionary import FIX44, TABLES
from gateways.fix.framing import BEGIN_STRING, Framer, frame
from gateways.fix.inbound import InboundSequence
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.timestamps import SECOND
from gateways.fix.transport import Transport

log = structlog.get_logger()

AWAITING_LOGON: Final = 0
ACTIVE: Final = 1
LOGGING_OUT: Final = 2
CLOSED: Final = 3

LOGOUT_WAIT_NS: Final = 2 * SECOND
TLS_HELLO: Final = b"\x16\x03"
MAX_WARNINGS: Final = 10  # logged about one connection's garbled messages


class FixConnection(ConnectionBase):
    def __init__(self, manager: SessionManager, application: Application, transport: Transport) -> None:
        manager.begin()
        super().__init__(manager, transport)
        self.manager = manager
        self.application = application
        self.state = AWAITING_LOGON
        self.logon_refused = False  # by the other end
        self.session: Session | None = None
        self.inbound: InboundSequence | None = None
        self.why_closed = ""
        self.why_garbled = ""  # of the latest message that was ignored
        self.grace_ns = 0  # of silence, beyond what HeartBtInt allows
        self._framer = Framer(manager.limits.message_bytes)
        self._last_received_ns = manager.steady_ns
        self._deadline_ns = manager.steady_ns + manager.limits.logon_ms * 1_000_000
        self._test_sent = False
        self._warnings = 0
        self._received_any = False
        manager.connections[self] = None

    def initiate(self, session: Session, heartbeat_s: int, reset: bool, credentials: str = "") -> None:
        """Send the Logon, as the initiator."""
        if reset:
            session.reset()
        self._attach(session)
        self.heartbeat_s = heartbeat_s
        session.send(msg_types.Logon, logon.fields(session, heartbeat_s, reset) + credentials)
        session.seal(secret=bool(credentials))

    def receive(self, data: bytes) -> None:
        if self.state == CLOSED:
            return
        self.manager.begin()
        if not self._received_any and data.startswith(TLS_HELLO):
            self._drop("the client speaks TLS and this port does not: set [fix.tls], or turn TLS off in the client")
        self._received_any = True
        framer = self._framer
        framer.feed(data)
        while self.state != CLOSED:
            inbound = self.inbound
            message = None if inbound is None else inbound.parser.take_plain(framer)
            if inbound is not None and message is not None:
                self._last_received_ns, self._test_sent = self.manager.steady_ns, False
                self._tap(inbound.session, inbound.session.version, message)
                inbound.take(message)
                continue
            body = framer.take()
            if framer.garbled:
                self._garbled(framer.garbled)
                framer.garbled = ""
            if body is None:
                break
            self._last_received_ns, self._test_sent = self.manager.steady_ns, False
            if self.inbound is not None:
                self._read(self.inbound, body)
            elif self.state != CLOSED:
                self._read_logon(body)
        if framer.oversized and self.state != CLOSED:
            self._drop(f"BodyLength {framer.oversized} is above the limit of {framer.max_size} bytes")

    def has_output(self) -> bool:
        """Is anything gathered, queued or held for it?"""
        return self.send_queue.has_output() or (self.session is not None and self.session.has_unsealed())

    def on_transport_closed(self) -> None:
        """The socket has closed."""
        self.manager.begin()
        if self.state == AWAITING_LOGON and self.session is None and self._received_any:
            self.application.on_refusal(
                self.transport.peer, "", "the connection closed in the middle of its first message"
            )
        self.close("the other end closed the connection")
        self.send_queue.discard()

    def log_out(self, why: str) -> None:
        if self.state == ACTIVE and self.session is not None:
            self.session.send(msg_types.Logout, encode.field(tags.Text, why))
            self.state, self.why_closed = LOGGING_OUT, why
            self._deadline_ns = self.manager.steady_ns + LOGOUT_WAIT_NS
        elif self.state == AWAITING_LOGON:
            self.close(why)

    def on_logout(self, text: str, route: str) -> None:
        if self.state == ACTIVE and self.session is not None:
            self.session.send(msg_types.Logout, route)
        self.close(f"logged out: {text}" if text else "logged out")

    def close(self, why: str) -> None:
        if self.state == CLOSED:
            return
        self.state, self.why_closed = CLOSED, self.why_closed or why
        del self.manager.connections[self]
        session, was_up, self.logged_on = self.session, self.logged_on, False
        if session is not None:
            session.seal()
            session.connection = None
        self.send_queue.close()
        if session is not None and was_up:
            self.application.on_disconnect(session, self.why_closed)

    def check_time(self) -> None:
        now_ns, session = self.manager.steady_ns, self.session
        if self.state != ACTIVE or session is None:
            if now_ns >= self._deadline_ns and self.state == AWAITING_LOGON:
                self._drop(f"no complete Logon within {self.manager.limits.logon_ms} ms: check BodyLength (9)")
            elif now_ns >= self._deadline_ns:
                self.close("no answer to our Logout")
            return
        if self.inbound is not None:
            self.inbound.check_gap()
        interval_ns, silence_ns = self.heartbeat_s * SECOND, now_ns - self._last_received_ns - self.grace_ns
        if not interval_ns:
            return
        if silence_ns * 10 >= interval_ns * 24:
            self._drop("no answer to a TestRequest")
        elif silence_ns * 10 >= interval_ns * 12 and not self._test_sent:
            self._test_sent = True
            session.send(msg_types.TestRequest, encode.field(tags.TestReqID, "TEST"))
        elif now_ns - self.send_queue.last_sent_ns >= interval_ns:
            session.send(msg_types.Heartbeat)

    def _read(self, inbound: InboundSequence, body: str) -> None:
        message = inbound.parser.parse(body)
        if message is None:
            self._garbled("a field is not number=value")
            return
        self._tap(inbound.session, self._framer.version, message)
        if self._framer.version == inbound.session.version:
            inbound.take(message)
        else:
            inbound.count(message)
            self.log_out(f"Incorrect BeginString: this session is {inbound.session.version}")

    def _read_logon(self, body: str) -> None:
        version = self._framer.version
        message = self.manager.parser(version if version in TABLES else FIX44).parse(body)
        if message is None:
            self._garbled("a field is not number=value")
        elif self.session is not None:
            self._read_logon_reply(self.session, message)
        else:
            try:
                self._accept(version, body, message)
            except LogonRefused as refusal:
                self._refuse(version, message, refusal)

    def _accept(self, version: str, body: str, message: Message) -> None:
        logon.check_version(version)
        if message.type != msg_types.Logon:
            raise LogonRefused(f"the first message must be a Logon (35=A), not 35={message.type[:8]}")
        session = self.application.admit(self.transport, message)
        if session.connection is not None:
            raise LogonRefused(f"{session.their_id} is already logged on: each connection needs a CompID of its own")
        if session.next_in == 1 or not session.version:  # the operator may set numbers before the first Logon
            session.version = version
        self._attach(session)
        message = self.manager.parser(version, session.strict, session.extensions).parse(body) or message
        self._tap(session, version, message)
        logon.check(session, version, message)
        asked = message.text(tags.ResetSeqNumFlag) == "Y"
        if asked or session.reset_on_logon:
            session.reset()
        session.version, self.heartbeat_s = version, message.number(tags.HeartBtInt)
        session.application_version = logon.application_version(message) or session.application_version
        reply = message.reply_route() + logon.fields(session, self.heartbeat_s, asked or session.reset_on_logon)
        if message.has(tags.NextExpectedMsgSeqNum):
            reply += encode.field(
                tags.NextExpectedMsgSeqNum, session.next_in + (message.number(tags.MsgSeqNum) == session.next_in)
            )
        missed = 0 < message.number(tags.NextExpectedMsgSeqNum) < session.next_out
        session.send(msg_types.Logon, reply)
        inbound = self._go_active(session)
        inbound.reset_unasked = session.reset_on_logon and not asked
        if missed:
            inbound.resend(message.number(tags.NextExpectedMsgSeqNum), 0)
        inbound.take_logon(message)
        self.application.on_logon(session)

    def _read_logon_reply(self, session: Session, message: Message) -> None:
        if message.type != msg_types.Logon:
            if message.number(tags.MsgSeqNum) == session.next_in:
                session.next_in += 1
                session.touch()
            self.logon_refused = True
            self.close(f"Logon refused: {message.text(tags.Text) or message}")
            return
        # A lower number means that the other end lost or reset its numbers. It has nothing to resend, so accept it.
        session.next_in = min(session.next_in, max(1, message.number(tags.MsgSeqNum)))
        self._go_active(session).take_logon(message)
        self.application.on_logon(session)

    def _tap(self, session: Session, version: str, message: Message) -> None:
        session.messages_in += 1
        if session.received is not None:
            session.received.append((self.manager.stamp, session.next_out, message))
        if session.tap is not None:
            session.tap("in", f"{BEGIN_STRING}{version}|{message}|")

    def _attach(self, session: Session) -> None:
        # What was sent while the session was disconnected must not go out ahead of the Logon.
        session.seal()
        self.session, session.connection = session, self
        self.send_queue.tap = session.tap

    def _go_active(self, session: Session) -> InboundSequence:
        self.state, self.logged_on = ACTIVE, True
        parser = self.manager.parser(session.version, session.strict, session.extensions)
        inbound = self.inbound = InboundSequence(self, session, self.application, parser)
        return inbound

    def _refuse(self, version: str, message: Message, refusal: LogonRefused) -> None:
        sender, target = message.text(tags.SenderCompID)[:64], message.text(tags.TargetCompID)[:64]
        if self.session is not None:
            self.session.send(msg_types.Logout, message.reply_route() + encode.field(tags.Text, refusal.answer))
        elif refusal.answer and sender and target:
            # Sent outside any session, so that an unauthenticated peer cannot change a sequence number.
            header = encode.header(msg_types.Logout, target, sender, 1)
            stamp = encode.field(tags.SendingTime, self.manager.stamp)
            body = stamp + message.reply_route() + encode.field(tags.Text, refusal.answer)
            self.send_queue.queue(frame(version, header + body))
        self.application.on_refusal(self.transport.peer, sender, refusal.advice)
        self.close(refusal.advice)

    def _garbled(self, why: str) -> None:
        self.why_garbled = why
        if self.state == AWAITING_LOGON:
            self._drop(f"the first message is garbled: {why}")
        elif self.session is not None and self._warnings < MAX_WARNINGS:
            self._warnings += 1
            log.warning("garbled message ignored", session=self.session.their_id, why=why)

    def _drop(self, why: str) -> None:
        if self.session is None:
            self.application.on_refusal(self.transport.peer, "", why)
        else:
            self.log_out(why)
        self.close(why)

    def on_overflow(self) -> None:
        self.close(f"it stopped reading, and its backlog passed {self.manager.limits.backlog_bytes} bytes")
        self.send_queue.discard()
        self.transport.abort()
