"""Removing the instruments and sessions that were added while the exchange ran."""

import shutil

import pytest
from support.markets import run
from support.peers import stamp

from exchange.commands import QuoteEntry, Quotes

pytestmark = pytest.mark.slow


@pytest.fixture
def market(start):
    market = start()
    assert market.http("/api/instruments", {"symbol": "NEW", "previous_close": "10"})[0] == 200
    assert market.http("/api/sessions", {"comp_id": "GUEST", "roles": ["market_maker"]})[0] == 200
    return market


def refusal(market, what):
    status, answer = market.http(f"/api/{what}/remove", {})
    assert status == 409, answer
    return answer["error"].partition("cannot be removed: ")[2]


def sessions(market):
    return [each["session"] for each in market.http("/api/sessions")[1]["sessions"]]


def test_removal_waits_for_orders_trades_and_the_connection(market):
    guest = market.client("GUEST")
    guest.order("a", "buy", 100, "10.00", symbol="NEW")
    guest.drain()
    assert refusal(market, "instruments/NEW") == refusal(market, "sessions/GUEST") == "order 1 of GUEST in NEW is open"
    guest.order("b", "sell", 100, "10.00", symbol="NEW")
    guest.drain()
    assert refusal(market, "instruments/NEW") == "its trade 1 can be ruled on until midnight"
    assert refusal(market, "sessions/GUEST") == "its trade 1 can be ruled on until midnight"
    market.wait(86_400)
    assert refusal(market, "sessions/GUEST") == "it is connected: disconnect or suspend it first"
    guest.logout()
    for words in (("remove-session", "GUEST"), ("remove-instrument", "NEW")):
        assert run("ctl", "--config", market.config, *words).stdout.split() == ["Removed", words[1]]
    assert market.connect("GUEST").logon()[35] == "5"
    assert run("export", "trades", "--config", market.config).stdout.count(",NEW,") == 2
    assert run("audit", "--config", market.config).returncode == 0


def test_only_what_was_added_can_be_removed(market):
    assert refusal(market, "instruments/ACME") == refusal(market, "sessions/A")
    assert refusal(market, "sessions/A") == "the configuration lists it; remove it there, and restart"
    assert market.http("/api/sessions/NOBODY/remove", {}) == (404, {"error": "unknown session NOBODY"})


@pytest.mark.parametrize("from_snapshot", [True, False])
def test_removal_survives_a_restart_and_leaves_nothing_to_a_namesake(market, from_snapshot):
    guest = market.client("GUEST")
    guest.order("a", "buy", 100, "10.00", "59=3", "NEW")
    guest.logout()
    market.http("/api/market-makers", {"session": "GUEST", "symbol": "ACME"})
    market.http("/api/corporate-actions", {"symbol": "NEW", "ex_date": "2026-04-01", "cash": "1"})
    for path, body in (("halt", {"symbol": "NEW"}), ("sessions/GUEST/suspend", {}), ("firms/GUEST/kill", {})):
        assert market.http(f"/api/{path}", body)[0] == 200
    assert [market.http(f"/api/{what}/remove", {})[0] for what in ("instruments/NEW", "sessions/GUEST")] == [200, 200]
    market.stop()
    if not from_snapshot:
        shutil.rmtree(market.folder / "data" / "snapshots")
    assert (sessions(market.start()), market.http("/api/books/NEW")[0]) == (["A", "B"], 404)
    assert market.http("/api/market-makers")[1] == {"market_makers": []}
    assert market.http("/api/corporate-actions")[1] == {"pending": []}

    market.http("/api/instruments", {"symbol": "NEW"})
    market.http("/api/sessions", {"comp_id": "GUEST"})
    guest = market.connect("GUEST", "FIX.4.2")
    assert guest.logon("").shows("35=A|34=1")
    guest.order("b", "buy", 100, "10.00", symbol="NEW")
    guest.expect("150=0")
    assert market.book("NEW") == ([("10.00", 100)], [])


def test_a_subscription_ends_with_its_last_symbol(market):
    a, b = market.client(), market.client("B")
    a.send("V", "262=one|263=1|264=0|267=1|269=0|146=1|55=NEW")
    a.send("V", "262=both|263=1|264=0|267=1|269=0|146=2|55=NEW|55=ACME")
    a.drain()
    market.http("/api/instruments/NEW/remove", {})
    a.expect("35=Y|262=one|58=NEW is no longer listed")
    b.order("b", "buy", 100, "49.00")
    b.drain()
    a.expect("262=both|270=49.00")


def test_a_removed_drop_copy_gets_no_more_reports(market):
    market.http("/api/sessions", {"comp_id": "{COPY}/1", "firm": "A", "drop_copy": True})
    market.client("{COPY}/1").logout()
    assert market.http("/api/sessions/%7BCOPY%7D%2F1/remove", {})[0] == 200
    a = market.client()
    a.order("a", "buy", 100, "49.00")
    a.expect("150=0")
    assert market.http("/api/sessions", {"comp_id": "{COPY}/1"})[1]["next_out"] == 1


def test_an_approved_offering_keeps_its_symbol_and_its_session(start):
    market = start(exchange='rulebook = "arca"', rules="offerings = true")
    market.http("/api/instruments", {"symbol": "NEW", "previous_close": "50"})
    market.http("/api/sessions", {"comp_id": "GUEST"})
    terms = {"session": "GUEST", "shares": 10_000, "price": "50"}
    assert market.http("/api/offerings/NEW/approve", terms)[0] == 200
    assert refusal(market, "instruments/NEW") == refusal(market, "sessions/GUEST") == "a special offering is approved"


def test_a_session_whose_password_is_gone_is_locked_out_and_can_be_removed(market):
    secret = market.folder / "secret"
    secret.write_text("word")
    assert market.http("/api/sessions", {"comp_id": "LOCKED", "password_file": str(secret)})[0] == 200
    secret.unlink()
    market.restart()
    assert [market.connect("LOCKED").logon(extra)[35] for extra in ("141=Y", "141=Y|554=word")] == ["5", "5"]
    assert str(secret) in market.http("/api/sessions")[1]["refused_logons"][0]["why"]
    assert market.http("/api/sessions/LOCKED/remove", {})[0] == 200


def test_a_simulated_makers_quote_does_not_keep_a_symbol(start):
    market = start('[[sessions]]\ncomp_id = "SIM"\nroles = ["market_maker"]\nsimulated = true\n', instruments="")
    market.http("/api/instruments", {"symbol": "NEW"})

    def quote(server):
        server.exchange.manager.begin()
        server.exchange.processor.submit(Quotes("SIM", "q", [QuoteEntry("NEW", 9_000_000, 100)]))

    market.background.call(quote)
    assert market.book("NEW") == ([("9.00", 100)], [])
    assert market.http("/api/instruments/NEW/remove", {})[0] == 200
    assert market.http("/api/status")[1]["open_orders"] == 0


def test_a_leg_of_an_open_order_keeps_its_series(start):
    call, put = "ACME291221C00050000", "ACME291221P00050000"
    market = start(instruments=f'[[instruments]]\nsymbol = "{call}"\n', exchange='rulebook = "phlx"')
    market.http("/api/instruments", {"symbol": put})
    a = market.client()
    a.send("AB", f"11=c|54=1|55=ACME|555=2|600={call}|624=1|600={put}|624=2|60={stamp()}|38=1|40=2|44=1")
    a.expect("150=0")
    assert refusal(market, f"instruments/{put}") == f"order 1 of A in {call} is open"
