"""The router, with the test as the away venues X and Y."""

import pytest
from support.peers import check


@pytest.fixture
def market(start):
    return start(venues="XY")


@pytest.fixture
def x(market):
    market.venues["X"].quote("49.90", 100, "50.00", 200)
    return market.venues["X"]


@pytest.fixture
def client(market):
    return market.client()


def route(client, venue, name="b", shares=200, price="50.00"):
    client.order(name, "buy", shares, price)
    client.expect("150=0")
    return venue.expect("35=D|59=3|18=f|54=1")[0]


def error_account(market):
    return market.background.call(lambda server: dict(server.exchange.market.error_account))


def test_the_exchange_subscribes_to_the_top_of_the_book_and_trades(market):
    request = market.venues["X"].subscription
    assert request.shows("35=V|263=1|264=1|55=ACME")
    assert [value for tag, value in request.pairs if tag == 269] == ["0", "1", "2"]


def test_a_sweep_goes_in_price_order_and_rests_what_is_left(market, x, client):
    y = market.venues["Y"]
    y.quote("49.90", 100, "50.02", 100)
    client.order("s", "sell", 300, "50.01")
    client.order("b", "buy", 700, "50.02")
    client.expect("150=0", "150=0", "11=b|32=300|31=50.01", "11=s|39=2")
    (first,), (second,) = x.expect("38=200|44=50.00"), y.expect("38=100|44=50.02")
    assert market.book() == ([("50.02", 100)], [])
    x.fill(first, 200, "49.99")
    x.expect()
    y.fill(second, 100, "50.02")
    y.expect()
    client.expect("32=200|31=49.99|30=X|851=3", "32=100|30=Y|14=600|151=100|6=50.005")


def test_a_partial_fill_returns_the_rest_behind_the_part_that_stayed(market, x, client):
    other = market.client("B")
    child = route(client, x, shares=300)
    other.order("o", "buy", 100, "50.00")
    other.expect("150=0")
    x.fill(child, 50, "50.00", status=1)
    x.decline(child)
    x.expect()
    client.expect("32=50")
    other.order("s", "sell", 250, "50.00")
    assert [m[32] for m in other.drain() if m[11] == "s" and 32 in m] == ["100", "100", "50"]


def test_taken_shares_come_back_after_a_second_or_a_new_quote(market, x, client):
    x.decline(route(client, x))
    x.expect()
    market.wait(0.999)
    client.order("early", "buy", 100, "50.00")
    client.expect("150=0")
    x.expect()
    market.wait(0.001)
    x.decline(route(client, x, "late"))
    x.quote("49.90", 100, "50.00", 100)
    assert route(client, x, "requoted")[38] == "100"


def test_an_unanswered_child_returns_and_its_late_fill_is_the_exchanges(market, x, client):
    child = route(client, x)
    market.wait(1)
    assert market.book() == ([("50.00", 200)], [])
    x.fill(child, 200, "50.00")
    x.expect()
    client.expect()
    assert error_account(market) == {"ACME": (200, 200 * 50_000_000)}


@pytest.mark.parametrize(("shares", "price", "filled", "held"), [(300, "50.00", ["200"], 100), (200, "50.01", [], 200)])
def test_a_venue_cannot_overfill_a_client_or_pass_its_limit(market, x, client, shares, price, filled, held):
    x.fill(route(client, x), shares, price)
    x.expect()
    assert [report[32] for report in client.drain()] == filled
    assert error_account(market)["ACME"][0] == held


def test_a_fill_reported_twice_counts_once(market, x, client):
    child = route(client, x)
    for _ in range(2):
        x.executions = 0
        x.fill(child, 100, "50.00", status=1)
    x.expect()
    client.expect("14=100")


def test_three_time_outs_declare_self_help_until_the_venue_is_sound(market, x, client):
    for number in range(3):
        route(client, x, f"b{number}", 100)
        client.cancel(f"c{number}", f"b{number}", "buy")
        client.expect("150=6")
        market.wait(1)
        client.expect("150=4")
    client.order("s", "sell", 100, "50.05")
    client.order("through", "buy", 100, "50.05")
    client.expect("150=0", "150=0", "31=50.05", "31=50.05")
    x.expect()
    market.wait(30)
    x.quote("49.90", 100, "50.00", 200)
    route(client, x, "again")


