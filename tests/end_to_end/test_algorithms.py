"""What an algorithm's author gets: the tape, the day's figures, the book by order, exports, the report and a fit."""

import csv
import io
import re
import tomllib
from collections import Counter
from decimal import Decimal

import pytest
from support.documents import ROOT
from support.living import CALM, increments, living
from support.markets import SESSIONS, run

pytestmark = pytest.mark.slow

FIGURES = "267=5|269=4|269=5|269=7|269=8|269=B|146=1|55=ACME"


def figures(client, national=""):
    client.send("V", f"262=f|263=0|264=0|{FIGURES}{national}")
    return {entry[269]: entry[271 if entry[269] == "B" else 270] for entry in client.drain()[-1].entries(269)}


def trade(seller, buyer, name, shares, price):
    seller.order(name, "sell", shares, price)
    seller.drain()
    buyer.order(name, "buy", shares, price)
    buyer.drain()


def exported(market, *words):
    done = run("export", *words, "--config", market.config)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_days_figures_here_and_on_all_markets_follow_a_bust_a_restart_and_midnight(start):
    market = start(venues="X")
    a, b = market.client(), market.client("B")
    assert figures(b) == {"5": "50.00", "B": "0"}
    for name, price in enumerate(["50.10", "50.30", "49.90", "50.00"]):
        trade(a, b, name, 100, price)
    market.venues["X"].send("X", "268=1|279=0|269=2|55=ACME|270=51|271=700")
    market.venues["X"].expect()
    assert figures(b) == {"4": "50.10", "5": "50.00", "7": "50.30", "8": "49.90", "B": "400"}
    assert figures(b, "|207=NBBO") == {"4": "50.10", "5": "50.00", "7": "51.00", "8": "49.90", "B": "1100"}
    b.send("V", f"262=live|263=1|264=0|{FIGURES}")
    b.drain()
    assert market.http("/api/trades/2/bust", {"own_motion": True})[0] == 200
    assert [(e[279], e[269], e.get(271, e[270])) for e in increments(b.drain())] == [
        ("1", "7", "50.10"),
        ("1", "B", "300"),
    ]
    b = market.restart().client("B")
    assert figures(b, "|207=NBBO") == {"4": "50.10", "5": "50.00", "7": "51.00", "8": "49.90", "B": "1000"}
    market.clock("2026-03-03T09:00:00")
    assert set(figures(market.client()).items()) == {("5", "51.00"), ("B", "0")}


def test_the_book_by_order_shows_the_queue_and_names_nobody(market):
    a, b = market.client(), market.client("B")
    a.order("first", "buy", 100, "49.99")
    a.order("reserve", "buy", 900, "49.99", "111=200")
    a.order("hidden", "buy", 500, "49.99", "111=0")
    a.drain()
    b.send("V", "262=o|263=1|264=0|266=N|267=1|269=0|146=1|55=ACME")
    (snapshot,) = b.drain()
    first, second = snapshot.entries(269)
    assert (first[271], second[271]) == ("100", "200")
    assert {tag for entry in (first, second) for tag in entry} == {269, 270, 271, 37}
    b.order("s", "sell", 40, "49.99")
    assert [(e[279], e[37], e[271]) for e in increments(b.drain())] == [("1", first[37], "60")]
    a.replace("larger", "first", "buy", 300, "49.99")
    a.drain()
    gone, added = sorted(increments(b.drain()), key=lambda entry: entry[279], reverse=True)
    assert (gone[279], gone[37], added[279], added[271]) == ("2", first[37], "0", "260")
    assert int(added[37]) > int(second[37])


def test_increments_by_order_and_the_lobster_file_both_add_up_to_the_book(start):
    market = living(start)
    watcher = market.client()
    watcher.send("V", "262=o|263=1|264=0|266=N|267=2|269=0|269=1|146=1|55=ACME")
    orders = {entry[37]: entry for entry in watcher.drain()[0].entries(269)}
    market.wait(60)
    for entry in increments(watcher.drain()):
        assert (entry[37] in orders) == (entry[279] != "0")
        orders[entry[37]] = entry if entry[279] != "2" else {**entry, 271: "0"}
    by_feed, by_file = Counter(), Counter()
    for entry in orders.values():
        by_feed[Decimal(entry[270])] += int(entry[271])
    for _, kind, _, size, price, _ in csv.reader(io.StringIO(exported(market, "lobster", "--symbol", "ACME"))):
        by_file[Decimal(price) / 10_000] += int(size) * {"1": 1, "2": -1, "3": -1, "4": -1}[kind]
    book = {Decimal(price): size for side in market.book() for price, size in side}
    assert dict(+by_feed) == dict(+by_file) == book


