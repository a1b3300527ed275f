"""The book against a naive reference, and the router's promises, on seeded random flow."""

import random
from fractions import Fraction

import pytest
from engine import new_market, reloaded, stored
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import ReferenceBook

from exchange import sequencer, terms
from exchange.commands import AwayDone, AwayFill, AwayQuote, Cancel, NewOrder, Replace, Tick
from exchange.events import Trade
from exchange.prices import average_price, format_price, parse_price

prices = st.integers(4995, 5005).map(lambda cents: cents * 10_000)
sizes = st.sampled_from((1, 50, 100, 150, 200, 500))
times = st.sampled_from((terms.DAY, terms.DAY, terms.GTC, terms.IOC, terms.FOK))
orders = st.tuples(st.just("new"), st.booleans(), sizes, prices | prices | st.just(0), times)
amends = st.tuples(st.sampled_from(("cancel", "resize", "reprice")), st.integers(0, 99), sizes, prices, st.none())


def trades(events):
    return [(e.buyer.client_id, e.seller.client_id, e.shares, e.price) for e in events if isinstance(e, Trade)]


@settings(max_examples=120)
@given(st.lists(orders | orders | amends, min_size=25, max_size=80))
def test_the_book_agrees_with_the_reference(steps):
    market, reference = new_market(), ReferenceBook()
    for number, (action, which, shares, price, time_in_force) in enumerate(steps):
        name, expected = str(number), []
        if action == "new":
            command = NewOrder("A", name, "ACME", int(not which), shares, price, time_in_force)
            rests, whole = time_in_force in (terms.DAY, terms.GTC), time_in_force == terms.FOK
            expected = reference.enter(name, which, shares, price, rests, whole)
        elif reference.orders:
            order = reference.orders[which % len(reference.orders)]
            if action == "cancel":
                command = Cancel("A", name, order.name, "ACME", int(not order.buys))
                reference.cancel(order)
            else:
                price = order.price if action == "resize" else price
                command = Replace(NewOrder("A", name, "ACME", int(not order.buys), shares, price), order.name)
                expected = reference.replace(order, name, shares, price)
        else:
            continue
        assert trades(sequencer.apply(market, command)) == expected
        book = market.books["ACME"]
        assert (book.bids.depth(), book.asks.depth()) == (reference.depth(True), reference.depth(False))


def random_command(rng, market, name):
    side, price = rng.randrange(2), rng.randint(4996, 5004) * 10_000
    open_orders, children, roll = market.open_orders(), list(market.children.values()), rng.random()
    if roll < 0.15:
        price += 20_000 if side else -20_000
        return AwayQuote(rng.choice("XY"), "ACME", side, price, rng.choice((0, 50, 100, 300)), rng.random() < 0.1)
    if roll < 0.35 and children:
        child = rng.choice(children)
        if rng.random() < 0.4:
            return AwayDone(child.venue, child.id)
        return AwayFill(child.venue, child.id, name, "ACME", child.parent.side, rng.choice((50, 100)), child.price)
    if roll < 0.4:
        return Tick(market.now_ns + rng.choice((10**8, 10**9, 31 * 10**9)))
    if roll < 0.6 and open_orders:
        order = rng.choice(open_orders)
        if rng.random() < 0.5:
            return Cancel("A", name, order.client_id, "ACME", order.side)
        return Replace(NewOrder("A", name, "ACME", order.side, rng.choice((50, 400)), price), order.client_id)
    instructions = rng.choice((0, 0, 0, terms.ISO, terms.DO_NOT_ROUTE))
    price = rng.choice((price, price, price, 0))
    return NewOrder("A", name, "ACME", side, rng.choice((30, 100, 500)), price, rng.choice((0, 0, 2, 3)), instructions)


@pytest.mark.parametrize("seed", range(12))
def test_shares_are_conserved_and_a_restored_market_goes_on_the_same(seed):
    rng, market = random.Random(seed), new_market("XY")
    twin = reloaded(market)
    for number in range(600):
        command = random_command(rng, market, str(number))
        events, book = sequencer.apply(market, command), market.books["ACME"]
        sequencer.apply(twin, command)
        resting = [piece for side in (book.bids, book.asks) for level in side.levels for piece in level.queue()]
        for order in market.open_orders():
            away = sum(c.leaves for c in market.children.values() if c.parent is order and not c.timed_out)
            shown = sum(piece.shares for piece in resting if piece.order is order)
            assert order.filled + shown + away + order.loose == order.quantity
            assert away or not (order.loose or order.pending)
        assert not (book.bids.levels and book.asks.levels) or book.bids.best().price < book.asks.best().price
        for trade in (event for event in events if isinstance(event, Trade) and event.exception is None):
            for side in (book.bids, book.asks):
                assert all(q.manual or q.size < 100 or q.rank <= side.rank(trade.price) for q in side.quotes)
        if number % 50 == 0:
            assert stored(twin) == stored(market)
            twin = reloaded(market)
    assert market.last_child_id > 10


@given(st.integers(1, 10**13), st.integers(1, 10**9), st.integers(0, 10**9))
def test_prices_survive_text_and_averages_round_once(price, shares, odd):
    assert parse_price(format_price(price)) == price
    assert average_price(price * shares + odd, shares) == round(Fraction(price * shares + odd, shares))
