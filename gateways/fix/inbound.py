"""A logged-on connection's input: header checks, sequence numbers, gaps and the session messages.

A valid application message with the expected number goes straight to the application. One with a higher number is
held, a ResendRequest asks for the gap, and the held messages are processed in order once it is filled. One with a
lower number ends the session, unless it is marked PossDup. Logout, ResendRequest, a resetting Logon and a
SequenceReset that is no gap fill take effect at once, whatever their number.
"""

from typing import Final

from gateways.fix import encode, faults, logon, msg_types, tags
from gateways.fix.application import Application
from gateways.fix.connection_base import ConnectionBase
from gateways.fix.dictionary import FIXT
from gateways.fix.message import Message
from gateways.fix.parser import Parser
from gateways.fix.resend import Resend
from gateways.fix.session import Session
from gateways.fix.timestamps import SECOND

MAX_EARLY_BYTES: Final = 1 << 20  # of messages held behind a gap; later ones are asked for again
RESEND_TIMEOUT_NS: Final = 30 * SECOND


class InboundSequence:
    def __init__(self, connection: ConnectionBase, session: Session, application: Application, parser: Parser) -> None:
        self.connection = connection
        self.session = session
        self.application = application
        self.parser = parser
        self.reset_unasked = False  # our Logon said 141=Y; QuickFIX confirms with a Logon of its own
        self._early: dict[int, Message | None] = {}  # None: already acted on, still to be counted
        self._early_bytes = 0
        self._highest = 0  # the highest number that came early
        self._requested_up_to = 0
        self._gap_at = 0
        self._gap_since_ns = 0

    def take(self, message: Message) -> None:
        session, layout, fields = self.session, message.layout, message.fields
        if (
            layout.routine
            and message.fault == faults.NONE
            and fields[layout.seq_at].number == session.next_in
            and fields[layout.sender_at].value == session.their_id
            and fields[layout.target_at].value == session.our_id
            and logon.on_time(session, fields[layout.time_at].number)
        ):
            session.next_in += 1
            session.touch()
            self.application.on_message(session, message)
        elif self._header_is_valid(message):
            self._sequence(message)
        self.reset_unasked = False
        if self._highest:
            self._close_gap()

    def take_logon(self, message: Message) -> None:
        if not self.count(message):
            self._hold(message.number(tags.MsgSeqNum), None)
            self._close_gap()

    def count(self, message: Message) -> bool:
        """Advance the expected number if this message has it."""
        if message.number(tags.MsgSeqNum) != self.session.next_in:
            return False
        self._expect(self.session.next_in + 1)
        return True

    def resend(self, begin: int, end: int) -> None:
        last = self.session.next_out - 1
        self.session.seal()
        self.connection.send_queue.queue_resend(
            Resend(self.session, max(begin, 1), last if end == 0 else min(end, last))
        )

    def check_gap(self) -> None:
        """Ask again if a resend has stalled: one of its messages may have been garbled."""
        session = self.session
        if not self._highest or self._gap_at != session.next_in:
            self._gap_at, self._gap_since_ns = session.next_in, session.turn.steady_ns
        elif session.turn.steady_ns - self._gap_since_ns >= RESEND_TIMEOUT_NS:
            self._request_resend()

    def _header_is_valid(self, message: Message) -> bool:
        session, seq, time = self.session, message.field(tags.MsgSeqNum), message.field(tags.SendingTime)
        if seq is None or seq.fault != faults.NONE:
            self.connection.log_out("MsgSeqNum (34) is missing or not a number")
        elif message.text(tags.SenderCompID) not in ("", session.their_id):
            self._reject_and_log_out(message, faults.COMP_ID, tags.SenderCompID)
        elif message.text(tags.TargetCompID) not in ("", session.our_id):
            self._reject_and_log_out(message, faults.COMP_ID, tags.TargetCompID)
        elif time and time.fault == faults.NONE and not logon.on_time(session, time.number):
            self._reject_and_log_out(message, faults.SENDING_TIME, tags.SendingTime)
        else:
            return True
        return False

    def _sequence(self, message: Message) -> None:
        """Some session messages take effect at once, whatever their number. All others are processed in sequence."""
        session, seq, kind = self.session, message.number(tags.MsgSeqNum), message.type
        valid, duplicate = message.fault == faults.NONE, message.text(tags.PossDupFlag) == "Y"
        if kind == msg_types.Logout:
            self.count(message)
            self.connection.on_logout(message.text(tags.Text), session.route_back(message))
        elif kind == msg_types.Logon and valid and message.text(tags.ResetSeqNumFlag) == "Y":
            self._reset(message)
        elif kind == msg_types.SequenceReset and valid and message.text(tags.GapFillFlag) != "Y":
            self._skip_to(message, session.next_in)
        elif (
            kind == msg_types.ResendRequest
            and valid
            and seq != session.next_in
            and not (duplicate and seq < session.next_in)
        ):
            self._answer_resend_request(message)
            if seq > session.next_in:
                self._hold(seq, None)
        elif seq > session.next_in:
            self._hold(seq, message)
        elif seq == session.next_in:
            self._process(message)
        elif duplicate:
            self._duplicate_is_valid(message)
        else:
            self.connection.log_out(f"MsgSeqNum too low, expecting {session.next_in} but received {seq}")

    def _process(self, message: Message) -> None:
        session, kind = self.session, message.type
        self._expect(session.next_in + 1)
        if message.fault != faults.NONE and not session.lenient:
            if kind != msg_types.Reject:  # two engines must not reject each other's Rejects for ever
                session.reject(message, message.fault, message.fault_tag)
        elif message.text(tags.PossDupFlag) == "Y" and not session.lenient and not self._duplicate_is_valid(message):
            return
        elif session.version == FIXT and message.text(tags.ApplVerID) not in ("", "7", "8", "9"):
            session.reject(message, faults.APPLICATION_VERSION, tags.ApplVerID)
        elif not message.layout.session_level:
            self.application.on_message(session, message)
        elif kind == msg_types.Heartbeat:
            self.application.on_heartbeat(session, message.text(tags.TestReqID))
        elif kind == msg_types.TestRequest:
            self.application.send_pending()
            test_id = encode.field(tags.TestReqID, message.text(tags.TestReqID) or None)
            session.send(msg_types.Heartbeat, session.route_back(message) + test_id)
        elif kind == msg_types.ResendRequest:
            self._answer_resend_request(message)
        elif kind == msg_types.Reject:
            self.application.on_reject(session, message)
        elif kind == msg_types.SequenceReset:
            self._skip_to(message, session.next_in - 1)
        else:
            session.reject(message, faults.BAD_VALUE, tags.MsgType, "already logged on")

    def _duplicate_is_valid(self, message: Message) -> bool:
        if message.type == msg_types.SequenceReset:
            return True
        if not message.has(tags.OrigSendingTime):
            self.session.reject(message, faults.MISSING_TAG, tags.OrigSendingTime)
        elif message.number(tags.OrigSendingTime) // SECOND > message.number(tags.SendingTime) // SECOND:
            self._reject_and_log_out(message, faults.SENDING_TIME, tags.OrigSendingTime)
        else:
            return True
        return False

    def _answer_resend_request(self, request: Message) -> None:
        begin, end = request.number(tags.BeginSeqNo), request.number(tags.EndSeqNo)
        if 0 < end < begin:
            self.session.reject(request, faults.BAD_VALUE, tags.EndSeqNo, "below BeginSeqNo")
        else:
            self.resend(begin, end)

    def _skip_to(self, message: Message, lowest: int) -> None:
        if message.number(tags.NewSeqNo) < lowest:
            self.session.reject(
                message, faults.BAD_VALUE, tags.NewSeqNo, f"the next number is already {self.session.next_in}"
            )
        else:
            self._expect(max(message.number(tags.NewSeqNo), self.session.next_in))

    def _reset(self, message: Message) -> None:
        self._forget_gap()
        if not self.reset_unasked:
            self.connection.send_queue.drop_resends()
            self.session.reset()
            reply = logon.fields(self.session, self.connection.heartbeat_s, True)
            self.session.send(msg_types.Logon, self.session.route_back(message) + reply)
        self._expect(1)
        self.take_logon(message)

    def _expect(self, seq: int) -> None:
        self.session.next_in = seq
        self.session.touch()

    def _hold(self, seq: int, message: Message | None) -> None:
        self._highest = max(self._highest, seq)
        if self._early_bytes < MAX_EARLY_BYTES:
            self._early[seq] = message
            self._early_bytes += 64 if message is None else sum([len(field.value) + 8 for field in message.fields])

    def _close_gap(self) -> None:
        session = self.session
        while session.next_in in self._early and self.connection.logged_on:
            message = self._early.pop(session.next_in)
            if message is None:
                self._expect(session.next_in + 1)
            else:
                self._process(message)
        if session.next_in > self._highest:
            self._forget_gap()
        elif session.next_in > self._requested_up_to and self.connection.logged_on:
            self._request_resend()

    def _request_resend(self) -> None:
        self._requested_up_to, self._gap_since_ns = self._highest, self.session.turn.steady_ns
        self.session.send(
            msg_types.ResendRequest, encode.fields({tags.BeginSeqNo: self.session.next_in, tags.EndSeqNo: 0})
        )

    def _forget_gap(self) -> None:
        self._early.clear()
        self._early_bytes = self._highest = self._requested_up_to = 0

    def _reject_and_log_out(self, message: Message, fault: int, tag: int) -> None:
        self.count(message)
        self.session.reject(message, fault, tag)
        self.connection.log_out(faults.TEXTS[fault])
