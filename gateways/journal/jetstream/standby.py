"""A standby: it replays the stream as it grows, and takes over when the lease runs out."""

import asyncio
import time
from collections.abc import Callable

import structlog
from nats.js.errors import APIError

from gateways.journal import records
from gateways.journal.jetstream import chain
from gateways.journal.jetstream.chain import WINDOW, ChainReader
from gateways.journal.jetstream.connection import RETRY_S, UNAVAILABLE
from gateways.journal.jetstream.lease import Deposed, Lease
from gateways.journal.jetstream.stream import Stream
from gateways.journal.jetstream.trouble import Trouble, diagnose, is_conflict
from gateways.journal.log import FileLog

log = structlog.get_logger()

POLL_S = 0.05


class Standby:
    def __init__(self, stream: Stream, files: FileLog, reader: ChainReader) -> None:
        self.reader = reader
        self.trouble: Trouble | None = None
        self.caught_up_at = time.monotonic()
        self.on_commit: Callable[[int, bytes], None] = lambda position, content: None
        self._stream, self._files = stream, files

    async def follow(self) -> bool:
        """Take in some more of the stream. False if there was none."""
        messages = await self._stream.read(self.reader.cursor.seq + 1)
        for seq, message in messages:
            data, offset = memoryview(self.reader.take(seq, message)), 0
            while offset < len(data):
                position = self._files.end
                if (found := records.unpack(position, data, offset)) is None:
                    raise chain.broken(seq, "holds a damaged commit")
                self._files.append(bytes(data[offset : offset + found[1]]))
                self.on_commit(position, bytes(found[0]))
                offset += found[1]
        if not self._stream.unread:
            self.caught_up_at = time.monotonic()
        return bool(messages)

    async def follow_until_leased(self, lease: Lease) -> None:
        """Follow until the lease is ours."""
        while True:
            try:
                started = time.monotonic()
                busy = await self.follow()
                if await lease.is_free() and not busy:
                    await lease.take()
                    return
                if self.trouble:
                    log.info("following the stream again")
                self.trouble = None
                await asyncio.sleep(started + POLL_S - time.monotonic())
            except UNAVAILABLE as error:
                self._note("cannot follow the stream or take the lease", error)
                lease.restart_term()
                await asyncio.sleep(RETRY_S)

    async def fence(self, writer: int) -> None:
        """Shut the old primary out. Raises Deposed if another node does the same to us.

        One fence is not enough: of the messages that it has in flight, one may expect the very sequence number
        that the fence took. So we go on until the stream is past all that its window can reach.
        """
        first_seq = 0
        while True:
            cursor = self.reader.cursor
            if cursor.writer == writer:
                first_seq = first_seq or cursor.seq
                if cursor.seq >= first_seq + WINDOW - 1 and cursor == self.reader.whole:
                    return
            elif first_seq:
                raise Deposed
            try:
                message = self.reader.fence(writer)
                try:
                    await self._stream.store(cursor.seq + 1, message)
                    self.reader.take(cursor.seq + 1, message)
                except APIError as error:
                    if not is_conflict(error):
                        raise
                    # The stream has moved on, perhaps by our own unanswered fence.
                    if not await self.follow():
                        await asyncio.sleep(POLL_S)
            except UNAVAILABLE as error:
                self._note("cannot fence the old primary", error)
                await asyncio.sleep(RETRY_S)

    def _note(self, effect: str, error: Exception) -> None:
        before, self.trouble = self.trouble, diagnose(error)
        if before is None or before.status != self.trouble.status:
            log.warning(f"{effect}; trying again", why=self.trouble.why)
