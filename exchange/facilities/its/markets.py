"""The other markets, as participants and as quotes."""

from exchange.book import Book, BookSide
from exchange.facilities.facility import announce
from exchange.facilities.vocabulary import ITS_MARKET, VENUE_PREFIX
from exchange.market import Market
from exchange.model.reasons import Refusal
from exchange.model.venues import Quote


def venue_of(market: Market, session: str) -> str:
    """Empty for a member."""
    return session[len(VENUE_PREFIX) :] if ITS_MARKET in market.participants[session].member.roles else ""


def quote_of(side: BookSide, venue: str) -> Quote | None:
    for quote in side.quotes:
        if quote.venue.name == venue:
            return quote
    return None


def is_open(book: Book, venue: str) -> bool:
    """7.55, Commentary .03. A market that does not quote has not opened, or has halted."""
    return quote_of(book.bids, venue) is not None or quote_of(book.asks, venue) is not None


def wire(market: Market, venue: str, kind: str, symbol: str, words: str, why: Refusal) -> None:
    """An administrative message, in the form `IND P/ACME 50.25-50.75`."""
    assert market.rules.its is not None
    announce(market, VENUE_PREFIX + venue, f"{kind} {market.rules.its.market_code}/{symbol} {words}".rstrip(), why)
