"""The simulated traders, as a client meets them."""

import itertools
import math
from decimal import Decimal
from statistics import fmean, pstdev

import pytest
from support import markets
from support.living import CALM, fills, increments, living, middle, nbbo
from support.markets import ACME, SESSIONS, run
from support.planting import roundlot_with

from gateways.audit.journal import audit_journal
from gateways.history import lobster
from gateways.history.replay import History
from gateways.replay.facts import measure
from gateways.simulation.living.fair_price import FairPrice
from gateways.support import packaged

pytestmark = pytest.mark.slow

TAPE = "262=t|263=1|264=1|267=1|269=2|146=1|55=ACME|207=NBBO"
CALL = "ACME260619C00050000"
PUT = "ACME260619P00050000"
CHAIN = '[[chains]]\nunderlying = "ACME"\nunderlying_close = "50"\nexpiries = [2026-06-19]\nstrikes = ["50"]\n'
SPECIALIST = '[[sessions]]\ncomp_id = "S"\nroles = ["specialist"]\nsimulated = true\n'


def stopped_and_audited(market):
    market.stop()
    verdict = audit_journal(str(market.folder / "data"))
    assert verdict.violations == []
    return History(str(market.folder / "data"))


def tape_of(history):
    return [event for _, _, events in history.replay() for event in events if type(event).__name__ == "Trade"]


def test_orders_that_join_the_quote_fill_and_the_nbbo_is_never_locked(start):
    market = living(start)
    client, watcher = market.client(), market.client("B")
    reports = []
    for turn in range(4):
        bid, offer = nbbo(watcher)
        client.order(f"b{turn}", "buy", 100, bid)
        client.order(f"s{turn}", "sell", 100, offer)
        reports += client.drain()
        assert not fills(reports) or turn
        for _ in range(20):
            market.wait(1)
            middle(watcher)
    done = {name for name, *_ in fills(reports + client.drain())}
    assert len(done) >= 5
    assert {name[0] for name in done} == {"b", "s"}
    stopped_and_audited(market)


def test_a_bid_far_through_the_market_is_filled_or_lifts_the_price(start):
    market = living(start)
    client, watcher = market.client(), market.client("B")
    before = middle(watcher)
    client.order("b", "buy", 100_000, "51.00")
    market.wait(30)
    got = fills(client.drain())
    assert {venue for _, venue, _, _ in got} == {"ROUNDLOT", "EAST", "LAKE"}
    assert sum(shares for *_, shares in got) > 50_000
    assert middle(watcher) > before


def test_a_seed_repeats_however_the_clock_is_stepped(start):
    def play(seed, steps):
        market = living(start, seed)
        client = market.client()
        reports = []
        for turn in range(6):
            client.order(f"o{turn}", ("buy", "sell")[turn % 2], 900, None)
            reports += client.drain()
            for _ in range(steps):
                market.wait(2 / steps)
        return fills(reports + client.drain()), market.book()

    assert play(7, 1) == play(7, 8) != play(8, 1)


def test_heavy_buying_lifts_the_price(start):
    market = living(
        start, instruments=ACME + 'volatility_percent = "0.5"\nactivity = 1\nspread = "0.01"\ndepth = 1000\n'
    )
    client, watcher = market.client(), market.client("B")
    before = middle(watcher)
    for turn in range(60):
        client.order(f"b{turn}", "buy", 30_000, None)
        client.drain()
        market.wait(0.1)
    assert middle(watcher) - before > 0.02


def test_part_of_a_clients_impact_decays():
    fair = FairPrice(50.0 * 10**6, 0.02, 0)
    fair.absorb(100_000, 0, 4_000_000, 4500)
    at_once, soon, for_good = (fair.at(seconds * 10**9) / 10**6 - 50 for seconds in (0, 30, 3600))
    assert at_once == pytest.approx(50 * 0.02 * math.sqrt(100_000 / 4_000_000), rel=0.05)
    assert at_once > soon > for_good == pytest.approx(at_once / 3, rel=0.1)


