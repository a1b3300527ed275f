"""Venues that are not ours: their dialects, their market data, and their second thoughts."""

import csv
import io
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from support.clusters import until
from support.documents import ROOT
from support.living import fills, nbbo
from support.markets import SESSIONS, free_port, run
from support.peers import Peer

from gateways.audit.journal import audit_journal

STOCK = Path(sys.prefix, "share/quickfix")
COPY = '[[sessions]]\ncomp_id = "COPY"\nfirm = "A"\ndrop_copy = true\n'
OFFER = "269=1|55=ACME|270=50.00|271=500"


def venue_table(port, keys=""):
    return f'{SESSIONS}[[venues]]\nname = "V"\nconnect = "127.0.0.1:{port}"\n{keys}\n'


def is_clean(market):
    market.stop()
    return audit_journal(str(market.folder / "data")).violations == []


def self_help(market):
    return market.http("/api/venues")[1]["venues"][0]["self_help"]


def tell(venue, *entries, kind="X"):
    venue.send(kind, f"{'55=ACME|' * (kind == 'W')}268={len(entries)}|{'|'.join(entries)}")
    venue.expect()


def offer(client):
    return float(nbbo(client)[1])


def routed(market, shares=100):
    client, venue = market.client(), market.venues["X"]
    venue.quote("49.90", 100, "50.00", 1000)
    client.order("b", "buy", shares, "50.05")
    client.expect("150=0")
    return client, venue, venue.read()


def await_fills(client, count):
    got = []
    until(lambda: got.extend(fills(client.drain())) or len(got) >= count)
    return got


@pytest.fixture
def quickfix(tmp_path):
    started = []

    def quickfix(version):
        begin, port = {"4.2": "FIX.4.2", "4.4": "FIX.4.4"}.get(version, "FIXT.1.1"), free_port()
        stock = STOCK / f"FIX{version.replace('.', '')}.xml"
        (tmp_path / "venue.cfg").write_text(
            f"[SESSION]\nConnectionType=acceptor\nSocketAcceptPort={port}\nSocketReuseAddress=Y\nBeginString={begin}\n"
            f"SenderCompID=THEM\nTargetCompID=US\nStartTime=00:00:00\nEndTime=00:00:00\nDataDictionary={stock}\n"
            f"DefaultApplVerID=FIX.5.0SP2\nAppDataDictionary={stock}\nTransportDataDictionary={STOCK}/FIXT11.xml\n"
        )
        with (tmp_path / "venue.log").open("w") as log:
            command = [sys.executable, ROOT / "tests/support/quickfix_venue.py", tmp_path / "venue.cfg"]
            started.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log))
        names = 'sender_comp_id = "US"\ntarget_comp_id = "THEM"\nsender_sub_id = "desk"\ntarget_sub_id = "book"'
        return venue_table(port, f'fix_version = "{version}"\n{names}')

    yield quickfix
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.slow
@pytest.mark.parametrize(("version", "iso"), [("4.2", ""), ("4.4", ""), ("5.0SP2", "18=f")])
def test_a_stock_quickfix_acceptor_fills_our_children(start, quickfix, tmp_path, version, iso):
    rules = "names_give_up = true"
    market = start(quickfix(version) + f'iso_field = "{iso}"\n', rules=rules)
    client, other = market.client(), market.client("B")
    until(lambda: offer(client))
    other.order("s", "sell", 100, "50.01")
    other.drain()
    client.order("b", "buy", 1100, "50.01")
    assert sorted(await_fills(client, 2)) == [("b", "ROUNDLOT", "50.01", 100), ("b", "V", "50.00", 1000)]
    assert market.http("/api/trades")[1]["trades"][0]["conditions"] == ("swept" if iso else "routed")
    log = (tmp_path / "venue.log").read_text()
    assert ("|35=3|" in log, "|50=desk|" in log, "|57=book|" in log) == (False, True, True)
    assert is_clean(market)


@pytest.mark.slow
def test_an_acceptor_that_cannot_read_an_iso_is_a_broken_link(start, quickfix, tmp_path):
    market = start(quickfix("4.4"), process=True)
    client, other = market.client(), market.client("B")
    until(lambda: offer(client))
    other.order("s", "sell", 100, "50.01")
    other.drain()
    client.order("b", "buy", 100, "50.01")
    assert await_fills(client, 1) == [("b", "ROUNDLOT", "50.01", 100)]
    assert (self_help(market), market.http("/api/trades")[1]["trades"][0]["conditions"]) == (True, "self_help")
    assert (tmp_path / "venue.log").read_text().count("|35=3|") == 1
    assert is_clean(market)
    assert '"tag": "ExecInst (18)"' in market.log.read_text()
    assert '"key": "iso_field"' in market.log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("version", ["4.2", "4.4", "5.0SP2"])
