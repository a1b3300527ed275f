"""Putting an order on the book, and keeping a reserve order's display topped up."""

from typing import Final

from exchange.book import Book, Order
from exchange.events import Noted, OrderView
from exchange.market import Market
from exchange.model import reasons
from exchange.model.reasons import CountedRefresh
from exchange.model.terms import ALL_SHOWN

# Each refresh can cause another fill, so without a bound a few orders could make one request fill millions of times.
MOST_REFRESHES: Final = 10_000  # in one request, before the rest wait for its end


def rest(market: Market, order: Order) -> None:
    """Its unplaced shares join the queue at its price, by their time."""
    if order.display == ALL_SHOWN and len(order.kept) == 0:
        order.rest(order.limit, order.unplaced, True, order.priority)
        return
    was_kept = len(order.kept) > 0
    order.rejoin()
    if was_kept and order.display > 0:  # an auction may have used up its display
        refresh(market, order)


def refresh(market: Market, order: Order) -> None:
    """Below its threshold, the display is made whole again with a new time. The reserve keeps its own.

    Past the bound it waits for `refresh_waiting`. Meanwhile the reserve trades as any undisplayed shares do.
    """
    book = order.book
    if not _is_due(market, order):
        return
    if not book.unrefreshed:
        count = _count(market)
        if count < MOST_REFRESHES:
            _refresh(market, order, count + 1)
            return
        _note(market, order, CountedRefresh(reasons.REFRESH_PUT_OFF, "", count))
        market.changed_books[book] = None
    book.unrefreshed[order.id] = order


def refresh_waiting(market: Market, book: Book) -> None:
    """Every order that the request set off has been worked."""
    orders, book.unrefreshed = book.unrefreshed, {}
    for order in orders.values():
        if _is_due(market, order):
            _refresh(market, order, MOST_REFRESHES)


def _is_due(market: Market, order: Order) -> bool:
    return order.resting_part(False) > 0 and order.resting_part(True) < min(order.display, _threshold(market, order))


def _refresh(market: Market, order: Order, count: int) -> None:
    shown = order.resting_part(True)
    shares = min(order.display, shown + order.resting_part(False))
    order.take_part(shown, True)
    order.take_part(shares - shown, False)
    order.rest(order.limit, shares, True, market.new_time())
    _note(market, order, CountedRefresh(reasons.REFRESHED, str(shares), count))


def _note(market: Market, order: Order, why: CountedRefresh) -> None:
    market.touch(order.book)
    market.events.append(Noted(market.now_ns, OrderView(order), why))


def _count(market: Market) -> int:
    """The events are this request's alone, so a count kept in them needs no reset and no place in a snapshot."""
    for event in reversed(market.events):
        if isinstance(event, Noted) and isinstance(event.why, CountedRefresh):
            return event.why.count
    return 0


def _threshold(market: Market, order: Order) -> int:
    rule = market.rules.reserve_refresh
    if rule == "after_incoming":
        return 1
    return (order.extras.refresh_below if rule == "at_threshold" else 0) or order.book.round_lot
