"""The replicated journal, on a real cluster of three NATS servers."""

import asyncio
import re
import select
import shutil
import socket
import subprocess
from contextlib import closing
from types import SimpleNamespace

import nats
import pytest
from nats.js.errors import BadRequestError
from support import clusters, living
from support.clusters import NATS_SERVER, Cluster, Node, until
from support.markets import SESSIONS, free_port, run
from support.planting import roundlot_with

from gateways.journal.jetstream import connection, held_output
from gateways.journal.jetstream.chain import COMMITS, FENCE, PART, WINDOW, ChainReader, Cursor, extend
from gateways.journal.jetstream.standby import Standby
from gateways.journal.jetstream.stream import Stream
from gateways.journal.log import FileLog
from gateways.settings.loading import load
from gateways.settings.schema import NatsSettings
from gateways.support import packaged
from gateways.support.errors import UserError

REFUSES_ODD_LOTS = """
from exchange.model import reasons
from exchange.orders import validation
check = validation.check
validation.check = lambda *given: reasons.Refusal(reasons.BAD_TERMS) if given[1].quantity < 100 else check(*given)
"""
pytestmark = pytest.mark.slow

# The small payload makes ordinary turns span several messages.
SERVERS = 'max_payload: 4096\nauthorization { user: exchange, password: "s3cret" }\n'


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("nats"), SERVERS) as cluster:
        yield cluster


@pytest.fixture
def name(tmp_path):
    return tmp_path.name


@pytest.fixture
def nodes():
    made = []
    yield made
    for node in made:
        if node.process is not None:
            node.kill()


@pytest.fixture
def node(cluster, name, nodes, tmp_path):
    def node(lease_ms=1500, password="s3cret", **options):
        keys = f'name = "{name}"\nlease_ms = {lease_ms}\nuser = "exchange"\npassword = "{password}"'
        nodes.append(Node(tmp_path / f"node{len(nodes)}", cluster.servers, keys, **options))
        return nodes[-1].launch()

    return node


def ask(cluster, question):
    async def session():
        client = await nats.connect(cluster.servers[0], user="exchange", password="s3cret")
        try:
            return await question(client.jetstream(timeout=15))
        finally:
            await client.close()

    return asyncio.run(session())


def resent(client):
    client.send("2", "7=1|16=0")
    return [(m[34], m[11], m[17]) for m in client.drain() if m[35] == "8"]


def test_the_standby_takes_over_orders_numbers_reports_and_a_child_in_flight(node):
    primary = node(venues="X").becomes("ok")
    standby, x = node(venues="X"), primary.venues["X"]
    x.accept()
    x.quote("49.90", 100, "50.00", 200)
    client = primary.client()
    client.write(
        b"".join(
            client.build("D", f"11={n}|21=1|55=ACME|54=1|60=20260302-15:00:00|38=1|40=2|44=49") for n in range(100)
        )
    )
    client.order("routed", "buy", 200, "50.00")
    told = [(m[34], m[11], m[17]) for m in client.drain()]
    (child,) = x.expect("35=D")
    assert standby.becomes("standby").http("/api/books/ACME")[0] == 503
    with pytest.raises(ConnectionRefusedError):
        standby.connect()

    primary.kill()
    x.listener = standby.becomes("ok").venues["X"].listener
    assert 141 not in x.accept()
    client, _ = standby.resume(client)
    assert len(told) == 101
    assert resent(client) == told
    x.fill(child, 200, "50.00")
    x.expect()
    client.expect("150=F|39=2|11=routed")
    assert standby.book() == ([("49.00", 100)], [])


@pytest.mark.parametrize("mode", ["manual", "always_open"])
def test_simulated_traders_carry_on_after_a_takeover(node, mode):
    keys = {"tables": SESSIONS + living.VENUES, "simulation": "own_book = true", "clock": f'mode = "{mode}"'}
    primary = node(**keys).becomes("ok")
    standby, client = node(**keys).becomes("standby"), primary.client()
    client.order("rests", "sell", 100, "51.00")
    client.expect("150=0")
    primary.kill()
    client, _ = standby.becomes("ok").resume(client)
    until(lambda: standby.book()[0])
    assert standby.http("/api/simulation/ACME/jump", {"percent": 5})[0] == 200
    until(lambda: ("rests", "ROUNDLOT", "51.00") in [fill[:3] for fill in living.fills(client.drain())])
    client.order("sweeps", "buy", 5000, "60.00")
    until(lambda: any(market != "ROUNDLOT" for _, market, _, _ in living.fills(client.drain())))
    standby.stop()
    assert run("audit", "--config", standby.config).returncode == 0


