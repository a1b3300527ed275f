"""`roundlot explain`, on the journals of real servers."""

import json

import pytest
from support.markets import run

from gateways.history.explain import explain
from gateways.history.replay import History
from gateways.journal import maintenance
from gateways.journal.directory import numbered

pytestmark = pytest.mark.slow


def told(market, *words):
    result = run("explain", "--config", market.config, *words)
    return result.stdout + result.stderr


def steps(market, name):
    (story,) = explain(History(str(market.folder / "data")), name)
    return [(step.kind, step.text) for step in story.steps]


def test_a_routed_order_is_told_from_arrival_to_its_last_fill(start):
    market = start(venues="XY")
    a, b, x, y = market.client("A"), market.client("B"), market.venues["X"], market.venues["Y"]
    x.quote("49.90", 100, "50.00", 200)
    y.quote("49.80", 100, "49.99", 100, "276=I")
    b.order("s", "sell", 300, "50.01")
    b.drain()
    a.order("b", "buy", 600, "50.01")
    a.drain()
    (child,) = x.expect("35=D")
    x.fill(child, 100, "49.99", status=1)
    x.decline(child)
    x.drain()
    text = " ".join(told(market, "b").split())
    for phrase in (
        "b from A, order 2: buy 600 ACME at 50.01, day",
        "our offers 50.01 x 300 X 49.90 x 100 / 50.00 x 200 Y 49.80 x 100 / 49.99 x 100 manual NBBO 49.90 / 50.00",
        "child 1 to X, an ISO for 200 at 50.00: a protected quote is the best price in reach (SEC Rule 611(a))",
        "300 at 50.01 here, taking: 0.01 worse than the national best offer of 50.00",
        "ISOs were routed to the better quotes (SEC Rule 611(b)(6))",
        "rests: 100 displayed at 50.01, first in line",
        "100 at 49.99 on X: 0.01 better than the national best offer of 50.00 when it was routed",
        "X cancelled or refused the rest of child 1",
        "Outcome: open for 200, with 400 filled at an average of 50.005",
    ):
        assert phrase in text
    status, answer = market.http("/api/explanations/b")
    market.stop()
    assert (status, answer["stories"]) == (200, json.loads(told(market, "--json", "b")))


def test_any_link_of_a_replace_chain_tells_all_of_it(market):
    client = market.client()
    client.order("one", "buy", 100, "49.00")
    client.replace("two", "one", "buy", 200, "49.10")
    client.replace("odd", "two", "buy", 200, "49.105")
    client.cancel("three", "two", "buy")
    client.drain()
    kinds = [kind for kind, _ in steps(market, "two") if kind != "decision"]
    assert kinds == ["request", "accepted", "request", "replaced", "request", "rejected", "request", "ended"]
    assert steps(market, "one") == steps(market, "three")
    assert "not a multiple of the tick" in told(market, "odd")
    assert "not a multiple of the tick" in told(market, "one")


def test_rejects_are_told_and_a_clients_text_stays_text(market):
    a, b = market.client("A"), market.client("B")
    name = "<b>\x1b[2J/-x"
    a.order(name, "buy", 100, "49.001")
    a.drain()
    b.order(name, "buy", 100, "49.00", symbol="\x1b]0;x")
    b.cancel("--lost", "nothing", "buy")
    b.drain()
    text = told(market, name)
    assert "SEC Rule 612" in text and "unknown symbol" in text and "\x1b" not in text
    assert "unknown symbol" not in told(market, name, "--session", "A")
    assert "unknown order" in market.http("/api/explanations/--lost")[1]["stories"][0]["steps"][1]["text"]
    assert "no request with the ClOrdID never" in told(market, "never")
    assert market.http("/api/explanations/never")[0] == 404


@pytest.mark.parametrize("duplicate", [False, True])
def test_marks_give_the_same_story_as_the_whole_journal(start, monkeypatch, duplicate):
    monkeypatch.setattr(maintenance, "MARK_COMMANDS", 40)
    market = start()
    client, marks = market.client(), market.folder / "data" / "marks"

    def churn(prefix):
        before = len(numbered(marks, ".mark"))
        for number in range(10_000):
            client.order(f"{prefix}{number}", "buy", 100, "1.00", "59=3")
            client.drain()
            if len(numbered(marks, ".mark")) > before + 1:
                return
        pytest.fail("no marks were written")

    churn("a")
    client.order("resting", "sell", 200, "50.00")
    churn("b")
    if duplicate:
        client.order("a0", "sell", 100, "49.00")
    client.order("taker", "buy", 200, "50.00")
    churn("c")
    client.cancel("late", "resting", "sell")
    client.drain()
    market.stop()
    quick = steps(market, "resting")
    assert [kind for kind, _ in quick] == ["request", "accepted", "decision", "fill", "request", "rejected"]
    for _, path in numbered(marks, ".mark"):
        path.unlink()
    assert steps(market, "resting") == quick
