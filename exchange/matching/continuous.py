"""What each order type does on its way into the book."""

from exchange.book.orders import MINIMUM_MET, SWEPT, Order
from exchange.market import Market
from exchange.matching import short_sales
from exchange.matching.matcher import Walk
from exchange.model import order_types, reasons
from exchange.model.prices import MAX_PRICE
from exchange.model.terms import FOK, POST_ONLY
from exchange.nms import protection, routing


def work(market: Market, order: Order) -> None:
    """Trade or route the order's loose shares, then rest or cancel what is left."""
    if order.special:
        _work_special(market, order)
    else:
        walk = Walk(market, order)
        walk.finish(walk.go())


def _work_special(market: Market, order: Order) -> None:
    if short_sales.is_tested(market, order) and short_sales.is_repriced(market):
        if short_sales.floor(order.book) > MAX_PRICE:
            market.withdraw(order, reasons.SHORT_SALE, "there is no last sale to price it by")
            return
        short_sales.reprice(market, order)
    walk, first_time = Walk(market, order), not order.progress & SWEPT
    if first_time and order.style == order_types.BBO_ISO and (top := walk.contra.depth(1)):
        walk.reach = max(walk.reach, walk.contra.rank(top[0][0]))
    if order.time_in_force == FOK and walk.fillable(order.loose) < order.loose:
        market.withdraw(order, reasons.NOT_FILLED_WHOLE)
    elif order.all_or_none and walk.fillable(order.loose) < order.loose:
        _wait_for_the_whole(market, order, walk)
    elif not _meets_minimum(walk, order):
        market.withdraw(order, reasons.MINIMUM_NOT_MET, str(order.extras.minimum))
    elif _only_posts(order) and walk.next_resting() is not None:
        market.withdraw(order, reasons.POST_ONLY_MARKETABLE)
    elif first_time and order.style == order_types.BBO_ISO:
        _take_best_price(market, order, walk)
    elif first_time and order.extras.destination:
        _expose_then_route(market, order, walk)
    else:
        walk.finish(walk.go())
        if order.style in order_types.SWEEPS:
            order.progress |= SWEPT


def _wait_for_the_whole(market: Market, order: Order, walk: Walk) -> None:
    """It is not displayed, so it may rest where it would otherwise lock or cross."""
    quote = protection.best_quote(order.book, walk.contra) if walk.guarded else None
    whole = quote is not None and quote.rank >= walk.reach and quote.available >= order.loose
    if quote is not None and whole and routing.may_route(market, order) and not short_sales.is_tested(market, order):
        routing.route(market, order, quote)
    walk.finish(None)


def _meets_minimum(walk: Walk, order: Order) -> bool:
    minimum = 0 if order.progress & MINIMUM_MET else min(order.extras.minimum, order.loose)
    order.progress |= MINIMUM_MET if minimum else 0
    return walk.fillable(minimum) >= minimum


def _only_posts(order: Order) -> bool:
    swept = order.progress & SWEPT and order.style in (order_types.PROTECTED_SWEEP, order_types.FULL_SWEEP)
    return bool(order.instructions & POST_ONLY or swept)


def _take_best_price(market: Market, order: Order, walk: Walk) -> None:
    walk.go()
    order.progress |= SWEPT
    # A balance that could trade further is an ordinary order from here on. Otherwise it may lock: it is an ISO.
    rest = Walk(market, order)
    walk.finish(None if order.is_immediate() or rest.next_resting() is None else rest.go())


def _expose_then_route(market: Market, order: Order, walk: Walk) -> None:
    walk.may_route = False
    blocked_by = walk.go()
    order.progress |= SWEPT
    if order.loose and not order.ending and routing.may_leave(market, order) and walk.passes_at_destination():
        routing.route_to_destination(market, order)
    else:
        walk.finish(blocked_by)
