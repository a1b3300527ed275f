"""A release that decides otherwise opens older data as clients were told of it."""

import json
import shutil

import pytest
from support import markets
from support.documents import ROOT
from support.markets import Market, run
from support.planting import roundlot_with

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
