"""The bids or the offers of one symbol."""

from __future__ import annotations

from typing import Final

from exchange.book.levels import Level, Slice
from exchange.book.orders import Order
from exchange.model.terms import ALL_SHOWN
from exchange.model.venues import Quote

NEAR_THE_TOP: Final = 32  # levels: most orders fall within them, however deep the book


class BookSide:
    """Prices compare by rank, which is higher for the better price on either side."""

    def __init__(self, symbol: str, buys: bool) -> None:
        self.symbol = symbol
        self.buys = buys
        self.levels: list[Level] = []  # best last, where a list changes cheaply
        self.quotes: list[Quote] = []  # the away venues', oldest first
        self.discretionary: dict[int, Order] | None = None
        self.slices = 0
        self.shares = 0  # displayed or not
        # An options book can publish something other than its levels.
        self.dressed = False
        self.mask = 0  # a price to publish with no size, in place of them
        self.shown_elsewhere: dict[int, int] | None = None  # sizes by price, beside them
        self.when_empty = -1  # a price to publish for one contract when there is nothing
        self.watch: Watch | None = None

    def rank(self, price: int) -> int:
        return price if self.buys else -price

    def best(self) -> Level | None:
        levels = self.levels
        return levels[len(levels) - 1] if levels else None

    def displayed_at(self, price: int) -> int:
        rank = self.rank(price)
        at = self._find(rank)
        return self.levels[at].displayed if at < len(self.levels) and self.levels[at].rank == rank else 0

    def depth(self, count: int = 0) -> list[tuple[int, int]]:
        """Displayed price and size, best first; all of it unless a count is given."""
        shown: list[tuple[int, int]] = []
        for level in reversed(self.levels):
            if level.displayed:
                shown.append((level.price, level.displayed))
                if len(shown) == count:
                    break
        return shown

    def published(self, count: int = 0) -> list[tuple[int, int]]:
        """The depth as the world sees it."""
        if self.mask:
            return [(self.mask, 0)]
        shown = self.depth(count)
        if self.shown_elsewhere:
            sizes = dict(shown)
            for price, size in self.shown_elsewhere.items():
                sizes[price] = sizes.get(price, 0) + size
            shown = sorted(sizes.items(), reverse=self.buys)[: count or len(sizes)]
        return shown or ([(self.when_empty, 1)] if self.when_empty >= 0 else [])

    def dress(self, mask: int, shown_elsewhere: dict[int, int], when_empty: int) -> None:
        if (mask, shown_elsewhere, when_empty) != (self.mask, self.shown_elsewhere or {}, self.when_empty):
            self.mask, self.shown_elsewhere, self.when_empty = mask, shown_elsewhere or None, when_empty
            self.dressed = bool(mask or shown_elsewhere)
            self.touch()

    def rest(self, order: Order, price: int, shares: int, shown: bool) -> None:
        """Put shares at the back of the displayed or the undisplayed queue at a price."""
        levels, rank = self.levels, self.rank(price)
        at = self._find(rank)
        if at < len(levels) and levels[at].rank == rank:
            level = levels[at]
        else:
            level = Level(price, rank)
            levels.insert(at, level)
        resting = Slice(order, level, shares, shown)
        resting.older = order.slices
        order.slices = resting
        level.add(resting)
        self.slices += 1
        self.shares += shares
        if order.needs_slow_path and order.extras.discretion:
            self.discretionary = self.discretionary or {}
            self.discretionary[order.id] = order
        if shown:
            self._show(level, shares)

    def take(self, resting: Slice, shares: int) -> None:
        """Take shares out of a slice. What stays keeps its place."""
        level = resting.level
        resting.shares -= shares
        self.shares -= shares
        if resting.shown:
            self._show(level, -shares)
        if resting.shares:
            return
        level.remove(resting)
        _forget(resting)
        self.slices -= 1
        if self.discretionary is not None and resting.order.slices is None:
            self.discretionary.pop(resting.order.id, None)
        if level.first is None:
            self.levels.pop(self._find(level.rank))

    def loosen(self, order: Order, shares: int) -> None:
        """Lift up to this many of an order's resting shares off the book: the reserve first, and the newest first."""
        if order.display != ALL_SHOWN or order.needs_slow_path:  # a rulebook may hide an order that asked to be shown
            shares = self.loosen_part(order, shares, False)
        self.loosen_part(order, shares, True)

    def loosen_part(self, order: Order, shares: int, shown: bool) -> int:
        """Returns how many of the shares were not there."""
        resting = order.slices
        while shares and resting is not None:
            older = resting.older
            if resting.shown == shown:
                lifted = min(shares, resting.shares)
                self.take(resting, lifted)
                order.unplaced += lifted
                shares -= lifted
            resting = older
        return shares

    def touch(self) -> None:
        """Something that a subscriber may care about has changed, though no displayed size."""
        if self.watch is not None:
            self.watch.note(0)

    def _show(self, level: Level, shares: int) -> None:
        level.displayed += shares
        if self.watch is not None:
            self.watch.note(level.price)

    def _find(self, rank: int) -> int:
        # Compiled, this beats bisect with a key, which calls back into Python for each step.
        levels = self.levels
        low, high = 0, len(levels)
        if high > NEAR_THE_TOP and levels[high - NEAR_THE_TOP].rank < rank:
            low = high - NEAR_THE_TOP
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low


def _forget(resting: Slice) -> None:
    newer = resting.order.slices
    if newer is resting:
        resting.order.slices = resting.older
        return
    while newer is not None and newer.older is not resting:
        newer = newer.older
    assert newer is not None, "a slice is missing from its order"
    newer.older = resting.older


class Watch:
    """Collects the prices that changed on a side, for as long as someone wants to know."""

    def __init__(self, side: BookSide, changed: list[BookSide]) -> None:
        self.side = side
        self.changed = changed
        self.prices: set[int] = set()

    def note(self, price: int) -> None:
        if not self.prices:
            self.changed.append(self.side)
        self.prices.add(price)