def test_a_frozen_primary_is_fenced_and_rejoins_without_what_it_did_alone(node):
    old = node().becomes("ok")
    new, client = node().becomes("standby"), old.client()
    client.order("before", "buy", 100, "49.00")
    client.expect("150=0")
    old.freeze()
    for number in range(60):
        client.order(number, "buy", 1, "48.00")
    other = new.becomes("ok").client("B")
    other.order("after", "sell", 100, "51.00")
    other.expect("150=0")
    old.wake()
    assert client.until_closed() == []
    assert "another node has taken over" in old.last_words()

    old.launch().becomes("standby").process.terminate()
    assert old.process.wait(15) == 0
    assert list((old.folder / "data/snapshots").glob("*.snap"))
    old.launch().becomes("standby")
    new.stop()
    assert old.becomes("ok").book() == ([("49.00", 100)], [("51.00", 100)])


def test_an_empty_node_starts_from_a_stored_snapshot_after_retention(node, cluster, name):
    first = node(journal="retention_days = 1").becomes("ok")
    client = first.client()
    client.order("lasting", "buy", 100, "49.00", "59=1")
    client.expect("150=0")

    def days():
        return {path.name for path in (first.folder / "data/snapshots").glob("*.day") if client.drain() is not None}

    for _ in range(2):
        before = days()
        first.wait(86_400)
        until(lambda before=before: days() - before)
    until(lambda: ask(cluster, lambda js: js.stream_info(f"{name}-journal")).state.first_seq > 1)
    client.order("recent", "buy", 100, "48.00")
    (told,) = client.expect("150=0")
    first.stop()

    second = node(journal="retention_days = 1").becomes("ok")
    assert second.book() == ([("49.00", 100), ("48.00", 100)], [])
    assert resent(second.resume(client)[0])[-1] == (told[34], "recent", told[17])
    assert "recent" in run("explain", "recent", "--config", second.config).stdout


async def test_no_message_that_a_deposed_primary_has_in_flight_can_follow_the_takeover(cluster, name, tmp_path):
    settings = NatsSettings(servers=cluster.servers, name=name, user="exchange", password="s3cret")
    stream = Stream(await connection.connect(settings), settings)
    try:
        await connection.retrying(stream.ensure)
        old, new = (Standby(stream, FileLog(tmp_path, False), ChainReader(Cursor())) for _ in range(2))
        await old.fence(1)
        await new.fence(2)
        cursor = old.reader.cursor
        for _ in range(WINDOW):
            message, cursor = extend(cursor, COMMITS, 1, b"late")
            with pytest.raises(BadRequestError, match="wrong last sequence"):
                await stream.store(cursor.seq, message)
    finally:
        await connection.close(stream.client)


async def test_output_and_close_wait_for_their_commit_and_too_much_of_it_stops_the_reading(monkeypatch):
    monkeypatch.setattr(held_output, "PAUSE_BYTES", 100)
    log, (ours, theirs) = SimpleNamespace(end=50, acknowledged=Cursor()), socket.socketpair()
    inner, protocol = await asyncio.get_running_loop().connect_accepted_socket(asyncio.Protocol, ours)
    held = held_output.HeldOutput(log).wrap(inner, protocol, linger_s=2)
    with theirs, closing(inner):
        held.write(b"first")
        log.end = 150
        log.on_change()
        held.write(b"second")
        held.write_eof()
        assert not inner.is_reading()
        assert not select.select([theirs], [], [], 0)[0]
        log.acknowledged = Cursor(position=100)
        log.on_change()
        assert theirs.recv(100) == b"first"
        assert inner.is_reading()
        log.acknowledged = Cursor(position=150)
        log.on_change()
        assert (theirs.recv(100), theirs.recv(100)) == (b"second", b"")


def test_a_hole_in_the_stream_is_refused_and_a_mirror_can_run_alone(node, cluster, name):
    first = node().becomes("ok")
    client = first.client()
    for number in range(3):
        client.order(number, "buy", 100, "49.00")
        client.expect("150=0")
    first.kill()
    seq = ask(cluster, lambda js: js.stream_info(f"{name}-journal")).state.last_seq - 2
    ask(cluster, lambda js: js.delete_msg(f"{name}-journal", seq))
    assert f"message {seq} is missing" in node().last_words()

    first.config.write_text(re.sub(r"(?s)\[journal.nats\].*?(?=\[fix\])", "", first.config.read_text()))
    assert first.start().book() == ([("49.00", 300)], [])


def test_a_wrong_password_is_one_clear_line(node):
    assert "Check the credentials" in node(password="wrong").last_words()


