"""The primary: what the exchange needs of the cluster while it trades."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

import structlog

from gateways.journal.jetstream.connection import RETRY_S, UNAVAILABLE, describe
from gateways.journal.jetstream.held_output import Holder
from gateways.journal.jetstream.lease import Lease
from gateways.journal.jetstream.publisher import Publisher
from gateways.journal.jetstream.snapshot_store import Shelf

log = structlog.get_logger()

SHELVE_S = 0.5


class Primary:
    def __init__(self, publisher: Publisher, lease: Lease, shelf: Shelf) -> None:
        self.holder = Holder(publisher)
        self._publisher, self._lease, self._shelf = publisher, lease, shelf
        shelf.note(publisher.acknowledged)

    def duties(self) -> list[Coroutine[Any, Any, None]]:
        return [self._publisher.publish(), self._publisher.repair(), self._report(), self._keep_shelving()]

    def trouble(self) -> str:
        return self._publisher.trouble or self._lease.trouble

    async def acknowledged(self) -> bool:
        if self._publisher.trouble:
            return False
        safe = asyncio.Event()
        self.holder.when_safe(safe.set)
        while not safe.is_set() and not self._publisher.trouble:
            with suppress(TimeoutError):
                await asyncio.wait_for(safe.wait(), RETRY_S)
        return safe.is_set()

    async def shelve(self) -> None:
        self._shelf.note(self._publisher.acknowledged)
        try:
            await self._shelf.store()
        except UNAVAILABLE as error:
            if not self.trouble():
                log.warning("snapshot not stored in NATS; the stream still holds everything", why=describe(error))

    async def _keep_shelving(self) -> None:
        while True:
            await asyncio.sleep(SHELVE_S)
            await self.shelve()

    async def _report(self) -> None:
        before = ""
        while True:
            await asyncio.sleep(RETRY_S)
            now = self.trouble()
            if now and not before:
                log.error("no quorum: nothing is acknowledged until it is back", why=now)
            elif before and not now:
                log.info("the quorum is back")
            before = now
