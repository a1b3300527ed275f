"""Sending shares to an away quote."""

from exchange import reasons, timers
from exchange.book.orders import Order
from exchange.events import Routed
from exchange.market import Market
from exchange.nms.children import Child
from exchange.nms.venues import Quote
from exchange.timers import MILLISECOND


def route(market: Market, order: Order, quote: Quote) -> None:
    """Send an ISO for the lesser of the quote and the order's loose shares."""
    shares = min(order.loose, quote.available)
    market.last_child_id += 1
    child = Child(market.last_child_id, order, quote.venue.name, shares, quote.price, True)
    market.children[child.id] = child
    order.loose -= shares
    order.away += shares
    quote.available -= shares
    quote.taken[child.id] = shares
    rules, now_ns = market.rules, market.now_ns
    market.timers.start(now_ns + rules.child_timeout_ms * MILLISECOND, timers.CHILD_TIMEOUT, child.id)
    market.timers.start(now_ns + rules.taken_ms * MILLISECOND, timers.RELEASE_QUOTE, child.id, order.book.symbol)
    market.mix(order.id + shares + quote.price)
    market.events.append(Routed(child, now_ns, reasons.BETTER_AWAY))


def release(market: Market, child_id: int, symbol: str) -> None:
    """The venue has not quoted again: believe its quote once more."""
    book = market.books.get(symbol)
    if book is not None:
        for quote in book.bids.quotes + book.asks.quotes:
            quote.available += quote.taken.pop(child_id, 0)
