"""Each index gives the answer that reading every order would, and the invariants notice a wrong one."""

import random

import pytest
from support.engine import new_market, reloaded

from exchange import invariants, sequencer
from exchange.book import indexes, selection
from exchange.book.ranking import Ranking
from exchange.commands import Cancel, Configure, Extras, MassCancel, NewOrder, QuoteEntry, Quotes, Tick
from exchange.commands.controls import Register
from exchange.configuration import configure
from exchange.events import Trade
from exchange.model.instruments import Instrument
from exchange.model.members import Member
from exchange.model.prices import CENT, DOLLAR
from exchange.model.terms import ALL_OR_NONE, BUY, EITHER_SIDE, IOC, SELL
from exchange.operations import market_makers
from exchange.rulebooks.phlx import allocation

pytestmark = pytest.mark.slow

CALL, PUT = "ACME291221C00050000", "ACME291221P00050000"


def apply(market, *commands):
    caused = [event for command in commands for event in sequencer.apply(market, command)]
    invariants.check(market)
    return caused


def fills(caused):
    return [(event.seller.client_id, event.shares) for event in caused if isinstance(event, Trade)]


def set_members(market, *members, instruments=None):
    setup = configure.current(market)
    apply(market, Configure(setup.rules, instruments or setup.instruments, list(members), []))


@pytest.fixture
def phlx():
    market = new_market(rulebook="phlx")
    set_members(
        market, Member("A"), Member("B"), Member("S", ("specialist",)), instruments=[Instrument(CALL), Instrument(PUT)]
    )
    apply(market, Quotes("S", "q", [QuoteEntry(symbol, 3 * DOLLAR, 10, 4 * DOLLAR, 10) for symbol in (CALL, PUT)]))
    return market


def test_a_ranking_finds_what_a_search_of_a_list_finds():
    rng, ranking, needs = random.Random(1), Ranking(), {}
    for _ in range(3000):
        key = (rng.randrange(20), rng.randrange(20))
        if key in needs:
            ranking.remove(key, needs.pop(key))
        else:
            needs[key] = rng.randrange(100)
            ranking.add(str(key), key, needs[key])
        most, after = rng.randrange(30), (rng.randrange(20),)
        due = [str(key) for key in sorted(needs) if key > after and needs[key] <= most]
        assert [entry.item for entry in ranking.entries(most, after)] == due
        assert ranking.total == sum(needs.values())


@pytest.mark.parametrize("seed", range(4))
def test_a_crowded_price_is_shared_out_as_a_short_queue_is(phlx, seed):
    rng, market = random.Random(seed), phlx
    for step in range(25):
        for number in range(40 if step == 0 else 8):
            terms = NewOrder("A", f"{step}-{number}", CALL, SELL, rng.choice((1, 2, 7, 40)), 350 * CENT)
            terms.extras = Extras(non_customer=rng.random() < 0.8)
            terms.instructions = ALL_OR_NONE if rng.random() < 0.2 else 0
            apply(market, terms)
        market = reloaded(market) if step % 10 == 9 else market
        level = market.books[CALL].asks.best()
        assert level.crowded or step
        claims = sorted([(each.order, each.shares) for each in level.queue()], key=lambda claim: claim[0].priority)
        contracts = rng.choice((1, 5, 30, 100, sum([size for _, size in claims]) - 9))
        given = allocation.share_out(claims, contracts)
        due = [(order.client_id, size) for (order, _), size in zip(claims, given, strict=True) if size]
        assert fills(apply(market, NewOrder("B", f"b{step}", CALL, BUY, contracts, 350 * CENT, IOC))) == due


