"""Orders with an undisplayed condition or price: all-or-none and discretionary."""

from exchange.book import Book, BookSide, Order, Slice
from exchange.market import Market
from exchange.matching import reserve, self_trade, short_sales, tape
from exchange.model import reasons
from exchange.model.terms import AT_MARKET, ISO
from exchange.nms import protection, routing


def first_that_fits(order: Order, contra: BookSide, reach: int) -> Slice | None:
    """The best resting slice, passing over all-or-none orders that this order cannot fill."""
    for level in reversed(contra.levels):
        resting = level.first if level.rank >= reach else None
        if resting is None:
            return None
        while resting is not None:
            if not resting.order.all_or_none or fits(order, order.unplaced, resting, reach):
                return resting
            resting = resting.behind
    return None


def fits(order: Order, shares: int, resting: Slice, reach: int) -> bool:
    contra = order.book.side(not order.buys)
    return resting.shares == resting.order.leaves <= shares and contra.rank(price_against(order, resting)) >= reach


def price_against(order: Order, resting: Slice) -> int:
    """An all-or-none order can rest beyond the far side of the NBBO, and then trades there, not through it."""
    own = order.book.side(order.buys)
    best = protection.national_best(order.book, own)
    return best if best and own.rank(best) > own.rank(resting.level.price) else resting.level.price


def meet_discretion(market: Market, order: Order, price: int) -> None:
    """Resting orders whose discretion reaches this price trade there, by displayed price and time."""
    book, contra = order.book, order.book.side(not order.buys)
    own_best = protection.national_best(book, book.side(order.buys))
    price = own_best if own_best and contra.rank(price) > contra.rank(own_best) else price
    if order.limit != AT_MARKET and contra.rank(price) < contra.rank(order.reach()):
        return  # the NBBO has pushed the price beyond the order's own limit
    willing = [other for other in contra.discretionary.values() if contra.rank(other.reach()) >= contra.rank(price)]
    for other in sorted(willing, key=lambda other: (-contra.rank(other.limit), other.priority)):
        shares = min(order.unplaced, other.resting())
        if shares and may_trade(market, order, other, price):
            other.take_resting(shares)
            trade(market, order, other, shares, price)
            if other.display > 0:
                reserve.refresh(market, other)


def may_trade(market: Market, order: Order, other: Order, price: int) -> bool:
    """Undisplayed interest is skipped, not cancelled, where self-trade prevention or a price test bars the trade."""
    short = short_sales.is_tested(market, other if order.buys else order)
    through = protection.is_through(order.book, order.book.bids, price) or protection.is_through(
        order.book, order.book.asks, price
    )
    return not (self_trade.applies(order, other) or through or (short and price < short_sales.floor(order.book)))


def trade(market: Market, order: Order, other: Order, shares: int, price: int) -> None:
    exception = protection.exception_for(order.book, price, bool(order.instructions & ISO))
    tape.trade(market, order, other, shares, price, exception)


def reach_for_quotes(market: Market, book: Book, side: BookSide) -> None:
    """Send the undisplayed interest on this side to the away quotes that have moved within its reach."""
    contra = book.side(not side.buys)
    quote = protection.best_quote(book, contra)
    if quote is None:
        return
    orders = dict(side.discretionary)
    for level in reversed(side.levels):
        if level.rank < side.rank(quote.price):
            break
        orders.update({resting.order.id: resting.order for resting in level.queue() if not resting.shown})
    for order in sorted(orders.values(), key=lambda order: (-side.rank(order.limit), order.priority)):
        shares = min(quote.available, order.resting())
        whole = not order.all_or_none or shares == order.leaves
        barred = short_sales.is_tested(market, order) and quote.price < short_sales.floor(book)
        in_reach = side.rank(order.reach()) >= side.rank(quote.price) and not order.pending
        if shares and whole and in_reach and not barred and routing.may_route(market, order):
            order.take_resting(shares)
            routing.send(market, order, quote.venue.name, shares, quote.price, False, reasons.IN_REACH)
