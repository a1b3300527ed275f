"""Commands as earlier releases journalled them must decide as they did, and leave a market that can be stored."""

from support.engine import new_market, reloaded

from exchange import sequencer
from exchange.commands import Extras, NewOrder
from exchange.commands.controls import CorporateAction
from exchange.model.prices import DOLLAR, MAX_PRICE
from exchange.model.terms import BUY, GTC


def test_an_unbounded_split_keeps_its_reserve_order():
    market = new_market()
    sequencer.apply(market, NewOrder("A", "a", "ACME", BUY, 1_000_000, 50 * DOLLAR, GTC, extras=Extras(display=100)))
    sequencer.apply(market, CorporateAction("ACME", 20260302, new=100))
    assert [order.leaves for order in market.open_orders()] == [100_000_000]


def test_reverse_splits_leave_a_reference_price_that_can_be_stored():
    for bounded, highest in ((False, 2**62 - 1), (True, MAX_PRICE)):
        market = new_market()
        for _ in range(2):
            sequencer.apply(market, CorporateAction("ACME", 20260302, old=999_999, bounded=bounded))
        assert reloaded(market).books["ACME"].previous_close == highest
