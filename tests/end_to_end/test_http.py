import pytest
from support.markets import TOKEN


def test_only_health_is_open(market):
    assert market.http("/healthz", headers={})[0] == 200
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": TOKEN}, {"Authorization": "Bearer é"}):
        assert market.http("/api/books/ACME", headers=headers)[0] == 401
        assert market.http("/api/clock", {"advance_seconds": 1}, headers)[0] == 401


def test_the_book_is_shown_best_first(market):
    client = market.client()
    for name, (side, price) in enumerate([("buy", "49.98"), ("buy", "49.99"), ("buy", "49.99"), ("sell", "50.1")]):
        client.order(name, side, 100, price)
    client.drain()
    bids = [{"price": "49.99", "size": 200}, {"price": "49.98", "size": 100}]
    view = market.http("/api/books/ACME")[1]
    assert (view["bids"], view["asks"], view["auction"]) == (bids, [{"price": "50.10", "size": 100}], None)
    assert market.http("/api/books/NOPE") == (404, {"error": "unknown symbol NOPE"})


def test_the_manual_clock_moves_and_survives_a_restart(market):
    assert market.http("/api/clock", {"to": "2026-03-02T11:00:00"})[1] == {"now": "2026-03-02T11:00:00-05:00"}
    assert market.restart().http("/api/clock", {"advance_seconds": 1.5})[1]["now"] == "2026-03-02T11:00:01.500000-05:00"


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ({"to": "2026-03-02T09:00:00-05:00"}, "never goes back"),
        ({"advance_seconds": -1}, "never goes back"),
        ({"advance_seconds": 1e300}, "at most 400 days"),
        ({"advance_seconds": "NaN"}, "send either"),
        ({}, "send either"),
        ({"to": "noon"}, "bad request body"),
        (b"{", "bad request body"),
    ],
)
def test_a_bad_clock_request_says_why(market, body, text):
    status, answer = market.http("/api/clock", body)
    assert status == 400
    assert text in answer["error"]


def test_a_running_clock_cannot_be_moved(start):
    assert start(clock="").http("/api/clock", {"advance_seconds": 1})[0] == 409
