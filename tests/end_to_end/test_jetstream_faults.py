"""What a node does and says when a real NATS refuses it, fills up, goes silent or has no leader."""

import asyncio
import select
import shutil
import signal
import subprocess
import time
from contextlib import AsyncExitStack, suppress

import pytest
from nats.js.errors import APIError
from prometheus_client.parser import text_string_to_metric_families
from support import clusters
from support.clusters import Cluster, until
from support.lone_nats import LoneNats
from support.markets import free_port

from gateways.admin import metrics
from gateways.journal.directory import DataDirectory
from gateways.journal.jetstream import connection, snapshot_store
from gateways.journal.jetstream import stream as stream_module
from gateways.journal.jetstream.chain import Cursor
from gateways.journal.jetstream.connection import retrying
from gateways.journal.jetstream.node import Node
from gateways.journal.jetstream.snapshot_store import SnapshotStore
from gateways.journal.jetstream.stream import READ_MESSAGES, Stream
from gateways.journal.jetstream.trouble import Unavailable
from gateways.recovery.replayer import Replayer
from gateways.settings.schema import JournalSettings, NatsSettings, NatsTlsSettings
from gateways.support.errors import UserError

pytestmark = pytest.mark.slow


@pytest.fixture
def server(tmp_path):
    with LoneNats(tmp_path) as server:
        yield server


@pytest.fixture
def directory(tmp_path):
    directory = DataDirectory(tmp_path / "empty")
    directory.claim()
    yield directory
    directory.release()


def why(node):
    return node.http("/healthz")[1].get("why", "")


def values(text):
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {" ".join((each.name.removeprefix("roundlot_"), *each.labels.values())): each.value for each in samples}


async def fill(js, replicas=1):
    await retrying(lambda: js.add_stream(name="ballast", subjects=["ballast"], num_replicas=replicas))
    with suppress(APIError, TimeoutError):
        while True:
            await js.publish("ballast", bytes(500_000))


async def eventually(condition):
    await asyncio.to_thread(until, condition, 15)


def test_both_nodes_name_a_changed_password_and_recover_when_it_is_restored(server):
    primary = server.node().becomes("ok")
    standby, client = server.node().becomes("standby"), primary.client()
    client.order("before", "buy", 100, "49.00")
    client.expect("150=0")
    started = time.monotonic()
    server.reload(password="changed")
    client.order("held", "buy", 100, "48.00")
    for node in (primary, standby):
        until(lambda node=node: "NATS refuses our credentials" in why(node))
        assert node.status() == "refused"
    assert not select.select([client.sock], [], [], 0)[0]
    assert server.logged("authentication error") <= 2 * (2 + (time.monotonic() - started) / connection.REFUSED_RETRY_S)

    server.reload()
    client.expect("150=0|11=held")
    primary.becomes("ok")
    seen = values(standby.becomes("standby").http("/metrics", headers={})[1])
    assert (seen["role standby"], seen["orders_total"] > 0) == (1, True)
    primary.stop()
    assert standby.becomes("ok").book() == ([("49.00", 100), ("48.00", 100)], [])


@pytest.mark.parametrize("action", ["publish", "subscribe"])
async def test_a_withdrawn_permission_is_named_and_can_be_given_back(server, monkeypatch, action):
    monkeypatch.setattr(stream_module, "REQUEST_S", 0.2)
    async with server.stream() as stream:
        await retrying(stream.ensure)
        server.reload(permissions=f'permissions: {{ {action}: {{ deny: ">" }} }}')
        with pytest.raises(Unavailable, match=f"does not permit this user to {action}"):
            await stream.store(1, b"refused")
        server.reload()
        await asyncio.wait_for(retrying(stream.ensure), 10)


async def test_any_other_fatal_error_is_followed_by_a_reconnection(server):
    async with server.stream() as stream:
        await stream.ensure()
        await stream.client.publish("x" * 5000)  # longer than the server's max_control_line
        await eventually(lambda: stream.client.stats["reconnects"])
        await stream.store(1, b"stored")
        assert await stream.read(1) == [(1, b"stored")]


