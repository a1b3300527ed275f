"""The bids or the offers of one symbol: our price levels, and the away venues' quotes.

Prices compare by rank, which is the price for a bid and its negative for an offer, so higher is better on both sides.
The levels are a list sorted by rank. The best is last, because most changes are near the best and a list changes
cheaply at its end.
"""

from __future__ import annotations

from typing import Any, Final, Generic, TypeVar

from mypy_extensions import i64, mypyc_attr

from exchange.book.peg_prices import PegPrice
from exchange.book.showing import Showing
from exchange.model.venues import Quote

NEAR_THE_TOP: Final = 32  # most orders fall within this many levels of the best, however deep the book
LONGEST_WALK: Final = 8  # over levels that display too little, before an index is worth keeping


@mypyc_attr(acyclic=True)
class PriceLevel:
    def __init__(self, price: int, rank: int) -> None:
        self.price: Final = price
        self.rank: Final = rank
        self.displayed = 0
        self.noted_in: object = None  # the set of changed prices that has it already


class Display:
    """A rulebook's hook for publishing something other than a side's displayed depth."""

    def published(self, depth: list[tuple[int, int]], count: int) -> list[tuple[int, int]]:
        return depth

    def added(self) -> dict[int, int]:
        """Sizes by price that it adds to the depth, and whose changes the side's watch hears of only by `touch`."""
        return {}

    def size_at(self, price: int, displayed: int) -> int:
        """The size published at one price, while `adds_to_depth` and the side displays anything."""
        return displayed

    def adds_to_depth(self) -> bool:
        """False if it publishes something else in place of the depth."""
        return True


OrderT = TypeVar("OrderT")
LevelT = TypeVar("LevelT", bound=PriceLevel)


class SideOf(Generic[OrderT, LevelT]):
    def __init__(self, symbol: str, buys: bool) -> None:
        self.symbol = symbol
        self.buys = buys
        self.levels: list[LevelT] = []
        self.showing: list[Showing] | None = None  # from when a search passes many levels until the side is empty
        self.quotes: list[Quote] = []  # oldest first
        self.discretionary: dict[int, OrderT] = {}  # the resting orders that have discretion
        self.peg_prices: dict[str, PegPrice] | None = None  # while the book has pegs
        self.slices = 0
        self.shares = 0  # displayed or not
        self.quote_display: Display | None = None
        self.watch: Watch | None = None

    def rank(self, price: int) -> int:
        return price if self.buys else -price

    def best(self) -> LevelT | None:
        levels = self.levels
        return levels[len(levels) - 1] if levels else None

    def level_at(self, price: int) -> LevelT | None:
        rank = self.rank(price)
        at = self.find(rank)
        return self.levels[at] if at < len(self.levels) and self.levels[at].rank == rank else None

    def has_quote_from(self, rank: int) -> bool:
        """Is any away quote, protected or not, at this rank or better?"""
        return any(quote.rank >= rank for quote in self.quotes)

    def displayed_at(self, price: int) -> int:
        level = self.level_at(price)
        return 0 if level is None else level.displayed

    def best_showing(self, least: int, behind: LevelT | None = None) -> LevelT | None:
        """The best level that displays at least this many shares, of those behind a level if one is given."""
        at = self._find_showing(least, len(self.levels) if behind is None else self.find(behind.rank))
        return self.levels[at] if at >= 0 else None

    def depth(self, count: int = 0) -> list[tuple[int, int]]:
        """Displayed price and size, best first; all of it unless a count is given."""
        shown: list[tuple[int, int]] = []
        at = self._find_showing(1, len(self.levels))
        while at >= 0:
            shown.append((self.levels[at].price, self.levels[at].displayed))
            if len(shown) == count:
                break
            at = self._find_showing(1, at)
        return shown

    def published(self, count: int = 0) -> list[tuple[int, int]]:
        """The depth as market data shows it."""
        return (
            self.depth(count) if self.quote_display is None else self.quote_display.published(self.depth(count), count)
        )

    def count_shares(self, level: PriceLevel, shares: int, shown: bool) -> None:
        """Shares have joined this level, or left it if negative."""
        self.shares += shares
        if shown:
            level.displayed += shares
            if self.watch is not None and level.noted_in is not self.watch.prices:
                level.noted_in = self.watch.prices
                self.watch.note(level.price)
        if self.showing is not None:
            for showing in self.showing if shown else []:
                showing.note(level.rank, level.displayed - shares, level.displayed)
            if not self.shares:
                self.showing = None

    def touch(self) -> None:
        """Tell market data that something other than a displayed size has changed."""
        if self.watch is not None:
            self.watch.note(0)

    def find(self, rank: int) -> int:
        """Where the level of this rank is in `levels`, or would go."""
        # Compiled, this beats bisect with a key, which calls back into Python for each step.
        levels = self.levels
        low: i64 = 0
        high: i64 = len(levels)
        if high > NEAR_THE_TOP and levels[high - NEAR_THE_TOP].rank < rank:
            low = high - NEAR_THE_TOP
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low

    def _find_showing(self, least: int, end: int) -> int:
        """Where the last of `levels[:end]` that displays this many shares is, or -1."""
        levels, at = self.levels, end - 1
        while at >= 0 and levels[at].displayed < least:
            if end - at > LONGEST_WALK:
                rank = self._showing(least).best_from(levels[at].rank)
                return -1 if rank is None else self.find(rank)
            at -= 1
        return at

    def _showing(self, least: int) -> Showing:
        for showing in self.showing or []:
            if showing.least == least:
                return showing
        showing = Showing(least, [level.rank for level in self.levels if level.displayed >= least])
        self.showing = [*(self.showing or []), showing]
        return showing


class Watch:
    """Collects the prices that changed on a side while it has a subscriber, and lists the side in `changed`."""

    def __init__(self, side: SideOf[Any, Any], changed: list[SideOf[Any, Any]]) -> None:
        self.side = side
        self.changed = changed
        self.prices: set[int] = set()

    def note(self, price: int) -> None:
        if len(self.prices) == 0:
            self.changed.append(self.side)
        self.prices.add(price)

    def clear(self) -> None:
        """With a new set, which no level has been noted in. The old one is emptied, because levels still hold it."""
        self.prices.clear()
        self.prices = set()