def test_a_fill_while_a_cancel_is_pending_makes_the_cancel_too_late(x, client):
    child = route(client, x)
    client.cancel("c", "b", "buy")
    client.cancel("c2", "b", "buy")
    client.expect("150=6|39=6|11=c|41=b", "35=9|102=3|11=c2")
    x.fill(child, 200, "50.00")
    x.expect()
    client.expect("150=F|39=2|11=b", "35=9|11=c|102=0|39=2")


def test_a_replace_waits_for_the_shares_that_are_away(market, x, client):
    child = route(client, x, shares=300)
    client.replace("r", "b", "buy", 400, "49.95")
    client.expect("150=E|39=E|11=r|41=b|38=300")
    x.fill(child, 50, "50.00", status=4)
    x.expect()
    client.expect("150=F|11=b|39=E", "150=5|11=r|151=350|39=1")
    assert market.book() == ([("49.95", 350)], [])


def test_a_cancel_overtakes_a_pending_replace(x, client):
    child = route(client, x)
    client.replace("r", "b", "buy", 400, "49.95")
    client.cancel("c", "r", "buy")
    client.expect("150=E", "35=9|11=r|434=2", "150=6")
    x.decline(child)
    x.expect()
    client.expect("150=4|11=c")


def test_a_market_order_is_cancelled_only_once_its_children_are_back(x, client):
    child = route(client, x, shares=500, price=None)
    x.fill(child, 200, "50.00")
    x.expect()
    client.expect("150=F", "150=4|14=200")


@pytest.mark.parametrize("kind", ["3", "j"])
def test_a_child_that_the_venue_rejects_comes_back_at_once(market, x, client, kind):
    x.send(kind, f"45={route(client, x)[34]}|372=D|58=no")
    x.expect()
    assert market.book() == ([("50.00", 200)], [])


def test_a_lost_venue_is_passed_over_and_then_reconnected(market, x, client):
    x.sock.close()
    assert x.accept().shows("141=Y")
    client.order("b0", "buy", 100, "50.00", "18=h")
    client.expect("150=0")
    x.quote("49.90", 100, "50.03", 200)
    route(client, x, price="50.03")


def test_a_fill_missed_during_a_disconnect_is_recovered_by_resend(x, client):
    child = route(client, x)
    missed, x.seq = x.seq, x.seq + 1
    x.sock.close()
    assert 141 not in x.accept()
    assert x.subscription.shows(f"35=2|7={missed}")
    x.send("8", f"43=Y|37=V|11={child[11]}|17=E|150=F|39=2|55=ACME|54=1|32=200|31=50.00", seq=missed)
    x.expect("35=V")
    client.expect("150=F|30=X")


@pytest.mark.parametrize(("answer", "attempts"), [("hangs up", 5), ("refuses", 1)])
@pytest.mark.slow
def test_numbers_are_reset_under_an_unanswered_child_only_when_the_venue_will_not_have_them(
    x, client, answer, attempts
):
    route(client, x)
    x.sock.close()
    for _ in range(attempts):
        x.sock, x.buffer = x.listener.accept()[0], b""
        assert 141 not in x.read()
        if answer == "refuses":
            x.send("5", "58=MsgSeqNum too low")
        x.sock.close()
    assert x.accept().shows("141=Y")


def test_a_child_is_never_sent_again_on_request(x, client):
    child = route(client, x)
    x.send("2", f"7={child[34]}|16={child[34]}")
    x.expect(f"35=4|123=Y|34={child[34]}")


@pytest.mark.slow
def test_a_crash_with_a_child_in_flight_neither_resends_nor_loses_it(start):
    market = start(venues="X", process=True)
    x, client = market.venues["X"], market.client()
    x.quote("49.90", 100, "50.00", 200)
    child = route(client, x)
    market.kill()
    market.start()
    client, _ = market.resume(client)
    x.fill(child, 200, "50.00")
    x.expect()
    client.expect("150=F|39=2|11=b")


