"""Putting an order on the book, and keeping a reserve order's display topped up."""

from exchange.book import Order
from exchange.market import Market
from exchange.model import reasons
from exchange.model.terms import ALL_SHOWN


def rest(order: Order) -> None:
    """Its unplaced shares go to the back of the queue at its price."""
    hidden = 0
    if order.display != ALL_SHOWN:
        hidden = max(0, order.unplaced - max(0, order.display - order.resting_part(True)))
    if order.unplaced > hidden:
        order.rest(order.limit, order.unplaced - hidden, True)
    if hidden:
        order.rest(order.limit, hidden, False)


def refresh(market: Market, order: Order) -> None:
    """Below its threshold, the display is made whole again with a new time. The reserve keeps its own."""
    shown, hidden = order.resting_part(True), order.resting_part(False)
    if not hidden or shown >= min(order.display, _threshold(market, order)):
        return
    shares = min(order.display, shown + hidden)
    order.take_part(shown, True)
    order.take_part(shares - shown, False)
    order.rest(order.limit, shares, True)
    market.note(order, reasons.REFRESHED, str(shares))


def _threshold(market: Market, order: Order) -> int:
    rule = market.rules.reserve_refresh
    if rule == "after_incoming":
        return 1
    return (order.extras.refresh_below if rule == "at_threshold" else 0) or order.book.round_lot
