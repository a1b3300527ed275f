"""The book against a naive reference, and every rulebook's promises, on seeded random flow."""

import random
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from support.engine import new_market, reloaded, stored
from support.reference import Order, ReferenceBook

from exchange import invariants, sequencer
from exchange.commands import (
    AwayDone,
    AwayFill,
    AwayQuote,
    AwayTrade,
    Cancel,
    Cross,
    DeliveryAnswer,
    Extras,
    NewOrder,
    Replace,
    Tick,
    VenueLink,
)
from exchange.configuration import configure
from exchange.events import Report, Trade
from exchange.model import order_types, reasons, terms
from exchange.model.flags import FOR_THE_CLOSE, PARKED
from exchange.model.members import Member
from exchange.model.prices import CENT, average_price, format_price, parse_price
from exchange.model.timers import SECOND
from exchange.rulebooks.arca import vocabulary as arca
from gateways.support.calendar import Calendar

SIDES = (terms.BUY, terms.SELL)
prices = st.integers(4995, 5005).map(lambda cents: cents * CENT)
sizes = st.sampled_from((1, 50, 100, 150, 200, 500))
times = st.sampled_from((terms.DAY, terms.DAY, terms.GTC, terms.IOC, terms.FOK))
displays = st.sampled_from((0, 50, 100, 200))
plain = st.fixed_dictionaries({"price": prices | prices | st.just(0), "time_in_force": times})
hiding = st.fixed_dictionaries({"price": prices, "display": displays})
posting = st.fixed_dictionaries({"price": prices, "post_only": st.just(True)}, optional={"display": displays})
demanding = st.fixed_dictionaries({"price": prices, "minimum": sizes, "time_in_force": times})
stopped = st.fixed_dictionaries({"price": prices | st.just(0), "stop": prices}, optional={"minimum": sizes})
orders = st.tuples(st.just("new"), st.booleans(), sizes, plain | hiding | posting | demanding | stopped)
amends = st.tuples(st.sampled_from(("cancel", "resize", "reprice")), st.integers(0, 99), sizes, prices)


def trades(events):
    return [(e.buyer.client_id, e.seller.client_id, e.shares, e.price) for e in events if isinstance(e, Trade)]


def terms_of(order, name, shares, price):
    extras = Extras(display=order.display, minimum=order.minimum, stop_price=order.stop)
    wanted = (shares, price, order.time_in_force, terms.POST_ONLY * order.post_only)
    return NewOrder(
        "A",
        name,
        "ACME",
        terms.BUY if order.buys else terms.SELL,
        *wanted,
        extras=None if extras == Extras() else extras,
    )


@settings(max_examples=120)
@given(st.lists(orders | amends, min_size=40, max_size=80))
def test_the_book_agrees_with_the_reference(steps):
    market, reference = new_market(), ReferenceBook()
    for number, (action, which, shares, detail) in enumerate(steps):
        name, expected, known = str(number), [], reference.orders + reference.stops
        if action == "new":
            order = Order(name, which, shares, **detail)
            command, expected = terms_of(order, name, shares, order.price), reference.enter(order)
        elif known:
            order = known[which % len(known)]
            if action == "cancel":
                command = Cancel("A", name, order.name, "ACME", terms.BUY if order.buys else terms.SELL)
                reference.cancel(order)
            else:
                price = order.price if action == "resize" else detail
                command = Replace(terms_of(order, name, shares, price), order.name)
                expected = reference.replace(order, name, shares, price)
        else:
            continue
        assert trades(sequencer.apply(market, command)) == expected
        book = market.books["ACME"]
        assert (book.bids.depth(), book.asks.depth()) == (reference.depth(True), reference.depth(False))
        leaves = {order.name: order.leaves for order in reference.orders + reference.stops}
        assert {order.client_id: order.leaves for order in market.open_orders()} == leaves


