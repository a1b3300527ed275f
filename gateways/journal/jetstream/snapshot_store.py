"""Snapshots in the object store, and the stream's retention, which follows them."""

import base64
import hashlib
from collections import deque
from contextlib import suppress
from pathlib import Path

import msgspec
import structlog
from nats.js.api import ObjectInfo, ObjectMeta, ObjectMetaOptions
from nats.js.object_store import ObjectStore

from gateways.journal.directory import DataDirectory, numbered
from gateways.journal.jetstream import chain
from gateways.journal.jetstream.chain import Cursor
from gateways.journal.jetstream.connection import UNAVAILABLE
from gateways.journal.jetstream.stream import TRANSFER_S, Stream
from gateways.journal.jetstream.trouble import NO_QUORUM, Trouble, Unavailable
from gateways.journal.snapshots import DAY, KEPT, PERIODIC
from gateways.journal.syncing import sync_file, sync_folder
from gateways.support.errors import UserError

log = structlog.get_logger()

REMEMBERED_CURSORS = 3600


class SnapshotStore:
    """Each snapshot is stored with a cursor at or before it, from which the stream can be read."""

    def __init__(self, stream: Stream, objects: ObjectStore, directory: DataDirectory, retention_days: int) -> None:
        self._stream, self._objects, self._folder = stream, objects, directory.snapshots
        self._retention_days = retention_days
        self._cursors: deque[Cursor] = deque(maxlen=REMEMBERED_CURSORS)
        self._stored_to = -1
        self._needs_pruning = False

    async def fetch(self) -> tuple[Cursor, int]:
        """Fill an empty directory. Returns where its mirror must begin, and the position that it must reach."""
        stored, first_seq = await self._list(), max((await self._stream.ensure()).first_seq, 1)
        starts = [Cursor(), *(cursor for name, cursor in stored.items() if name.endswith(DAY))]
        start = next((cursor for cursor in starts if cursor.seq + 1 >= first_seq), None)
        if start is None:
            raise chain.broken(starts[-1].seq + 1, "is missing")
        try:
            names = [name for name in stored if _position(name) >= start.position and await self._download(name)]
        except TimeoutError:
            raise Unavailable(Trouble(NO_QUORUM, f"fetching a snapshot: no answer for {TRANSFER_S:g} s")) from None
        if start.position and not names:
            raise UserError(
                "every snapshot in NATS is damaged, and the stream no longer reaches back to the start: "
                "start this node with a copy of another node's data directory"
            )
        sync_folder(self._folder)
        return start, max(map(_position, names), default=start.position)

    def note(self, acknowledged: Cursor) -> None:
        if not self._cursors or self._cursors[-1] != acknowledged:
            self._cursors.append(acknowledged)

    async def store(self) -> None:
        """Upload only snapshots of acknowledged commits: a later one may include commits that a failover discards."""
        oldest, newest = self._cursors[0].position, self._cursors[-1].position
        for position, path in numbered(self._folder, ""):
            if path.suffix in (DAY, PERIODIC) and max(oldest, self._stored_to + 1) <= position <= newest:
                start = next(cursor for cursor in reversed(self._cursors) if cursor.position <= position)
                options = ObjectMetaOptions(max_chunk_size=self._stream.room_bytes)
                meta = ObjectMeta(description=msgspec.json.encode(start).decode(), options=options)
                with suppress(FileNotFoundError), path.open("rb") as file:
                    await self._objects.put(path.name, file, meta)
                self._stored_to, self._needs_pruning = position, True
        if self._needs_pruning:
            await self._prune()
            self._needs_pruning = False

    async def _download(self, name: str) -> bool:
        """False if the stored snapshot is damaged."""
        stored, digest = await self._objects.get_info(name), hashlib.sha256()
        draft = self._folder / f"{name}.fetched.part"
        try:
            draft.touch(0o600)
            with draft.open("wb") as file:
                async for chunk in self._stream.chunks(stored):
                    digest.update(chunk)
                    file.write(chunk)
                file.flush()
                sync_file(file.fileno())
            if stored.digest == f"SHA-256={base64.urlsafe_b64encode(digest.digest()).decode()}":
                draft.replace(self._folder / name)
                return True
        finally:
            draft.unlink(missing_ok=True)
        # If the primary has removed or replaced it meanwhile, the whole fetch is tried again.
        if (await self._objects.get_info(name)).nuid != stored.nuid:
            raise Unavailable(Trouble(NO_QUORUM, f"the snapshot {name} was replaced while it was fetched"))
        log.warning("damaged snapshot in NATS passed over", name=name)
        return False

    async def _prune(self) -> None:
        stored = await self._list()
        days = [name for name in stored if name.endswith(DAY)]
        unwanted = {*[name for name in stored if name.endswith(PERIODIC)][:-KEPT]}
        if len(days) > self._retention_days:
            oldest = days[-1 - self._retention_days]
            await self._stream.remove_before(stored[oldest].seq + 1)
            unwanted |= {name for name in stored if _position(name) < _position(oldest)}
        for name in unwanted:
            await self._objects.delete(name)

    async def _list(self) -> dict[str, Cursor]:
        """Oldest first."""
        found: list[ObjectInfo] = []
        # nats-py's own `list` has no time-out.
        watcher = await self._objects.watch(ignore_deletes=True)
        try:
            while each := await watcher.updates(TRANSFER_S):  # type: ignore[no-untyped-call]
                found.append(each)
        finally:
            with suppress(*UNAVAILABLE):
                await watcher.stop()  # type: ignore[no-untyped-call]
        return {
            each.name: msgspec.json.decode(each.description or "", type=Cursor)
            for each in sorted(found, key=lambda each: each.name)
            if not each.deleted and each.name.removesuffix(DAY).removesuffix(PERIODIC).isdecimal()
        }


def _position(name: str) -> int:
    return int(Path(name).stem)
