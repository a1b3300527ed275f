"""The checks on who is sending, which everything that could trade must pass, however it arrives.

That is an order, a replacement, the sides of a quote or a cross, a cross's sweep, a complex order, and an order
for a facility.
"""

from exchange.book import Order
from exchange.market import Market
from exchange.model.reasons import Refusal
from exchange.model.terms import SELF_TRADE
from exchange.risk import capacity, pre_trade


def imply_self_trade(order: Order) -> None:
    if not order.instructions & SELF_TRADE:
        order.instructions |= order.owner.self_trade


def is_needed(market: Market, order: Order) -> bool:
    """False for the usual order, which `check` would pass."""
    return (
        len(order.owner.risk_groups) > 0
        or market.facilities is not None
        or market.last_order_id >= market.room_until_id
    )


def check(market: Market, drafts: list[Order], replaces: Order | None = None) -> Refusal | None:
    """The drafts have one owner, and stand or fall together."""
    owner, why = drafts[0].owner, None
    if replaces is None and market.last_order_id >= market.room_until_id:
        why = capacity.check(market, owner)
    for order in drafts:
        imply_self_trade(order)
        if why is None and market.facilities is not None:
            why = market.facilities.bars(market, order)
    return pre_trade.check(market, drafts, replaces) if why is None and owner.risk_groups else why
