"""Each limit, met by a real process that has little memory and few files, while another client trades."""

import resource
import socket
from contextlib import ExitStack, suppress

import pytest
from support.markets import Market
from support.peers import check, stamp

pytestmark = [pytest.mark.slow, pytest.mark.large_book]

MEMORY_BYTES = 400 << 20
FILES = 320


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_NOFILE, (FILES, FILES))


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    keys = {"fix": "accept_any_comp_id = true", "rules": "session_open_orders = 1000"}
    market = Market(tmp_path_factory.mktemp("capped"), process=True, **keys).start(preexec_fn=cap)
    market.bystander = market.client("B")
    yield market
    market.stop()


def assert_serving(market):
    peer = market.bystander
    peer.order(f"o{peer.seq}", "buy", 100, "1.00", "59=3")
    peer.expect("150=0", "150=4")
    peer.send("2", "7=2|16=2")  # a resend needs a file
    peer.expect("43=Y")
    assert "Traceback" not in market.log.read_text()


def test_message_size(capped):
    client = capped.client("LARGE")
    client.send("1", f"112={'x' * 65_000}")
    client.expect("35=0")
    client.write(b"8=FIX.4.4\x019=2000000000\x0135=D\x01")
    check(client.until_closed(), "35=5|58=BodyLength 2000000000 is above the limit of 65536 bytes")
    assert_serving(capped)


def test_a_group_count_reserves_nothing(capped):
    client = capped.client("GROUPS")
    client.send("V", "262=r|263=0|264=0|267=1|269=0|146=999999999|55=ACME")
    client.send("V", "262=r|263=0|264=0|267=1|269=0|146=7000|" + "55=ACME|" * 7000)
    client.expect("35=3|373=16|371=146", "35=Y")
    assert_serving(capped)


def test_garbage_and_messages_behind_a_gap_are_not_hoarded(capped):
    client = capped.client("NOISE")
    for _ in range(MEMORY_BYTES >> 20):
        client.write(bytes(1 << 20))
    for seq in range(10, 60):
        client.send("1", f"112={'x' * 60_000}", seq)
    assert client.read().shows("35=2|7=2")
    assert_serving(capped)


@pytest.mark.parametrize(
    ("port", "unfinished"),
    [("port", b"8=FIX.4.4\x019=65000\x0135=A\x01" + b"x" * 60_000), ("admin", b"GET /healthz HTTP/1.1\r\n")],
    ids=["logons", "HTTP requests"],
)
def test_more_unfinished_connections_than_files(capped, port, unfinished):
    with ExitStack() as stack:
        for _ in range(FILES + 50):
            sock = stack.enter_context(socket.create_connection(("127.0.0.1", getattr(capped, port))))
            sock.sendall(unfinished)
            capped.bystander.drain()  # keeps the listening queue short
        assert capped.http("/healthz")[0] == 200
        capped.client(f"LATE{port}").expect()
        assert_serving(capped)


def test_request_bodies(capped):
    assert capped.http("/api/clock", b" " * 65_537)[0] == 413
    assert capped.http("/api/clock", b'{"to":' + b"[" * 60_000)[0] == 400
    assert_serving(capped)


def test_a_full_session_that_floods_and_never_reads_is_dropped(capped):
    client = capped.client("FLOOD")
    for number in range(1001):
        client.order(number, "buy", 100, "49.00", f"1={'x' * 64}")
    *_, accepted, rejected = client.drain()
    assert accepted.shows("11=999|150=0")
    assert rejected.shows("150=8|103=3") and "1000 for one session" in rejected[58]
    # Answered in one turn, these few requests would need several times the server's memory.
    with suppress(ConnectionError):
        client.write(b"".join(client.build("AF", f"584={'m' * 64}|585=7") for _ in range(2000)))
    for _ in range(1000):
        assert_serving(capped)
        if "backlog passed" in capped.log.read_text():
            break
    assert "backlog passed" in capped.log.read_text()


def test_the_market_is_bounded_and_a_cancel_makes_room(start):
    market = start(rules="market_open_orders = 3")
    client = market.client()
    for name in "abc":
        client.order(name, "buy", 100, "49.00")
    client.drain()
    client, _ = market.restart().resume(client)
    other = market.client("B")
    other.order("x", "buy", 100, "49.00")
    assert "3 in the market" in other.expect("150=8|103=3")[0][58]
    client.replace("a2", "a", "buy", 100, "49.01")
    client.send("F", f"11=b2|41=b|55=ACME|54=1|60={stamp()}")
    client.expect("150=5", "150=4")
    other.order("x", "buy", 100, "49.00")
    other.order("y", "buy", 100, "49.00")
    other.expect("150=0", "150=8")
