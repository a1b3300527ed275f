"""Real files, with a simulated fsync: it notes what is safe, and is where the process dies."""

import errno
import os
from contextlib import contextmanager
from unittest import mock

from gateways.journal import syncing


class Death(BaseException):
    """No handler of the exchange's may see it."""


class Disk:
    def __init__(self, folder, dice):
        self.folder, self.dice = folder, dice
        self.safe = {}  # bytes, by inode
        self._held = []  # so that no other file is given a known inode
        self._drafts = {}
        self.syncs_to_live = None

    @contextmanager
    def mounted(self):
        with mock.patch.object(syncing, "_sync", lambda descriptor, _: self.sync(descriptor)):
            try:
                yield
            finally:
                for descriptor in self._held:
                    os.close(descriptor)

    def sync(self, descriptor):
        fatal = self.syncs_to_live == 0
        if self.syncs_to_live is not None:
            self.syncs_to_live = None if fatal else self.syncs_to_live - 1
        if not fatal or self.dice.random() < 0.3:
            status = os.fstat(descriptor)
            if status.st_ino not in self.safe:
                self._held.append(os.dup(descriptor))
            self.safe[status.st_ino] = status.st_size
        if fatal:
            self._drafts = {path: path.read_bytes() for path in self.folder.glob("snapshots/*.part")}
            raise self.dice.choice((Death(), Death(), OSError(errno.EIO, "the simulated disk has failed")))

    def leave_drafts(self):
        """A process that is killed does not tidy up, as one that raises does."""
        for path, data in self._drafts.items():
            path.write_bytes(data[: len(data) // 2])
        self._drafts = {}

    def lose_power(self):
        """What was not synced is lost, torn, has a hole, or happens to be there."""
        for path in sorted([*self.folder.glob("journal/*"), *self.folder.glob("snapshots/*")]):
            data = path.read_bytes()
            safe = min(len(data), self.safe.get(path.stat().st_ino, 0))
            if safe < len(data):
                start, end = sorted(self.dice.randint(safe, len(data)) for _ in range(2))
                holed = data[:start] + bytes(end - start) + data[end:]
                path.write_bytes(self.dice.choice((data[:safe], data[:end], holed, data)))

    def spoil_a_snapshot(self):
        for path in sorted(self.folder.glob("snapshots/*.snap"))[-1:]:
            path.write_bytes(path.read_bytes()[:-1])
