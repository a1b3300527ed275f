"""Crosses: both sides in one order. They trade at once or not at all."""

from exchange.book import Order
from exchange.commands import Cross, Extras, NewOrder
from exchange.market import Market
from exchange.matching import continuous, short_sales, tape
from exchange.model import order_types, reasons
from exchange.model import terms as t
from exchange.model.prices import DOLLAR
from exchange.model.reasons import Reason, Refusal
from exchange.nms import protection
from exchange.orders import cross_prices, entry, validation
from exchange.orders.lookup import order_named
from exchange.risk import pre_trade

CROSS_TERMS = (*order_types.CROSSES, "iso_cross", "non_regular_way", "fill_or_kill", "extended_day")
CONTINGENT_SHARES = 10_000
CONTINGENT_VALUE = 200_000 * DOLLAR


def enter(market: Market, cross: Cross, kind: str = tape.CROSS) -> None:
    drafts = [entry.draft(market, terms) for terms in cross.sides]
    orders = sorted([order for order in drafts if isinstance(order, Order)], key=lambda order: order.side.value)
    why = next((refusal for refusal in drafts if isinstance(refusal, Refusal)), None) or _check(market, orders)
    price = 0
    if why is None and market.rules.cross_meets_book:
        _accept_and_execute(
            market, cross, orders, orders[0].price, _check_tick_test(market, orders[1], orders[0].price), kind
        )
        return
    if why is None:
        found = cross_prices.find(market, orders[0], orders[1])
        price, why = (0, found) if isinstance(found, Refusal) else (found, _check_tick_test(market, orders[1], found))
        if why is None or market.rules.failed_cross == "cancelled":
            _accept_and_execute(market, cross, orders, price, why, kind)
            return
    for terms in cross.sides:
        entry.reject(market, terms, why)


def _check(market: Market, orders: list[Order]) -> Refusal | None:
    if len(orders) != 2 or not orders[0].buys or orders[1].buys or orders[0].quantity != orders[1].quantity:
        return Refusal(reasons.BAD_CROSS)
    buy, sell = orders
    if buy.client_id == sell.client_id:
        return Refusal(reasons.DUPLICATE_ID)
    if buy.price == t.AT_MARKET and not buy.order_type:
        buy.order_type = sell.order_type = order_types.MIDPOINT
    why = _check_type(market, buy) or _check_hours(market, buy) or validation.check_size(market, buy)
    why = why or _check_price(market, buy) or _check_sender(market, buy)
    for order in orders:
        why = why or validation.check_capacity(market, order) or market.rulebook.admit_cross(market, order)
        why = why or (pre_trade.check(market, order, None) if order.owner.risk_groups else None)
    return why


def _check_type(market: Market, buy: Order) -> Refusal | None:
    used = ["iso_cross" if name == "iso" else name for name in buy.types_used()]
    why = validation.check_offered(market, ["cross", *used])
    for name in used:
        if name not in CROSS_TERMS:
            why = why or Refusal(reasons.BAD_COMBINATION, f"a cross cannot be {name}")
    if buy.price == t.AT_MARKET and buy.order_type != order_types.MIDPOINT:
        why = why or Refusal(reasons.BAD_COMBINATION, f"{buy.order_type} needs a price")
    if buy.extras.preferred_ticks and buy.order_type != order_types.PREFERRED_PRICE:
        why = why or Refusal(reasons.BAD_COMBINATION, "preferred ticks are for a PREFERRED_PRICE cross")
    return why


def _check_hours(market: Market, buy: Order) -> Refusal | None:
    if not market.phase & t.ALL_SESSIONS:
        return Refusal(reasons.CLOSED)
    if buy.book.halted:
        return Refusal(reasons.HALTED)
    if market.phase == t.LATE and market.rules.late_crosses_only and buy.order_type == order_types.MIDPOINT:
        return Refusal(reasons.CROSSES_ONLY)
    return None


def _check_price(market: Market, buy: Order) -> Refusal | None:
    why = validation.check_price(buy, buy.price)
    negotiated = buy.order_type in (order_types.MIDPOINT, order_types.BENCHMARK, order_types.CONTINGENT)
    fine = market.rules.cross_in_millionths or negotiated
    return None if why is not None and why.reason is reasons.OFF_TICK and fine else why


