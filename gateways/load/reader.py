"""A fast path that skips the parser for reports that arrive in sequence.

A server writes about two reports for each request, so a generator that validated them all would be slower
than the server. They are still framed and checksummed. All else goes through the session layer.
"""

from typing import Final

from gateways.fix import encode, msg_types, tags
from gateways.fix.connection import FixConnection
from gateways.fix.encode import SOH
from gateways.fix.fields import natural
from gateways.fix.framing import Framer, frame
from gateways.load.trader import Trader, value

EXECUTION_REPORT: Final = encode.field(tags.MsgType, msg_types.ExecutionReport)
ORDER_CANCEL_REJECT: Final = encode.field(tags.MsgType, msg_types.OrderCancelReject)
NEXT_MSG_SEQ_NUM: Final = encode.next_prefix(tags.MsgSeqNum)
NEXT_POSS_DUP_FLAG: Final = encode.next_prefix(tags.PossDupFlag)


class Reader:
    def __init__(self, connection: FixConnection, trader: Trader) -> None:
        self.connection = connection
        self.trader = trader
        self._framer = Framer(connection.manager.limits.message_bytes)
        self._in_sequence = False  # false after a gap, when the session layer may be holding messages

    def receive(self, data: bytes) -> None:
        connection, trader, framer = self.connection, self.trader, self._framer
        session = trader.session
        connection.manager.begin()
        framer.feed(data)
        while (body := framer.take()) is not None:
            is_next = natural(value(body, NEXT_MSG_SEQ_NUM)) == session.next_in
            if is_next and self._in_sequence and body.startswith(EXECUTION_REPORT):
                session.next_in += 1
                trader.on_report(body)
            elif is_next and self._in_sequence and body.startswith(ORDER_CANCEL_REJECT):
                session.next_in += 1
                trader.on_cancel_reject(body)
            else:
                connection.receive(frame(framer.version, body + SOH))
                self._in_sequence = is_next and connection.logged_on and value(body, NEXT_POSS_DUP_FLAG) != "Y"
        if framer.oversized:
            connection.close(f"BodyLength {framer.oversized} is above the limit of {framer.max_size} bytes")
        elif framer.garbled and not connection.logged_on:
            connection.close(f"the answer is not FIX: {framer.garbled}")
