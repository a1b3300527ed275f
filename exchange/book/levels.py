"""Price levels: queues of resting shares, linked so that a cancel takes constant time."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from exchange.book.orders import Order


@mypyc_attr(acyclic=True)
class Slice:
    """Shares of one order that hold one place in a queue.

    An order has several when part of it came back from an away venue while the rest kept its time.
    """

    def __init__(self, order: Order, level: Level, shares: int) -> None:
        self.order = order
        self.level = level
        self.shares = shares
        self.ahead: Slice | None = None
        self.behind: Slice | None = None
        self.older: Slice | None = None  # the order's previous slice


@mypyc_attr(acyclic=True)
class Level:
    def __init__(self, price: int, rank: int) -> None:
        self.price = price
        self.rank = rank
        self.displayed = 0
        self.first: Slice | None = None
        self.last: Slice | None = None

    def append(self, resting: Slice) -> None:
        last = self.last
        if last is None:
            self.first = resting
        else:
            last.behind = resting
            resting.ahead = last
        self.last = resting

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
        resting.ahead = resting.behind = None

    def queue(self) -> list[Slice]:
        slices = []
        resting = self.first
        while resting is not None:
            slices.append(resting)
            resting = resting.behind
        return slices
