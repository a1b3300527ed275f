"""Input, configurations and surroundings at their extremes, each with the answer that it must get."""

import os
import select
import socket
import subprocess

import pytest
from support.markets import ACME, ROUNDLOT, SESSIONS, TOKEN, Market, run
from support.peers import check, stamp

from exchange.model.reasons import REASONS
from gateways.admin import verbs
from gateways.settings.loading import load
from gateways.settings.passwords import password_of
from gateways.settings.schema import VenueSettings
from gateways.support.errors import UserError

pytestmark = pytest.mark.slow

MAKER = '[[sessions]]\ncomp_id = "M"\nroles = ["market_maker"]\n'
CHAIN = '[[chains]]\nunderlying = "ACME"\nexpiries = [2029-12-21]\nstrikes = ["50"]\n'
CALL, PUT = "ACME291221C00050000", "ACME291221P00050000"


def act(market, **terms):
    return market.http("/api/corporate-actions", {"symbol": "ACME", "ex_date": "2026-03-02"} | terms)


@pytest.mark.parametrize("byte", ["\xb5", "\xff", "\xdf"])
@pytest.mark.parametrize("field", ["9400=", "386=1|336="])
def test_a_high_byte_in_a_name_comes_back_as_it_was_sent(market, field, byte):
    a = market.client()
    a.order("a", "buy", 100, "50.00", f"{field}x{byte}")
    assert f"x{byte}" in a.expect("150=8")[0][58]


def test_names_are_still_read_in_any_case(market):
    a = market.client()
    a.order("a", "buy", 100, "50.00", "9400=pnp|386=1|336=core")
    a.expect("150=0")


def test_every_reason_can_be_sent_over_fix():
    assert [code for code, reason in REASONS.items() if not (reason.sentence + reason.rule).isascii()] == []


def test_a_credit_beyond_64_bits_keeps_its_value_in_the_ledger(start):
    market = start(SESSIONS + MAKER, instruments=CHAIN, exchange='rulebook = "phlx"')
    maker, a, sizes = market.client("M"), market.client(), "134=999999999|135=999999999"
    maker.send("S", f"117=q|55={CALL}|132=3.00|133=3.20|{sizes}")
    maker.send("S", f"117=q|55={PUT}|132=10000|133=10000.20|{sizes}")
    maker.drain()
    market.wait(200)
    a.send("AB", f"11=c|54=1|55=ACME|555=2|600={CALL}|624=1|600={PUT}|624=2|60={stamp()}|38=999999999|40=1|59=3")
    for number in range(130):
        a.order(number, "buy", 1, "1.00", "59=3", CALL)
    a.drain()
    a = market.restart().client()
    a.send("H", f"11=c|55={CALL}|54=1")
    a.expect("39=2|14=999999999|6=-9996.80")


def test_a_split_that_would_take_the_price_out_of_bounds_is_refused(market):
    assert act(market, split="1:999999") == (409, {"error": "the split would take the price of ACME above 10,000,000"})
    assert act(market, split="999999:1", ex_date="2026-03-04")[0] == 200
    assert act(market, split="999999:1") == (409, {"error": "the split would take the price of ACME to 0"})


def test_a_split_cancels_a_reserve_order_that_would_refresh_too_often(market):
    a = market.client()
    a.order("large", "buy", 1_000_000, "50.00", "111=100|59=1")
    a.order("small", "buy", 10_000, "50.00", "111=100|59=1")
    a.drain()
    act(market, split="100:1")
    large, _ = a.expect("11=large|150=4", "11=small|150=D|38=1000000|44=0.50")
    assert "it would display less than 1/10,000 of its size" in large[58]


