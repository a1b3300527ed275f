"""An internal error costs one request. The errors are planted in a real process."""

import json

import pytest
from support import markets
from support.markets import ACME, run
from support.planting import roundlot_with

pytestmark = pytest.mark.slow

BOLT = '[[instruments]]\nsymbol = "BOLT"\nprevious_close = "20.00"\n'
# Each raises whenever its case comes up, as a real fault does.
FAULTS = """
from exchange.auctions import daily
from exchange.configuration import configure
from exchange.market import Market
from exchange.matching import tape
from exchange.operations import corporate_actions, halts
from exchange.orders import activation, away_answers
from gateways.market_data.subscription import Subscription
from gateways.order_entry.mass_requests import MassRequests
from gateways.order_entry.reports import Reporter

def plant(owner, name, when):
    real = getattr(owner, name)
    def failing(*arguments, **options):
        hit, result = when(*arguments), real(*arguments, **options)
        if hit:
            raise ZeroDivisionError("planted")
        return result
    setattr(owner, name, failing)

plant(tape, "trade", lambda market, incoming, resting, shares, *_: shares == 13)
plant(Reporter, "send", lambda self, session, report, *_: report.client_id == "unanswerable")
plant(Market, "end", lambda self, order, *_: order.client_id == "endless")
plant(away_answers, "_give_back", lambda market, child: child.parent.client_id == "stuck")
plant(configure, "enrol", lambda *_: True)
plant(MassRequests, "status", lambda *_: True)
plant(halts, "halt", lambda market, symbol, why, *_: why == "failing")
plant(activation, "on_timer", lambda market, order_id, session: session == "B")
plant(daily, "_run", lambda market, book, *_: book.symbol == "BOLT")
plant(away_answers, "filled", lambda market, fill: fill.shares == 13)
plant(corporate_actions, "_apply", lambda *_: True)
plant(Subscription, "send_update", lambda self, *_: self.request_id == "failing")
"""
STOPPED = "an internal error stopped it, and nothing was changed: fault"


@pytest.fixture
def faulty(start, monkeypatch):
    monkeypatch.setenv("ROUNDLOT_STOP_ON_FAULT", "0")
    monkeypatch.setattr(markets, "ROUNDLOT", roundlot_with(FAULTS))
    return lambda **options: start(process=True, instruments=ACME + BOLT, **options)


def status(market):
    return market.http("/api/status")[1]


def halted(market):
    return [halt["symbol"] for halt in status(market)["halts"]]


def comes_back_whole(market, *symbols):
    books = [market.book(symbol) for symbol in symbols]
    market.kill()
    assert [market.start().book(symbol) for symbol in symbols[:1]] + [market.book(s) for s in symbols[1:]] == books
    assert "rebuilt" not in market.log.read_text()


def test_a_fault_in_matching_costs_only_that_order(faulty):
    market = faulty()
    seller, buyer = market.client("A"), market.client("B")
    seller.send("V", "262=v|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55=ACME")
    seller.order("s1", "sell", 100, "50.00")
    seller.order("s2", "sell", 100, "50.01")
    seller.drain()
    terms = "55=ACME|54=1|40=2|44=50.01|60=20260302-15:00:00"
    together = [buyer.build("D", f"11={name}|38={size}|{terms}") for name, size in (("a", 10), ("b", 103), ("c", 20))]
    buyer.write(b"".join(together))
    told = buyer.drain()
    assert [(m[11], m[150]) for m in told] == [("a", "0"), ("a", "F"), ("b", "8"), ("c", "0"), ("c", "F")]
    assert (told[2][58], told[2][38]) == (f"{STOPPED} 1 in the exchange's log", "103")
    assert [int(m[34]) for m in told] == [2, 3, 4, 5, 6]
    heard = seller.drain()
    assert [m[14] for m in heard if m[35] == "8"] == ["10", "30"]
    assert [e[271] for m in heard if m[35] == "X" for e in m.entries(279) if e[269] == "2"] == ["10", "20"]
    assert market.book() == ([], [("50.00", 70), ("50.01", 100)])

    (logged,) = [line for line in map(json.loads, market.log.read_text().splitlines()) if line["level"] == "error"]
    assert ("11=b|" in logged["request"], "ZeroDivisionError: planted" in logged["exception"]) == (True, True)
    assert (status(market)["faults"], status(market)["last_fault"]["file"]) == (1, logged["file"])
    assert "roundlot_faults_total 1.0" in market.http("/metrics")[1]
    again = run("reproduce", logged["file"])
    assert (again.returncode, again.stdout.splitlines()[-1]) == (1, "ZeroDivisionError: planted")
    assert STOPPED in run("explain", "b", "--config", market.config).stdout
    assert run("audit", "--config", market.config).returncode == 0
    comes_back_whole(market, "ACME")


