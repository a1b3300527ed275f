"""When an accepted order may work, and when its time is up."""

from exchange.book import Order
from exchange.market import Market
from exchange.matching import eligibility
from exchange.model import reasons, timers
from exchange.model.flags import HELD, PARKED
from exchange.model.terms import (
    CORE,
)
from exchange.orders import lookup


def start(market: Market, order: Order) -> None:
    """Work an order's unplaced shares now, or park them until it may."""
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
    order.remove_from_book()
    order.park()
    market.note(order, reasons.WAITS_FOR_STOP if order.is_stopped() else reasons.WAITS_FOR_SESSION)


def start_timers(market: Market, order: Order) -> None:
    """Start timers only for today. A timer cannot be cancelled, so one for a later day would outlive its order."""
    if 0 < order.extras.expire_ns < market.day.end_ns:
        market.timers.start(order.extras.expire_ns, timers.EXPIRY, order.id, order.owner.session)
    if market.now_ns < order.extras.effective_ns < market.day.end_ns:
        market.timers.start(order.extras.effective_ns, timers.EFFECTIVE, order.id, order.owner.session)


def on_timer(market: Market, order_id: int, session: str) -> None:
    order = lookup.open_order(market, session, order_id)
    if order is not None and 0 < order.extras.expire_ns <= market.now_ns:
        market.withdraw(order, reasons.TIME_EXPIRED)
    elif order is not None and order.flags & PARKED and eligibility.may_work(market, order):
        order.unpark()
        order.requeue(market.last_execution)
        market.to_work.append(order)