def test_increments_change_one_side_and_can_be_manual(x, client):
    x.send("X", "268=2|279=0|269=1|55=ACME|270=50.02|271=300|279=2|269=1|270=50.00")
    x.expect()
    assert route(client, x, price="50.05", shares=100)[44] == "50.02"
    x.send("X", "268=1|279=1|269=1|55=ACME|271=500|276=I")
    x.expect()
    client.order("rests", "buy", 100, "50.05")
    client.expect("150=0")
    x.expect()


def test_an_odd_lot_quote_is_not_protected(x, client):
    x.quote("49.90", 100, "50.00", 99)
    client.order("b", "buy", 100, "50.00", "18=h")
    client.expect("150=0")


def test_nonsense_from_a_venue_changes_nothing(market, x, client):
    for kind, text in [
        ("W", "55=NOPE|268=1|269=0"),
        ("X", "268=9|279=7|270=abc"),
        ("8", "150=F|32=-1"),
        ("B", "148=x"),
    ]:
        x.send(kind, text)
    x.expect()
    route(client, x)


@pytest.mark.parametrize(("extra", "why"), [("18=h", "trade through"), ("59=3", "trade through"), ("59=4", "fill or")])
def test_an_order_that_may_not_route_stops_at_the_protected_quote(x, client, extra, why):
    client.order("s", "sell", 100, "50.01")
    client.order("b", "buy", 100, "50.01", extra)
    assert why in client.expect("150=0", "150=0", "150=4|14=0")[2][58]
    x.expect()


def test_trades_go_ahead_in_a_crossed_market_and_are_marked(market, x, client):
    watcher = market.client("B")
    watcher.send("V", "262=t|263=1|264=1|267=1|269=2|146=1|55=ACME")
    watcher.drain()
    market.venues["Y"].quote("50.03", 100, "50.10", 100)
    client.order("s", "sell", 100, "50.05")
    client.order("b", "buy", 100, "50.05")
    client.expect("150=0", "150=0", "31=50.05", "31=50.05")
    check(watcher.drain(), "269=2|58=crossed_market")


def test_an_odd_lot_that_an_away_bid_has_passed_is_routed_rather_than_traded_through(market, client):
    x = market.venues["X"]
    client.order("s", "sell", 50, "50.01")
    client.drain()
    x.quote("50.03", 100, "50.10", 100)
    client.order("b", "buy", 50, "50.01", "59=3")
    client.expect("150=0", "150=4|14=0")
    x.expect("35=D|54=2|38=50|44=50.03")


def test_one_message_is_one_change_however_many_entries_it_has(start):
    """Read entry by entry, the offer would be gone for a moment, and the repriced order would trade through it."""
    call = "ACME291221C00050000"
    market = start(
        '[[sessions]]\ncomp_id = "A"\n[[sessions]]\ncomp_id = "M"\nroles = ["specialist"]\n',
        venues="X",
        instruments=f'[[instruments]]\nsymbol = "{call}"\n',
        exchange='rulebook = "phlx"',
    )
    x, customer, maker = market.venues["X"], market.client("A"), market.client("M")
    maker.send("S", f"117=q|55={call}|132=1.00|133=1.20|134=50|135=50")
    maker.drain()
    x.send("X", f"268=1|279=0|269=1|55={call}|270=1.10|271=10")
    x.expect()
    customer.order("b", "buy", 10, "1.20", "18=h", call)
    customer.expect("150=0")
    x.send("X", f"268=2|279=2|269=1|55={call}|270=1.10|279=0|269=1|55={call}|270=1.15|271=10")
    x.expect()
    customer.expect()
    assert market.book(call)[0][0] == ("1.10", 10)
    x.send("X", f"268=1|279=2|269=1|55={call}|270=1.15")
    x.expect()
    customer.expect("32=10|31=1.20")