def test_a_second_roundlot_over_tls_with_a_session_for_market_data(start, certificates, version):
    ours = '[[sessions]]\ncomp_id = "US"\npassword = "pw"\n[[sessions]]\ncomp_id = "DATA"\npassword = "pw"\n'
    tls = f'tls = {{ certificate = "{certificates}/server.pem", key = "{certificates}/server.key" }}'
    far = start(ours, fix=tls, exchange='comp_id = "FAR"')
    keys = (
        f'fix_version = "{version}"\nsender_comp_id = "US"\ntarget_comp_id = "FAR"\nusername = "me"\npassword = "pw"\n'
    )
    keys += f'tls = {{ ca = "{certificates}/server.pem" }}\nmarket_data = {{ sender_comp_id = "DATA" }}'
    for price in ("50.00", "50.02"):
        far.http("/api/orders", {"side": "sell", "shares": 300, "symbol": "ACME", "price": price})
    market = start(venue_table(far.port, keys))
    client = market.client()
    until(lambda: offer(client) == 50)
    client.order("b", "buy", 300, "50.00")
    assert await_fills(client, 1) == [("b", "V", "50.00", 300)]
    until(lambda: offer(client) == 50.02)
    far.http("/api/trades/1/correct", {"price": "49.99", "own_motion": True})
    assert client.read().shows("150=G|31=49.99|6=49.99|30=V")
    far.http("/api/trades/1/bust", {"own_motion": True})
    assert client.read().shows("150=H|14=0")
    far.http("/api/sessions/DATA/suspend", {})
    until(lambda: not offer(client))
    assert not self_help(market)
    far.http("/api/sessions/DATA/reinstate", {})
    until(lambda: offer(client))
    far.http("/api/sessions/US/suspend", {})
    until(lambda: self_help(market))
    far.http("/api/sessions/US/reinstate", {})
    until(lambda: offer(client) == 50.02)
    assert is_clean(market)


def test_a_venue_without_market_data_takes_directed_orders(start):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        market = start(venue_table(listener.getsockname()[1], 'market_data = false\nusername = "me"'))
        venue = Peer(listener.accept()[0], "V")
    assert venue.read().shows("35=A|553=me")
    venue.send("A", "98=0|108=30|141=Y")
    venue.expect()
    client = market.client()
    client.order("b", "buy", 100, "50.00", "100=V")
    client.expect("150=0")
    venue.expect("35=D|38=100")
    venue.sock.close()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('iso_field = "f"', "one tag=value"),
        ('iso_field = "59=3"', "tag 59 belongs"),
        ('fix_version = "4.3"', "must be one of 4.2, 4.4, 5.0SP2"),
        ("tls = {}", "need connect"),
        ('connect = "127.0.0.1:1"\ntls = { ca = "missing.pem" }', "cannot load"),
    ],
)
def test_a_venue_that_cannot_work_is_refused(tmp_path, keys, words):
    (tmp_path / "m.toml").write_text(f'[[venues]]\nname = "V"\n{keys}\n')
    assert words in run("check-config", tmp_path / "m.toml").stderr


def test_a_venue_that_declines_everything_gets_three_children(start):
    market = start(venues="X")
    client, venue, child = routed(market, 1)
    for _ in range(2):
        venue.decline(child)
        (child,) = venue.expect("35=D|38=1")
    venue.decline(child)
    venue.expect()
    assert "has declined three children" in client.expect("150=4")[0][58]
    assert is_clean(market)


def test_entries_are_changed_and_deleted_by_their_ids(start):
    market = start(venues="X")
    client, venue = market.client(), market.venues["X"]
    tell(venue, "279=0|269=1|278=e2|55=ACME|270=50.02|271=200", "279=0|269=1|278=e1|270=50.00|271=500")
    assert offer(client) == 50
    tell(venue, "279=1|278=e1|270=50.01")
    assert offer(client) == 50.01
    tell(venue, "279=1|278=e3|280=e1|271=50")  # an odd lot is not protected
    assert offer(client) == 0
    tell(venue, "279=2|278=unknown", "279=2|278=e3")
    assert offer(client) == 50.02
    tell(venue, "269=1|270=50.03|271=100", "269=1|270=50.04|271=100", kind="W")
    tell(venue, "279=2|278=e2", "279=2|269=1|55=ACME|270=50.03")
    assert offer(client) == 50.04


@pytest.mark.parametrize(("mark", "shown"), [("276=A", 50), ("276=B", 0), ("276=C j", 0), ("276=L", 0), ("1070=0", 0)])
def test_only_an_open_and_firm_quote_is_protected(start, mark, shown):
    market = start(venues="X")
    tell(market.venues["X"], f"279=0|{OFFER}|{mark}")
    assert offer(market.client()) == shown