def test_a_customer_that_becomes_a_market_maker_loses_its_priority_in_a_crowd(phlx):
    apply(phlx, *[NewOrder("A", str(number), CALL, SELL, 10, 350 * CENT) for number in range(20)])
    assert fills(apply(phlx, NewOrder("B", "b1", CALL, BUY, 2, 350 * CENT))) == [("0", 2)]
    set_members(phlx, Member("A", ("market_maker",)), Member("B"), Member("S", ("specialist",)))
    assert fills(apply(phlx, NewOrder("B", "b2", CALL, BUY, 2, 350 * CENT))) == [("0", 1), ("1", 1)]


def test_after_a_restore_the_oldest_marketable_complex_order_trades_on_a_change_in_its_other_leg(phlx):
    for name, cents in (("low", 10), ("first", 50), ("second", 60)):
        extras = Extras(order_type="COMPLEX", legs=((CALL, True, 1), (PUT, False, 1)), net_price=cents * CENT)
        apply(phlx, NewOrder("A", name, CALL, BUY, 1, 0, extras=extras))
    apply(phlx, Tick(phlx.now_ns + 2 * 10**9))
    market = reloaded(phlx)
    assert fills(apply(market, NewOrder("B", "b", PUT, BUY, 1, 350 * CENT))) == [("q", 1), ("first", 1)]
    assert [order.client_id for order in market.participants["A"].open.values()] == ["low", "second"]


@pytest.fixture
def market():
    market = new_market()
    set_members(market, Member("A"), Member("B"), Member("M", ("market_maker",)))
    apply(
        market,
        Register("M", "ACME", True),
        NewOrder("M", "lot", "ACME", SELL, 100, 52 * DOLLAR),
        NewOrder("A", "whole", "ACME", BUY, 500, 49 * DOLLAR, instructions=ALL_OR_NONE),
        *[NewOrder("A", str(number), "ACME", SELL, 10, 51 * DOLLAR + number * CENT) for number in range(30)],
        MassCancel("A", "mass_cancel", "NONE"),
    )
    assert market.books["ACME"].asks.best_showing(100).price == 52 * DOLLAR
    return market


def test_the_best_round_lot_is_followed_behind_many_odd_lots(market):
    asks = market.books["ACME"].asks
    apply(market, NewOrder("B", "b", "ACME", SELL, 90, 5120 * CENT))
    assert asks.best_showing(100).price == 5120 * CENT
    apply(market, Cancel("A", "c", "20", "ACME", SELL), Cancel("M", "c", "lot", "ACME", SELL))
    assert asks.best_showing(100) is None


def test_a_mass_cancel_finds_orders_entered_before_and_after_the_first_one(market):
    apply(market, NewOrder("A", "later", "ACME", BUY, 100, 48 * DOLLAR))
    ended = apply(market, MassCancel("A", "mass_cancel", "", BUY))
    assert [report.order.client_id for report in ended] == ["whole", "later"]
    left = selection.owned_by(market.participants["A"], "ACME", EITHER_SIDE)
    assert [order.client_id for order in left] == [str(number) for number in range(30)]


SPOILERS = {
    "do not list what they should": lambda m, book: indexes.of(book).slices.put(book.bids.best().first, []),
    "totals of the ranking": lambda m, book: setattr(indexes.ranking(book, indexes.ALL_OR_NONE, True).root, "least", 1),
    "prices that display 100 shares": lambda m, book: book.asks.showing[0].ranks.clear(),
    "queue's length": lambda m, book: setattr(book.asks.best(), "length", 2),
    "orders by symbol": lambda m, book: m.participants["A"].by_symbol.clear(),
    "sizes that M displays": lambda m, book: market_makers.presences(book)["M"].shown[False].round_lots.clear(),
    "postings by kind": lambda m, book: book.posted_by_kind.update(held=m.participants["M"].open),
    "waits for its refresh": lambda m, book: book.unrefreshed.update(m.participants["M"].open),
}


@pytest.mark.parametrize("complaint", SPOILERS)
def test_a_spoilt_index_fails(market, complaint):
    SPOILERS[complaint](market, market.books["ACME"])
    with pytest.raises(invariants.BrokenInvariant, match=complaint):
        invariants.check(market)
