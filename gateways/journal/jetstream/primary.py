"""The primary: what the exchange needs of the cluster while it trades."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

import structlog

from exchange.market import Market
from gateways.journal.jetstream.connection import RETRY_S, UNAVAILABLE
from gateways.journal.jetstream.held_output import HeldOutput
from gateways.journal.jetstream.lease import Lease
from gateways.journal.jetstream.publisher import Publisher
from gateways.journal.jetstream.snapshot_store import SnapshotStore
from gateways.journal.jetstream.trouble import NO_QUORUM, Trouble, diagnose
from gateways.journal.replication import Standing

log = structlog.get_logger()

UPLOAD_INTERVAL_S = 0.5


class Primary:
    def __init__(self, publisher: Publisher, lease: Lease, snapshot_store: SnapshotStore, market: Market) -> None:
        self.held_output = HeldOutput(publisher)
        self._publisher, self._lease, self._snapshot_store = publisher, lease, snapshot_store
        self._market = market
        self._upload_trouble: Trouble | None = None
        snapshot_store.note(publisher.acknowledged)

    def background_tasks(self) -> list[Coroutine[Any, Any, None]]:
        return [self._publisher.publish(), self._publisher.repair(), self._report(), self._keep_uploading()]

    def trouble(self) -> str:
        return self.standing().why

    def standing(self) -> Standing:
        publisher, trouble = self._publisher, self._publisher.trouble
        status, why = trouble.after(self._lease.trouble) if trouble else self._lease.trouble or ("ok", "")
        positions = publisher.end, publisher.acknowledged.position
        return Standing("primary", status, why, self._market, *positions, publisher.lag_messages, publisher.lag_s)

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
            self._upload_trouble = None
        except UNAVAILABLE as error:
            if not self.trouble() and self._upload_trouble != (trouble := diagnose(error)):
                self._upload_trouble = trouble
                log.warning("snapshot not stored in NATS; the stream still holds everything", why=trouble.why)

    async def _keep_uploading(self) -> None:
        while True:
            await asyncio.sleep(UPLOAD_INTERVAL_S)
            await self.upload_snapshots()

    async def _report(self) -> None:
        before = "ok"
        while True:
            await asyncio.sleep(RETRY_S)
            now = self.standing()
            if now.status != before and now.why:
                log.error(f"{now.status}: nothing is acknowledged until that is over", why=now.why)
            elif now.status != before:
                log.info("the quorum is back" if before == NO_QUORUM else "NATS takes our writes again")
            before = now.status