@pytest.mark.parametrize(("mark", "elects", "volume"), [("", 1, 100), ("C", 0, 100), ("M Z", 0, 100), ("0", 0, 0)])
def test_a_trades_conditions_decide_whether_it_is_a_last_sale(start, mark, elects, volume):
    market = start(venues="X")
    client = market.client()
    client.order("stop", "buy", 100, "40.00", "40=4|99=55")
    client.drain()
    tell(market.venues["X"], "279=0|269=2|55=ACME|270=56|271=100" + f"|277={mark}" * bool(mark))
    assert len(market.book()[0]) == elects
    client.send("V", "262=v|263=0|264=0|267=1|269=B|146=1|55=ACME|207=NBBO")
    assert client.drain()[-1].shows(f"271={volume}")
    assert is_clean(market)


def test_a_full_refresh_brings_each_new_trade_once(start):
    market = start(venues="X")
    client, venue = market.client(), market.venues["X"]
    client.send("V", "262=t|263=1|264=1|267=1|269=2|146=1|55=ACME|207=NBBO")
    client.drain()
    for price, time in (("49", ""), ("49", ""), ("51", ""), ("51", ""), ("52", "15:00:01"), ("52", "15:00:02")):
        tell(venue, f"269=2|270={price}|271=100" + f"|273={time}" * bool(time), kind="W")
    tell(venue, "279=0|269=2|278=t|55=ACME|270=53|271=100")
    tell(venue, "269=2|270=53|271=100|273=15:00:03", kind="W")
    assert [message[270] for message in client.drain()] == ["51.00", "52.00", "52.00", "53.00"]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["stop", "kill"])
@pytest.mark.parametrize(("correct", "bust"), [("150=G", "150=H"), ("20=2|150=2", "20=1|150=2")])
def test_a_venues_correction_and_bust_reach_everyone_also_after_a_restart(start, how, correct, bust):
    market = start(SESSIONS + COPY, venues="X", process=True)
    market.client("COPY")
    client, venue, child = routed(market)
    venue.fill(child, 100, "50.00")
    venue.expect()
    (fill,) = client.expect("150=F")
    for name in range(200):  # so that the order is packed
        client.order(name, "sell", 1, "60.00", "59=3")
    client.drain()

    def rule(text):
        venue.send("8", f"37=V|11={child[11]}|55=ACME|54=1|39=2|151=0|14=0|6=0|{text}")
        venue.expect()

    def exported():
        rows = csv.DictReader(io.StringIO(run("export", "trades", "--config", market.config).stdout))
        return [(row["shares"], row["price"]) for row in rows]

    for _ in "twice":
        rule(f"17=G1|19=E1|{correct}|32=60|31=49.99")
    (corrected,) = client.expect(f"150=G|19={fill[17]}|32=60|31=49.99|14=60|6=49.99|30=X")
    rule(f"17=G2|19=G1|{correct}|32=60|31=50.50")
    client.expect()
    assert exported() == [("60", "49.99")]
    getattr(market, how)()
    client, copy = market.start().client(), market.client("COPY")
    rule(f"17=H1|19=G1|{bust}|32=60|31=49.99")
    for peer in (client, copy):
        peer.expect(f"150=H|11=b|19={corrected[17]}|14=0")
    assert exported() == []
    assert "is broken" in run("explain", "b", "--config", market.config).stdout
    assert is_clean(market)
    assert "beyond the order's limit" in market.log.read_text()


def test_the_operator_rules_on_an_away_fill_of_an_open_order(start):
    market = start(venues="X")
    client, venue, child = routed(market, 1500)
    venue.fill(child, 1000, "50.00")
    venue.expect()
    number = client.expect("150=F")[0][17]
    assert market.http("/api/away-fills")[1]["fills"][0]["fill"] == int(number)
    assert market.http(f"/api/away-fills/{number}/correct", {"shares": 1001})[0] == 409
    assert market.http(f"/api/away-fills/{number}/bust", {})[1]["state"] == "broken"
    client.expect("150=H|38=500|151=500|14=0|39=0")
    assert [market.http(f"/api/away-fills/{n}/bust", {})[0] for n in (number, 99)] == [409, 404]
    assert is_clean(market)


