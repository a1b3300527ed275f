"""Protected quotes, the NBBO, and the tests of SEC Rule 611."""

from exchange.book import Book, BookSide, Level
from exchange.model import reasons
from exchange.model.reasons import Reason
from exchange.model.venues import Quote


def is_automated(book: Book, quote: Quote) -> bool:
    """An automated quote of at least a round lot: protected, but for self-help."""
    return not quote.manual and quote.size >= book.round_lot


def is_protected(book: Book, quote: Quote) -> bool:
    return is_automated(book, quote) and not quote.venue.self_help


def best_quote(book: Book, side: BookSide, unprotected_too: bool = False) -> Quote | None:
    """The best protected quote with shares that we have not taken; at one price, the oldest."""
    best: Quote | None = None
    for quote in side.quotes:
        better = quote.available and (best is None or quote.rank > best.rank)
        if better and (is_protected(book, quote) or (unprotected_too and not quote.venue.self_help)):
            best = quote
    return best


def first_uncrossed(book: Book, side: BookSide) -> Quote | None:
    """A side's best away quote once the best bids and offers have been struck out, in pairs, until none cross."""
    bids, asks = [_ranks(book, each) for each in (book.bids, book.asks)]
    while bids and asks and bids[-1] > -asks[-1]:
        bids.pop()
        asks.pop()
    left = bids if side.buys else asks
    quotes = [quote for quote in side.quotes if quote.available and is_protected(book, quote)]
    return max([quote for quote in quotes if left and quote.rank <= left[-1]], key=lambda q: q.rank, default=None)


def _ranks(book: Book, side: BookSide) -> list[int]:
    ranks, own = (
        [quote.rank for quote in side.quotes if quote.available and is_protected(book, quote)],
        own_quote(book, side),
    )
    return sorted(set(ranks if own is None else [*ranks, own.rank]))


def own_quote(book: Book, side: BookSide) -> Level | None:
    """Our best price at which the displayed shares add up to a round lot."""
    return side.best_showing(book.round_lot)


def national_best(book: Book, side: BookSide) -> int:
    """One side of the protected NBBO, our own quote included; 0 if there is none."""
    quote, level = best_quote(book, side), own_quote(book, side)
    if level is not None and (quote is None or level.rank >= quote.rank):
        return level.price
    return 0 if quote is None else quote.price


def is_crossed(book: Book) -> bool:
    ask = national_best(book, book.asks)
    return ask != 0 and national_best(book, book.bids) > ask


def is_through(book: Book, side: BookSide, price: int) -> bool:
    """Would a trade at this price be worse than a protected quote on this side?"""
    quote = best_quote(book, side)
    return quote is not None and quote.rank > side.rank(price)


def exception_for(book: Book, price: int, incoming_iso: bool) -> Reason | None:
    """The exception that a permitted trade at this price relies on, if it passes any quote."""
    found: Reason | None = None
    for side in (book.bids, book.asks):
        rank = side.rank(price)
        for quote in side.quotes:
            if quote.rank <= rank or not is_automated(book, quote):
                continue
            if incoming_iso:
                return reasons.INCOMING_ISO
            if quote.venue.self_help:
                found = found or reasons.SELF_HELP
            elif quote.available:
                return reasons.CROSSED_MARKET
            else:
                found = reasons.SWEPT
    return found
