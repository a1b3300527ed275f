"""A hash table from a session's client IDs to pages, at eight bytes a slot."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

SHARDS: Final = 512  # each grows by itself, so that no rehash is long
HASH_MASK: Final = 2**39 - 1
PAGE_MASK: Final = 2**32 - 1


class Shard:
    """A slot holds 30 bits of the hash above the page's number plus one. It is 0 while free."""

    def __init__(self, size: i64) -> None:
        self.slots = vec[i64]([0] * size)
        self.used: i64 = 0

    def add(self, entry: i64) -> None:
        self.used += 1
        if self.used * 5 > len(self.slots) * 4:
            old = self.slots
            self.slots = vec[i64]([0] * (len(old) * 3 // 2))
            for kept in old:
                if kept:
                    self._place(kept)
        self._place(entry)

    def pages(self, mark: i64) -> list[int] | None:
        slots = self.slots
        found: list[int] | None = None
        size: i64 = len(slots)
        at: i64 = mark * size >> 30
        while entry := slots[at]:
            if entry >> 32 == mark:
                found = [*(found or []), (entry & PAGE_MASK) - 1]
            at = at + 1 if at + 1 < size else 0
        return found

    def _place(self, entry: i64) -> None:
        slots = self.slots
        size: i64 = len(slots)
        at: i64 = (entry >> 32) * size >> 30
        while slots[at]:
            at = at + 1 if at + 1 < size else 0
        slots[at] = entry


class Names:
    """Python's hashes differ from run to run, so this is rebuilt and never stored.

    It keeps only part of each hash, so a page that it names may not hold the ID: the caller must look.
    """

    def __init__(self) -> None:
        self._shards: list[Shard] = []

    def add(self, session: str, name: str, page: i64) -> None:
        if not self._shards:
            # Unequal sizes spread the rehashes out in time.
            self._shards = [Shard(16 + number % 8) for number in range(SHARDS)]
        code = _hash(session, name)
        self._shards[code % SHARDS].add((code // SHARDS) << 32 | (page + 1))

    def pages(self, session: str, name: str) -> list[int] | None:
        if not self._shards:
            return None
        code = _hash(session, name)
        return self._shards[code % SHARDS].pages(code // SHARDS)


def _hash(session: str, name: str) -> i64:
    first: i64 = hash(session)
    second: i64 = hash(name)
    return ((first >> 1) ^ second) & HASH_MASK
