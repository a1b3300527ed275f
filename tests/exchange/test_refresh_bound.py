"""One request makes a bounded number of refreshes, and so of fills, and still trades all that it should."""

import pytest
from support.engine import new_market

from exchange import invariants, sequencer
from exchange.commands import Extras, NewOrder
from exchange.commands.controls import Halt, Resume
from exchange.events import Noted, Trade
from exchange.matching.reserve import MOST_REFRESHES
from exchange.model import reasons
from exchange.model.prices import CENT, DOLLAR
from exchange.model.terms import BUY, SELL

pytestmark = pytest.mark.large_book
PRICE, SIZE = 50 * DOLLAR, 1_000_000


def with_reserves(count, rulebook="standard", prices=1):
    market = new_market(rulebook=rulebook)
    for number in range(count):
        price = PRICE + number % prices * CENT
        sequencer.apply(market, NewOrder("A", str(number), "ACME", SELL, SIZE, price, extras=Extras(display=100)))
    return market


def outcome(market, command):
    caused = sequencer.apply(market, command)
    invariants.check(market)
    notes = [event.why.reason for event in caused if isinstance(event, Noted)]
    return [event for event in caused if isinstance(event, Trade)], notes


@pytest.mark.parametrize("rulebook", ["standard", "nsx", "bex", "chx", "arca"])
def test_a_sweep_of_forty_large_reserves_is_filled_in_price_order_with_few_fills(rulebook):
    market = with_reserves(40, rulebook, prices=2)
    trades, notes = outcome(market, NewOrder("B", "b", "ACME", BUY, 39 * SIZE, PRICE + CENT))
    assert len(trades) <= MOST_REFRESHES + 2 * 40
    assert sum([trade.shares for trade in trades]) == 39 * SIZE
    assert [trade.price for trade in trades] == sorted([trade.price for trade in trades])
    assert notes.count(reasons.REFRESH_PUT_OFF) == (rulebook != "arca")  # Arca never refreshes during an order
    book = market.books["ACME"]
    assert (book.bids.shares, book.asks.shares) == (0, SIZE)
    assert {order.resting_part(True) for order in market.open_orders()} == {100}


def test_the_largest_reserve_is_still_taken_one_display_at_a_time_in_each_request():
    market = with_reserves(2, prices=2)
    for name in "bc":
        trades, notes = outcome(market, NewOrder("B", name, "ACME", BUY, SIZE, PRICE + CENT))
        assert [trade.shares for trade in trades] == [100] * (SIZE // 100)
        assert reasons.REFRESH_PUT_OFF not in notes


@pytest.mark.parametrize("rulebook", ["standard", "arca"])
def test_the_stops_that_a_request_elects_share_its_bound(rulebook):
    market = with_reserves(200, rulebook)
    for number in range(150):
        sequencer.apply(market, NewOrder("B", str(number), "ACME", BUY, 20_000, 0, extras=Extras(stop_price=PRICE)))
    trades, _ = outcome(market, NewOrder("B", "b", "ACME", BUY, 100, PRICE))
    assert sum([trade.shares for trade in trades]) == 150 * 20_000 + 100
    assert len(trades) <= MOST_REFRESHES + 2 * 200 + 151
    assert {order.resting_part(True) for order in market.open_orders()} == {100}


def test_an_auction_fills_the_displays_and_then_each_reserve_at_once():
    market = with_reserves(40)
    sequencer.apply(market, Halt("ACME", "news"))
    sequencer.apply(market, NewOrder("B", "b", "ACME", BUY, 40 * SIZE - 500, PRICE))
    trades, notes = outcome(market, Resume("ACME"))
    assert [trade.shares for trade in trades] == [100] * 40 + [SIZE - 100] * 39 + [SIZE - 600]
    assert reasons.REFRESH_PUT_OFF not in notes
    assert market.books["ACME"].asks.depth() == [(PRICE, 100)]