def test_a_fault_in_answering_takes_back_every_report(faulty):
    market = faulty()
    seller, buyer = market.client("A"), market.client("B")
    seller.order("s", "sell", 100, "50.00")
    buyer.order("b", "buy", 100, "49.00")
    seller.expect("150=0")
    buyer.expect("150=0")
    buyer.order("unanswerable", "buy", 100, "50.00")
    buyer.replace("unanswerable", "b", "buy", 100, "50.00")
    buyer.cancel("unanswerable", "b", "buy")
    buyer.send("H", "11=b|55=ACME|54=1")
    buyer.expect("35=8|150=8", "35=9|434=2|39=0|41=b", "35=9|434=1|39=0", "35=j|372=H|380=0")
    seller.expect()
    code, answer = market.http("/api/halt", {"symbol": "ACME", "why": "failing"})
    assert (code, answer["error"], halted(market)) == (500, f"{STOPPED} 5 in the exchange's log", [])
    assert market.book() == ([("49.00", 100)], [("50.00", 100)])
    comes_back_whole(market, "ACME")


def test_a_timer_that_always_fails_halts_its_symbol_and_the_others_fire(faulty):
    market = faulty()
    a, b = market.client("A"), market.client("B")
    for client, symbol, price, second in ((a, "ACME", "49.00", 1), (b, "BOLT", "19.00", 2), (a, "ACME", "48.00", 3)):
        client.order(f"t{second}", "buy", 100, price, f"59=6|126=20260302-15:00:0{second}", symbol)
        client.expect("150=0")
    market.wait(5)
    a.expect("11=t1|150=C", "11=t3|150=C")
    assert halted(market) == ["BOLT"]
    b.cancel("c", "t2", "buy", "BOLT")
    b.expect("150=4")
    comes_back_whole(market, "ACME", "BOLT")
    assert halted(market) == ["BOLT"]


def test_an_opening_that_fails_halts_only_its_symbol(faulty):
    market = faulty(clock='mode = "manual"\nstart = 2026-03-02T09:29:00')
    client = market.client()
    for symbol, price in (("ACME", "50.00"), ("BOLT", "20.00")):
        client.order(f"b{symbol}", "buy", 100, price, symbol=symbol)
        client.order(f"s{symbol}", "sell", 100, price, symbol=symbol)
    client.drain()
    market.wait(120)
    client.expect("11=bACME|39=2", "11=sACME|39=2")
    assert (halted(market), status(market)["phase"]) == (["BOLT"], "core")


def test_a_venues_fill_that_fails_goes_to_the_error_account(faulty):
    market = faulty(venues="X")
    client, venue = market.client(), market.venues["X"]
    venue.quote("49.00", 100, "50.00", 100)
    client.order("b", "buy", 100, "50.00")
    client.expect("150=0")
    (child,) = venue.expect("35=D")
    for _ in range(2):  # the venue repeats itself
        venue.executions = 0
        venue.fill(child, 13, "50.00", status=1)
    venue.expect()
    client.expect()
    assert halted(market) == ["ACME"]
    assert [held["shares"] for held in market.http("/api/error-account")[1]["positions"]] == [13]
    comes_back_whole(market, "ACME")


def test_an_ex_date_that_fails_does_not_hold_up_midnight(faulty):
    market = faulty()
    client = market.client()
    client.order("a", "buy", 100, "49.00", "59=1")
    client.order("b", "buy", 100, "19.00", "59=1", "BOLT")
    client.drain()
    assert market.http("/api/corporate-actions", {"symbol": "ACME", "ex_date": "2026-03-03", "cash": "1"})[0] == 200
    market.clock("2026-03-03T09:00:00")
    client.expect("11=a|150=4")
    assert (halted(market), status(market)["open_orders"]) == (["ACME"], 1)


