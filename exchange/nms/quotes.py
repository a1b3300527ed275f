"""The away venues' quotes and connections, and self-help against a venue that fails (SEC Rule 611(b)(1))."""

from exchange.book import BookSide
from exchange.commands import AwayQuote, MarkManual, VenueLink
from exchange.events import MarkedManual, SelfHelp
from exchange.market import Market
from exchange.model import reasons
from exchange.model.reasons import Reason
from exchange.model.terms import BUY
from exchange.model.timers import MILLISECOND
from exchange.model.venues import Quote, Venue


def quoted(market: Market, quotes: list[AwayQuote]) -> None:
    """The sides of one message. Nothing reacts until all of them stand."""
    for each in quotes:
        put(market, each)
    venue = market.venues[quotes[0].venue]
    if venue.self_help and market.now_ns >= venue.self_help_since_ns + market.rules.self_help_ms * MILLISECOND:
        note_answer(market, venue)
    for each in quotes:
        book = market.book_in_hand = market.books[each.symbol]
        market.touch(book)
        market.rulebook.on_away_quote(market, book, each.side is BUY)


def put(market: Market, quote: AwayQuote) -> None:
    venue, side = market.venues[quote.venue], market.books[quote.symbol].side(quote.side is BUY)
    _withdraw(side, venue)
    if quote.size:
        side.quotes.append(Quote(venue, quote.price, side.rank(quote.price), quote.size, quote.manual))
        side.touch()


def mark_own(market: Market, command: MarkManual) -> None:
    was = command.symbol in market.manual_symbols if command.symbol else market.manual
    if command.manual == was:
        return
    if command.symbol:
        market.manual_symbols ^= {command.symbol}
    else:
        market.manual = command.manual
    market.events.append(MarkedManual(command.manual, command.symbol))


def link_changed(market: Market, command: VenueLink) -> None:
    venue = market.venues[command.venue]
    venue.connected = command.connected
    if command.connected:
        note_answer(market, venue)
    else:
        _set_self_help(market, venue, True, reasons.LINK_LOST)
        # What it quoted before says nothing about its market when it is back.
        withdraw_all(market, venue)


def withdraw_all(market: Market, venue: Venue) -> None:
    for book in market.books.values():
        _withdraw(book.bids, venue)
        _withdraw(book.asks, venue)


def set_self_help_by_operator(market: Market, venue: Venue, on: bool) -> None:
    venue.by_operator, venue.timeouts_in_a_row = on, 0
    _set_self_help(market, venue, on, reasons.BY_OPERATOR)


def note_timeout(market: Market, venue: Venue) -> None:
    venue.timeouts_in_a_row += 1
    if venue.timeouts_in_a_row >= market.rules.self_help_timeouts:
        _set_self_help(market, venue, True, reasons.TIMED_OUT)


def note_unreadable(market: Market, venue: Venue) -> None:
    _set_self_help(market, venue, True, reasons.UNREADABLE)


def note_answer(market: Market, venue: Venue) -> None:
    venue.timeouts_in_a_row = 0
    _set_self_help(market, venue, venue.by_operator, reasons.VENUE_SOUND)


def _set_self_help(market: Market, venue: Venue, declared: bool, reason: Reason) -> None:
    if venue.self_help == declared:
        return
    venue.self_help = declared
    venue.self_help_since_ns = market.now_ns
    market.events.append(SelfHelp(venue.name, declared, reason))
    for book in market.books.values():
        market.touch(book)
        book.bids.touch()
        book.asks.touch()
        for side in (book.bids, book.asks):
            if any(quote.venue is venue for quote in side.quotes):
                market.rulebook.on_away_quote(market, book, side.buys)


def _withdraw(side: BookSide, venue: Venue) -> None:
    for at, quote in enumerate(side.quotes):
        if quote.venue is venue:
            del side.quotes[at]
            side.touch()
            return
