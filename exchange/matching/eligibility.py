"""Whether an order may trade now, given the session, any halt and its own terms."""

from exchange.book import Order
from exchange.market import Market
from exchange.model.flags import FOR_THE_CLOSE, HELD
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


def takes_effect_today(market: Market, order: Order) -> bool:
    return order.extras.effective_ns < market.day.end_ns
