"""The walk of an incoming order: best price first, the book before an away quote at the same price."""

from exchange import events, reasons, self_trade
from exchange.book.levels import Level
from exchange.book.orders import Order
from exchange.book.side import Side
from exchange.events import Trade
from exchange.market import Market
from exchange.nms import protection, routing
from exchange.nms.venues import Quote
from exchange.prices import MAX_PRICE, format_price
from exchange.reasons import Reason, Refusal
from exchange.terms import AT_MARKET, CANCEL_OLDEST, CANCELLED, DO_NOT_ROUTE, FOK, IOC, ISO, SELF_TRADE


def work(market: Market, order: Order) -> None:
    """Trade or route the order's loose shares, then rest or cancel what is left."""
    book = order.book
    contra = book.side(not order.buys)
    reach = -MAX_PRICE if order.price == AT_MARKET else contra.rank(order.price)
    guarded = bool(contra.quotes or book.side(order.buys).quotes) and not order.instructions & ISO
    if order.time_in_force == FOK and _fillable(order, contra, reach, guarded) < order.loose:
        market.end(order, CANCELLED, Refusal(reasons.NOT_FILLED_WHOLE))
        return
    # Judged once, on arrival, so that an order does not meet two regimes on its way.
    crossed = guarded and protection.is_crossed(book)
    while order.loose and not order.ending:
        level = contra.best()
        if level is not None and level.rank < reach:
            level = None
        quote = protection.best_protected(book, contra) if guarded else None
        if quote is not None and quote.rank < reach:
            quote = None
        if level is not None and (quote is None or level.rank >= quote.rank or crossed):
            if guarded and not crossed and protection.is_through(book, book.side(order.buys), level.price):
                _send_back(market, contra, level)
            else:
                _trade(market, order, contra, level)
        elif quote is None:
            _place_the_rest(market, order)
            return
        elif _may_route(order):
            routing.route(market, order, quote)
        else:
            _stop_short(market, order, quote, level is not None)
            return


def _may_route(order: Order) -> bool:
    return not (order.instructions & DO_NOT_ROUTE or order.time_in_force == IOC or order.time_in_force == FOK)


def _fillable(order: Order, contra: Side, reach: int, guarded: bool) -> int:
    """The shares that the book alone could give the order now; counting stops at its size."""
    book = order.book
    guarded = guarded and not protection.is_crossed(book)
    quote = protection.best_protected(book, contra) if guarded else None
    if quote is not None:
        reach = max(reach, quote.rank)
    shares = 0
    for level in reversed(contra.levels):
        if level.rank < reach or shares >= order.loose:
            break
        if guarded and protection.is_through(book, book.side(order.buys), level.price):
            continue
        resting = level.first
        while resting is not None and shares < order.loose:
            if not self_trade.applies(order, resting.order):
                shares += resting.shares
            elif order.instructions & SELF_TRADE != CANCEL_OLDEST:
                return shares
            resting = resting.behind
    return shares


def _trade(market: Market, incoming: Order, contra: Side, level: Level) -> None:
    first, book, price = level.first, incoming.book, level.price
    assert first is not None, "an empty level is on the book"
    resting = first.order
    if self_trade.applies(incoming, resting):
        self_trade.prevent(market, incoming, resting)
        return
    exception: Reason | None = None
    if book.bids.quotes or book.asks.quotes:
        exception = protection.exception_for(book, price, bool(incoming.instructions & ISO))
    shares = min(incoming.loose, first.shares)
    contra.take(first, shares)
    incoming.loose -= shares
    market.fill(incoming, shares, price, events.REMOVED)
    market.fill(resting, shares, price, events.ADDED)
    book.last_sale = price
    book.last_trade = (price, shares)
    market.last_trade_id += 1
    buyer, seller = (incoming, resting) if incoming.buys else (resting, incoming)
    market.events.append(Trade(market.last_trade_id, market.now_ns, buyer, seller, shares, price, exception))


def _send_back(market: Market, side: Side, level: Level) -> None:
    """An away quote has moved through an odd lot, which does not cross the NBBO.

    A trade at its price would be a trade-through, so it starts again and is routed or cancelled.
    """
    assert level.first is not None, "an empty level is on the book"
    resting = level.first.order
    side.loosen(resting, resting.quantity)
    market.to_work.append(resting)


def _place_the_rest(market: Market, order: Order) -> None:
    if order.time_in_force == IOC or order.time_in_force == FOK:
        market.end(order, CANCELLED, Refusal(reasons.NOT_FILLED_AT_ONCE))
    elif order.price != AT_MARKET:
        order.book.side(order.buys).rest(order, order.loose)
        order.loose = 0
    elif not order.away:
        market.end(order, CANCELLED, Refusal(reasons.NO_LIQUIDITY))


def _stop_short(market: Market, order: Order, quote: Quote, could_trade_here: bool) -> None:
    detail = f"{quote.venue.name} at {format_price(quote.price)}"
    if could_trade_here:
        why = Refusal(reasons.WOULD_TRADE_THROUGH, detail)
    elif order.time_in_force == IOC:
        why = Refusal(reasons.NOT_FILLED_AT_ONCE)
    elif order.price == AT_MARKET:
        why = Refusal(reasons.NO_LIQUIDITY)
    else:
        why = Refusal(reasons.WOULD_LOCK, detail)
    market.end(order, CANCELLED, why)
