"""The lease decides when a standby takes over. Safety rests on the fence, and never on this or on a clock.

It is one key, which holds the primary's writer ID and which the primary rewrites several times a term. A standby that
sees the same revision for a whole term, by its own clock, may take it. Every write names the revision that it
replaces, so only one of two contenders succeeds.
"""

import asyncio
import time
from contextlib import suppress

from nats.js.errors import KeyNotFoundError
from nats.js.kv import KeyValue

from gateways.journal.jetstream.connection import RETRY_S, UNAVAILABLE
from gateways.journal.jetstream.trouble import Trouble, diagnose
from gateways.support.errors import UserError

KEY = "primary"
RENEWALS = 6  # in one term


class Deposed(UserError):
    def __init__(self) -> None:
        super().__init__(
            "stopped: another node has taken over as primary. Nobody was told of anything that it lacks. "
            "Start this node again, and it will be the standby"
        )


class Lease:
    def __init__(self, keys: KeyValue, writer: int, term_ms: int) -> None:
        self.trouble: Trouble | None = None
        self._keys, self._us, self._term_s = keys, b"%016x" % writer, term_ms / 1000
        self._revision, self._unchanged_since = -1, 0.0

    async def is_free(self) -> bool:
        """Released, or seen unchanged for a whole term."""
        holder, revision = await self._read()
        if revision != self._revision:
            self._revision, self._unchanged_since = revision, time.monotonic()
        return holder in (b"", self._us) or time.monotonic() - self._unchanged_since >= self._term_s

    def restart_term(self) -> None:
        """Call it after losing NATS. The primary may have lost it too, so it is given a whole term again."""
        self._revision = -1

    async def take(self) -> None:
        self._revision = await self._keys.update(KEY, self._us, last=self._revision)

    async def keep(self) -> None:
        """Raises Deposed."""
        renewed, cause = time.monotonic(), None
        while True:
            try:
                await self.take()
                renewed, cause, self.trouble = time.monotonic(), None, None
                await asyncio.sleep(self._term_s / RENEWALS)
            except UNAVAILABLE as error:
                cause = diagnose(error).after(cause)
                # Even a conflict (10071, or 10164 while one is in flight) may be with our own unanswered renewal.
                if time.monotonic() - renewed > self._term_s:
                    self.trouble = cause.causing("the lease cannot be renewed")
                with suppress(*UNAVAILABLE):
                    holder, revision = await self._read()
                    if revision > self._revision and holder != self._us:
                        raise Deposed from None
                    self._revision = max(revision, self._revision)
                await asyncio.sleep(RETRY_S)

    async def release(self) -> None:
        with suppress(*UNAVAILABLE):
            holder, revision = await self._read()
            if holder == self._us:
                await self._keys.update(KEY, b"", last=revision)

    async def _read(self) -> tuple[bytes, int]:
        try:
            entry = await self._keys.get(KEY)
        except KeyNotFoundError as error:
            return b"", error.entry.revision if error.entry else 0
        return entry.value or b"", entry.revision or 0