def test_a_full_stream_and_a_full_server_are_named_and_lose_nothing(server):
    async def limit(js, room):
        info = await js.stream_info("roundlot-journal")
        await js.update_stream(info.config.evolve(max_bytes=info.state.bytes + room if room else -1))

    primary = server.node().becomes("ok")
    client = primary.client()
    server.ask(lambda js: limit(js, 1))
    for number in range(3):
        client.order(number, "buy", 100, "49.00")
        until(lambda number=number: values(primary.http("/metrics")[1])["orders_total"] > number)
    assert "store is full (maximum bytes exceeded)" in until(lambda: why(primary))
    assert primary.status() == "store full"
    until(lambda: "store full: nothing is acknowledged" in primary.log.read_text())
    seen = values(primary.http("/metrics")[1])
    assert (seen["healthy"], seen["lag_messages"] >= 3, seen["lag_seconds"] > 1) == (0, True, True)
    assert seen["replicated_bytes"] < seen["journal_bytes_total"]
    server.ask(lambda js: limit(js, 0))
    client.expect("11=0", "11=1", "11=2")

    server.ask(fill)
    client.order("held", "buy", 100, "49.00")
    until(lambda: "store is full (insufficient resources)" in why(primary))
    server.ask(lambda js: js.delete_stream("ballast"))
    client.expect("150=0|11=held")


async def test_a_full_cluster_is_named_though_its_leaders_step_down(tmp_path):
    cluster = Cluster(tmp_path)
    cluster.config.write_text(cluster.config.read_text().replace("jetstream {", "jetstream {\nmax_file_store: 2MB"))
    async with AsyncExitStack() as stack:
        primary = clusters.Node(tmp_path / "node", stack.enter_context(cluster).servers).launch()
        stack.callback(primary.kill)
        primary.becomes("ok")
        filler = await connection.connect(NatsSettings(servers=cluster.servers))
        stack.push_async_callback(connection.close, filler)
        await fill(filler.jetstream(timeout=1), replicas=3)
        assert "store is full (insufficient resources)" in until(lambda: why(primary))


async def test_tls_against_a_plain_server_is_named(server):
    with pytest.raises(UserError, match="does not offer TLS"):
        await connection.connect(server.settings(tls=NatsTlsSettings()))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
@pytest.mark.parametrize(
    ("verify", "has_tls", "cause"), [("false", False, "requires TLS, and"), ("true", True, "certificate and key")]
)
async def test_what_a_tls_server_misses_is_named(tmp_path, verify, has_tls, cause):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=nats -keyout key.pem -out ca.pem"
    words = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    ca = str(tmp_path / "ca.pem")
    tls = f'tls {{ cert_file: "{ca}", key_file: "{tmp_path}/key.pem", ca_file: "{ca}", verify: {verify} }}'
    with LoneNats(tmp_path, more=tls) as server, pytest.raises(UserError, match=cause):
        await asyncio.wait_for(connection.connect(server.settings(tls=NatsTlsSettings(ca=ca) if has_tls else None)), 5)


async def store_snapshots(stream, directory, *names):
    """Each has three chunks. They are left only in NATS."""
    await stream.ensure()
    store = SnapshotStore(stream, await stream.objects(), directory, 7)
    for name in names:
        (directory.snapshots / name).write_bytes(bytes(2 * stream.room_bytes + 1))
    store.note(Cursor())
    store.note(Cursor(seq=1, position=100))
    await store.store()
    for name in names:
        (directory.snapshots / name).unlink()
    return store


@pytest.mark.parametrize("chunks_left", [0, 2])
async def test_a_snapshot_that_lacks_chunks_is_passed_over(server, directory, chunks_left):
    async with server.stream() as stream:
        store = await store_snapshots(stream, directory, "1.snap", "2.snap")
        subject = f"$O.roundlot-snapshots.C.{(await (await stream.objects()).get_info('2.snap')).nuid}"
        await stream.client.jetstream().purge_stream("OBJ_roundlot-snapshots", subject=subject, keep=chunks_left)
        assert await asyncio.wait_for(store.fetch(), 5) == (Cursor(), 1)
        sizes = {path.name: path.stat().st_size for path in directory.snapshots.iterdir()}
        assert sizes == {"1.snap": 2 * stream.room_bytes + 1}


