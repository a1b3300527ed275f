"""Putting a set-up into force, without ever dropping an order."""

from exchange.book.book import Book
from exchange.book.orders import Participant
from exchange.commands import Configure
from exchange.configuration import conflicts
from exchange.facilities import catalogue as facilities
from exchange.market import Market
from exchange.model.instruments import Instrument
from exchange.model.members import Member
from exchange.model.terms import CORE, EARLY
from exchange.model.venues import Venue
from exchange.nms import quotes
from exchange.orders import lookup
from exchange.risk import pre_trade
from exchange.rulebooks.catalogue import RULEBOOKS


def current(market: Market) -> Configure:
    return Configure(
        market.rules,
        [book.instrument for book in market.books.values()],
        [owner.member for owner in market.participants.values()],
        list(market.venues),
        list(market.firms.values()),
    )


def conflict(market: Market, setup: Configure) -> str:
    """What stands in the way of this set-up, or an empty string."""
    symbols = {instrument.symbol for instrument in setup.instruments}
    sessions = {member.session for member in setup.members}
    for owner in market.participants.values():
        for order in owner.open.values():
            if setup.rules.name != market.rules.name:
                return f"orders entered under the {market.rules.name} rulebook are still open"
            if owner.session not in sessions:
                return f"session {owner.session} is no longer listed but has open orders"
            if order.book.symbol not in symbols:
                return f"symbol {order.book.symbol} is no longer listed but has open orders"
    for child in market.children.values():
        if child.venue and child.venue not in setup.venues and not child.timed_out:
            return f"venue {child.venue} is no longer listed but has not answered a child order"
    shrinks = not (symbols.issuperset(market.books) and sessions.issuperset(market.participants))
    if shrinks and (trade_id := lookup.trade_without(market, symbols, sessions)):
        return f"trade {trade_id} of today is in a symbol, or with a session, that is no longer listed"
    return facilities.conflict(market, setup.rules) or conflicts.conflict(market, setup)


def apply(market: Market, setup: Configure) -> None:
    assert not conflict(market, setup), "the set-up would drop orders"
    market.ledger.pack()  # so that no object refers to what is delisted
    market.rules, market.rulebook = setup.rules, RULEBOOKS[setup.rules.name]
    market.room_until_id = 0
    market.day_sessions = EARLY | CORE if setup.rules.day_orders_trade_early else CORE
    ticks = sorted(setup.rules.ticks, reverse=True)
    books, participants, venues = market.books, market.participants, market.venues
    for name, venue in venues.items():
        if name not in setup.venues:
            quotes.withdraw_all(market, venue)
    market.venues = {name: venues.get(name) or Venue(name) for name in setup.venues}
    market.books, market.participants, sessions = {}, {}, {member.session for member in setup.members}
    for instrument in setup.instruments:
        book = market.books[instrument.symbol] = books.get(instrument.symbol) or Book(instrument)
        book.redefine(instrument, ticks, setup.rules.options)
        book.halted = market.is_halted(book)
        book.makers = {name: maker for name, maker in (book.makers or {}).items() if name in sessions} or None
    for member in setup.members:
        owner = market.participants[member.session] = participants.get(member.session) or Participant(member)
        owner.redefine(member)
    market.children = {
        child.id: child
        for child in market.children.values()
        if (child.venue in market.venues or child.contra is not None)
        and child.parent.book.symbol in market.books
        and child.parent.owner.session in market.participants
    }
    market.firms = {firm.name: firm for firm in setup.firms}
    facilities.install(market, None if market.facilities is None else market.facilities.state)
    pre_trade.assign_groups(market)


def list_instrument(market: Market, instrument: Instrument) -> None:
    book = market.books[instrument.symbol] = Book(instrument)
    book.redefine(instrument, sorted(market.rules.ticks, reverse=True), market.rules.options)
    book.halted = market.is_halted(book)


def enrol(market: Market, member: Member) -> None:
    market.participants[member.session] = Participant(member)
    if member.limits is not None or member.firm or member.session in market.firms:
        pre_trade.assign_groups(market)