def test_a_lobster_file_has_each_kind_of_message_and_replays(market, tmp_path):
    a, b = market.client(), market.client("B")
    a.order("shown", "sell", 300, "50.01")
    a.order("hidden", "sell", 100, "50.00", "111=0")
    a.replace("less", "shown", "sell", 250, "50.01")
    a.drain()
    market.wait(1.5)
    b.order("b", "buy", 150, "50.01")
    b.drain()
    a.cancel("c", "less", "sell")
    a.drain()
    market.http("/api/halt", {"symbol": "ACME"})
    text = exported(market, "lobster", "--symbol", "ACME")
    assert text.split() == [
        "36000.000000000,1,1,300,500100,-1",
        "36000.000000000,2,1,50,500100,-1",
        "36001.500000000,5,0,100,500000,-1",
        "36001.500000000,4,1,50,500100,-1",
        "36001.500000000,3,1,200,500100,-1",
        "36001.500000000,7,0,0,-1,-1",
    ]
    (tmp_path / "flow.csv").write_text(text)
    assert run("replay", tmp_path / "flow.csv", "--at-least", 1).returncode == 0


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["export", "lobster"], "one --symbol"),
        (["export", "lobster", "--symbol", "NOPE"], "no symbol NOPE"),
        (["export", "lobster", "--symbol", "ACME", "--date", "2026-03-01"], "no order flow in ACME on that date"),
        (["report"], "say which session with --session: A, B"),
        (["report", "--session", "C"], "no order of C"),
    ],
)
def test_what_cannot_be_written_says_why_and_leaves_no_file(market, tmp_path, words, error):
    trade(market.client(), market.client("B"), "x", 100, "50.00")
    done = run(*words, "--config", market.config, "-o", tmp_path / "out")
    assert (done.returncode, error in done.stderr, (tmp_path / "out").exists()) == (2, True, False)


def test_exports_and_the_report_measure_against_the_nbbo_on_arrival(start, tmp_path):
    market = start(venues="X")
    a, b, x = market.client(), market.client("B"), market.venues["X"]
    x.quote("49.90", 100, "50.20", 100)
    b.order("offer", "sell", 100, "50.10")
    b.drain()
    a.order("<b>&", "buy", 300, "50.10")
    a.order("never", "buy", 100, "49.00")
    a.drain()
    market.wait(2)
    x.send("X", "268=1|279=0|269=2|55=ACME|270=49.90|271=300")
    x.expect()
    b.order("more", "sell", 200, "50.10")
    b.drain()
    for table in ("orders", "trades"):
        rows = [row for row in csv.DictReader(io.StringIO(exported(market, table))) if row["client_order_id"] == "<b>&"]
        assert {(row["arrival_bid"], row["arrival_offer"]) for row in rows} == {("49.90", "50.10")}
    page, shown = reported(market, tmp_path)
    assert shown["Fill rate"] == "75.0%: 300 of 400 shares"
    assert (shown["Time to fill"], shown["VWAP"]) == ("2.000 s", "50.00")
    assert shown["Cost against arrival"] == shown["Cost against VWAP"] == "+20.0 bp"
    assert (page.count('<path class="buy"'), "&lt;b&gt;&amp;" in page, "<b>" in page) == (2, True, False)


def test_replay_keeps_its_journal_and_never_adds_to_one(tmp_path):
    words = ["replay", ROOT / "config/samples/messages.csv", "--data-dir", tmp_path / "kept"]
    assert run(*words).returncode == 0
    assert "No violations" in run("audit", "--data-dir", tmp_path / "kept").stdout
    assert run("report", "--data-dir", tmp_path / "kept", "-o", tmp_path / "r.html").returncode == 0
    assert "has a journal already" in run(*words).stderr


