"""Random commands to the Phlx engine: what must hold after each, and that a snapshot changes nothing."""

import random

import pytest
from support.engine import MONDAY_10_NS, reloaded, stored

from exchange import commands as c
from exchange import invariants, sequencer
from exchange.commands.controls import Halt, Resume
from exchange.configuration.rules import table_of
from exchange.events import Trade
from exchange.market import Market
from exchange.model import terms as t
from exchange.model.flags import PARKED
from exchange.model.instruments import Instrument
from exchange.model.members import Member
from exchange.rulebooks.catalogue import RULEBOOKS
from gateways.support.calendar import Calendar

SERIES = ("ACME260619C00050000", "ACME260619C00055000")
MAKERS = ("SPEC", "MM")
NICKEL = 50_000


def options_market():
    market = Market()
    members = [Member("A"), Member("B"), Member("SPEC", ("specialist",)), Member("MM", ("market_maker",))]
    setup = c.Configure(
        table_of(RULEBOOKS["phlx"].rules), [Instrument(symbol) for symbol in SERIES], members, ["X", "Y"]
    )
    links = [c.VenueLink(venue, True) for venue in "XY"]
    for command in (setup, c.Tick(MONDAY_10_NS), Calendar(False).day_at(MONDAY_10_NS), *links):
        sequencer.apply(market, command)
    return market


def some_order(rng, name, symbol, price):
    session, side, size = rng.choice(("A", "B", *MAKERS)), rng.choice((t.BUY, t.SELL)), rng.randint(1, 30)
    order = c.NewOrder(session, name, symbol, side, size, price if rng.random() < 0.85 else t.AT_MARKET)
    order.time_in_force = rng.choice((t.DAY, t.DAY, t.DAY, t.GTC, t.IOC))
    if session in MAKERS:
        order.extras = c.Extras(rng.choice(("", "OPENING_SWEEP", "AUCTION_SWEEP", "MARKET_SWEEP")))
    elif rng.random() < 0.1:
        legs = ((SERIES[0], True, 1), (SERIES[1], False, rng.randint(1, 2)))
        order.symbol, order.price = SERIES[0], t.AT_MARKET
        order.extras = c.Extras("COMPLEX", legs=legs, net_price=rng.randint(-50, 10) * NICKEL)
    elif rng.random() < 0.3:
        order.extras = c.Extras("SRCH")
    else:
        order.instructions = rng.choice((0, 0, 0, t.DO_NOT_ROUTE, t.ALL_OR_NONE))
    return order


def some_command(rng, market, name):
    symbol, price, roll = SERIES[rng.random() < 0.2], rng.randint(40, 52) * NICKEL, rng.random()
    named = [order for order in market.open_orders() if order.client_id in order.owner.named]
    if market.children and rng.random() < 0.4:
        child = rng.choice(list(market.children.values()))
        if roll < 0.3:
            return c.AwayDone(child.venue, child.id)
        parent, size = child.parent, rng.randint(1, child.leaves)
        return c.AwayFill(child.venue, child.id, name, parent.book.symbol, parent.side, size, child.price)
    if roll < 0.005:
        return c.VenueLink("X", not market.venues["X"].connected)
    if roll < 0.15:
        entry = c.QuoteEntry(symbol, price - rng.randint(1, 9) * NICKEL, rng.randint(0, 20), price, rng.randint(0, 20))
        return c.Quotes(rng.choice(MAKERS), name, [entry])
    if roll < 0.21:
        return c.CancelQuotes(rng.choice(MAKERS), [])
    if roll < 0.33:
        side = rng.choice((t.BUY, t.SELL))
        away = price + (-3 if side == t.BUY else 3) * NICKEL
        return c.AwayQuote(rng.choice("XY"), symbol, side, away, rng.choice((0, 5, 20)))
    if roll < 0.5:
        return c.Tick(market.now_ns + rng.choice((300, 1000, 3000)) * 10**6)
    if roll < 0.51 or (market.halts and roll < 0.7):
        return Resume("ACME") if market.halts else Halt("ACME")
    if roll < 0.63 and named:
        old = rng.choice(named)
        if roll < 0.57:
            return c.Cancel(old.owner.session, name, old.client_id, old.book.symbol, old.side)
        terms = c.NewOrder(old.owner.session, name, old.book.symbol, old.side, rng.randint(1, 30), price)
        terms.price = rng.choice((price, old.price))
        terms.instructions, terms.extras = old.instructions, c.Extras(old.order_type) if old.order_type else None
        return c.Replace(terms, old.client_id)
    return some_order(rng, name, symbol, price)


def check(market, events):
    invariants.check(market)
    resting = {}
    for book in market.books.values():
        firm = {True: [], False: []}
        for side in (book.bids, book.asks):
            for level in side.levels:
                for piece in level.queue():
                    resting[piece.order.id] = resting.get(piece.order.id, 0) + piece.shares
                    firm[side.buys] += [] if piece.order.all_or_none else [level.price]
        assert not (firm[True] and firm[False]) or max(firm[True]) < min(firm[False]), "the book is crossed"
    for order in market.open_orders():
        assert order.quantity - order.filled == order.leaves == order.unplaced + order.away + resting.pop(order.id, 0)
        assert not order.unplaced or order.away or order.flags & PARKED, "contracts are stranded"
    assert not resting
    for trade in [event for event in events if isinstance(event, Trade)]:
        assert trade.seller.price <= trade.price <= (trade.buyer.price or trade.price), "a limit was passed"


def published(market):
    return [side.published() for book in market.books.values() for side in (book.bids, book.asks)]


@pytest.mark.parametrize("seed", range(12))
def test_random_commands(seed):
    rng, market = random.Random(seed), options_market()
    twin = reloaded(market)
    for step in range(600):
        command = some_command(rng, market, f"n{step}")
        check(market, sequencer.apply(market, command))
        sequencer.apply(twin, command)
        assert (twin.digest, published(twin)) == (market.digest, published(market)), (step, command)
        if step % 10 == 0:
            assert stored(twin) == stored(market)
            twin = reloaded(market)
    assert market.last_trade_id > 20
    tuesday_ns = MONDAY_10_NS + 23 * 3600 * 10**9
    for command in (c.Tick(tuesday_ns), Calendar(False).day_at(tuesday_ns)):
        check(market, sequencer.apply(market, command))
    assert {order.time_in_force for order in market.open_orders()} <= {t.GTC}
