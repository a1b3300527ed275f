"""Items in the order of a key, searched for the next one whose need is at most some amount.

That search finds the first all-or-none order that fits, or the first order whose discretion reaches a price, without
looking at those that do not. sortedcontainers cannot do it, so this is a treap in which each node knows the least need
below it. Every operation takes logarithmic time.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, Generic, TypeAlias, TypeVar

ANY_NEED: Final = 1 << 60

Key: TypeAlias = tuple[int, ...]
Name: TypeAlias = tuple[str, bool | str]  # what is listed, and for which side or symbol
Place: TypeAlias = tuple[Name, object, Key, int]  # a name, a group under that name, the key, and the need

T = TypeVar("T")


class Entry(Generic[T]):
    def __init__(self, item: T, key: Key, need: int, height: int) -> None:
        self.item = item
        self.key = key
        self.need = need
        self.height = height
        self.least = need
        self.left: Entry[T] | None = None
        self.right: Entry[T] | None = None

    def recount(self) -> None:
        least = self.need
        if self.left is not None and self.left.least < least:
            least = self.left.least
        if self.right is not None and self.right.least < least:
            least = self.right.least
        self.least = least


class Ranking(Generic[T]):
    """No two items may have one key."""

    def __init__(self) -> None:
        self.root: Entry[T] | None = None
        self.total = 0  # of the needs
        self._added = 0

    def add(self, item: T, key: Key, need: int) -> None:
        self._added += 1
        self.total += need
        self.root = _insert(self.root, Entry(item, key, need, _scramble(self._added)))

    def remove(self, key: Key, need: int) -> None:
        self.total -= need
        self.root = _delete(self.root, key)

    def first(self, most: int = ANY_NEED, after: Key = ()) -> Entry[T] | None:
        """The first with a greater key and no greater need. The start of a key comes before every key with it."""
        return _first(self.root, most, after)

    def entries(self, most: int = ANY_NEED, after: Key = ()) -> Iterator[Entry[T]]:
        """Each is found only when it is asked for, so the ranking may change meanwhile."""
        entry = self.first(most, after)
        while entry is not None:
            yield entry
            entry = self.first(most, entry.key)


class Rankings(Generic[T]):
    """Rankings by name and group. One exists only while it has items."""

    def __init__(self) -> None:
        self.places: dict[T, list[Place]] = {}
        self.named: dict[Name, dict[object, Ranking[T]]] = {}

    def groups(self, name: Name) -> dict[object, Ranking[T]]:
        return self.named.get(name) or {}

    def get(self, name: Name, group: object = None) -> Ranking[T]:
        groups = self.named.get(name)
        ranking = None if groups is None else groups.get(group)
        return Ranking() if ranking is None else ranking

    def put(self, item: T, places: list[Place]) -> None:
        """List an item in these places and no others."""
        before = self.places.pop(item, None)
        for place in before or ():
            if place not in places:
                self._remove(place)
        for place in places:
            if before is None or place not in before:
                self._add(item, place)
        if places:
            self.places[item] = places

    def _add(self, item: T, place: Place) -> None:
        name, group, key, need = place
        groups = self.named.setdefault(name, {})
        if group not in groups:
            groups[group] = Ranking()
        groups[group].add(item, key, need)

    def _remove(self, place: Place) -> None:
        name, group, key, need = place
        groups = self.named[name]
        groups[group].remove(key, need)
        if groups[group].root is None:
            del groups[group]
            if not groups:
                del self.named[name]


def earlier(one: Entry[T] | None, other: Entry[T] | None) -> Entry[T] | None:
    return one if other is None or (one is not None and one.key < other.key) else other


def _scramble(number: int) -> int:
    """A treap needs heights that look random, and the exchange has no random source."""
    for _ in range(3):
        number = ((number ^ number >> 16) & 0xFFFFFFFF) * 0x45D9F3B & 0xFFFFFFFF
    return number


def _first(node: Entry[T] | None, most: int, after: Key) -> Entry[T] | None:
    while node is not None and node.least <= most:
        if node.key > after:
            found = _first(node.left, most, after)
            if found is not None:
                return found
            if node.need <= most:
                return node
        node = node.right
    return None


def _insert(node: Entry[T] | None, new: Entry[T]) -> Entry[T]:
    if node is None:
        return new
    top = node
    if new.key < node.key:
        child = node.left = _insert(node.left, new)
        if child.height > node.height:
            node.left, child.right, top = child.right, node, child
    else:
        child = node.right = _insert(node.right, new)
        if child.height > node.height:
            node.right, child.left, top = child.left, node, child
    if top is not node:
        node.recount()
        top.recount()
    elif new.need < node.least:
        node.least = new.need
    return top


def _delete(node: Entry[T] | None, key: Key) -> Entry[T] | None:
    assert node is not None, "an item is missing from its ranking"
    if key == node.key:
        return _join(node.left, node.right)
    if key < node.key:
        node.left = _delete(node.left, key)
    else:
        node.right = _delete(node.right, key)
    node.recount()
    return node


def _join(left: Entry[T] | None, right: Entry[T] | None) -> Entry[T] | None:
    if left is None or right is None:
        return right if left is None else left
    if left.height > right.height:
        left.right = _join(left.right, right)
        left.recount()
        return left
    right.left = _join(left, right.left)
    right.recount()
    return right
