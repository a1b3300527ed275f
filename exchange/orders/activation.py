"""When an accepted order may work, and when its time is up."""

from exchange.book.orders import FOR_THE_CLOSE, HELD, PARKED, Order
from exchange.market import Market
from exchange.model import reasons, timers
from exchange.model.terms import (
    ALL_SESSIONS,
    AT_CLOSE,
    AT_OPEN,
    BEFORE_HOURS,
    CLOSED,
    CORE,
    EARLY,
    GTC,
    GTD,
    LATE,
    QUEUING,
)

SESSIONS_LEFT = {BEFORE_HOURS: 0, QUEUING: ALL_SESSIONS, EARLY: ALL_SESSIONS, CORE: CORE | LATE, LATE: LATE, CLOSED: 0}


def start(market: Market, order: Order) -> None:
    """Work an order's loose shares now, or park them until it may."""
    if (market.phase == CORE and not (order.needs_slow_path or order.book.halted)) or may_work(market, order):
        market.rulebook.work(market, order)
    elif order.flags & HELD:
        park(market, order)
        market.rulebook.hold(market, order)
    elif order.is_immediate() and not (order.is_stopped() or order.extras.effective_ns > market.now_ns):
        market.withdraw(order, reasons.NOT_FILLED_AT_ONCE)
    else:
        park(market, order)


def park(market: Market, order: Order) -> None:
    market.lift(order)
    order.book.park(order)
    market.note(order, reasons.WAITS_FOR_STOP if order.is_stopped() else reasons.WAITS_FOR_SESSION)


def may_work(market: Market, order: Order) -> bool:
    return not order.book.halted and is_due(market, order)


def is_due(market: Market, order: Order) -> bool:
    """It would work now, but for any halt."""
    if market.phase == LATE and market.rules.late_crosses_only:
        return False
    waits = order.is_stopped() or is_for_auction(order) or order.flags & HELD
    return bool(order.sessions & market.phase) and not waits and order.extras.effective_ns <= market.now_ns


def is_for_auction(order: Order) -> bool:
    return order.time_in_force == AT_OPEN or order.time_in_force == AT_CLOSE or bool(order.flags & FOR_THE_CLOSE)


def sessions_left(market: Market) -> int:
    """Today's sessions that have not ended."""
    return SESSIONS_LEFT[market.phase]


def outlasts_today(market: Market, order: Order) -> bool:
    if order.time_in_force != GTD:
        return order.time_in_force == GTC
    return order.extras.expire_date > market.day.date or order.extras.expire_ns >= market.day.end_ns


def time_expiry(market: Market, order: Order) -> None:
    """Only today's expiries have timers, so that the cancelled orders of months ahead leave nothing behind."""
    if 0 < order.extras.expire_ns < market.day.end_ns:
        market.timers.start(order.extras.expire_ns, timers.EXPIRY, order.id, order.owner.session)
    if market.now_ns < order.extras.effective_ns < market.day.end_ns:
        market.timers.start(order.extras.effective_ns, timers.EFFECTIVE, order.id, order.owner.session)


def on_timer(market: Market, order_id: int, session: str) -> None:
    order = market.participants[session].open.get(order_id) if session in market.participants else None
    if order is not None and 0 < order.extras.expire_ns <= market.now_ns:
        market.withdraw(order, reasons.TIME_EXPIRED)
    elif order is not None and order.flags & PARKED and may_work(market, order):
        market.unpark(order)
        order.time = market.last_execution
        market.to_work.append(order)
