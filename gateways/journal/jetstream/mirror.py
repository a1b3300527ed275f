"""The data directory as a copy of the stream: a checkpoint says how much of it the stream is known to hold."""

import asyncio
import os

import msgspec

from gateways.journal.directory import DataDirectory, Identity, numbered, write_whole
from gateways.journal.jetstream.chain import Cursor
from gateways.journal.log import FileLog
from gateways.journal.records import FORMAT
from gateways.journal.syncing import sync_folder
from gateways.support.errors import UserError


class Checkpoint(msgspec.Struct):
    cursor: Cursor | None  # None while the directory is being filled for the first time


class Mirror:
    def __init__(self, directory: DataDirectory) -> None:
        self._directory, self._path = directory, directory.path / "stream.json"
        self._saving = asyncio.Lock()
        self.trusted: Cursor | None = None
        try:
            self.trusted = msgspec.json.decode(self._path.read_bytes(), type=Checkpoint).cursor
        except FileNotFoundError:
            if any(path.stat().st_size for _, path in numbered(directory.journal, ".log")):
                raise UserError(
                    f"{directory.path} holds a file journal: [journal.nats] needs a data directory of its own"
                ) from None
        except msgspec.DecodeError as error:
            raise UserError(f"{self._path} is damaged: {error}. Move the data directory away") from None

    def adopt(self, identity: str) -> None:
        if self.trusted is None:
            write_whole(self._directory.path / "format.json", msgspec.json.encode(Identity(FORMAT, identity)))
            write_whole(self._path, msgspec.json.encode(Checkpoint(None)))
        elif identity != self._directory.identity().id:
            raise UserError(f"{self._directory.path} mirrors another stream than this one: check [journal.nats]")

    def cut(self) -> None:
        """Past the checkpoint may lie commits that the stream never took. Those that it took are read again."""
        directory, end = self._directory, self.trusted.position if self.trusted else -1
        for folder in (directory.snapshots, directory.marks, directory.journal):
            for position, path in reversed(numbered(folder, "")):
                if position > end:
                    path.unlink()
                elif folder == directory.journal and position + path.stat().st_size > end:
                    os.truncate(path, end - position)
            sync_folder(folder)

    async def save(self, files: FileLog, cursor: Cursor) -> None:
        def write() -> None:
            files.sync()
            write_whole(self._path, msgspec.json.encode(Checkpoint(cursor)))
            self.trusted = cursor

        async def in_turn() -> None:
            async with self._saving:
                if cursor != self.trusted:
                    await asyncio.to_thread(write)

        await asyncio.shield(in_turn())  # a thread cannot be cancelled, and two must not share the file
