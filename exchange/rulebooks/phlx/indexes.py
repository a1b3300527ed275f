"""Phlx's own rankings: the claims at a crowded price, posted and SRCH orders, and complex orders by leg."""

from typing import Final

from exchange.book import Book, Order, Slice, indexes, selection
from exchange.book.indexes import Indexes
from exchange.book.ranking import ANY_NEED, Place, Rankings
from exchange.market import Market
from exchange.model.flags import PARKED
from exchange.model.terms import SELF_TRADE
from exchange.rulebooks.phlx import vocabulary as phlx

CROWD: Final = 16  # a queue no longer than this is quicker to read than to index

# The slices at a crowded price: grouped by price, and in time priority.
CUSTOMERS: Final = "customers"  # each needs its size
PRO_RATA: Final = "pro rata"  # each needs the negative of its size, so that the large ones can be found
WHOLE: Final = "whole"  # all or none; each needs its size
WHOLE_BY_SIZE: Final = "whole by size"  # grouped by price and size
BY_FIRM: Final = "by firm"  # grouped by price and firm; each needs its size, or 0 if it is all or none

SHOWN_BESIDE: Final = "shown beside"  # grouped by the price that they are shown at; each needs its size
NON_FIRM: Final = "non-firm"  # remainders that make the other side's quote non-firm, the newest first
FOLLOWERS: Final = "followers"  # grouped by the away price that they rest at, or 0 if they rest at a price of their own
SEARCHERS: Final = "searchers"  # routable SRCH orders with no posting, by price and place in the queue

# Complex orders, under the symbol of each leg, oldest first.
STRATEGIES: Final = "strategies"  # grouped so that only size and limit differ; each needs a net price within its limit
IN_AUCTION: Final = "in auction"


class PhlxIndexes(Indexes):
    def __init__(self) -> None:
        super().__init__()
        self.members_changed = False  # a new set-up may change whose orders are a customer's, and their firms
        self.complex_orders: Rankings[Order] | None = None  # one for all the books, once one of them has used it

    def on_rest(self, resting: Slice) -> None:
        super().on_rest(resting)
        level = resting.level
        if level.length > CROWD and not level.crowded:
            level.crowded = True
            for each in level.queue():
                self.on_take(each)

    def on_change(self, order: Order) -> None:
        super().on_change(order)
        if self.complex_orders is not None and order.extras.legs:
            self.complex_orders.put(order, complex_places(order))

    def catch_up(self, book: Book) -> None:
        if self.members_changed:
            self.members_changed = False
            for order in selection.resting(book) + selection.held(book, phlx.COMPLEX):
                self.on_change(order)

    def slice_places(self, resting: Slice) -> list[Place]:
        order, level, places = resting.order, resting.level, super().slice_places(resting)
        posting, buys = order.posting, order.buys
        if level.crowded:
            places += _claims(resting)
        if posting is None:
            if order.order_type == phlx.SRCH and phlx.is_routable(order):
                places.append(((SEARCHERS, buys), None, (-level.rank, resting.time, resting.arrival), 0))
            return places
        if posting.shown_at > 0 and not order.all_or_none:
            places.append(((SHOWN_BESIDE, buys), posting.shown_at, (resting.arrival,), resting.shares))
        if posting.kind in ("exhaust", "expiring") and not order.all_or_none:
            places.append(((NON_FIRM, buys), None, (-order.priority, -order.id, resting.arrival), 0))
        if posting.shown_at or posting.kind in ("held", "exhaust", "expiring"):
            places.append(((FOLLOWERS, buys), level.price if posting.shown_at else 0, (resting.arrival,), 0))
        return places


def of(book: Book) -> PhlxIndexes:
    own = indexes.of(book)
    assert isinstance(own, PhlxIndexes)
    return own


def install(book: Book) -> None:
    if isinstance(book.indexer, PhlxIndexes):
        book.indexer.members_changed, book.indexer.complex_orders = True, None
    else:
        book.indexer = PhlxIndexes()


def complex_orders(market: Market, book: Book) -> Rankings[Order]:
    """An order knows only its own book, so the books are joined on the first use after a listing or a restore."""
    shared = of(book).complex_orders
    if shared is None:
        shared = Rankings()
        for each in market.books.values():
            of(each).complex_orders = shared
            for order in selection.held(each, phlx.COMPLEX):
                shared.put(order, complex_places(order))
    return shared


def complex_places(order: Order) -> list[Place]:
    legs, limit = order.extras.legs, order.extras.net_price
    if not order.flags & PARKED or order.order_type != phlx.COMPLEX:
        return []
    if order.posting is not None:
        return [((IN_AUCTION, symbol), None, (order.id,), 0) for symbol, _, _ in legs]
    strategy = (
        legs,
        order.buys,
        order.owner.firm if order.instructions & SELF_TRADE else "",
        limit is None,
        order.bounds,
    )
    need = -ANY_NEED if limit is None else -limit if order.buys else limit
    return [((STRATEGIES, symbol), strategy, (order.id,), need) for symbol, _, _ in legs]


def _claims(resting: Slice) -> list[Place]:
    order, price, shares = resting.order, resting.level.price, resting.shares
    buys, key = order.buys, (order.priority, int(not resting.shown), resting.time, resting.arrival)
    by_firm: Place = ((BY_FIRM, buys), (price, order.owner.firm), key, 0 if order.all_or_none else shares)
    if order.all_or_none:
        return [by_firm, ((WHOLE, buys), price, key, shares), ((WHOLE_BY_SIZE, buys), (price, shares), key, 0)]
    if phlx.is_customer(order):
        return [by_firm, ((CUSTOMERS, buys), price, key, shares)]
    return [by_firm, ((PRO_RATA, buys), price, key, -shares)]