def _check_sender(market: Market, buy: Order) -> Refusal | None:
    roles = buy.owner.member.roles
    if market.rules.market_makers_trade_as_principal and t.MARKET_MAKER in roles:
        return Refusal(reasons.PRINCIPAL_ONLY)
    if buy.order_type == order_types.BENCHMARK and t.INSTITUTIONAL_BROKER not in roles:
        return Refusal(reasons.NEEDS_ROLE, t.INSTITUTIONAL_BROKER)
    small = buy.quantity < CONTINGENT_SHARES and buy.quantity * buy.price < CONTINGENT_VALUE
    return Refusal(reasons.NOT_CONTINGENT) if buy.order_type == order_types.CONTINGENT and small else None


def _check_tick_test(market: Market, sell: Order, price: int) -> Refusal | None:
    book = sell.book
    last = book.reference_price()
    passes = last and (price > last or (price == last and book.uptick))
    return Refusal(reasons.SHORT_SALE) if short_sales.is_tested(market, sell) and not passes else None


def _accept_and_execute(
    market: Market, cross: Cross, orders: list[Order], price: int, why: Refusal | None, kind: str
) -> None:
    buy, sell = orders
    for order in orders:
        entry.accept(market, order)
    if why is None and buy.order_type == order_types.CROSS_SWEEP and not cross_prices.is_promoted(market, buy, sell):
        why = _sweep(market, cross, buy, price)
    if why is None and market.rules.cross_meets_book:
        why = market.rulebook.cross(market, buy, sell, kind)
    elif why is None:
        execute(market, buy, sell, price, kind)
    if why is not None:
        for order in orders:
            market.end(order, t.CANCELLED, why)


def execute(market: Market, buy: Order, sell: Order, price: int, kind: str) -> None:
    shares = min(buy.unplaced, sell.unplaced)
    second_leg = t.RISKLESS in (buy.extras.capacity, sell.extras.capacity)
    kind = tape.UNREPORTED if second_leg and "riskless_second_leg" in market.rules.order_types else kind
    tape.trade(market, buy, sell, shares, price, _exception(market, buy, price), kind)


def _exception(market: Market, buy: Order, price: int) -> Reason | None:
    if buy.extras.settlement:
        return reasons.NON_REGULAR_WAY
    if buy.order_type in (order_types.BENCHMARK, order_types.CONTINGENT):
        return reasons.BENCHMARK if buy.order_type == order_types.BENCHMARK else reasons.CONTINGENT
    exception = protection.exception_for(buy.book, price, bool(buy.instructions & t.ISO))
    odd_lot = market.rules.odd_lots_trade_through and buy.quantity < buy.book.round_lot
    return reasons.ODD_LOT if exception is reasons.CROSSED_MARKET and odd_lot else exception


def _sweep(market: Market, cross: Cross, buy: Order, price: int) -> Refusal | None:
    """Take the better-priced interest with an order for the sender's own account, named by the cross's ID."""
    book, owner, iso = buy.book, buy.owner, bool(buy.instructions & t.ISO)
    to_buy, to_sell = (cross_prices.in_the_way(market, book, side, price, iso) for side in (book.asks, book.bids))
    if to_buy and to_sell:
        return Refusal(reasons.CROSS_OUTSIDE_NBBO, "the NBBO is crossed")
    if to_buy + to_sell > buy.quantity:
        return Refusal(reasons.SWEEP_EXCEEDS_CROSS, str(to_buy + to_sell))
    if to_buy or to_sell:
        name = cross.id
        while not name or order_named(market, owner, name) is not None:
            name += f".{buy.id}"
        side = book.asks if to_buy else book.bids
        terms = NewOrder(owner.session, name, book.symbol, t.BUY if to_buy else t.SELL, to_buy + to_sell, price, t.IOC)
        terms.reply_to, terms.instructions = buy.reply_to, buy.instructions & t.ISO
        terms.extras = Extras("" if iso else order_types.PROTECTED_SWEEP, capacity=t.PRINCIPAL)
        continuous.work(market, entry.enter_for(market, owner, book, terms))
        if cross_prices.in_the_way(market, book, side, price, iso):
            return Refusal(reasons.CROSS_INSIDE_BOOK)
    return None
