"""A hash table from a session's client IDs to pages, at eight bytes a slot."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

SHARDS: Final = 64  # each grows by itself, so that no rehash is long
HASH_MASK: Final = 2**36 - 1
PAGE_MASK: Final = 2**32 - 1


def _after(at: i64, size: i64) -> i64:
    if at + 1 < size:
        return at + 1
    return 0


class Shard:
    """A slot holds 30 bits of the hash above the page's number plus one. It is 0 while free."""

    def __init__(self, size: i64) -> None:
        self.slots = vec[i64]([0] * size)
        self.used: i64 = 0

    def add(self, entry: i64) -> None:
        self.used += 1
        if self.used * 3 > len(self.slots) * 2:
            old = self.slots
            size: i64 = len(old) * 2
            self.slots = vec[i64]([0] * size)
            for kept in old:
                if kept != 0:
                    self._place(kept)
        self._place(entry)

    def pages(self, mark: i64) -> list[int] | None:
        slots = self.slots
        found: list[int] | None = None
        size: i64 = len(slots)
        at: i64 = mark * size >> 30
        while (entry := slots[at]) != 0:
            if entry >> 32 == mark:
                found = [*(found or []), (entry & PAGE_MASK) - 1]
            at = _after(at, size)
        return found

    def _place(self, entry: i64) -> None:
        slots = self.slots
        size: i64 = len(slots)
        at: i64 = (entry >> 32) * size >> 30
        while slots[at] != 0:
            at = _after(at, size)
        slots[at] = entry


class Names:
    """Python's hashes differ from run to run, so this is rebuilt and never stored.

    It keeps only part of each hash, so a page that it names may not hold the ID: the caller must look.
    """

    def __init__(self) -> None:
        self._shards = vec[Shard]()
        self._session = ""
        self._session_hash: i64 = 0

    def add(self, session: str, name: str, page: i64) -> None:
        if len(self._shards) == 0:
            # Unequal sizes spread the rehashes out in time.
            self._shards = vec[Shard]([Shard(SHARDS + number) for number in range(SHARDS)])
        code = self._hash(session, name)
        self._shards[code % SHARDS].add((code // SHARDS) << 32 | (page + 1))

    def pages(self, session: str, name: str) -> list[int] | None:
        if len(self._shards) == 0:
            return None
        code = self._hash(session, name)
        return self._shards[code % SHARDS].pages(code // SHARDS)

    def _hash(self, session: str, name: str) -> i64:
        if session is not self._session:  # the same as the last is common, and a large hash is slow to take
            self._session, self._session_hash = session, hash(session) if session else 0
        own: i64 = hash(name)
        return ((self._session_hash >> 1) ^ own) & HASH_MASK
