"""Price levels: queues of resting shares, linked so that a cancel takes constant time."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from exchange.book.orders import Order


@mypyc_attr(acyclic=True)
class Slice:
    """Shares of one order that hold one place in a queue.

    An order has several if it has a reserve, or if part of it came back from a venue while the rest kept its time.
    """

    def __init__(self, order: Order, level: Level, shares: int, shown: bool) -> None:
        self.order = order
        self.level = level
        self.shares = shares
        self.shown = shown
        self.ahead: Slice | None = None
        self.behind: Slice | None = None
        self.older: Slice | None = None  # the order's previous slice


@mypyc_attr(acyclic=True)
class Level:
    """One queue: the displayed slices by time, then the undisplayed ones by time."""

    def __init__(self, price: int, rank: int) -> None:
        self.price = price
        self.rank = rank
        self.displayed = 0
        self.first: Slice | None = None
        self.last: Slice | None = None
        self.first_hidden: Slice | None = None

    def add(self, resting: Slice) -> None:
        behind = self.first_hidden if resting.shown else None
        ahead = self.last if behind is None else behind.ahead
        resting.ahead, resting.behind = ahead, behind
        if ahead is None:
            self.first = resting
        else:
            ahead.behind = resting
        if behind is None:
            self.last = resting
        else:
            behind.ahead = resting
        if not resting.shown and self.first_hidden is None:
            self.first_hidden = resting

    def remove(self, resting: Slice) -> None:
        ahead, behind = resting.ahead, resting.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        if resting is self.first_hidden:
            self.first_hidden = behind
        resting.ahead = resting.behind = None

    def queue(self) -> list[Slice]:
        slices = []
        resting = self.first
        while resting is not None:
            slices.append(resting)
            resting = resting.behind
        return slices