@pytest.mark.large_book
def test_the_flow_resembles_a_real_stocks(start):
    market = living(start)
    market.wait(600)
    market.stop()
    rows = lobster.messages(History(str(market.folder / "data")), "ACME")
    facts = measure([row for row in rows if row.kind <= lobster.EXECUTE])
    assert 0.85 < facts.cancelled < 0.95
    assert 0.2 < facts.odd_lots < 0.5
    assert 1 < facts.volatility_percent < 3.5
    assert facts.burstiness > 1.8
    assert facts.sign_memory > 0.2
    assert facts.kurtosis > 2
    assert facts.volatility_memory > 0


@pytest.mark.parametrize(("close", "spread"), [("0.85", "0.0004"), ("5", "0.01"), ("500", "0.05")])
def test_the_spread_suits_the_price(start, close, spread):
    market = living(start, instruments=CALM.replace("50.00", close))
    watcher, spreads = market.client(), []
    for _ in range(20):
        market.wait(1)
        bid, offer = nbbo(watcher)
        spreads.append(offer - bid)
    assert 0.6 < fmean(spreads) / float(spread) < 1.8


def test_a_price_passes_through_a_dollar_on_the_right_ticks(start):
    market = living(start, instruments=CALM.replace("50.00", "0.97"))
    watcher = market.client()
    market.http("/api/simulation/ACME/trend", {"percent": 10, "seconds": 20})
    market.wait(21)
    assert nbbo(watcher)[0] > 1
    assert all(len(side) >= 5 for side in market.book())
    rejected = [
        e for _, _, events in stopped_and_audited(market).replay() for e in events if "Rejected" in str(type(e))
    ]
    assert rejected == []


def test_dictated_events(start):
    market = living(start, instruments=CALM)
    watcher = market.client()

    def ctl(*words):
        assert market.http(f"/api/simulation/ACME/{words[0]}", words[1])[0] == 200

    def moves():
        mids = [middle(watcher) for _ in range(15) if not market.wait(2)]
        return pstdev(math.log(after / before) for before, after in itertools.pairwise(mids))

    ctl("jump", {"percent": -20})
    assert middle(watcher) == pytest.approx(40, abs=0.1)
    ctl("trend", {"percent": 10, "seconds": 20})
    market.wait(10)
    assert 41 < middle(watcher) < 43
    market.wait(15)
    assert middle(watcher) == pytest.approx(44, abs=0.3)
    calm = moves()
    ctl("burst", {"times": 10, "seconds": 30})
    assert moves() > 3 * calm
    ctl("dry-up", {"seconds": 10})
    bid, offer = nbbo(watcher)
    assert offer - bid >= Decimal("0.05")
    assert max(size for _, size in market.book()[0]) == 100
    market.wait(11)
    bid, offer = nbbo(watcher)
    assert offer - bid <= Decimal("0.03")
    stopped_and_audited(market)


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("NOPE/jump", {"percent": 5}, 404, "unknown symbol NOPE"),
        ("ACME/jump", {"percent": -100}, 400, "percent"),
        ("ACME/trend", {"percent": 5, "seconds": 0}, 400, "seconds"),
    ],
)
def test_an_impossible_event_says_why(start, path, body, status, words):
    answer = living(start).http(f"/api/simulation/{path}", body)
    assert (answer[0], words in str(answer[1])) == (status, True)


def test_without_own_book_our_book_is_quiet_and_an_event_says_what_it_needs(start):
    market = start(SESSIONS + '[[venues]]\nname = "EAST"\n')
    market.wait(60)
    assert market.book() == ([], [])
    status, answer = market.http("/api/simulation/ACME/jump", {"percent": 5})
    assert (status, "own_book = true" in str(answer)) == (409, True)


def test_a_halt_stops_every_market_and_an_auction_reopens_ours(start):
    market = living(start)
    watcher = market.client()
    watcher.send("V", TAPE)
    market.wait(40)
    assert {entry[275] for entry in increments(watcher.drain())} == {"ROUNDLOT", "EAST", "LAKE"}
    market.http("/api/halt", {"symbol": "ACME"})
    market.wait(300)
    assert increments(watcher.drain()) == []
    market.http("/api/resume", {"symbol": "ACME"})
    assert "reopening" in increments(watcher.drain())[0][58]
    market.wait(10)
    assert increments(watcher.drain())
    stopped_and_audited(market)


