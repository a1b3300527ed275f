"""One node of a cluster: it joins, stands by, becomes the primary, and leaves.

To join, it cuts its data directory back to what the stream is known to hold, or fills an empty one from the snapshot
store, and recovers the market. As a standby it replays each new commit. When the lease is free it takes it, fences
the old primary out of the stream, and makes a `Publisher` the journal's log. Every node starts as a standby.
"""

import asyncio
import secrets
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Any, Protocol

import structlog
from nats.js.errors import KeyNotFoundError
from nats.js.kv import KeyValue

from exchange.market import Market
from gateways.journal.directory import DataDirectory
from gateways.journal.jetstream import chain, connection
from gateways.journal.jetstream.chain import ChainReader
from gateways.journal.jetstream.connection import RETRY_S, Connection, T, retrying
from gateways.journal.jetstream.lease import Lease
from gateways.journal.jetstream.mirror import Mirror
from gateways.journal.jetstream.primary import Primary
from gateways.journal.jetstream.publisher import Publisher
from gateways.journal.jetstream.snapshot_store import SnapshotStore
from gateways.journal.jetstream.standby import Standby
from gateways.journal.jetstream.stream import TRANSFER_S, Stream
from gateways.journal.jetstream.trouble import Trouble
from gateways.journal.journal import Journal
from gateways.journal.log import FileLog
from gateways.journal.maintenance import JournalMaintenance
from gateways.journal.replication import Standing
from gateways.settings.schema import JournalSettings, NatsSettings
from gateways.support.errors import UserError

log = structlog.get_logger()

CHECKPOINT_S = 1.0


class Recovery(Protocol):
    market: Market
    journal: Journal

    def recover(self) -> None: ...

    def follow(self, position: int, content: bytes) -> None: ...


