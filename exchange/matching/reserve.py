"""Putting an order on the book, and keeping a reserve order's display topped up."""

from exchange.book.orders import Order
from exchange.market import Market
from exchange.model import reasons
from exchange.model.terms import ALL_SHOWN


def rest(order: Order) -> None:
    """Its loose shares go to the back of the queue at its price."""
    side, hidden = order.book.side(order.buys), 0
    if order.display != ALL_SHOWN:
        hidden = max(0, order.unplaced - max(0, order.display - _resting(order, True)))
    if order.unplaced > hidden:
        side.rest(order, order.limit, order.unplaced - hidden, True)
    if hidden:
        side.rest(order, order.limit, hidden, False)
    order.unplaced = 0


def refresh(market: Market, order: Order) -> None:
    """Below its threshold, the display is made whole again with a new time. The reserve keeps its own."""
    shown, hidden = _resting(order, True), _resting(order, False)
    if not hidden or shown >= min(order.display, _threshold(market, order)):
        return
    side, shares = order.book.side(order.buys), min(order.display, shown + hidden)
    side.loosen_part(order, shown, True)
    side.loosen_part(order, shares - shown, False)
    side.rest(order, order.limit, shares, True)
    order.unplaced -= shares
    market.note(order, reasons.REFRESHED, str(shares))


def _threshold(market: Market, order: Order) -> int:
    rule = market.rules.reserve_refresh
    if rule == "after_incoming":
        return 1
    return (order.extras.refresh_below if rule == "at_threshold" else 0) or order.book.round_lot


def _resting(order: Order, shown: bool) -> int:
    shares, resting = 0, order.slices
    while resting is not None:
        shares += resting.shares if resting.shown == shown else 0
        resting = resting.older
    return shares
