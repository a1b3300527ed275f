"""Sending shares to other venues."""

from exchange.book.children import Child
from exchange.book.orders import SWEPT, WAITS_FOR_ANSWERS, Order
from exchange.events import Routed
from exchange.market import Market
from exchange.matching import short_sales
from exchange.model import order_types, reasons, timers
from exchange.model.prices import MAX_PRICE
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, DO_NOT_ROUTE, POST_ONLY, ROUTE
from exchange.model.timers import MILLISECOND
from exchange.model.venues import Quote
from exchange.nms import protection


def is_sweeping(order: Order) -> bool:
    return bool(order.order_type) and order.order_type in order_types.SWEEPS and not order.flags & SWEPT


def may_leave(market: Market, order: Order) -> bool:
    """Do its terms let it go to another venue at all?"""
    if order.order_type in order_types.SWEEPS or order.order_type == order_types.NOW:
        return True
    if order.is_immediate() or order.instructions & (DO_NOT_ROUTE | POST_ONLY):
        return False
    return market.rules.routes_by_default or bool(order.instructions & ROUTE or order.extras.destination)


def may_route(market: Market, order: Order) -> bool:
    """A sweep, or an order with a destination, goes out once."""
    once = order.order_type in order_types.SWEEPS or bool(order.extras.destination)
    return not (once and order.flags & SWEPT) and may_leave(market, order)


def may_route_to(market: Market, order: Order, quote: Quote) -> bool:
    recipients = market.rules.now_recipients if order.order_type == order_types.NOW else ()
    return may_route(market, order) and (not recipients or quote.venue.name in recipients)


def now_recipient(market: Market, order: Order, best: Quote) -> Quote:
    """At the best price, a venue that a NOW order may go to comes before one that it may not."""
    for quote in order.book.side(not order.buys).quotes:
        level = quote.rank == best.rank and quote.available and protection.is_protected(order.book, quote)
        if level and may_route_to(market, order, quote):
            return quote
    return best


def route(market: Market, order: Order, quote: Quote) -> None:
    """Send a child for the lesser of the quote and the order's loose shares."""
    rules, shares = market.rules, min(order.unplaced, quote.available)
    if is_sweeping(order):
        send(market, order, quote.venue.name, shares, quote.price, True, reasons.SWEEP)
        return
    at_market = rules.market_children and order.limit == AT_MARKET
    price, iso = AT_MARKET if at_market else quote.price, rules.child == "iso" and not at_market
    send(market, order, quote.venue.name, shares, price, iso, reasons.BETTER_AWAY)
    if rules.child == "limit_and_wait":
        # Without ISOs no worse price may be touched yet: only the other venues at the NBBO.
        order.flags |= WAITS_FOR_ANSWERS
        other = protection.best_quote(order.book, order.book.side(not order.buys))
        if order.unplaced and other is not None and other.rank == quote.rank:
            route(market, order, other)


def route_to_destination(market: Market, order: Order) -> None:
    name = order.extras.destination
    if name in market.venues and market.venues[name].connected:
        floor = min(short_sales.floor(order.book), MAX_PRICE) if short_sales.is_tested(market, order) else 0
        send(market, order, name, order.unplaced, max(order.limit, floor), False, reasons.DESTINATION)
        if order.is_immediate():
            market.withdraw(order, reasons.SWEEP_DONE)
    else:
        market.withdraw(order, reasons.DESTINATION_DOWN, name)


def send(
    market: Market, order: Order, venue: str, shares: int, price: int, iso: bool, reason: Reason, timeout_ms: int = 0
) -> Child:
    market.last_child_id += 1
    child = market.children[market.last_child_id] = Child(market.last_child_id, order, venue, shares, price, iso)
    order.unplaced -= shares
    order.away += shares
    rules, now_ns, side = market.rules, market.now_ns, order.book.side(not order.buys)
    market.timers.start(now_ns + (timeout_ms or rules.child_timeout_ms) * MILLISECOND, timers.CHILD_TIMEOUT, child.id)
    for quote in side.quotes:
        if quote.venue.name == venue and not timeout_ms and (price == AT_MARKET or quote.rank >= side.rank(price)):
            quote.taken[child.id] = min(shares, quote.available)
            quote.available -= quote.taken[child.id]
            market.timers.start(now_ns + rules.taken_ms * MILLISECOND, timers.RELEASE_QUOTE, child.id, side.symbol)
    market.mix(order.id + shares + price)
    market.events.append(Routed(child, now_ns, reason))
    return child


def release(market: Market, child_id: int, symbol: str) -> None:
    """The venue has not quoted again: believe its quote once more."""
    book = market.books.get(symbol)
    if book is not None:
        for quote in book.bids.quotes + book.asks.quotes:
            quote.available += quote.taken.pop(child_id, 0)
