"""The quote that a series publishes, which is not simply its displayed depth (Rules 1080(m) and 1082)."""

from typing import Final, cast

from exchange.book import Book, BookSide, indexes
from exchange.book.side import Display
from exchange.model.prices import DOLLAR
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.indexes import NON_FIRM, SHOWN_BESIDE
from exchange.rulebooks.phlx.state import OPENING_STATES

NO_OFFER: Final = 200_000 * DOLLAR


class SeriesDisplay(Display):
    def __init__(self, buys: bool, non_firm_price: int, repriced: dict[int, int], is_open: bool) -> None:
        self.buys: Final = buys
        self.non_firm_price: Final = non_firm_price  # published with no size, in place of the depth
        self.repriced: Final = repriced  # sizes by price, of orders that are shown a tick from where they trade
        self.is_open: Final = is_open  # an empty side then shows one contract, at 0 or at NO_OFFER

    def published(self, depth: list[tuple[int, int]], count: int) -> list[tuple[int, int]]:
        if self.non_firm_price:
            return [(self.non_firm_price, 0)]
        if self.repriced:
            sizes = dict(depth)
            for price, size in self.repriced.items():
                sizes[price] = sizes.get(price, 0) + size
            depth = sorted(sizes.items(), reverse=self.buys)[: count or len(sizes)]
        return depth or ([(0 if self.buys else NO_OFFER, 1)] if self.is_open else [])

    def size_at(self, price: int, displayed: int) -> int:
        return displayed + self.repriced.get(price, 0)

    def adds_to_depth(self) -> bool:
        return not self.non_firm_price


def update(book: Book) -> None:
    """While one side waits to be filled, the other shows the same price with no size."""
    is_open, slices = phlx.series(book).state not in OPENING_STATES, indexes.of(book).slices
    for side in (book.bids, book.asks):
        non_firm_price, newest = 0, slices.get((NON_FIRM, not side.buys)).first()
        if newest is not None and (posting := newest.item.order.posting) is not None:
            non_firm_price = posting.shown_at if posting.shown_at > 0 else newest.item.order.limit
        repriced = {cast(int, price): shown.total for price, shown in slices.groups((SHOWN_BESIDE, side.buys)).items()}
        _show(side, non_firm_price, repriced, is_open)


def may_be_stale(book: Book) -> bool:
    """False for the usual case, in which `update` would change nothing."""
    bids, asks = _current(book.bids), _current(book.asks)
    adjusted = bids.non_firm_price or bids.repriced or asks.non_firm_price or asks.repriced
    return bool(book.posted or adjusted) or (phlx.series(book).state == "open") != bids.is_open


def _show(side: BookSide, non_firm_price: int, repriced: dict[int, int], is_open: bool) -> None:
    was = _current(side)
    if (non_firm_price, repriced, is_open) != (was.non_firm_price, was.repriced, was.is_open):
        side.quote_display = SeriesDisplay(side.buys, non_firm_price, repriced, is_open)
        side.touch()


def _current(side: BookSide) -> SeriesDisplay:
    return (
        side.quote_display if isinstance(side.quote_display, SeriesDisplay) else SeriesDisplay(side.buys, 0, {}, False)
    )