def test_a_step_of_days_skips_the_flow_and_says_so_and_a_split_moves_the_price(start):
    market = living(start, instruments=CALM)
    split = {"symbol": "ACME", "ex_date": "2026-03-04", "split": "2:1"}
    assert market.http("/api/corporate-actions", split)[0] == 200
    assert "flow" not in market.http("/api/clock", {"advance_seconds": 5})[1]
    assert "skipped" in market.http("/api/clock", {"to": "2026-03-05T11:00:00"})[1]["flow"]
    assert middle(market.client()) == pytest.approx(25, abs=0.3)
    market.wait(30)
    assert {trade.time_ns // 86_400 // 10**9 % 7 for trade in tape_of(stopped_and_audited(market))} <= {4, 0}


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_after_a_restart_the_price_carries_on_and_a_resting_order_still_fills(start, how):
    market = living(start, instruments=CALM, process=True)
    market.http("/api/simulation/ACME/jump", {"percent": 10})
    market.wait(30)
    client = market.client()
    before = middle(client)
    client.order("s", "sell", 100, "56.00")
    client.drain()
    getattr(market, how)()
    client = market.start().client()
    assert middle(client) == pytest.approx(before, abs=0.2)
    assert len(market.book()[0]) <= 12
    market.http("/api/simulation/ACME/trend", {"percent": 3, "seconds": 10})
    market.wait(12)
    assert fills(client.drain()) == [("s", "ROUNDLOT", "56.00", 100)]
    stopped_and_audited(market)


@pytest.mark.large_book
def test_a_symbol_wakes_when_it_is_added_traded_or_watched_and_rests_again(start):
    many = "".join(f'[[instruments]]\nsymbol = "S{n}"\nprevious_close = "20"\nactivity = 0.1\n' for n in range(200))
    market = living(start, instruments=many)
    client = market.client()
    books = market.background.server.exchange.market.books

    def is_lively(symbol):
        return bool(books[symbol].bids.levels)

    assert [n for n in range(200) if is_lively(f"S{n}")] == list(range(8))
    client.order("b", "buy", 100, None, symbol="S150")
    assert client.drain()[-1].shows("39=2")
    client.send("V", "262=w|263=1|264=1|267=2|269=0|269=1|146=1|55=S199")
    assert len(client.drain()[0].entries(269)) == 2
    assert market.http("/api/instruments", {"symbol": "NEW", "previous_close": "7.50"})[0] == 200
    assert middle(client, "NEW") == pytest.approx(7.5, abs=0.05)
    market.wait(60)
    assert market.http("/api/instruments/NEW/remove", {})[0] == 200
    market.wait(700)
    assert (is_lively("S150"), is_lively("S199"), is_lively("S0")) == (False, True, True)


@pytest.mark.large_book
@pytest.mark.parametrize("rulebook", ["standard", "nsx", "bex", "chx", "arca"])
def test_a_whole_day_keeps_the_hours_and_the_audit_is_clean(start, rulebook):
    slow = ACME + 'activity = 0.03\nvolatility_percent = "0.5"\nspread = "0.05"\n'
    market = living(start, instruments=slow, at="2026-03-02T03:00:00", exchange=f'rulebook = "{rulebook}"')
    assert market.book() == ([], [])
    market.clock("2026-03-02T12:00:00")
    assert all(market.book())
    market.clock("2026-03-03T01:00:00")
    assert market.book() == ([], [])
    kinds = {trade.kind for trade in tape_of(stopped_and_audited(market))}
    auctions = {"standard": {"opening", "closing"}, "arca": {"opening", "market_order_auction"}}
    assert kinds >= {"", *auctions.get(rulebook, ())}


def test_the_packaged_arca_day_has_an_imbalance_and_tracking_orders(start):
    text = (packaged.CONFIG / "arca.toml").read_text()
    acme = text[text.index("[[instruments]]") :].split("\n\n")[0] + "\nactivity = 1\n"
    market = living(start, instruments=acme, at="2026-03-02T09:00:00", exchange='rulebook = "arca"')
    market.clock("2026-03-02T09:29:00")
    assert market.http("/api/books/ACME")[1]["auction"]["imbalance"]
    market.clock("2026-03-02T09:38:00")
    trades = tape_of(stopped_and_audited(market))
    assert any(trade.extended_hours and not trade.kind for trade in trades)
    assert any("TRACKING" in (trade.buyer.order_type, trade.seller.order_type) for trade in trades)


def test_premiums_follow_the_underlying_and_customers_trade(start):
    chain = CHAIN + 'volatility_percent = "2"\n'
    market = living(start, tables=SESSIONS + SPECIALIST, instruments=chain, exchange='rulebook = "phlx"')
    watcher = market.client()
    # Black-Scholes at 31.7% a year and 4% interest, with 109 days to go.
    assert (middle(watcher, CALL), middle(watcher, PUT)) == pytest.approx((3.74, 3.15), abs=0.1)
    assert market.http("/api/simulation/ACME/jump", {"percent": 20})[0] == 200
    assert (middle(watcher, CALL), middle(watcher, PUT)) == pytest.approx((11.16, 0.57), abs=0.15)
    watcher.order("b", "buy", 5, None, symbol=CALL)
    market.wait(300)
    assert sum(shares for *_, shares in fills(watcher.drain())) == 5
    trades = tape_of(stopped_and_audited(market))
    assert any(trade.buyer.session.startswith("SIM") or trade.seller.session.startswith("SIM") for trade in trades)


def test_a_simulated_order_can_be_explained(start):
    market = living(start)
    market.wait(20)
    trade = market.http("/api/trades")[1]["trades"][0]
    names = [trade[side].split()[-1] for side in ("buyer", "seller")]
    for name in names:
        told = run("explain", name, "--config", market.config).stdout
        assert f"{name} from SIM " in told
        assert f"at {trade['price']} here" in told


def test_no_client_can_log_on_as_the_simulated_traders(start):
    market = living(start, fix="accept_any_comp_id = true")
    reply = market.connect("SIM MAKER").logon()
    assert reply is None or reply[35] == "5"


def test_the_flow_goes_on_after_an_internal_error(start, monkeypatch):
    fault = """
from exchange.matching import tape
real = tape.trade
def failing(market, incoming, resting, shares, *rest, **options):
    result = real(market, incoming, resting, shares, *rest, **options)
    assert incoming.client_id != "bad" and incoming.id % 7, "planted"
    return result
tape.trade = failing
from gateways.simulation.living.stocks import StockTraders
arrive = StockTraders.arrive
def careless(self):
    assert self.dice.random() > 0.05, "planted in a trader"
    arrive(self)
StockTraders.arrive = careless
"""
    monkeypatch.setattr(markets, "ROUNDLOT", roundlot_with(fault))
    monkeypatch.setenv("ROUNDLOT_STOP_ON_FAULT", "0")
    market = living(start, process=True)
    client = market.client()
    market.wait(5)
    client.order("bad", "buy", 5000, None)
    assert "an internal error" in client.drain()[0][58]
    market.wait(40)
    assert all(len(side) >= 5 for side in market.book())
    assert middle(client) == pytest.approx(50, abs=0.5)
    assert len(tape_of(stopped_and_audited(market))) > 5
    assert all(words in market.log.read_text() for words in ("in a simulated venue", "planted in a trader"))


def test_under_a_running_clock_our_book_trades_and_children_reach_the_venues(start):
    market = living(start, clock="", process=True, instruments=ACME + "activity = 50\n")
    client = market.client()
    client.send("V", TAPE)
    seen = set()
    while seen != {"ROUNDLOT", "EAST", "LAKE"}:
        seen |= {entry[275] for entry in increments([client.read()])}
    client.order("b", "buy", 5000, None)
    while client.read().get(30, "ROUNDLOT") == "ROUNDLOT":
        pass
    assert {"SIM MAKER", "SIM TAKER"} & {trade["buyer"][:9] for trade in market.http("/api/trades")[1]["trades"]}


def many_symbols(count):
    return "".join(f'[[instruments]]\nsymbol = "S{n}"\nprevious_close = "50"\nactivity = 0.1\n' for n in range(count))


@pytest.mark.large_book
def test_a_symbol_stays_awake_for_a_waiting_order_and_for_a_trend(start):
    market = living(start, instruments=many_symbols(11), at="2026-03-02T09:10:00")
    client = market.client()
    client.order("day", "buy", 100, "55.00", symbol="S8")
    client.order("open", "buy", 100, None, "59=2", symbol="S9")
    market.http("/api/simulation/S10/trend", {"percent": 20, "seconds": 1200})
    client.drain()
    market.wait(1205)
    assert {name: round(float(price)) for name, _, price, _ in fills(client.drain())} == {"day": 50, "open": 50}
    assert middle(client, "S10") == pytest.approx(60, abs=1)


@pytest.mark.large_book
def test_more_wanted_symbols_than_places_take_turns(start):
    market = living(start, instruments=many_symbols(90))
    client = market.client()
    for number in range(8, 90):
        client.order(number, "buy", 100, None, symbol=f"S{number}")
        client.order(f"rests{number}", "buy", 100, "49.00", symbol=f"S{number}")
    assert sum(shares for *_, shares in fills(client.drain())) == 8200
    books = market.background.server.exchange.market.books
    assert not books["S8"].asks.levels
    market.wait(1)
    assert books["S8"].asks.levels


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_reopening_follows_a_jump_in_the_halt(start, seed):
    market = living(start, seed, instruments=CALM)
    client = market.client()
    market.http("/api/halt", {"symbol": "ACME"})
    market.wait(300)
    market.http("/api/simulation/ACME/jump", {"percent": -10})
    client.order("b", "buy", 500, None)
    client.drain()
    market.http("/api/resume", {"symbol": "ACME"})
    assert {round(float(price)) for _, _, price, _ in fills(client.drain())} == {45}


@pytest.mark.parametrize("rulebook", ["standard", "chx"])
def test_a_reserve_through_the_market_crosses_it_only_until_the_makers_react(start, rulebook):
    market = living(start, exchange=f'rulebook = "{rulebook}"')
    client, watcher = market.client(), market.client("B")
    client.order("b", "buy", 100_000, "51.00", "111=100")
    client.drain()
    for _ in range(20):
        market.wait(0.25)
        middle(watcher)
    assert sum(shares for *_, shares in fills(client.drain())) > 20_000


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_after_a_restart_premiums_carry_on(start, how):
    market = living(start, instruments=CHAIN, exchange='rulebook = "phlx"', process=True)
    market.http("/api/simulation/ACME/jump", {"percent": 20})
    market.wait(300)
    before = middle(market.client(), CALL)
    getattr(market, how)()
    assert middle(market.start().client(), CALL) == pytest.approx(before, abs=0.5)


def test_a_venues_faults_are_timed_by_the_manual_clock(start):
    market = living(start, instruments=CALM)
    client = market.client()

    def is_up():
        return market.http("/api/venues")[1]["venues"][0]["connected"]

    market.http("/api/venues/EAST/faults", {"disconnect_ms": 60_000})
    market.wait(59)
    assert not is_up()
    market.wait(2)
    assert is_up()
    for venue in ("EAST", "LAKE"):
        market.http(f"/api/venues/{venue}/faults", {"late_percent": 100, "late_ms": 500})
    client.order("b", "buy", 3000, "50.50", "59=0")
    client.drain()
    for venue in ("EAST", "LAKE"):
        market.http(f"/api/venues/{venue}/faults", {"late_percent": 0})
    for seconds, are_owed in ((0.49, True), (0.02, False)):
        market.wait(seconds)
        assert any(venue["unanswered"] for venue in market.http("/api/venues")[1]["venues"]) == are_owed


def test_the_least_activity_still_fills_the_book(start):
    assert all(living(start, instruments=ACME + "activity = 1e-300\n").book())