@pytest.mark.large_book
def test_calibrate_finds_the_settings_that_made_a_file(start, tmp_path):
    market = living(start, 5, instruments=CALM + 'spread = "0.10"\ndepth = 2000\n')
    market.wait(600)
    (tmp_path / "WIDE_2026-03-02_message.csv").write_text(exported(market, "lobster", "--symbol", "ACME"))
    done = run("calibrate", tmp_path / "WIDE_2026-03-02_message.csv")
    (fitted,) = tomllib.loads(done.stdout)["instruments"]
    assert fitted["symbol"] == "WIDE"
    assert (float(fitted["spread"]), fitted["depth"]) == pytest.approx((0.10, 2000), rel=0.4)
    assert 0.4 < fitted["activity"] < 2
    assert re.search(r"Orders cancelled +\d+% +\d+%", done.stdout)
    assert all(living(start, instruments=done.stdout).book("WIDE"))


@pytest.mark.parametrize(("file", "error"), [("messages.csv", "needs 120 seconds"), ("quotes.csv", "holds quotes")])
def test_calibrate_says_why_a_file_will_not_do(file, error):
    done = run("calibrate", ROOT / "config/samples" / file)
    assert (done.returncode, error in done.stderr) == (2, True)


def reported(market, tmp_path):
    done = run("report", "--config", market.config, "--session", "A", "-o", tmp_path / "r.html")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "r.html").read_text()
    return page, dict(re.findall(r"<tr><td>([^<]*)</td><td>([^<]*)</td></tr>", page))


def test_the_report_takes_the_last_day_with_fills_and_what_an_order_had_left(market, tmp_path):
    a, b = market.client(), market.client("B")
    a.order("gtc", "buy", 1000, "50.00", "59=1")
    a.drain()
    for day, shares in ((3, 400), (4, 600)):
        b.order(day, "sell", shares, "50.00")
        b.drain()
        market.clock(f"2026-03-0{day}T10:00:00")
    a.order("refused", "buy", 100, "50.001")
    a.drain()
    page, shown = reported(market, tmp_path)
    assert ("A on 2026-03-03" in page, "2026-03-02 10:00:00.000" in page) == (True, True)
    assert (shown["Fill rate"], shown["Orders"]) == ("100.0%: 600 of 600 shares", "1, of which 1 filled whole")


def test_the_report_counts_each_side_of_each_quote(start, tmp_path):
    market = start(SESSIONS.replace('"A"', '"A"\nroles = ["market_maker"]'), venues="X")
    a, b = market.client(), market.client("B")
    market.venues["X"].quote("49.00", 100, "51.00", 100)
    for name in ("q1", "q2"):
        a.send("S", f"117={name}|55=ACME|132=49.90|133=50.10|134=100|135=100")
        a.drain()
        market.wait(5)
    b.order("b", "buy", 100, "50.10")
    b.drain()
    shown = reported(market, tmp_path)[1]
    assert (shown["Fill rate"], shown["Time to fill"]) == ("25.0%: 100 of 400 shares", "5.000 s")
    assert shown["Cost against arrival"] == "-20.0 bp"


def test_after_a_bust_the_last_trade_of_all_markets_may_be_an_away_one(start):
    market = start(venues="X")
    a, b, x = market.client(), market.client("B"), market.venues["X"]
    trade(a, b, "first", 100, "49.99")
    x.send("X", "268=1|279=0|269=2|55=ACME|270=49.98|271=300")
    x.expect()
    trade(a, b, "second", 100, "50.05")
    b = market.restart().client("B")
    for last in ("270=50.05|275=ROUNDLOT", "270=49.98|271=300|275=X"):
        b.send("V", "262=t|263=0|264=1|267=1|269=2|146=1|55=ACME|207=NBBO")
        assert b.drain()[-1].shows(last)
        market.http("/api/trades/2/bust", {"own_motion": True})


def test_an_order_keeps_its_anonymous_number_over_a_restart(market):
    def numbers(client):
        client.send("V", "262=o|263=0|264=0|266=N|267=2|269=0|269=1|146=1|55=ACME")
        return [int(entry[37]) for entry in client.drain()[-1].entries(269)]

    client = market.client()
    client.order("s", "sell", 5000, "50.10", "111=100")
    client.order("b", "buy", 100, "49.90")
    bid, offer = numbers(client)
    assert abs(bid - offer) > 1000  # no gap to count hidden shares by
    assert numbers(market.restart().client()) == [bid, offer]
