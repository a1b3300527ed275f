"""What Phlx admits."""

from exchange.book import Order
from exchange.market import Market
from exchange.model import reasons
from exchange.model import terms as t
from exchange.model.flags import HELD
from exchange.model.reasons import Refusal
from exchange.rulebooks.phlx import complex_orders, opening
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.state import OPENING_STATES


def check_series(market: Market, order: Order) -> Refusal | None:
    series = order.book.series
    return Refusal(phlx.NOT_A_SERIES) if series is None or series.expiry < market.day.date else None


def admit(market: Market, order: Order) -> Refusal | None:
    order_type, at_market = order.order_type, order.price == t.AT_MARKET
    why = check_series(market, order)
    if why is not None:
        return why
    if order.side not in (t.BUY, t.SELL):
        return Refusal(reasons.BAD_COMBINATION, "an option is bought or sold, not sold short")
    replaced = order.owner.open.get(order.id)
    if (
        replaced is not None
        and replaced.order_type != order_type
        and {replaced.order_type, order_type} & {phlx.COMPLEX, *phlx.SWEEPS}
    ):
        return Refusal(reasons.FIXED_TERMS, "a complex order cannot be replaced, and a sweep only by its like")
    if order_type == phlx.COMPLEX:
        order.set_flags(HELD)
        return complex_orders.check(market, order)
    if order_type in phlx.SWEEPS:
        return _admit_sweep(market, order)
    if at_market and order.is_immediate():
        return Refusal(reasons.BAD_COMBINATION, "an IOC order needs a limit")
    if order_type and order.instructions & t.DO_NOT_ROUTE:
        return Refusal(reasons.BAD_COMBINATION, f"{order_type} routes, and the order says do not route")
    return None


def _admit_sweep(market: Market, order: Order) -> Refusal | None:
    book, state = order.book, phlx.series(order.book).state
    if not book.is_made_by(order.owner):
        return Refusal(reasons.NEEDS_ROLE, t.MARKET_MAKER)
    if order.price == t.AT_MARKET or order.all_or_none:
        return Refusal(reasons.BAD_COMBINATION, "a sweep has one price and no condition")
    if order.order_type == phlx.MARKET_SWEEP:
        order.time_in_force = t.IOC
        return None
    order.set_flags(HELD)
    order.time_in_force = t.DAY
    if order.order_type == phlx.AUCTION_SWEEP:
        in_auction = state == "market_exhaust" or complex_orders.in_auction(market, book)
        return None if in_auction else Refusal(phlx.BAD_SWEEP, "no auction is in progress")
    if state not in OPENING_STATES:
        return Refusal(phlx.BAD_SWEEP, "the series is open")
    return None if opening.has_valid_quote(market, book, order.owner.session) else Refusal(phlx.SWEEP_WITHOUT_QUOTE)
