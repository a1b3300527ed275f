"""Order entry: the checks that an order must pass, and its acceptance."""

from exchange import events, matching, reasons, risk
from exchange.book.orders import Order
from exchange.commands import NewOrder
from exchange.events import Rejected
from exchange.market import Market
from exchange.prices import MAX_PRICE, format_price
from exchange.reasons import REASONS, Refusal
from exchange.terms import AT_MARKET, FOK, IOC, ISO, MAX_QUANTITY, SELF_TRADE


def enter(market: Market, terms: NewOrder) -> None:
    owner = market.participants[terms.session]
    book = market.books.get(terms.symbol)
    if book is None:
        _reject(market, terms, Refusal(reasons.UNKNOWN_SYMBOL, terms.symbol))
        return
    order = Order(market.last_order_id + 1, owner, book, terms)
    if order.client_id in owner.named:
        why: Refusal | None = Refusal(reasons.DUPLICATE_ID)
    else:
        why = flaw_in(terms) or (check(market, order, None) if order.quantity else Refusal(reasons.BAD_QUANTITY))
    if why is not None:
        _reject(market, terms, why)
        return
    conform(order)
    market.last_order_id = order.id
    owner.named[order.client_id] = order
    owner.open[order.id] = order
    market.report(events.ACCEPTED, order)
    matching.work(market, order)


def flaw_in(terms: NewOrder) -> Refusal | None:
    flaw = terms.flaw
    return None if flaw is None else Refusal(REASONS[flaw.reason], flaw.detail)


def check(market: Market, order: Order, replaces: Order | None) -> Refusal | None:
    """The checks that a new order and a replacement share."""
    if not 0 <= order.quantity <= MAX_QUANTITY:
        return Refusal(reasons.BAD_QUANTITY)
    price = order.price
    if price == AT_MARKET:
        if order.instructions & ISO:
            return Refusal(reasons.ISO_NEEDS_LIMIT)
    elif not 0 < price <= MAX_PRICE:
        return Refusal(reasons.BAD_PRICE)
    elif price % order.book.tick(price):
        return Refusal(reasons.OFF_TICK, format_price(order.book.tick(price)))
    return risk.check(market, order, replaces) if order.owner.guards else None


def conform(order: Order) -> None:
    """Apply the terms that the rulebook and the session imply."""
    if order.instructions & ISO and order.time_in_force != FOK:
        order.time_in_force = IOC
    if not order.instructions & SELF_TRADE:
        order.instructions |= order.owner.self_trade


def _reject(market: Market, terms: NewOrder, why: Refusal) -> None:
    market.last_execution += 1
    market.mix(market.last_execution)
    market.events.append(Rejected(market.last_execution, terms.session, terms.client_id, why))