@pytest.mark.parametrize(("terms", "price"), [({"cash": "1"}, "49.00"), ({"stock_percent": "25"}, "40.00")])
def test_rounding_to_a_lot_takes_no_shares_from_an_order(start, terms, price):
    market = start(venues="X", rules="round_lots_only = true")
    a, venue = market.client(), market.venues["X"]
    venue.quote("49.00", 100, "50.00", 100)
    a.order("a", "buy", 100, "50.00", "59=1")
    child = venue.read()
    venue.fill(child, 60, "50.00", status=4)
    venue.quote("30.00", 100, "60.00", 100)
    assert a.drain()[-1].shows("151=40")
    act(market, **terms)
    a.expect(f"150=D|151=40|44={price}")
    assert market.book() == ([(price, 40)], [])


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("price", "shares"), [("49.10", 300), ("49.00", 200)])
def test_a_replaced_side_of_a_quote_is_an_ordinary_order(start, restarts, price, shares):
    market = start(SESSIONS + MAKER)
    maker, b = market.client("M", "FIXT.1.1"), market.client("B")
    maker.send("S", "117=q1|55=ACME|132=49.00|133=51.00|134=200|135=200")
    maker.drain()
    b.order("s", "sell", 100, "49.00")
    b.drain()
    maker.send("G", f"11=r|37={maker.expect('150=F')[0][37]}|55=ACME|54=1|60={stamp()}|38={shares}|40=2|44={price}")
    maker.expect("150=5|11=r")
    if restarts:
        maker = market.restart().client("M", "FIXT.1.1")
    maker.send("S", "117=q2|55=ACME|132=48.00|133=52.00|134=200|135=200")
    maker.send("Z", "117=z|298=4")
    maker.drain()
    assert market.book() == ([(price, shares - 100)], [])
    maker.cancel("c", "r", "buy")
    maker.expect("150=4|41=r")
    assert market.book() == ([], [])


def test_the_manual_clock_stops_before_the_timers_end(start):
    market = start(clock='mode = "manual"\nstart = 2100-12-30T10:00:00')
    market.wait(400 * 86_400)
    market.clock("2102-12-31T23:59:59")
    assert market.http("/api/clock", {"advance_seconds": 1}) == (400, {"error": "the clock stops at the end of 2102"})


def test_a_suspended_session_cannot_trade_before_it_answers_the_logout(market):
    a = market.client()
    market.http("/api/sessions/A/suspend", {})
    a.order("late", "buy", 100, "49.00")
    check([a.read(), a.read()], "35=5", "35=j|58=A is suspended by the operator")
    assert market.book() == ([], [])


def test_sequence_numbers_can_be_set_before_the_first_logon(market):
    market.http("/api/sessions/A/sequence", {"next_in": 57, "next_out": 40})
    a = market.connect()
    a.seq = 57
    assert a.logon("").shows("8=FIX.4.4|35=A|34=40")


@pytest.mark.parametrize("log", ["reader gone", "reader stalled", "2>/dev/full", "2>&- <&-"])
def test_the_server_outlives_its_log(tmp_path, log):
    market, (reader, writer) = Market(tmp_path), os.pipe()
    shell = ["sh", "-c", f'exec "$@" {log if ">" in log else ""}', "sh"]
    command = [*shell, *ROUNDLOT, "serve", "--config", market.config]
    process = market.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=writer, text=True)
    with open(reader, "rb") as pipe, open(writer, "wb"):
        try:
            market.admin = int(next(line for line in process.stdout if "HTTP" in line).split()[1].rpartition(":")[2])
            if log == "reader gone":
                pipe.close()
            while log == "reader stalled" and select.select([], [writer], [], 0)[1]:
                os.write(writer, b"x" * select.PIPE_BUF)
            assert market.http("/api/halt", {"symbol": "ACME"})[0] == 200
            assert market.http("/api/resume", {"symbol": "ACME"})[0] == 200
        finally:
            market.stop()
    assert process.returncode == 0


