"""The call auction against a reference that tries every price, and the packaged Arca day."""

import random
from collections import Counter
from typing import NamedTuple

import pytest
from support.engine import new_market

from exchange import sequencer
from exchange.commands import Extras, NewOrder, Tick
from exchange.events import Trade
from exchange.model import terms
from exchange.model.prices import CENT
from exchange.model.terms import BUY, SELL
from exchange.operations import day
from gateways.scripting.private import PrivateExchange
from gateways.settings.loading import load
from gateways.support import packaged
from gateways.support.calendar import Calendar

CLOSE = 5000 * CENT


class Entry(NamedTuple):
    name: str
    buys: bool
    shares: int
    limit: int
    display: int

    def accepts(self, price):
        return not self.limit or (price <= self.limit if self.buys else price >= self.limit)


def volume(entries, price):
    return min(sum(e.shares for e in entries if e.buys == buys and e.accepts(price)) for buys in (True, False))


def allocate(entries, price):
    """Market orders, then price, then displayed before undisplayed, then time."""
    shares, fills = volume(entries, price), Counter()
    for buys in (True, False):
        left, queue = shares, []
        for time, entry in enumerate(entries):
            if entry.buys == buys and entry.accepts(price):
                rank, shown = (bool(entry.limit), -entry.limit if buys else entry.limit), entry.display or entry.shares
                queue += [(rank, False, time, entry.name, shown), (rank, True, time, entry.name, entry.shares - shown)]
        for *_, name, size in sorted(queue):
            fills[name] += min(left, size)
            left -= min(left, size)
    return +fills


def reference(entries, passes_no_order):
    """The price, the shares, and each order's fill."""
    limits = [CLOSE, *(entry.limit for entry in entries if entry.limit)]
    prices = range(min(limits), max(limits) + 1, CENT)
    shares = max(volume(entries, price) for price in prices)
    prices = [price for price in prices if volume(entries, price) == shares]
    fills = allocate(entries, prices[0])
    trading = [entry.limit for entry in entries if entry.limit and fills[entry.name]] or [CLOSE]
    wanted = min(max(CLOSE, min(trading)), max(trading))
    if passes_no_order:
        left = [entry for entry in entries if entry.limit and fills[entry.name] < entry.shares]
        prices = [price for price in prices if not any(e.accepts(price) and e.limit != price for e in left)]
    return min(prices, key=lambda price: abs(price - wanted)) if shares else 0, shares, fills


def tomorrow_at(rulebook, time_of_day):
    market = new_market(rulebook=rulebook)
    for command in (Tick(market.day.end_ns), Calendar(False).day_at(market.day.end_ns)):
        sequencer.apply(market, command)
    sequencer.apply(market, Tick(day.time_of(market, time_of_day)))
    return market


@pytest.mark.parametrize(
    ("rulebook", "entered", "held", "kind"),
    [
        ("standard", "09:00", "09:30", "opening"),
        ("arca", "07:30", "08:00", "opening"),
        ("arca", "09:00", "09:30", "market_order_auction"),
    ],
)
def test_an_auction_agrees_with_the_reference(rulebook, entered, held, kind):
    early, traded = held == "08:00", 0
    for seed in range(300):
        rng, market = random.Random(seed), tomorrow_at(rulebook, entered)
        middle, entries = rng.choice((4990, 5000, 5010)), []
        for number in range(rng.randint(1, 14)):
            limit = (middle + rng.randint(-6, 6)) * CENT if early or rng.random() < 0.8 else terms.AT_MARKET
            limit = limit if rng.random() < 0.95 else rng.choice((4900, 5100)) * CENT  # a stray price
            display = 100 if limit and rng.random() < 0.2 else 0
            entry = Entry(str(number), rng.random() < 0.5, rng.choice((100, 100, 150, 300, 1000)), limit, display)
            order = NewOrder("A", entry.name, "ACME", BUY if entry.buys else SELL, entry.shares, limit)
            order.time_in_force = terms.EXTENDED if early else terms.DAY
            order.extras = Extras(display=display) if display else None
            entries.append(entry)
            sequencer.apply(market, order)
        price, shares, fills = reference(entries, rulebook == "standard")
        indicated = market.rulebook.indication(market, market.books["ACME"])
        assert indicated.shares == shares, seed
        if kind == "market_order_auction":
            buys, sells = (sum(e.shares for e in entries if e.buys == side and not e.limit) for side in (True, False))
            assert indicated.imbalance == max(0, buys - shares) - max(0, sells - shares), seed
            if indicated.imbalance or buys == sells > 0:
                # Only market orders meet, and with no NBBO they do so at the indicative price.
                price, fills = price or CLOSE, allocate([entry for entry in entries if not entry.limit], CLOSE)
        filled = Counter()
        for event in sequencer.apply(market, Tick(day.time_of(market, held))):
            if isinstance(event, Trade) and event.kind == kind:
                assert event.price == price, seed
                filled.update({event.buyer.client_id: event.shares, event.seller.client_id: event.shares})
        assert filled == fills, seed
        traded += bool(fills)
    assert traded > 150


def test_the_packaged_arca_market_plays_its_day():
    exchange = PrivateExchange(load(packaged.CONFIG / "arca.toml"))
    try:
        exchange.quote("EAST", "ACME", "50.00", "50.10")
        bought = exchange.buy("ACME", 200)
        exchange.sell("ACME", 200)
        resting = exchange.buy("CRUX", 100, "12.70")
        exchange.set_clock("2026-03-02T08:00:00")
        assert exchange.http("GET", "/api/books/ACME")["auction"]["matched"] == 200
        exchange.set_clock("2026-03-02T09:30:00")
        assert [(fill.shares, str(fill.price)) for fill in bought.fills] == [(200, "50.05")]
        assert [level.size for level in exchange.book("CRUX").bids] == [100]
        exchange.set_clock("2026-03-02T20:00:00")
        assert resting.status == "expired"
        assert exchange.buy("ACME", 100, "50.00").status == "rejected"
    finally:
        exchange.close()
