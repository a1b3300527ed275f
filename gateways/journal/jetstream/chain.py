"""The stream's messages: pieces of the journal, each chained to the one before. docs/cluster.md describes them."""

import struct
import zlib

import msgspec

from gateways.support.errors import UserError

FENCE = 1  # from here on, messages from any other writer are ignored
COMMITS = 2  # whole commits, or the end of a split one
PART = 3  # of a commit too large for one message
# After the message's own checksum: kind, writer, journal position, and the checksum of the message before.
HEADER = struct.Struct("<BQQI")
OVERHEAD = 4 + HEADER.size
WINDOW = 4  # messages in flight. Part of the format: a takeover must fence past the old primary's window


class Cursor(msgspec.Struct, frozen=True):
    """Where the chain stands after a message."""

    seq: int = 0
    checksum: int = 0
    writer: int = 0
    position: int = 0


def extend(cursor: Cursor, kind: int, writer: int, data: bytes = b"") -> tuple[bytes, Cursor]:
    """The next message, and where it leaves the chain."""
    header = HEADER.pack(kind, writer, cursor.position, cursor.checksum)
    checksum = zlib.crc32(data, zlib.crc32(header))
    message = b"".join((checksum.to_bytes(4, "little"), header, data))
    return message, Cursor(cursor.seq + 1, checksum, writer, cursor.position + len(data))


class ChainReader:
    def __init__(self, start: Cursor) -> None:
        self.cursor = start
        self.whole = start  # the last place between two commits
        self._parts: list[bytes] = []

    def fence(self, writer: int) -> bytes:
        """A fence discards a half-published commit, which is safe because its output was never sent."""
        return extend(msgspec.structs.replace(self.cursor, position=self.whole.position), FENCE, writer)[0]

    def take(self, seq: int, message: bytes) -> bytes:
        """The commits that this message completes, if any."""
        cursor, checksum = self.cursor, int.from_bytes(message[:4], "little")
        if seq != cursor.seq + 1:
            raise broken(cursor.seq + 1, "is missing")
        if len(message) < OVERHEAD or zlib.crc32(memoryview(message)[4:]) != checksum:
            raise broken(seq, "is damaged")
        kind, writer, position, previous = HEADER.unpack_from(message, 4)
        if kind not in (FENCE, COMMITS, PART):
            raise broken(seq, "is in a newer format")
        if kind != FENCE and writer != cursor.writer:
            # A deposed primary's pipelined message, whose expected sequence happened to be the fence's.
            self.cursor = msgspec.structs.replace(cursor, seq=seq)
            return b""
        if previous != cursor.checksum or position != (self.whole if kind == FENCE else cursor).position:
            raise broken(seq, "does not continue the one before")
        self.cursor = Cursor(seq, checksum, writer, position + len(message) - OVERHEAD)
        self._parts.append(message[OVERHEAD:])
        if kind == PART:
            return b""
        parts, self._parts, self.whole = self._parts, [], self.cursor
        return b"".join(parts) if kind == COMMITS else b""


def broken(seq: int, why: str) -> UserError:
    return UserError(f"the journal's stream is refused: message {seq} {why}. See `roundlot manual cluster`")