def test_a_configuration_is_judged_against_the_day_on_which_it_starts(start):
    market = start(instruments=ACME + '[[instruments]]\nsymbol = "BOLT"\n')
    a = market.client()
    a.order("a", "buy", 200, "20.00", symbol="BOLT")
    a.order("b", "sell", 100, "20.00", symbol="BOLT")
    a.order("kept", "buy", 100, "40.00", "59=1")
    a.drain()
    market.stop()
    before = market.config.read_text()
    later = before.replace('mode = "manual"', 'mode = "manual"\nstart = 2026-03-09T10:00:00')

    market.config.write_text(later.replace(ACME, ""))
    with pytest.raises(UserError, match="symbol ACME is no longer listed but has open orders"):
        market.start()
    market.config.write_text(before)
    assert market.start().http("/api/status")[1]["now"].startswith("2026-03-02"), "a refusal must not move the clock"
    market.stop()

    market.config.write_text(later.replace('[[instruments]]\nsymbol = "BOLT"\n', ""))
    a, _ = market.start().resume(a)
    a.send("2", "7=1|16=0")
    assert any(message.shows("11=a|150=C") for message in a.drain())
    assert (market.http("/api/books/BOLT")[0], market.book()) == (404, ([("40.00", 100)], []))


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (f"[rules]\nmarket_open_orders = {2**64}", "market_open_orders: must be at most"),
        (f"[rules]\nlong_dated_multiple = {2**62}", "long_dated_multiple: must be at most 100,000"),
        ('[rules]\nwidest_quote = "1e999999999"', "widest_quote: must be a price"),
        ('[rules]\nticks = [["0", "99999999999999999999"]]', "at most 10,000,000"),
        ('[exchange]\nrulebook = "arca"\n[rules.its]\nrange_a_table = [["1e30", "1"]]', "at most 1,000,000,000"),
        ('[[instruments]]\nsymbol = "A"\nprimary_market = "\u20ac"', "primary_market: must be printable ASCII"),
        ('[[venues]]\nname = "X"\nconnect = "a..b:1"', "is not a host's name or address"),
        ('[[venues]]\nname = "X"\n[[sessions]]\ncomp_id = "venue X"', "that venue's session"),
        ('[exchange]\ndata_dir = "~nobody-at-all/data"', "nobody-at-all"),
        (f"[simulation]\nseed = {'9' * 5000}", "a number is far too long"),
    ],
    ids=range(10),
)
def test_a_setting_that_could_not_be_stored_or_sent_is_refused(tmp_path, lines, complaint):
    (tmp_path / "market.toml").write_text(lines, "utf-8")
    with pytest.raises(UserError, match=complaint):
        load(tmp_path / "market.toml")


def test_a_script_refuses_a_password_that_would_break_its_logon(market):
    result = run("script", "--connect", f"127.0.0.1:{market.port}", env=os.environ | {"ROUNDLOT_PASSWORD": "a\x0158=b"})
    assert (result.returncode, "ROUNDLOT_PASSWORD must hold the password" in result.stderr) == (2, True)


def test_ctl_refuses_an_argument_that_is_not_utf_8():
    with pytest.raises(UserError, match="is not UTF-8"):
        verbs.request_for(["book", os.fsdecode(b"\xb5")])


def test_a_url_with_raw_high_bytes_is_refused(market):
    with socket.create_connection(("127.0.0.1", market.admin)) as sock:
        head = f"HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n\r\n"
        sock.sendall(b"POST /api/sessions?comp_id=C&certificate_name=\xb5 " + head.encode())
        assert b" 400 " in sock.recv(100)


def test_an_its_liability_beyond_64_bits_survives_a_restart(start):
    market = start(venues="XY", exchange='rulebook = "arca"', rules="its = true")
    a, x, y = market.client(), market.venues["X"], market.venues["Y"]
    x.quote("49.90", 100, "50000.00", 999_999_900)
    y.quote("49.90", 100, "50000.05", 500)
    a.order("c", "buy", 200, "50000.05", "9400=ITS_COMMITMENT|100=Y")
    y.fill(y.read(), 200, "50000.05")
    y.drain()
    x.send("B", "148=TT X/ACME 50000.05|33=1|58=ITS")
    x.drain()
    market.http("/api/halt", {"symbol": "ACME"})
    market.wait(3700)
    market.http("/api/resume", {"symbol": "ACME"})
    y.send("X", "268=1|279=0|269=2|55=ACME|270=1.00|271=100")
    y.drain()
    assert market.restart().http("/api/its")[1]["complaints"][0]["owed"] == "49998995000100.00"


def test_a_venues_password_cannot_add_fields_to_our_logon():
    with pytest.raises(UserError, match="venue X: its password must be one line"):
        password_of(VenueSettings(name="X", password="a\x0158=b"))


def test_a_profile_that_would_trade_in_too_many_pieces_is_rejected(start):
    a = start(exchange='rulebook = "arca"', rules="optimark = true").client()
    for shares in (10_000_000, 10_000_100):
        a.order(shares, "sell", shares, "50.00", "9400=PROFILE|528=P|9410=1000-1000 50.00@1")
    assert "each row must reach at least 1/10,000 of OrderQty (38)" in a.expect("150=0", "150=8")[1][58]
