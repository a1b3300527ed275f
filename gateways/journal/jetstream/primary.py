"""The primary: what the exchange needs of the cluster while it trades."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

import structlog

from gateways.journal.jetstream.connection import RETRY_S, UNAVAILABLE, describe
from gateways.journal.jetstream.held_output import HeldOutput
from gateways.journal.jetstream.lease import Lease
from gateways.journal.jetstream.publisher import Publisher
from gateways.journal.jetstream.snapshot_store import SnapshotStore

log = structlog.get_logger()

UPLOAD_INTERVAL_S = 0.5


class Primary:
    def __init__(self, publisher: Publisher, lease: Lease, snapshot_store: SnapshotStore) -> None:
        self.held_output = HeldOutput(publisher)
        self._publisher, self._lease, self._snapshot_store = publisher, lease, snapshot_store
        snapshot_store.note(publisher.acknowledged)

    def background_tasks(self) -> list[Coroutine[Any, Any, None]]:
        return [self._publisher.publish(), self._publisher.repair(), self._report(), self._keep_uploading()]

    def trouble(self) -> str:
        return self._publisher.trouble or self._lease.trouble

    async def acknowledged(self) -> bool:
        if self._publisher.trouble:
            return False
        safe = asyncio.Event()
        self.held_output.when_safe(safe.set)
        while not safe.is_set() and not self._publisher.trouble:
            with suppress(TimeoutError):
                await asyncio.wait_for(safe.wait(), RETRY_S)
        return safe.is_set()

    async def upload_snapshots(self) -> None:
        self._snapshot_store.note(self._publisher.acknowledged)
        try:
            await self._snapshot_store.store()
        except UNAVAILABLE as error:
            if not self.trouble():
                log.warning("snapshot not stored in NATS; the stream still holds everything", why=describe(error))

    async def _keep_uploading(self) -> None:
        while True:
            await asyncio.sleep(UPLOAD_INTERVAL_S)
            await self.upload_snapshots()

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