def test_a_subscription_that_always_fails_is_ended(faulty):
    market = faulty()
    a, b = market.client("A"), market.client("B")
    for client, name in ((a, "failing"), (b, "sound")):
        client.send("V", f"262={name}|263=1|264=0|265=1|267=1|269=0|146=1|55=ACME")
        client.expect("35=W")
    b.order("b", "buy", 100, "49.00")
    b.expect("150=0", "35=W|270=49.00")
    assert a.drain()[-1].shows("35=Y|262=failing")
    b.order("c", "buy", 100, "48.00")
    b.expect("150=0", "35=X|270=48.00")
    assert status(market)["faults"] == 1


def test_a_fault_that_was_not_planted_fails_a_test(start, monkeypatch):
    monkeypatch.setattr(markets, "ROUNDLOT", roundlot_with(FAULTS))
    market = start(process=True)
    client = market.client()
    client.order("unanswerable", "buy", 100, "49.00")
    assert (client.until_closed(), market.process.wait(15)) == ([], 1)


def test_what_is_not_a_faults_file_is_refused(tmp_path):
    (tmp_path / "other.json").write_text("{}")
    for name, why in (("other.json", "is not a file from"), ("none.json", "cannot read")):
        result = run("reproduce", tmp_path / name)
        assert (result.returncode, why in result.stderr) == (2, True)


def test_both_sides_of_a_cross_that_fails_are_rejected(faulty):
    market = faulty(exchange='rulebook = "chx"')
    client, sides = market.client(), "552=2|54=1|11=buy|38=13|54=2|11=sell|38=13"
    client.send("s", f"548=x|549=1|550=0|{sides}|55=ACME|60=20260302-15:00:00|40=2|44=50.00")
    client.expect("11=buy|150=8|54=1", "11=sell|150=8|54=2")
    assert status(market)["faults"] == 1


@pytest.mark.parametrize("when", ["the close", "a disconnect"])
def test_an_order_that_cannot_be_ended_is_dropped_and_the_others_end_as_usual(faulty, when):
    market = faulty(tables=f'[[sessions]]\ncomp_id = "A"\ncancel_on_disconnect = {str(when != "the close").lower()}\n')
    client = market.client()
    for name, symbol in (("before", "ACME"), ("endless", "ACME"), ("after", "BOLT")):
        client.order(name, "buy", 100, "19.00", symbol=symbol)
    client.drain()
    if when == "the close":
        market.clock("2026-03-03T10:00:00")
        client.expect("11=before|150=C", "11=after|150=C")
    else:
        client.logout()
        market.client()
    assert (halted(market), status(market)["open_orders"]) == (["ACME"], 0)
    assert "ended without a report" in market.log.read_text()
    assert run("audit", "--config", market.config).returncode == 0
    comes_back_whole(market, "ACME", "BOLT")


def test_an_order_whose_shares_cannot_come_back_does_not_wait_for_ever(faulty):
    market = faulty(venues="X")
    client, venue = market.client(), market.venues["X"]
    venue.quote("49.00", 100, "50.00", 100)
    client.order("stuck", "buy", 100, "50.00")
    client.expect("150=0")
    venue.decline(*venue.expect("35=D"))
    venue.expect()
    market.wait(5)
    assert (halted(market), status(market)["open_orders"]) == (["ACME"], 0)


def test_a_logon_whose_enrolment_fails_is_refused(faulty):
    market = faulty(fix="accept_any_comp_id = true")
    assert market.connect("GUEST").logon()[35] == "5"
    assert market.http("/api/sessions")[0] == 200


def test_two_failed_ioc_orders_in_a_row_mark_their_symbol_manual(faulty):
    market = faulty()
    a, b = market.client("A"), market.client("B")

    def manual_after(*sizes):
        for shares in sizes:
            b.order(f"b{b.seq}", "buy", shares, "50.00", "59=3")
            b.drain()
        return market.http("/api/books/BOLT/manual", {"off": True})[1]["manual"]

    a.order("s", "sell", 1000, "50.00")
    a.expect("150=0")
    assert manual_after(13, 100, 13) == []
    assert manual_after(13) == ["ACME"]
    comes_back_whole(market, "ACME")
    assert market.http("/api/books/BOLT/manual", {"off": True})[1]["manual"] == ["ACME"]
