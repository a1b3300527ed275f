"""Answers a ResendRequest from the message store, a piece at a time so that other sessions are not held up.

It reads the stored batches in order. Each message in the range is sent again with PossDupFlag, a new SendingTime
and its old one as OrigSendingTime. Each run of numbers that are not resent, or no longer stored, becomes one gap fill.
"""

from typing import Final

from gateways.fix import encode, msg_types, tags
from gateways.fix.encode import SOH
from gateways.fix.framing import Framer, frame, msg_type_of
from gateways.fix.send_queue import PiecewiseOutput
from gateways.fix.session import Session

# Gap-filled, not resent: session messages other than Reject, stale market data, and orders to a venue.
NOT_RESENT: Final = frozenset(
    (
        msg_types.Heartbeat,
        msg_types.TestRequest,
        msg_types.ResendRequest,
        msg_types.SequenceReset,
        msg_types.Logout,
        msg_types.Logon,
        msg_types.MarketDataSnapshotFullRefresh,
        msg_types.MarketDataIncrementalRefresh,
        msg_types.MarketDataRequest,
        msg_types.NewOrderSingle,
    )
)
PIECE_BYTES: Final = 65_536

NEXT_POSS_DUP: Final = encode.next_prefix(tags.PossDupFlag) + "Y"
NEXT_SENDING_TIME: Final = encode.next_prefix(tags.SendingTime)
NEXT_ORIG_SENDING_TIME: Final = encode.next_prefix(tags.OrigSendingTime)


class Resend(PiecewiseOutput):
    def __init__(self, session: Session, begin: int, end: int) -> None:
        super().__init__(done=begin > end)
        self.session = session
        self.end = end
        self._next_seq = begin  # the first number that is neither resent nor gap-filled yet
        self._next_batch_seq = begin  # the first number of the next batch to read
        self._framer = Framer(2**31)

    def next_piece(self) -> bytes:
        pieces: list[bytes] = []
        work = 0
        while not self.done and work < PIECE_BYTES:
            body = self._framer.take()
            if body is not None:
                work += len(body)
                self._resend_or_skip(body, pieces)
            elif self._next_batch_seq <= self.end:
                work += 256
                data, self._next_batch_seq = self.session.turn.store.read(self.session.key, self._next_batch_seq)
                self._framer.feed(data)
            else:
                self._finish(pieces)
        return b"".join(pieces)

    def _resend_or_skip(self, body: str, pieces: list[bytes]) -> None:
        # Session.send fixes the order of the header, so SendingTime comes straight after MsgSeqNum.
        head, _, rest = body.partition(NEXT_SENDING_TIME)
        seq = int(head.rpartition("=")[2])
        if seq > self.end:
            self._finish(pieces)
        elif seq >= self._next_seq and msg_type_of(head) not in NOT_RESENT:
            self._fill_gap(seq, pieces)
            stamp = self.session.turn.stamp
            body = f"{head}{NEXT_POSS_DUP}{NEXT_SENDING_TIME}{stamp}{NEXT_ORIG_SENDING_TIME}{rest}{SOH}"
            pieces.append(frame(self.session.version, body))
            self._next_seq = seq + 1

    def _finish(self, pieces: list[bytes]) -> None:
        self._fill_gap(self.end + 1, pieces)
        self.done = True

    def _fill_gap(self, up_to: int, pieces: list[bytes]) -> None:
        if self._next_seq < up_to:
            session, stamp = self.session, self.session.turn.stamp
            header = encode.header(msg_types.SequenceReset, session.our_id, session.their_id, self._next_seq)
            body = encode.fields(
                {
                    tags.PossDupFlag: "Y",
                    tags.SendingTime: stamp,
                    tags.OrigSendingTime: stamp,
                    tags.GapFillFlag: "Y",
                    tags.NewSeqNo: up_to,
                }
            )
            pieces.append(frame(session.version, header + session.sub_ids + body))
