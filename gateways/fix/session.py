"""A FIX session: the numbered stream between two CompIDs, which outlives its connections.

`send` numbers and frames a message at once, into an outbox. `seal` turns the outbox into a batch for the store, and
queues the same bytes on the connection if there is one. A session that is disconnected still numbers and stores its
messages, and the other end gets them later by resend.
"""

from collections import deque
from collections.abc import Callable
from typing import Final

from mypy_extensions import i64

from gateways.fix import encode, faults, msg_types, tags
from gateways.fix.connection_base import ConnectionBase
from gateways.fix.dictionary import FIX42, FIXT, label, name_of, standard
from gateways.fix.encode import SOH
from gateways.fix.message import Message
from gateways.fix.native import Outbox
from gateways.fix.turn import Sealable, Turn
from gateways.support.message_store import Batch

SP2: Final = "9"
# The fields by which a request is known, for BusinessRejectRefID.
REQUEST_IDS: Final = (
    tags.CrossID,
    tags.ClOrdID,
    tags.ListID,
    tags.MDReqID,
    tags.SecurityReqID,
    tags.SecurityStatusReqID,
    tags.TradSesReqID,
    tags.MassStatusReqID,
    tags.TradeRequestID,
    tags.TradeReportID,
    tags.AllocID,
    tags.QuoteID,
    tags.QuoteReqID,
    tags.IOIID,
    tags.ExecID,
    tags.OrderID,
)


class Session(Sealable):
    def __init__(self, turn: Turn, key: str, our_id: str, their_id: str, sub_ids: str = "") -> None:
        self.turn: Final = turn
        self.key = key
        self.our_id = our_id
        self.their_id = their_id
        self.strict = False
        self.extensions = False
        self.extension_packs = True
        self.reset_on_logon = False
        self.lenient = False  # take application messages whatever their faults
        self.version = ""  # that of its last Logon
        self.application_version = SP2  # under FIXT, its DefaultApplVerID
        self.sub_ids = sub_ids  # header fields for every message, as a venue may want
        self.next_in = 1
        self.next_out = 1
        self.messages_in: i64 = 0  # since the start
        self.messages_out: i64 = 0  # without resends
        self.connection: ConnectionBase | None = None
        self._touched = False
        self.tap: Callable[[str, str], None] | None = None  # given "in" or "out", and each message
        comp_ids = encode.fields({tags.SenderCompID: our_id, tags.TargetCompID: their_id})
        self._outbox = Outbox(SOH + comp_ids + sub_ids + encode.prefix(tags.MsgSeqNum))
        self._unsealed: i64 = 0
        self._unsealed_bytes: i64 = 0
        self._mark: i64 = 0  # the last that it sent under
        self._marked: i64 = 0  # its outbox then
        self._marked_bytes: i64 = 0
        self.write = self._outbox.add  # `send` in pieces, for execution reports; call `count_sent` after it
        self.received: deque[tuple[str, int, Message]] | None = None  # for the console: time, next_out, message

    @property
    def logged_on(self) -> bool:
        return self.connection is not None and self.connection.logged_on

    @property
    def standard_42(self) -> bool:
        """FIX 4.2 without extensions, which must not be sent the fields and messages of later versions."""
        return self.version == FIX42 and not self.extensions

    @property
    def has_extension_packs(self) -> bool:
        return self.version == FIXT and self.application_version == SP2 and self.extension_packs

    def route_back(self, message: Message) -> str:
        """The routing fields for an answer, unless every message has its own."""
        return "" if self.sub_ids else message.reply_route()

    def send(self, msg_type: str, fields: str = "") -> None:
        """Number a message and queue it. It leaves once the turn is committed, or by resend."""
        self.count_sent(self.write(self.version, msg_type, self.next_out, self.turn.stamp, fields))

    def count_sent(self, size: i64) -> None:
        if self._mark != self.turn.marks:
            self._mark, self._marked, self._marked_bytes = self.turn.marks, self._unsealed, self._unsealed_bytes
        self._unsealed_bytes += size
        self.turn.turn_bytes += size
        self.next_out += 1
        self._unsealed += 1
        self.touch()

    def reject(self, message: Message, fault: int, tag: int | None = None, detail: str = "") -> None:
        """A session-level Reject."""
        text = faults.TEXTS[fault]
        self.turn.count_reject("session", name_of(tags.SessionRejectReason, str(fault)))
        if tag is not None:
            text += f": {label(tag)}"
        if detail:
            text += f": {detail}"
        refers_to = encode.fields(
            {tags.RefSeqNum: message.number(tags.MsgSeqNum), tags.RefTagID: tag, tags.RefMsgType: message.type or None}
        )
        reason = self.coded(tags.SessionRejectReason, str(fault))
        self.send(msg_types.Reject, self.route_back(message) + refers_to + reason + encode.field(tags.Text, text))

    def reject_business(self, message: Message, reason: int, text: str) -> None:
        self.turn.count_reject("business", name_of(tags.BusinessRejectReason, str(reason)))
        refers_to = encode.fields({tags.RefSeqNum: message.number(tags.MsgSeqNum), tags.RefMsgType: message.type})
        wanted = (tags.ListID, *REQUEST_IDS) if message.has(tags.NoOrders) else REQUEST_IDS  # a list has many ClOrdIDs
        names = [message.text(tag) for tag in wanted if message.text(tag)]
        refers_to += encode.field(tags.BusinessRejectRefID, names[0] if names else None)
        code = self.coded(tags.BusinessRejectReason, str(reason), "0")
        self.send(
            msg_types.BusinessMessageReject, self.route_back(message) + refers_to + code + encode.field(tags.Text, text)
        )

    def coded(self, tag: int, *choices: str) -> str:
        """The field with the first of these values that the session's FIX version knows, if any."""
        for value in choices:
            if standard(self.version).allows(tag, value):
                return encode.field(tag, value)
        return ""

    def has_unsealed(self) -> bool:
        return self._unsealed > 0

    def touch(self) -> None:
        if not self._touched:
            self._touched = True
            self.turn.to_seal.append(self)

    def seal_for_turn(self) -> None:
        self._touched = False
        self.seal()

    def seal(self, secret: bool = False) -> None:
        """End the batch: it goes to the store, and to the connection if any. A secret one is not stored."""
        self._end_batch(self._outbox.take(), secret)

    def retract(self) -> None:
        """Unsend what it has sent since the turn's last mark. The other end never learns of it."""
        if self._mark == self.turn.marks:
            self.next_out -= int(self._unsealed - self._marked)
            self._unsealed, self._unsealed_bytes = self._marked, self._marked_bytes
        self._end_batch(self._outbox.take()[: self._unsealed_bytes], False)

    def _end_batch(self, data: bytes, secret: bool) -> None:
        first_seq, stored = self.next_out - int(self._unsealed), b"" if secret else data
        self.turn.batches.append(Batch(self.key, self.version, self.next_in, self.next_out, first_seq, stored))
        self.messages_out += self._unsealed
        self._unsealed = self._unsealed_bytes = self._marked = self._marked_bytes = 0
        if data and self.connection is not None:
            self.connection.send_queue.queue(data)

    def reset(self) -> None:
        self.renumber(1, 1)

    def renumber(self, next_in: int, next_out: int) -> None:
        self.seal()
        self.next_in, self.next_out = next_in, next_out
        self.touch()