@pytest.mark.parametrize("request_", ["cancel", "mass cancel"])
def test_a_cancel_is_passed_on_to_the_primary_market(start, request_):
    listed = '[[instruments]]\nsymbol = "ACME"\nprevious_close = "50"\nprimary_market = "X"\n'
    clock = 'mode = "manual"\nstart = 2026-03-02T09:20:00'
    market = start(venues="X", instruments=listed, exchange='rulebook = "arca"', clock=clock)
    client, venue = market.client(), market.venues["X"]
    client.order("p", "buy", 100, None, "9400=PRIMARY_ONLY")
    client.drain()
    market.clock("2026-03-02T09:31:00")
    (child,) = venue.expect("35=D|59=2")
    if request_ == "cancel":
        client.cancel("c", "p", "buy")
    else:
        client.send("q", "11=c|530=7|60=20260302-14:31:00")
    client.drain()
    (cancel,) = venue.expect(f"35=F|41={child[11]}|54=1|38=100")
    venue.send("8", f"37=V|11={cancel[11]}|41={child[11]}|17=C|150=4|39=4|55=ACME|54=1|151=0|14=0|6=0")
    venue.expect()
    client.expect("150=4")
    assert is_clean(market)


@pytest.mark.slow
def test_load_script_and_replay_speak_tls(start, certificates, tmp_path):
    files = f'certificate = "{certificates}/server.pem", key = "{certificates}/server.key"'
    tls = f'tls = {{ {files}, client_ca = "{certificates}/trader.pem", require_client_certificate = true }}'
    market = start(fix=f"accept_any_comp_id = true\n{tls}")
    (tmp_path / "s.txt").write_text("scenario One\nA buys 100 at 1.00 as b\nb is open\nA disconnects\n")
    ours = ["--tls-certificate", certificates / "trader.pem", "--tls-key", certificates / "trader.key"]
    for words in (
        ["script", tmp_path / "s.txt"],
        ["load", "--duration", "0.3", "--rate", "100"],
        ["replay", ROOT / "config/samples/messages.csv"],
    ):
        words += ["--connect", f"127.0.0.1:{market.port}", *ours]
        done = run(*words, "--tls-ca", certificates / "server.pem")
        assert done.returncode == 0, done.stdout + done.stderr
        done = run(*words)
        assert "certificate is not trusted" in done.stdout + done.stderr
    assert run("replay", ROOT / "config/samples/messages.csv", "--config", market.config, *ours).returncode == 0


@pytest.mark.parametrize(("filled", "most"), [(0, 10), (1, 25)])
def test_a_venue_that_keeps_requoting_gets_a_bounded_number_of_children(start, filled, most):
    market = start(venues="X")
    client, venue, child = routed(market)
    children = [child]
    for turn in range(most):
        venue.send("W", f"55=ACME|268=1|269=1|270={50 - (turn + 1) / 100:.2f}|271=1000")
        if filled:
            venue.fill(children[-1], filled, children[-1][44], 1)
        venue.decline(children[-1])
        children += venue.drain()
    assert len(children) == most
    assert "child after child" in client.drain()[-1][58]
    assert is_clean(market)


@pytest.mark.parametrize(
    ("snapshot", "increments", "top"),
    [
        (["269=1|278=a|270=50|271=100"], ["279=1|278=a|270=50.01"], 50.01),
        (["269=1|270=50|271=100|276=I", "269=1|270=50|271=500", "269=1|270=50|271=100|276=B"], [], 50),
        (["269=1|278=a|270=50|271=100|276=B"], ["279=1|278=a|271=300"], 0),
        (["269=1|270=50|271=100", "269=1|270=50.01|271=100"], ["279=2|269=1|55=ACME|290=2"], 50),
        (["269=1|278=a|270=50|271=100", "269=1|278=b|270=50.01|271=100"], ["279=2|269=1|55=ACME|270=50"], 50.01),
        (["269=1|270=50|271=100"], ["279=1|269=1|55=ACME|270=50.03"], 50.03),
        (["269=1|270=50|271=100"], ["279=0|269=J|55=ACME"], 0),
    ],
)
def test_the_top_of_a_venues_book(start, snapshot, increments, top):
    market = start(venues="X")
    tell(market.venues["X"], *snapshot, kind="W")
    for increment in increments:
        tell(market.venues["X"], increment)
    assert offer(market.client()) == top


def test_an_iso_that_is_rejected_as_unsupported_breaks_the_link(start):
    market = start(venues="X")
    _, venue, child = routed(market)
    venue.send("8", f"37=V|11={child[11]}|17=R|150=8|39=8|103=11|55=ACME|54=1|151=0|14=0|6=0")
    venue.expect()
    assert self_help(market)


def test_a_bust_finds_its_fill_though_the_venue_has_used_the_exec_id_again(start):
    market = start(venues="X")
    client, venue, first = routed(market)
    client.order("second", "buy", 100, "50.00")
    client.drain()
    for child in (first, venue.read()):
        venue.executions = 0
        venue.fill(child, 100, "50.00")
    venue.send("8", f"37=V|11={first[11]}|17=H|19=E1|150=H|39=4|55=ACME|54=1|151=0|14=0|6=0")
    venue.expect()
    client.expect("150=F", "150=F", "150=H|11=b")
