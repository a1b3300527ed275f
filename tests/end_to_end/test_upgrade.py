"""A release that decides otherwise opens older data as clients were told of it."""

import json
import shutil

import pytest
from support import markets
from support.documents import ROOT
from support.markets import ACME, SESSIONS, Market, run
from support.planting import roundlot_with
from support.stored import copy_journal

pytestmark = pytest.mark.slow

# It refuses 50 shares and the order named "first", never routes, and has lost the tick of 49.95.
OTHER_RULES = """
from exchange.model import reasons
from exchange.nms import routing
from exchange.orders import validation
check = validation.check
def stricter(market, order, old):
    if order.quantity == 50 or order.client_id == "first" or order.price == 49_950_000:
        return reasons.Refusal(reasons.BAD_TERMS)
    return check(market, order, old)
validation.check, routing.may_route = stricter, lambda market, order: False
"""
REFUSES_QUOTES_OF_200 = """
from exchange.model import reasons
from exchange.orders import quoting
check = quoting._check_side
quoting._check_side = lambda *given: reasons.Refusal(reasons.BAD_TERMS) if given[1].quantity == 200 else check(*given)
"""
NO_QUOTE_EXHAUST = "from exchange.rulebooks.phlx import trading\ntrading._stops_at_quote = lambda *_: False"
MAKER = SESSIONS + '[[sessions]]\ncomp_id = "M"\nroles = ["specialist"]\n'
CALL = "ACME260619C00050000"
REBUILT = "rebuilt as clients were told"


def history(market):
    readers = [["export", what, "--format", "jsonl"] for what in ("tape", "trades", "orders")]
    results = [run(*words, "--config", market.config) for words in [*readers, ["audit"]]]
    assert [result.returncode for result in results] == [0] * 4, [each.stdout[-500:] + each.stderr for each in results]
    return [result.stdout for result in results]


@pytest.mark.parametrize("name", ["format1/killed", "format2/killed", "format1/stopped"])
def test_other_rules_change_nothing_that_was_told(tmp_path, monkeypatch, request, name):
    facts = json.loads((ROOT / f"tests/fixtures/{name}.json").read_text())
    shutil.copytree(ROOT / "tests/fixtures" / name, tmp_path / "data")
    market = Market(tmp_path, venues="X", process=True)
    request.addfinalizer(market.stop)
    before = history(market)
    assert before[0].count("\n") == 66

    monkeypatch.setattr(markets, "ROUNDLOT", roundlot_with(OTHER_RULES))
    assert history(market) == before
    story = run("explain", "first", "--config", market.config).stdout
    assert ("50 at 49.90 here, resting" in story, "open for 50" in story) == (True, True)
    assert market.start().book() == ([("49.90", 250)], [("50.10", 100)])
    assert market.log.read_text().count(REBUILT) == name.endswith("killed")

    client, venue = market.connect(), market.venues["X"]
    client.seq = facts["next_seq"]
    client.logon("")
    venue.fill({11: facts["child"], 55: "ACME", 54: 1}, 200, "50.00")
    venue.expect()
    client.expect("11=routed|39=2|30=X")
    client.order("part", "sell", 100, "51.00")
    client.order("new rule", "sell", 50, "51.00")
    client.order("hit", "sell", 100, "49.90")
    client.expect("103=6", "150=8", "150=0", "11=hit|32=50", "11=first|39=2", "11=hit|32=50", "11=second|14=50")

    market.kill()
    assert market.start().book() == ([("49.90", 150)], [("50.10", 100)])
    assert history(market)[0].startswith(before[0])


def test_recovery_says_what_it_did(start):
    market = start(process=True)
    client = market.client()
    client.order("a", "buy", 100, "49.00")
    client.expect("150=0")
    market.kill()
    market.start()
    first, second = [
        line for line in map(json.loads, market.log.read_text().splitlines()) if line["event"] == "recovered"
    ]
    assert (first["replayed_commands"], first["open_orders"], second["open_orders"]) == (0, 0, 1)
    assert (second["snapshot"], second["replayed_commands"] > 1, second["seconds"] >= 0) == ("none", True, True)


def upgrade(market, monkeypatch, number, change):
    """Kill it, leave its journal in that format, and start a release with the change. History must not differ."""
    market.kill()
    before, data = history(market), market.folder / "data"
    copy_journal(data.rename(market.folder / "first"), data, lambda commit: commit[: 2 + number])
    monkeypatch.setattr(markets, "ROUNDLOT", roundlot_with(change))
    assert history(market) == before
    market.start()
    assert REBUILT in market.log.read_text()


@pytest.mark.parametrize("answer", ["", "|301=0"], ids=["acknowledged", "unacknowledged"])
def test_quotes_that_would_now_be_refused_stand_in_format_1(start, monkeypatch, answer):
    market = start(MAKER, process=True, instruments=ACME + ACME.replace("ACME", "BOLT"))
    client, maker = market.client(), market.client("M")
    client.order("s", "sell", 100, "49.00", symbol="BOLT")
    client.drain()
    first = f"117=q1{answer}|55=ACME|132=49|133=51|134=200|135=200"
    second = maker.build("S", first) + (b"" if answer else maker.build("S", "117=q2|55=BOLT|132=49|134=300"))
    maker.write(second)  # in one commit
    maker.drain()
    books = [market.book("ACME"), market.book("BOLT")]
    upgrade(market, monkeypatch, 1, REFUSES_QUOTES_OF_200)
    assert [market.book("ACME"), market.book("BOLT")] == books
    assert books[0] == ([("49.00", 200)], [("51.00", 200)])


@pytest.mark.parametrize("number", [1, 2])
def test_an_order_in_quote_exhaust_goes_on_from_there(start, monkeypatch, number):
    listed = f'[[instruments]]\nsymbol = "{CALL}"\nprevious_close = "2.30"\n'
    market = start(MAKER, process=True, instruments=listed, exchange='rulebook = "phlx"')
    client, maker = market.client(), market.client("M")
    maker.send("S", f"117=q|55={CALL}|132=2.20|133=2.40|134=10|135=10")
    maker.drain()
    client.order("far", "sell", 20, "8.00", symbol=CALL)
    client.order("b", "buy", 15, None, symbol=CALL)
    client.drain()
    upgrade(market, monkeypatch, number, NO_QUOTE_EXHAUST)
    assert market.book(CALL)[0] == [("2.40", 5), ("2.20", 10)]
    client, _ = market.resume(client)
    market.wait(60)
    client.expect("11=b|150=4|14=10")
