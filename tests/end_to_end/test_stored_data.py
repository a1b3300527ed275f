"""Data that earlier releases wrote, data that later ones might, and a configuration that has changed since."""

import json
import shutil

import msgspec
import pytest
from support.documents import ROOT
from support.markets import SESSIONS, Market, run
from support.stored import fingerprint, records, type_rows

from exchange.configuration import configure
from gateways.journal.records import pack
from gateways.support.errors import UserError

FIXTURES = ROOT / "tests/fixtures"
NAMES = [f"format{number}/{end}" for number in (1, 2) for end in ("stopped", "killed")]


@pytest.mark.parametrize("name", NAMES)
def test_a_released_format_opens_whole(tmp_path, request, name):
    facts = json.loads((FIXTURES / f"{name}.json").read_text())
    shutil.copytree(FIXTURES / name, tmp_path / "data")
    market = Market(tmp_path, venues="X")
    request.addfinalizer(market.stop)
    assert market.start().book() == ([("49.90", 250)], [("50.10", 100)])
    client, venue = market.connect(), market.venues["X"]
    client.seq = facts["next_seq"]
    client.logon("")
    client.send("2", "7=1|16=0")
    assert fingerprint(client.drain()) == facts["reports"]
    assert json.loads((tmp_path / "data/format.json").read_text())["format"] == 2

    venue.fill({11: facts["child"], 55: "ACME", 54: 1}, 200, "50.00")
    venue.expect()
    client.expect("11=routed|39=2|30=X")
    client.send("H", "11=b0|55=ACME|54=1")
    client.order("s0", "sell", 100, "51.00")
    client.expect("11=b0|39=2|14=100|6=49.95", "103=6")
    assert len(market.http("/api/trades?limit=100")[1]["trades"]) == 66

    other = market.client("B")
    other.order("hit", "sell", 100, "49.90")
    other.order("lift", "buy", 400, "50.10")
    other.drain()
    fills = [(m[11], m[14]) for m in client.drain() if m[150] == "F"]
    assert fills[:2] == [("first", "100"), ("second", "50")]
    assert dict(fills[2:]) == {"reserve": "500", "stop": "100"}


def test_the_documented_format_is_enough_to_read_the_files():
    (journal,), (snapshot,) = ((FIXTURES / "format1/killed" / part).iterdir() for part in ("journal", "snapshots"))
    names = []
    for _, (commands, sessions, _), messages in records(journal):
        names += [command[2] for command in commands if command[0] == 3]
        assert sum(numbers[5] for numbers in sessions if len(numbers) > 5) == len(messages)
    assert names[-3:] == ["part", "stop", "routed"]
    ((_, state, _),) = records(snapshot)
    ledger = state["market"]["ledger"]
    rows = {row[1]: row for row in msgspec.msgpack.decode(ledger["order_pages"][0])}
    assert (ledger["words"][rows["b0"][4]], rows["b0"][7]) == ("ACME", 49_950_000)


def test_every_stored_type_is_documented():
    page = (ROOT / "docs/data-format.md").read_text("utf-8").splitlines()
    missing = [row for row in type_rows() if row not in page]
    assert not missing, "\n".join(missing)


def test_what_a_newer_release_wrote_is_refused(market):
    market.stop()
    data = market.folder / "data"
    (journal,), (snapshot,) = (data / "journal").iterdir(), (data / "snapshots").iterdir()
    end = journal.stat().st_size
    for path, content, why in [
        (journal, journal.read_bytes() + pack(end, msgspec.msgpack.encode([[[999]], [], 0])), f"{end} was written by"),
        (snapshot, pack(end, msgspec.msgpack.encode({})), "snap was written by a newer"),
        (data / "format.json", b'{"format": 3}', "is in format 3"),
    ]:
        path.write_bytes(content)
        with pytest.raises(UserError, match=why):
            market.start()
        assert path.read_bytes() == content
    (data / "format.json").unlink()
    with pytest.raises(UserError, match=r"no format\.json"):
        market.start()


@pytest.mark.slow
@pytest.mark.parametrize("rules", [{"new_rule": True}, {"name": "newer"}, {"repeats": 9}])
def test_a_rule_that_this_release_does_not_know_is_refused_by_every_reader(market, rules):
    setup = market.background.call(lambda server: configure.current(server.exchange.market))
    market.stop()
    (journal,) = (market.folder / "data/journal").iterdir()
    setup.rules |= rules
    journal.write_bytes(journal.read_bytes() + pack(journal.stat().st_size, msgspec.msgpack.encode([[setup], [], 0])))
    for words in (["serve"], ["export", "orders"], ["audit"]):
        result = run(*words, "--config", market.config)
        assert (result.returncode, "written by a newer Roundlot" in result.stderr) == (2, True), result.stderr


def test_no_change_of_configuration_alters_an_open_order(start):
    market = start(exchange="", rules="", fix="accept_any_comp_id = true")
    client, guest = market.client(), market.client("GUEST")
    client.order("x", "buy", 300, "49.99", "111=100")
    guest.order("y", "buy", 100, "49.00")
    client.expect("150=0")
    guest.expect("150=0")
    market.stop()
    before = market.config.read_text()
    for old, new, why in [
        ("[exchange]", '[exchange]\nrulebook = "chx"', "under the standard rulebook"),
        ('"ACME"', '"ACME"\ntick = "0.05"', "order x of A in ACME is open, and its price is not on the new tick"),
        ("[rules]", '[rules]\nticks = [["0", "0.05"]]', "not on the new tick"),
        ('"ACME"', '"ACME"\nround_lot = 10', "round lot of 100"),
        ("[rules]", '[rules]\nremove_order_types = ["reserve"]', "type reserve is no longer offered"),
        ("[rules]", '[rules]\ncore_closes = "09:45"', "core_closes = 16:00"),
        (SESSIONS, SESSIONS.replace('"A"', '"A"\norder_delivery = true'), "changes order_delivery"),
        ("comp_id = true", "comp_id = false", "GUEST came in by accept_any_comp_id"),
    ]:
        market.config.write_text(before.replace(old, new))
        with pytest.raises(UserError, match=why):
            market.start()
    harmless = '[rules]\nticks = [["0", "0.005"]]\nremove_order_types = ["stop"]\nsession_open_orders = 1'
    market.config.write_text(before.replace("[rules]", harmless))
    assert market.start().book() == ([("49.99", 100), ("49.00", 100)], [])
    market.resume(client)[0].expect()
