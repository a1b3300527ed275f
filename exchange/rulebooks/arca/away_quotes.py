"""Rule 7.37(b)(2)(C): undisplayed interest goes to an away quote that has moved within its reach."""

from exchange.book import Book, BookSide, indexes
from exchange.book.ranking import Key, earlier
from exchange.market import Market
from exchange.matching import short_sales
from exchange.model import reasons
from exchange.nms import protection, routing
from exchange.rulebooks.arca.indexes import ROUTABLE_DISCRETION, ROUTABLE_UNDISPLAYED


def reach_for(market: Market, book: Book, side: BookSide) -> None:
    """This side's orders go by price and time, while the quote has shares."""
    quote = protection.best_quote(book, book.side(not side.buys))
    if quote is None or not indexes.of(book).slices.places:
        return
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
        barred = short_sales.is_tested(market, order) and quote.price < short_sales.floor(book)
        if whole and not (barred or order.pending) and routing.may_route(market, order):
            order.take_resting(shares)
            routing.send(market, order, quote.venue.name, shares, quote.price, False, reasons.IN_REACH)
