"""When an accepted order may work, and when its time is up."""

from exchange.book import Book, Order
from exchange.market import Market
from exchange.matching import eligibility
from exchange.model import reasons, timers
from exchange.model.flags import DICTATED, HELD, NOT_YET, OFFERED, PARKED
from exchange.model.terms import (
    CORE,
)
from exchange.nms import protection
from exchange.orders import lookup


def start(market: Market, order: Order) -> None:
    """Work an order's unplaced shares now, or park them until it may."""
    if order.flags & DICTATED:
        return
    if (market.phase == CORE and not (order.needs_slow_path or order.book.halted)) or eligibility.may_work(
        market, order
    ):
        market.rulebook.work(market, order)
    elif order.flags & HELD:
        park(market, order)
        market.rulebook.hold(market, order)
    elif order.is_immediate() and not (order.is_stopped() or order.extras.effective_ns > market.now_ns):
        market.withdraw(order, reasons.NOT_FILLED_AT_ONCE)
    else:
        park(market, order)


def park(market: Market, order: Order) -> None:
    if order.flags & DICTATED:
        return
    order.step_aside()
    order.clear_flags(OFFERED)  # it will be offered anew
    if order.extras.effective_ns > market.now_ns:
        order.set_flags(NOT_YET)
    order.park()
    market.note(order, reasons.WAITS_FOR_STOP if order.is_stopped() else reasons.WAITS_FOR_SESSION)


def overtaken(market: Market, book: Book) -> list[Order]:
    """Trading starts again. Take off the book, to be worked, the orders that would lock or cross a protected quote."""
    found: dict[Order, None] = {}
    for side in (book.bids, book.asks):
        quote = protection.best_quote(book, book.side(not side.buys))
        for level in [] if quote is None else side.levels[side.find(side.rank(quote.price)) :]:
            found.update({each.order: None for each in level.queue() if not each.order.all_or_none})
    orders = [order for order in found if eligibility.may_work(market, order)]
    for order in orders:
        order.step_aside()
        market.note(order, reasons.STARTS_AGAIN)
    if book.bids.quotes or book.asks.quotes:  # the rulebook may have more to look at
        market.changed_books[book] = None
    return orders


def start_timers(market: Market, order: Order) -> None:
    """Start timers only for today. A timer cannot be cancelled, so one for a later day would outlive its order."""
    if 0 < order.extras.expire_ns < market.day.end_ns:
        market.timers.start(order.extras.expire_ns, timers.EXPIRY, order.id, order.owner.session)
    is_due_later = market.now_ns < order.extras.effective_ns or order.flags & NOT_YET
    if is_due_later and order.extras.effective_ns < market.day.end_ns:
        market.timers.start(order.extras.effective_ns, timers.EFFECTIVE, order.id, order.owner.session)


def on_timer(market: Market, order_id: int, session: str) -> None:
    order = lookup.open_order(market, session, order_id)
    if order is not None and 0 < order.extras.expire_ns <= market.now_ns:
        market.withdraw(order, reasons.TIME_EXPIRED)
    elif order is not None and order.flags & PARKED:
        if order.extras.effective_ns == market.now_ns:  # its time starts now, even if it must go on waiting
            order.requeue(market.new_time())
        if order.extras.effective_ns <= market.now_ns:
            order.clear_flags(NOT_YET)
        if eligibility.may_work(market, order):
            order.unpark()
            market.to_work.append(order)