class Flow:
    """Random commands for a market, of every kind that its rulebook takes and some that it does not."""

    def __init__(self, rulebook, seed):
        self.rng, self.market = random.Random(seed), new_market("XY", rulebook)
        members = [
            Member("A"),
            Member("B", (terms.INSTITUTIONAL_BROKER,)),
            Member("D", order_delivery="order_delivery" in self.market.rules.order_types),
        ]
        setup = configure.current(self.market)
        if rulebook == "arca":
            members[2] = Member("D", (terms.MARKET_MAKER,))
            listing = ("exchange", "nasdaq", "primary")[seed % 3]
            setup.instruments = [replace(setup.instruments[0], listing=listing, primary_market="X")]
        links = [VenueLink(venue, True) for venue in "XY"]
        for command in (replace(setup, members=members), *links):
            sequencer.apply(self.market, command)

    def price(self):
        return self.rng.randint(4996, 5004) * CENT

    def commands(self, name):
        rng, market, roll = self.rng, self.market, self.rng.random()
        if roll < 0.06 or not market.phase & (terms.ALL_SESSIONS | terms.QUEUING):
            return self.time_passes()
        if roll < 0.2:
            return [self.away_event()]
        if roll < 0.4 and market.children:
            return [self.answer(rng.choice(list(market.children.values())), name)]
        if roll < 0.55 and (open_orders := market.open_orders()):
            return [self.amend(rng.choice(open_orders), name)]
        return [self.cross(name) if roll > 0.92 else self.order(name)]

    def time_passes(self):
        rng, market = self.rng, self.market
        to_ns = market.now_ns + rng.choice((SECOND // 10, SECOND, SECOND, 31 * SECOND))
        if market.phase != terms.CORE or rng.random() < 0.25:
            to_ns = market.next_bell_ns if market.next_bell_ns > market.now_ns else market.day.end_ns
        if to_ns < market.day.end_ns:
            return [Tick(to_ns)]
        return [Tick(market.day.end_ns), Calendar(False).day_at(market.day.end_ns)]

    def away_event(self):
        rng, venue, side, roll = self.rng, self.rng.choice("XY"), self.rng.choice(SIDES), self.rng.random()
        if roll < 0.03 or not self.market.venues[venue].connected:
            return VenueLink(venue, not self.market.venues[venue].connected)
        if roll < 0.3:
            return AwayTrade(venue, "ACME", self.price(), rng.choice((50, 100, 100)))
        price = self.price() + (2 * CENT if side is terms.SELL else -2 * CENT)
        return AwayQuote(venue, "ACME", side, price, rng.choice((0, 50, 100, 300)), rng.random() < 0.1)

    def answer(self, child, name):
        rng = self.rng
        if child.contra is not None:
            return DeliveryAnswer("D", child.id, rng.choice((0, 50, child.leaves, child.leaves)))
        if rng.random() < 0.4:
            return AwayDone(child.venue, child.id)
        price = child.price or self.price()
        return AwayFill(child.venue, child.id, name, "ACME", child.parent.side, rng.choice((50, 100)), price)

    def amend(self, order, name):
        rng, session = self.rng, order.owner.session
        if rng.random() < 0.4:
            return Cancel(session, name, order.client_id, "ACME", order.side)
        side = order.side if order.buys or rng.random() < 0.7 else rng.choice((terms.SELL, terms.SELL_SHORT))
        new = NewOrder(session, name, "ACME", side, rng.choice((50, 100, 400)), rng.choice((order.price, self.price())))
        if rng.random() < 0.7:
            new.time_in_force, new.instructions = order.time_in_force, order.instructions
            new.extras = None if order.extras == Extras() else order.extras
        elif rng.random() < 0.5:
            self.add_terms(new)
        return Replace(new, order.client_id)

    def order(self, name):
        rng = self.rng
        side = rng.choice((*[terms.BUY] * 4, terms.SELL, terms.SELL, terms.SELL_SHORT, terms.SELL_SHORT_EXEMPT))
        price = self.price() if rng.random() < 0.9 else terms.AT_MARKET
        order = NewOrder(rng.choice("AABBD"), name, "ACME", side, rng.choice((30, 100, 100, 250, 500)), price)
        order.time_in_force = rng.choice((terms.DAY, terms.DAY, terms.DAY, terms.GTC, terms.IOC))
        if not self.market.rules.routes_by_default and order.time_in_force != terms.IOC:
            order.instructions = rng.choice((0, terms.ROUTE, terms.ROUTE))
        for _ in range(rng.choice((0, 1, 1, 2))):
            self.add_terms(order)
        if self.market.rules.name == "arca" and rng.random() < 0.3:
            self.make_arcas_own(order)
        return order

    def make_arcas_own(self, order):
        rng, order_type = self.rng, self.rng.choice(arca.OWN_TYPES)
        if order_type == arca.DIRECTED:
            order.extras = replace(order.extras or Extras(), order_type=order_type, contacts=("D",))
            return
        order.time_in_force, order.instructions, order.extras = terms.DAY, 0, Extras(order_type)
        if order_type in arca.INSTRUCTIONS:
            order.extras = Extras(order_type, offset=rng.choice((0, CENT)), clip=rng.choice((0, 100)))
        if order_type in (arca.ODD_LOT_TRACKING, arca.DIRECTED_FILL, arca.CLEANUP):
            order.session = "D"
        if order_type != arca.AUCTION_ONLY and rng.random() < 0.8:
            order.price = terms.AT_MARKET
        if order_type == arca.CLEANUP:
            order.quantity = arca.CLEANUP_SHARES

    def add_terms(self, order):
        rng, market = self.rng, self.market
        styles = (*order_types.SWEEPS, order_types.BBO_ISO, order_types.AIOC, order_types.LIMIT_OR_CLOSE)
        styles += (order_types.FILL_OR_RETURN, order_types.FILL_OR_RETURN_PLUS, order_types.NOW, order_types.PNP)
        expiry_ns = market.now_ns + rng.choice((1, 60, 90_000)) * SECOND
        choices = {
            "reserve": {"display": rng.choice((50, 100, 200)), "refresh_below": rng.choice((0, 50))},
            "undisplayed": {"display": 0},
            "minimum_quantity": {"minimum": 100},
            "stop": {"stop_price": self.price()},
            "sessions": {"sessions": rng.randint(1, terms.ALL_SESSIONS)},
            "destination": {"destination": rng.choice("XY")},
            "good_till_date": {"time_in_force": terms.GTD, "expire_date": market.day.date + rng.randrange(2)},
            "good_till_time": {"time_in_force": terms.GTD, "expire_ns": expiry_ns},
            "fill_or_kill": {"time_in_force": terms.FOK},
            "at_the_opening": {"time_in_force": terms.AT_OPEN},
            "at_the_close": {"time_in_force": terms.AT_CLOSE},
            "extended_day": {"time_in_force": terms.EXTENDED},
            "all_or_none": {"instructions": terms.ALL_OR_NONE},
            "discretionary": {"discretion": rng.randint(1, 4) * CENT},
            "timed": {"effective_ns": market.now_ns + rng.choice((1, 30, 4000)) * SECOND},
            "iso": {"instructions": terms.ISO},
            "post_only": {"instructions": terms.POST_ONLY},
            **{order_type: {"order_type": order_type} for order_type in styles},
        }
        choices[order_types.DESTINATION_SWEEP]["destination"] = rng.choice("XY")
        offered = [
            change for kind, change in choices.items() if kind in market.rules.order_types or rng.random() < 0.02
        ]
        self_trade = rng.choice((terms.CANCEL_NEWEST, terms.CANCEL_OLDEST, terms.CANCEL_BOTH, terms.DECREMENT))
        change = rng.choice([*offered, {"instructions": terms.DO_NOT_ROUTE}, {"instructions": self_trade}])
        order.time_in_force = change.pop("time_in_force", order.time_in_force)
        order.instructions = change.pop("instructions", order.instructions)
        if change:
            order.extras = replace(order.extras or Extras(), **change)

    def cross(self, name):
        rng = self.rng
        order_type, shares = rng.choice(("", "", *order_types.CROSSES)), rng.choice((50, 1000, 10_000))
        order_type = "" if self.market.rules.cross_meets_book else order_type
        price = terms.AT_MARKET if order_type == order_types.MIDPOINT else self.price() + rng.choice((0, 0, 0, 5_000))
        extras = Extras(order_type, settlement=rng.choice(("", "", "", "", "cash")), cross_id=name)
        extras = replace(extras, preferred_ticks=3 if order_type == order_types.PREFERRED_PRICE else 0)
        extras = replace(extras, capacity=rng.choice((0, 0, terms.PRINCIPAL, terms.RISKLESS)))
        iso = rng.choice((0, 0, 0, terms.ISO))
        sides = (terms.BUY, rng.choice((terms.SELL, terms.SELL, terms.SELL_SHORT)))
        return Cross(
            name,
            [
                NewOrder("B", f"{name}.{s.value}", "ACME", s, shares, price, terms.DAY, iso, extras=extras)
                for s in sides
            ],
        )


def check_orders(market, filled):
    book = market.books["ACME"]
    shown, hidden, away = Counter(), Counter(), Counter()
    for piece in (piece for side in (book.bids, book.asks) for level in side.levels for piece in level.queue()):
        (shown if piece.shown else hidden)[piece.order.id] += piece.shares
    for child in market.children.values():
        for order in (child.parent, child.contra):
            if order is not None and not child.timed_out:
                away[order.id] += child.leaves
    open_orders = market.open_orders()
    assert {*shown, *hidden, *away} <= {order.id for order in open_orders}
    for order in open_orders:
        key = order.id
        assert filled[key] + shown[key] + hidden[key] + away[key] + order.unplaced == order.quantity
        assert away[key] or not (order.pending or order.ending)
        assert away[key] or order.flags & PARKED or not order.unplaced, "shares are in limbo"
        if order.display == terms.ALL_SHOWN:
            assert not hidden[key]
        else:
            assert shown[key] <= order.display
            assert shown[key] or not (order.display and hidden[key]), "a reserve is stranded"
    # An all-or-none order is not displayed, and may rest crossed.
    bids, asks = (
        [level.price for level in side.levels if not all(piece.order.all_or_none for piece in level.queue())]
        for side in (book.bids, book.asks)
    )
    assert not (bids and asks) or max(bids) < min(asks)


def check_fill(report):
    order, price = report.order, report.last_price
    if order.price and order.order_type != order_types.PREFERRED_PRICE and not order.flags & FOR_THE_CLOSE:
        discretion = order.extras.discretion
        assert price <= order.price + discretion if order.buys else price >= order.price - discretion


def is_all_or_none(order):
    return order.instructions & terms.ALL_OR_NONE


def check_whole(events):
    """An all-or-none order that trades here is done by the end of that command."""
    for event in events:
        if isinstance(event, Report) and event.last_shares and not event.venue and is_all_or_none(event.order):
            assert not [e for e in events if isinstance(e, Report) and e.order.id == event.order.id][-1].order.leaves


def check_trade(market, trade):
    book = market.books["ACME"]
    delivered = any(market.participants[order.session].takes_delivery for order in (trade.buyer, trade.seller))
    assert trade.kind or trade.time_ns < market.now_ns or market.phase & terms.ALL_SESSIONS
    # A delivery is judged when it is offered, and the quotes may have moved since.
    if trade.exception is None and not delivered:
        for side in (book.bids, book.asks):
            assert all(q.manual or q.size < 100 or q.rank <= side.rank(trade.price) for q in side.quotes)


def run_flow(rulebook, seed, steps):
    """Returns the exceptions that its trades were marked with."""
    flow, filled, exceptions = Flow(rulebook, seed), Counter(), set()
    market, twin = flow.market, reloaded(flow.market)
    for number in range(steps):
        for command in flow.commands(str(number)):
            events = sequencer.apply(market, command)
            check_whole(events)
            for event in events:
                if isinstance(event, Report) and event.last_shares:
                    check_fill(event)
                    filled[event.order.id] += event.last_shares
                elif isinstance(event, Trade):
                    check_trade(market, event)
                    exceptions.add(event.exception)
            sequencer.apply(twin, command)
            assert twin.digest == market.digest
            check_orders(market, filled)
            invariants.check(market)
        if number % 25 == 0:
            assert stored(twin) == stored(market)
            twin = reloaded(market)
    assert market.day.date > 20260302
    return exceptions


@pytest.mark.parametrize("rulebook", ["standard", "nsx", "bex", "chx", "arca"])
def test_shares_are_conserved_and_a_restored_market_goes_on_the_same(rulebook):
    exceptions = set().union(*(run_flow(rulebook, seed, 1000) for seed in range(4)))
    passed = reasons.ROUTED if rulebook in ("nsx", "arca") else reasons.SWEPT  # their plain children are no ISOs
    assert exceptions >= {None, passed, reasons.INCOMING_ISO, reasons.CROSSED_MARKET}


@given(st.integers(1, 10**13), st.integers(1, 10**9), st.integers(0, 10**9))
def test_prices_survive_text_and_averages_round_once(price, shares, odd):
    assert parse_price(format_price(price)) == price
    assert average_price(price * shares + odd, shares) == round(Fraction(price * shares + odd, shares))
