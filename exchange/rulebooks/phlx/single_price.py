"""What the opening and the Market Exhaust auction share: their interest, and one trade with its routes."""

from exchange.auctions import call
from exchange.auctions.call import Interest
from exchange.book import Book, Order, selection
from exchange.market import Market
from exchange.matching import tape
from exchange.model.flags import ARRIVED, HELD, PARKED, SWEPT
from exchange.model.postings import Posting
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, NEW
from exchange.model.venues import Quote
from exchange.nms import protection, routing
from exchange.rulebooks.phlx import allocation, complex_orders, posting, ranges
from exchange.rulebooks.phlx import vocabulary as phlx


def away_quotes(book: Book, bids: bool) -> list[Quote]:
    """Best first. A crossed ABBO is left out of account."""
    bid, ask = protection.best_quote(book, book.bids), protection.best_quote(book, book.asks)
    if bid is not None and ask is not None and bid.price > ask.price:
        return []
    quotes = [quote for quote in book.side(bids).quotes if quote.available and protection.is_protected(book, quote)]
    return sorted(quotes, key=lambda quote: -quote.rank)


def interests(market: Market, book: Book, orders: list[Order]) -> list[Interest]:
    """An order that cannot be routed bids or offers no further than the ABBO."""
    found = _within_bounds(market, [o for o in orders if not o.all_or_none and o.order_type != phlx.COMPLEX])
    best = {buys: away_quotes(book, not buys)[:1] for buys in (True, False)}
    for interest in found:
        for quote in best[interest.order.buys]:
            if not phlx.is_routable(interest.order) and interest.accepts(quote.price):
                interest.limit = quote.price
    return found


def _within_bounds(market: Market, orders: list[Order]) -> list[Interest]:
    found = call.interest_of(market, orders)
    for interest in found:
        bound = ranges.bound_of(interest.order)
        interest.limit = bound if bound and interest.accepts(bound) else interest.limit
    return found


def willing(found: list[Interest], buys: bool, price: int) -> int:
    return sum([i.shares for i in found if i.order.buys == buys and i.accepts(price)])


def route(market: Market, found: list[Interest], quotes: list[Quote], price: int, limit: int, reason: Reason) -> None:
    """The routable orders that accept the price take these quotes, in priority. A limit of 0 is each quote's own."""
    for quote in quotes:
        for interest in call.in_priority(found, quote.rank < 0, price):
            order, contracts = interest.order, min(interest.shares, quote.available)
            if contracts and phlx.is_routable(order):
                order.remove_from_book()
                interest.shares -= contracts
                routing.send(market, order, quote.venue.name, contracts, limit or quote.price, False, reason)


def trade(market: Market, book: Book, found: list[Interest], price: int, kind: str = tape.OPENING) -> None:
    """All-or-none orders come last, and take what is left at the price if it fills them (Rule 1017(l)(iv)(C)(8))."""
    _match(market, found, price, kind)
    wholes = [order for order in selection.resting(book) + selection.parked(book) if order.all_or_none]
    for whole in _within_bounds(market, wholes):
        buys = whole.order.buys
        fits = whole.accepts(price) and willing(found, not buys, price) >= whole.shares
        if fits and not any(protection.is_through(book, side, price) for side in (book.bids, book.asks)):
            _match(market, [whole, *[i for i in found if i.order.buys != buys]], price, kind)


def _match(market: Market, found: list[Interest], price: int, kind: str) -> None:
    """Trade at the price, then reset each interest to its order's remaining contracts."""
    contracts = min(willing(found, True, price), willing(found, False, price))
    for buys in (True, False):
        allocation.trim([i for i in found if i.order.buys == buys and i.accepts(price)], contracts, price)
    call.execute(market, found, price, kind)
    for interest in found:
        interest.shares = interest.order.leaves - interest.order.away


def conclude(market: Market, book: Book, found: list[Interest], price: int, low: int, high: int) -> None:
    """Sweeps end, what is left priced through is displayed for a while, and all else trades within this range."""
    opening = phlx.series(book).state != "market_exhaust"  # a FIND order's chance to route ends with it
    initiator = phlx.series(book).initiator  # of an auction, whose rest alone is displayed
    posting.enter_state(market, book, "open")
    complex_orders.hold_within(market, book, low, high, opening)
    cancel_sweeps(market, book)
    waiting = [order for order in selection.parked(book) if not order.flags & HELD]
    for order in [*waiting, *[interest.order for interest in found]]:
        if order.outcome == NEW and (order.away or order.flags & PARKED):
            ranges.hold_within(order, low, high)
    for interest in found:
        order = interest.order
        through = interest.limit == AT_MARKET or (interest.accepts(price) and interest.limit != price)
        through = through and (opening or order.id == initiator)
        if price and through and order.outcome == NEW and not willing(found, not order.buys, price):
            order.unpark()
            order.remove_from_book()
            order.set_flags(ARRIVED | SWEPT)
            posting.short_of_its_price(market, order, price, True)
    for order in sorted([order for order in waiting if order.flags & PARKED], key=_turn):
        order.unpark()
        order.set_flags(ARRIVED | (SWEPT if opening or order.away else 0))
        order.post(None if order.away else Posting("released"))  # it keeps its time
        market.to_work.append(order)


def _turn(order: Order) -> int:
    """The quotes, and the orders that rest within them, must be on the book before those that would take them."""
    if order.all_or_none or phlx.is_quote(order):
        return 3 if order.all_or_none else 0
    takes = any(side.buys != order.buys and phlx.reaches(order, side.price) for side in order.book.quotes.values())
    return 1 if order.price == AT_MARKET else 2 if takes else 0


def is_locked_or_crossed(market: Market, orders: list[Order]) -> bool:
    found = call.interest_of(market, [o for o in orders if o.joins_auctions() and o.order_type != phlx.COMPLEX])
    bids, asks = ([i.limit for i in found if i.order.buys == buys] for buys in (True, False))
    return bool(bids and asks) and (AT_MARKET in bids or max(bids) >= min(asks))


def cancel_sweeps(market: Market, book: Book) -> None:
    for order in selection.held(book, *phlx.SWEEPS):
        market.withdraw(order, phlx.SWEEP_OVER)
