"""The trading day: its close, and what is forgotten overnight."""

from exchange import reasons, timers
from exchange.book.orders import Participant
from exchange.commands import NewDay
from exchange.market import Market
from exchange.terms import GTC, NEW
from exchange.timers import SECOND


def begin(market: Market, day: NewDay) -> None:
    close(market)
    market.day = day
    for owner in market.participants.values():
        forget_finished(owner)
        owner.traded_value = 0
    market.children = {child.id: child for child in market.children.values() if not child.timed_out}
    for venue in market.venues.values():
        venue.executions.clear()
    close_ns = day.midnight_ns + market.rules.close_s * SECOND
    if not day.always_open and close_ns > market.now_ns:
        market.timers.start(close_ns, timers.CLOSE)


def close(market: Market) -> None:
    for order in market.open_orders():
        if order.time_in_force != GTC:
            market.withdraw(order, reasons.DAY_ENDED)


def forget_finished(owner: Participant) -> None:
    """Their client IDs may be used again."""
    owner.named = {name: order for name, order in owner.named.items() if order.outcome == NEW}
