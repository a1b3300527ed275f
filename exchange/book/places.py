"""The places in a queue that an order's shares keep while they are off the book.

All priority at one price is this key: displayed before undisplayed, then time. A time is the number of the report that
followed the event, so it needs no clock. Shares with the same time rank in the order in which they joined the queue.
"""

from typing import TypeAlias

Place: TypeAlias = tuple[int, bool, int]  # shares, whether shown, and time


def total(places: tuple[Place, ...]) -> int:
    return sum([shares for shares, _, _ in places])


def joined(places: tuple[Place, ...], shares: int, shown: bool, time: int) -> tuple[Place, ...]:
    """With these shares added, or taken away if negative. Oldest first, and at one time the display first."""
    sizes: dict[tuple[int, bool], int] = {(time, not shown): shares}
    for size, is_shown, since in places:
        sizes[since, not is_shown] = sizes.get((since, not is_shown), 0) + size
    return tuple([(sizes[key], not key[1], key[0]) for key in sorted(sizes) if sizes[key]])


def trimmed(places: tuple[Place, ...], most: int) -> tuple[Place, ...]:
    """A smaller size comes out of the reserve first, and out of the newest shares first."""
    for shown in (False, True):
        for size, is_shown, time in places[::-1]:
            excess = total(places) - most
            if excess > 0 and is_shown == shown:
                places = joined(places, -min(size, excess), shown, time)
    return places