class Node:
    """Everything that it opens is closed when `stack` exits."""

    def __init__(
        self,
        stack: AsyncExitStack,
        settings: JournalSettings,
        nats: NatsSettings,
        directory: DataDirectory,
        recovery_for: Callable[[DataDirectory, FileLog], Recovery],
    ) -> None:
        self._recovery_for = recovery_for
        self._stack, self._settings, self._nats, self._directory = stack, settings, nats, directory
        self._mirror = Mirror(directory)
        self._writer = secrets.randbits(63) + 1
        self._client = Connection(nats)
        self._waiting_for: Trouble | None = None
        self._standby: Standby | None = None
        self._publisher: Publisher | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self.failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()

    def standing(self) -> Standing:
        """Until it is the primary."""
        if (standby := self._standby) is None:
            trouble = self._client.trouble or self._waiting_for
            return Standing("starting", "starting", trouble.why if trouble else "it has not yet caught up with NATS")
        status, why = standby.trouble or ("standby", "")
        position, lag_s = standby.reader.whole.position, time.monotonic() - standby.caught_up_at
        return Standing("standby", status, why, self.market, position, position, self._stream.unread, lag_s)

    async def become_primary(self) -> None:
        self._stack.push_async_callback(connection.close, self._client)
        await self._client.open()
        self._stream = Stream(self._client, self._nats)
        standby = await self._join()
        self._stack.push_async_callback(self._stop_tasks)
        self._spawn(self._keep_checkpoint(standby))
        self._standby = standby
        log.info("standing by", stream=self._stream.name, position=self._files.end)
        outcomes: list[asyncio.Future[Any]] = [self._spawn(self._take_over(standby)), self.failure]
        try:
            await asyncio.wait(outcomes, return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:  # a clean stop
            await self._stop_tasks()
            if not self.failure.done():
                self.maintenance.close()
                await self._mirror.save(self._files, standby.reader.whole)
            raise
        if self.failure.done():
            raise self.failure.result()
        self.journal.log = self._publisher = Publisher(self._stream, self._files, standby.reader.cursor)
        self.primary = Primary(self._publisher, self._lease, self._snapshot_store, self.market)
        self._stack.callback(self.primary.held_output.abandon)
        for task in self.primary.background_tasks():
            self._spawn(task)
        log.info("now the primary", stream=self._stream.name, position=self._files.end)

    async def leave(self) -> None:
        """After the last commit. The standby need not wait for the lease to run out, nor for our snapshot."""
        assert self._publisher is not None
        await self.primary.acknowledged()
        await self._stop_tasks()
        await self._lease.release()
        self.maintenance.close()
        await self._mirror.save(self._files, self._publisher.acknowledged)
        if not self.primary.trouble():
            with suppress(TimeoutError):
                await asyncio.wait_for(self.primary.upload_snapshots(), TRANSFER_S)

    async def _join(self) -> Standby:
        stream, mirror, directory = self._stream, self._mirror, self._directory
        state = await self._retrying(stream.ensure)
        keys = await self._retrying(stream.keys)
        self._lease = Lease(keys, self._writer, self._nats.lease_ms)
        self._snapshot_store = SnapshotStore(
            stream, await self._retrying(stream.objects), directory, self._settings.retention_days
        )
        if mirror.trusted and mirror.trusted.seq > state.last_seq:
            raise chain.broken(state.last_seq + 1, f"is missing, though {directory.path} has seen it acknowledged")
        if mirror.trusted and mirror.trusted.seq + 1 < state.first_seq:
            raise UserError(f"{directory.path} is further behind than the stream reaches: move it away and start again")
        mirror.adopt(await self._retrying(partial(_shared_identity, keys, directory.identity().id)))
        mirror.cut()
        files = self._files = FileLog(directory.journal, fsync=False)
        self._stack.callback(files.abandon)
        standby = Standby(stream, files, ChainReader(mirror.trusted)) if mirror.trusted else await self._fill()
        self._recovery = self._recovery_for(directory, files)
        self._recovery.recover()
        self.market, self.journal = self._recovery.market, self._recovery.journal
        if files.end != standby.reader.whole.position:
            raise UserError(f"the journal in {directory.journal} is cut short: move the data directory away")
        files.open()
        directory.upgrade()
        self.maintenance = JournalMaintenance(self._settings, directory, files, self.journal, self.market)
        self._stack.callback(self.maintenance.snapshots.abandon)
        await mirror.save(files, standby.reader.whole)
        standby.on_commit = self._replay
        return standby

    async def _fill(self) -> Standby:
        """The commits before the newest snapshot are copied and not replayed: resends and exports need them."""
        start, position = await self._retrying(self._snapshot_store.fetch)
        self._files.end = start.position
        self._files.open()
        standby = Standby(self._stream, self._files, ChainReader(start))
        while self._files.end < position:
            if not await self._retrying(standby.follow):
                if (await self._retrying(self._stream.ensure)).last_seq <= standby.reader.cursor.seq:
                    raise chain.broken(standby.reader.cursor.seq + 1, "is missing, though a snapshot includes it")
                await asyncio.sleep(RETRY_S)
        self._files.close()
        return standby

    async def _retrying(self, action: Callable[[], Awaitable[T]]) -> T:
        def note(trouble: Trouble) -> None:
            self._waiting_for = trouble

        result = await retrying(action, note)
        self._waiting_for = None
        return result

    def _replay(self, position: int, content: bytes) -> None:
        self._recovery.follow(position, content)
        self.maintenance.after_turn()

    async def _take_over(self, standby: Standby) -> None:
        await standby.follow_until_leased(self._lease)
        self._spawn(self._lease.keep())
        await standby.fence(self._writer)

    async def _keep_checkpoint(self, standby: Standby) -> None:
        while True:
            await asyncio.sleep(CHECKPOINT_S)
            cursor = self._publisher.acknowledged if self._publisher else standby.reader.whole
            await self._mirror.save(self._files, cursor)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        def done(task: "asyncio.Task[None]") -> None:
            if not task.cancelled() and (error := task.exception()) and not self.failure.done():
                self.failure.set_result(error)

        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(done)
        return self._tasks[-1]

    async def _stop_tasks(self) -> None:
        # More than once, because nats-py can swallow a cancellation.
        while running := [task for task in self._tasks if task.cancel()]:
            await asyncio.wait(running, timeout=RETRY_S)


async def _shared_identity(keys: KeyValue, ours: str) -> str:
    """All nodes use the first one's identity, so that each recognises the ClOrdIDs of the others' child orders."""
    try:
        return ((await keys.get("identity")).value or b"").decode()
    except KeyNotFoundError:
        await keys.create("identity", ours.encode())
        return ours
