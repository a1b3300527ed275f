"""Each index and count is spoilt in turn, and the check must say which."""

import pytest
from support.engine import new_market, reloaded

from exchange import invariants, sequencer
from exchange.commands import AwayQuote, Configure, Extras, NewOrder, QuoteEntry, Quotes, VenueLink
from exchange.commands.controls import Register
from exchange.configuration import configure
from exchange.model.members import Member, RiskLimits
from exchange.model.postings import Posting
from exchange.model.prices import DOLLAR
from exchange.model.terms import AT_CLOSE, BUY, SELL, SELL_SHORT
from exchange.operations import market_makers


@pytest.fixture
def market():
    market = new_market(venues=["X"])
    setup = configure.current(market)
    members = [Member("A", limits=RiskLimits(order_shares=10_000)), Member("M", ("market_maker",))]
    for command in [
        Configure(setup.rules | {"short_sale_test": "reprice"}, setup.instruments, members, ["X"]),
        Register("M", "ACME", True),
        VenueLink("X", True),
        AwayQuote("X", "ACME", SELL, 51 * DOLLAR, 100),
        NewOrder("A", "routed", "ACME", BUY, 100, 51 * DOLLAR),
        NewOrder("A", "reserve", "ACME", BUY, 500, 49 * DOLLAR, extras=Extras(display=100)),
        NewOrder("A", "discretion", "ACME", BUY, 100, 48 * DOLLAR, extras=Extras(discretion=DOLLAR)),
        NewOrder("A", "stop", "ACME", SELL, 100, 0, extras=Extras(stop_price=40 * DOLLAR)),
        NewOrder("A", "close", "ACME", BUY, 100, 0, AT_CLOSE),
        NewOrder("A", "short", "ACME", SELL_SHORT, 100, 53 * DOLLAR),
        Quotes("M", "q", [QuoteEntry("ACME", 47 * DOLLAR, 100, 54 * DOLLAR, 100)]),
    ]:
        sequencer.apply(market, command)
    assert len(market.open_orders()) == 8
    return market


def test_a_sound_market_passes_before_and_after_a_snapshot(market):
    invariants.check(market)
    invariants.check(reloaded(market))


def add(thing, name, amount):
    setattr(thing, name, getattr(thing, name) + amount)


def empty(order):
    order.remove_from_book()
    order.resize(0)


SPOILERS = {
    "are not its 500 shares": lambda m, book, named: add(named["reserve"], "unplaced", 1),
    "size does not add up": lambda m, book, named: add(named["reserve"], "filled", 1),
    "open, but has no shares": lambda m, book, named: empty(named["reserve"]),
    "its children have 0": lambda m, book, named: m.children.clear(),
    "nothing will work its shares": lambda m, book, named: named["reserve"].remove_from_book(),
    "waits for nothing": lambda m, book, named: setattr(named["reserve"], "ending", "killed"),
    "both resting and parked": lambda m, book, named: named["reserve"].park(),
    "does not rest at its limit": lambda m, book, named: named["reserve"].work_at(DOLLAR),
    "owner cannot find it": lambda m, book, named: named.pop("stop"),
    "open value is": lambda m, book, named: add(m.participants["A"], "open_value", 1),
    "levels are out of order": lambda m, book, named: book.bids.levels.reverse(),
    "its size is wrong": lambda m, book, named: add(book.bids.best(), "displayed", 1),
    "links are wrong": lambda m, book, named: setattr(book.bids.best(), "first_hidden", None),
    "different slices": lambda m, book, named: book.bids.levels.pop(),
    "wrong totals": lambda m, book, named: add(book.asks, "shares", 1),
    "discretionary orders": lambda m, book, named: book.bids.discretionary.clear(),
    "away size": lambda m, book, named: book.asks.quotes[0].taken.clear(),
    "index of parked orders": lambda m, book, named: book.waiting.orders.clear(),
    "index of held orders": lambda m, book, named: book.waiting.held.update(book.waiting.orders),
    "index of stops": lambda m, book, named: book.waiting.stops[False].clear(),
    "opening's totals": lambda m, book, named: book.waiting.count_for_auction(99, True, True, 1),
    "index of quotes": lambda m, book, named: book.quotes.clear(),
    "index of posted": lambda m, book, named: setattr(named["short"], "posting", Posting("held")),
    "index of shorts": lambda m, book, named: named["reserve"].follow_tick_test(),
    "follow the tick test": lambda m, book, named: book.shorts.clear(),
    "index of M's orders": lambda m, book, named: market_makers.presences(book)["M"].orders.clear(),
    "about its halt": lambda m, book, named: m.halts.update(ACME="news"),
    "has not ended": lambda m, book, named: m.ledger.add(named["reserve"]),
    "work is left over": lambda m, book, named: m.to_work.append(named["reserve"]),
}


@pytest.mark.parametrize("complaint", SPOILERS)
def test_a_spoilt_market_fails(market, complaint):
    SPOILERS[complaint](market, market.books["ACME"], market.participants["A"].named)
    with pytest.raises(invariants.BrokenInvariant, match=complaint):
        invariants.check(market)
