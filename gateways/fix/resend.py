"""Answers a ResendRequest from the archive, a piece at a time."""

from typing import Final

from gateways.fix.framing import Framer, frame
from gateways.fix.send_queue import PiecewiseOutput
from gateways.fix.session import Session

# Gap-filled, not resent: session messages but Reject, stale market data, and orders to a venue.
NOT_RESENT: Final = frozenset(("0", "1", "2", "4", "5", "A", "W", "X", "V", "D"))
PIECE_BYTES: Final = 65_536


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
        # Session.send fixes the order of the header: 35, 49, 56, 34, 52.
        head, _, rest = body.partition("\x0152=")
        seq = int(head.rpartition("=")[2])
        if seq > self.end:
            self._finish(pieces)
        elif seq >= self._next_seq and head[3 : head.index("\x01")] not in NOT_RESENT:
            self._fill_gap(seq, pieces)
            stamp = self.session.turn.stamp
            pieces.append(frame(self.session.version, f"{head}\x0143=Y\x0152={stamp}\x01122={rest}\x01"))
            self._next_seq = seq + 1

    def _finish(self, pieces: list[bytes]) -> None:
        self._fill_gap(self.end + 1, pieces)
        self.done = True

    def _fill_gap(self, up_to: int, pieces: list[bytes]) -> None:
        if self._next_seq < up_to:
            session, stamp = self.session, self.session.turn.stamp
            head = f"35=4\x0149={session.our_id}\x0156={session.their_id}\x0134={self._next_seq}\x01"
            pieces.append(frame(session.version, f"{head}43=Y\x0152={stamp}\x01122={stamp}\x01123=Y\x0136={up_to}\x01"))
