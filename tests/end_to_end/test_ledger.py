"""Orders and trades that finished long enough ago to have been packed."""

import pytest

from exchange.ledger.ledger import PAGE
from exchange.ledger.names import Names


@pytest.fixture(params=["running", "restarted", "killed"])
def packed(request, start):
    market = start(process=request.param == "killed")
    client = market.client()
    client.order("open", "sell", 300, "50.00")
    client.order("filled", "buy", 100, "50.00", "1=ACCOUNT")
    client.order("first", "buy", 100, "40.00")
    client.replace("second", "first", "buy", 200, "40.01")
    client.cancel("third", "second", "buy")
    for number in range(2 * PAGE):
        client.order(f"n{number}", "buy", 1, "1.00", "59=3")
    client.drain()
    if request.param != "running":
        market.kill() if request.param == "killed" else market.stop()
        client = market.start().client()
    return market, client


def test_every_name_of_a_packed_order_is_still_known(packed):
    market, client = packed
    for name in ("first", "second", "third", "n0"):
        client.order(name, "buy", 100, "1.00")
        client.expect("150=8|103=6")
    client.cancel("late", "second", "buy")
    client.send("H", "11=first|55=ACME|54=1")
    client.send("H", "11=filled|55=ACME|54=1")
    client.expect("35=9|102=0|37=3|39=4", "11=third|39=4|38=200|44=40.01", "39=2|14=100|6=50.00|1=ACCOUNT")
    other = market.client("B")
    other.order("first", "buy", 100, "1.00")
    other.expect("150=0")
    market.wait(86_400)
    client.drain()
    client.order("first", "buy", 100, "1.00")
    client.expect("150=0")


def test_a_packed_trade_can_be_corrected_and_then_broken(packed):
    market, client = packed
    assert market.http("/api/trades/1/correct", {"shares": 60, "own_motion": True})[0] == 200
    client.expect("11=filled|150=G|14=60", "11=open|150=G|14=60|151=200", "35=B", "35=B")
    client = market.restart().client()
    assert market.http("/api/trades/1/bust", {"own_motion": True})[0] == 200
    client.send("H", "11=filled|55=ACME|54=1")
    client.expect("11=filled|150=H|32=60|14=0", "11=open|150=H|14=0", "35=B", "35=B", "150=I|14=0|39=4")
    assert [(t["buyer"], t["state"]) for t in market.http("/api/trades")[1]["trades"]] == [("A filled", "broken")]


def test_names_are_found_after_the_table_has_grown():
    names = Names()
    for number in range(30_000):
        names.add("A", str(number), number // PAGE)
    assert all(number // PAGE in names.pages("A", str(number)) for number in range(30_000))
    assert sum(names.pages("B", str(number)) is not None for number in range(30_000)) < 3