async def test_a_fetch_times_out_when_nats_freezes_and_can_be_tried_again(server, directory, monkeypatch):
    async def freezing(stored):
        async for chunk in Stream.chunks(stream, stored):
            server.process.send_signal(signal.SIGSTOP)
            yield chunk

    async with server.stream() as stream:
        store = await store_snapshots(stream, directory, "1.snap")
        with monkeypatch.context() as patch:
            patch.setattr(stream, "chunks", freezing)
            for module in (stream_module, snapshot_store):
                patch.setattr(module, "TRANSFER_S", 0.5)
            with pytest.raises(Unavailable, match=r"fetching a snapshot: no answer for 0\.5 s"):
                await store.fetch()
        assert not list(directory.snapshots.iterdir())
        server.process.send_signal(signal.SIGCONT)
        assert await store.fetch() == (Cursor(), 1)


async def test_a_standbys_metrics_agree_with_the_primarys(server, directory):
    def ours():
        return values(metrics.standby_exposition(node.standing()).decode())

    primary = server.node().becomes("ok")
    client = primary.client()
    async with AsyncExitStack() as stack:
        node = Node(stack, JournalSettings(), server.settings(), directory, Replayer)
        assert (ours()["role starting"], ours()["healthy"], "orders_total" in ours()) == (1, 0, False)
        stack.callback(asyncio.create_task(node.become_primary()).cancel)
        client.order("b", "buy", 200, "50.00")
        client.order("s", "sell", 100, "50.00")
        client.drain()
        theirs = values(primary.http("/metrics")[1])
        await eventually(lambda: node.standing().replicated_bytes == theirs["replicated_bytes"])
        shared = ("orders_total", "trades_total", "open_orders", "healthy", "lag_messages", "journal_bytes_total")
        assert [ours()[name] for name in shared] == [theirs[name] for name in shared]
        assert [ours()[name] for name in shared[:-1]] == [2, 1, 1, 1, 0]
        assert (ours()["role standby"], ours()["role primary"], theirs["role primary"]) == (1, 0, 1)
        assert ours().keys() <= theirs.keys()


async def test_a_reader_knows_how_many_messages_it_lags(server):
    async with server.stream() as stream:
        await stream.ensure()
        for seq in range(1, READ_MESSAGES + 6):
            await stream.store(seq, b"")
        assert (len(await stream.read(1)), stream.unread) == (READ_MESSAGES, 5)
        assert (len(await stream.read(READ_MESSAGES + 1)), stream.unread) == (5, 0)


async def test_a_leaderless_replicas_stale_state_is_not_believed(tmp_path):
    """Five servers, so that the cluster keeps its quorum while the stream loses its own."""

    def stop(number):
        cluster.processes[number].terminate()  # a clean stop hands over the lead without an election's delay
        cluster.processes.pop(number).wait()

    async def connect(servers):
        settings = NatsSettings(servers=servers)
        stream = Stream(await connection.connect(settings), settings)
        stack.push_async_callback(connection.close, stream.client)
        return stream

    async def info():
        return await retrying(lambda: stream.client.jetstream(timeout=0.3).stream_info(stream.name))

    cluster = Cluster(tmp_path)
    cluster.ports += [free_port(), free_port()]
    cluster.routes += [f"nats://127.0.0.1:{free_port()}" for _ in range(2)]
    async with AsyncExitStack() as stack, asyncio.timeout(60):
        stack.enter_context(cluster).start(3, 4)
        stream = await connect(cluster.servers)
        await retrying(stream.ensure)
        stale, other = (int(peer.name[1:]) for peer in (await info()).cluster.replicas)
        leader = int((await info()).cluster.leader[1:])
        stop(stale)
        stream = await connect([f"127.0.0.1:{cluster.ports[leader]}"])
        await stream.store(1, b"acknowledged")
        stop(other)
        stop(leader)
        cluster.start(stale)
        stream = await connect([f"127.0.0.1:{cluster.ports[stale]}"])
        assert (await info()).state.last_seq == 0  # the replica answers after ten seconds without a leader
        with pytest.raises(Unavailable, match="has no leader"):
            await stream.ensure()
        cluster.start(leader, other)
        assert (await retrying(stream.ensure)).last_seq == 1