def test_without_a_quorum_nothing_is_told_until_it_is_back(node, cluster):
    primary = node().becomes("ok")
    client = primary.client()
    cluster.kill(1, 2)
    try:
        client.order("held", "buy", 100, "49.00")
        primary.becomes("no quorum")
        until(lambda: "no quorum" in primary.log.read_text())
        assert primary.http("/healthz")[0] == primary.http("/api/books/ACME")[0] == 503
        assert not select.select([client.sock], [], [], 0)[0]
    finally:
        cluster.start(1, 2)
    primary.becomes("ok")
    client.expect("150=0|11=held")
    assert primary.book() == ([("49.00", 100)], [])


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_tls_with_a_token_from_a_file(nodes, tmp_path):
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=nats -keyout key.pem -out nats.pem"
    words = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "token").write_text("t0ken\n")
    port = free_port()
    options = f"-js -sd store -l log -a 127.0.0.1 -p {port} --auth t0ken --tls --tlscert nats.pem --tlskey key.pem"
    with subprocess.Popen([NATS_SERVER, *options.split()], cwd=tmp_path) as server:
        try:
            for folder, tls in (("trusting", 'ca = "../nats.pem"'), ("doubting", "")):
                keys = f'replicas = 1\ntoken_file = "../token"\ntls = {{ {tls} }}'
                nodes.append(Node(tmp_path / folder, [f"127.0.0.1:{port}"], keys).launch())
            assert nodes[0].becomes("ok").book() == ([], [])
            assert "certificate verify failed" in nodes[1].last_words()
        finally:
            server.kill()


def test_a_file_journal_is_never_cut_to_fit_a_stream(market):
    market.stop()
    market.config.write_text(market.config.read_text() + f'[journal.nats]\nservers = ["127.0.0.1:{free_port()}"]')
    assert "holds a file journal" in run("serve", "--config", market.config).stderr


def test_a_fence_voids_a_half_published_commit_and_the_old_writers_strays():
    reader, cursor, taken = ChainReader(Cursor()), Cursor(), []
    for kind, data in ((FENCE, b""), (PART, b"wh"), (COMMITS, b"ole"), (PART, b"half")):
        message, cursor = extend(cursor, kind, 1, data)
        taken.append(reader.take(cursor.seq, message))
    taken.append(reader.take(5, reader.fence(2)))
    taken.append(reader.take(6, extend(cursor, COMMITS, 1, b"stray")[0]))
    taken.append(reader.take(7, extend(reader.cursor, COMMITS, 2, b"next")[0]))
    assert taken == [b"", b"", b"whole", b"", b"", b"", b"next"]
    assert reader.whole.position == len(b"wholenext")


def test_a_damaged_or_substituted_message_breaks_the_chain():
    start = Cursor(seq=1, checksum=7, writer=1)
    with pytest.raises(UserError, match="message 2 is damaged"):
        ChainReader(start).take(2, extend(start, COMMITS, 1, b"data")[0][:-1] + b"!")
    with pytest.raises(UserError, match="message 2 does not continue"):
        ChainReader(start).take(2, extend(Cursor(1, 8, 1), COMMITS, 1, b"data")[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('servers = ["nats://127.0.0.1:4222"]', "without a scheme"),
        ('servers = ["127.0.0.1:4222"]\nuser = "a"', "a user and a password go together"),
        ('servers = ["127.0.0.1:4222"]\ntoken = "a"\ncredentials_file = "b"', "give only one"),
    ],
)
def test_a_bad_configuration_names_the_cause(tmp_path, keys, message):
    (tmp_path / "c.toml").write_text(f"[journal.nats]\n{keys}")
    with pytest.raises(UserError, match=message):
        load(tmp_path / "c.toml")


def test_the_shipped_cluster_has_three_replicas_that_sync_every_write():
    assert load(packaged.CONFIG / "cluster.toml").journal.nats.replicas == 3
    assert re.search(r"^ +sync_interval: always$", (packaged.CONFIG / "nats.conf").read_text(), re.M)


def test_a_standby_with_other_rules_takes_over_what_clients_were_told(node, monkeypatch):
    primary = node().becomes("ok")
    monkeypatch.setattr(clusters, "ROUNDLOT", roundlot_with(REFUSES_ODD_LOTS))
    standby, client = node().becomes("standby"), primary.client()
    for name, side, shares in (("a", "buy", 50), ("b", "buy", 100), ("c", "sell", 70)):
        client.order(name, side, shares, "49.00")
        client.drain()
    primary.kill()
    assert standby.becomes("ok").book() == ([("49.00", 80)], [])
    assert standby.log.read_text().count("rebuilt as clients were told") == 1
    assert len(standby.http("/api/trades")[1]["trades"]) == 2


def test_an_internal_error_on_the_primary_costs_one_request(node, monkeypatch):
    monkeypatch.setenv("ROUNDLOT_STOP_ON_FAULT", "0")
    monkeypatch.setattr(clusters, "ROUNDLOT", roundlot_with(REFUSES_ODD_LOTS.replace("reasons.BAD_TERMS", "1 / 0")))
    primary = node().becomes("ok")
    standby, client = node().becomes("standby"), primary.client()
    for name, shares in (("a", 100), ("b", 50), ("c", 200)):
        client.order(name, "buy", shares, "49.00")
    client.expect("11=a|150=0", "11=b|150=8", "11=c|150=0")
    primary.kill()
    assert standby.becomes("ok").book() == ([("49.00", 300)], [])
    assert "rebuilt" not in standby.log.read_text()
