"""Rule 7.37(b)(2)(C): undisplayed interest goes to an away quote that has moved within its reach."""

from exchange.book import Book, BookSide, indexes
from exchange.book.ranking import Key, earlier
from exchange.market import Market
from exchange.matching import short_sales
from exchange.model import reasons
from exchange.model.terms import ALL_SESSIONS
from exchange.model.venues import Quote
from exchange.nms import protection, routing
from exchange.rulebooks.arca.indexes import ROUTABLE_DISCRETION, ROUTABLE_UNDISPLAYED


def reach_for(market: Market, book: Book, side: BookSide) -> None:
    if market.phase & ALL_SESSIONS and not book.halted and indexes.of(book).slices.places:
        for quote in protection.best_quotes(book, book.side(not side.buys)):
            _go_to(market, book, side, quote)


def _go_to(market: Market, book: Book, side: BookSide, quote: Quote) -> None:
    """This side's orders go by price and time, while the quote has shares."""
    discretion = indexes.ranking(book, ROUTABLE_DISCRETION, side.buys)
    undisplayed = indexes.ranking(book, ROUTABLE_UNDISPLAYED, side.buys)
    rank = side.rank(quote.price)
    after: Key = ()
    while quote.available:
        hidden = undisplayed.first(quote.available, after)
        in_reach = hidden if hidden is not None and hidden.item.level.rank >= rank else None
        entry = earlier(discretion.first(-rank, after), in_reach)
        if entry is None:
            return
        order, after = entry.item.order, entry.key
        shares = min(quote.available, order.resting())
        whole = not order.all_or_none or shares == order.leaves
        barred = not short_sales.allows(market, order, quote.price)
        if whole and not (barred or order.pending) and routing.may_route(market, order):
            order.take_resting(shares)
            routing.send(market, order, quote.venue.name, shares, quote.price, False, reasons.IN_REACH)
