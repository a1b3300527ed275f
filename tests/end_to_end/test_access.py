"""Passwords, TLS, addresses and limits, on real sockets."""

import socket
import ssl

import pytest
from support.markets import SESSIONS, Market
from support.peers import Peer

from gateways.support.errors import UserError

pytestmark = pytest.mark.slow

SECRET = "sésame-7"
ON_THE_WIRE = SECRET.encode().decode("latin-1")


def refusals(market):
    return market.background.call(lambda server: [why for *_, why in server.exchange.gateway.refusals])


def refused(peer, extra="141=Y"):
    try:
        reply = peer.logon(extra)
    except OSError:
        return True
    return reply is None or reply[35] == "5"


@pytest.mark.parametrize("source", ["password", "password_env", "password_file"])
def test_a_password_is_needed_and_is_stored_nowhere(start, tmp_path, monkeypatch, source):
    monkeypatch.setenv("FIX_SECRET", SECRET)
    (tmp_path / "secret").write_text(SECRET + "\r\n", "utf-8-sig")
    value = {"password": SECRET, "password_env": "FIX_SECRET", "password_file": tmp_path / "secret"}[source]
    market = start(f'[[sessions]]\ncomp_id = "A"\nmessage_log = true\n{source} = "{value}"\n', process=True)
    client = market.client(extra=f"141=Y|554={ON_THE_WIRE}")
    client.logout()
    attempts = [("A", "141=Y"), ("A", f"141=Y|554={ON_THE_WIRE}x"), ("NOBODY", "")]
    assert len({market.connect(name).logon(extra)[58] for name, extra in attempts}) == 1
    again = market.connect("A")
    again.seq = client.seq
    assert again.logon(f"95={len(ON_THE_WIRE)}|96={ON_THE_WIRE}").shows("35=A|34=3")
    market.stop()
    assert "554=***" in (market.folder / "data/messages/A.log").read_text()
    assert "wrong password" in market.log.read_text()
    for path in [market.log, *(market.folder / "data").rglob("*")]:
        assert not path.is_file() or b"same-7" not in path.read_bytes()


def test_our_password_at_a_venue_stays_out_of_the_journal(tmp_path):
    market = Market(tmp_path, venues="X")
    market.config.write_text(market.config.read_text() + 'password = "hunter-2"\n')
    assert market.start().venues["X"].logon_received[554] == "hunter-2"
    market.stop()
    assert not any(b"hunter-2" in path.read_bytes() for path in (tmp_path / "data").rglob("*") if path.is_file())


def test_a_missing_password_variable_stops_the_start(start):
    with pytest.raises(UserError, match="NO_SUCH_VARIABLE is not set"):
        start('[[sessions]]\ncomp_id = "A"\npassword_env = "NO_SUCH_VARIABLE"\n')


def test_allowed_addresses(start):
    market = start(f'{SESSIONS}allow = ["127.0.0.2"]\n', fix='allow = ["127.0.0.0/30"]')

    def from_address(host, name):
        return Peer(socket.create_connection(("127.0.0.1", market.port), source_address=(host, 0)), name)

    cases = [("127.0.0.9", "A"), ("127.0.0.1", "B"), ("127.0.0.2", "B")]
    assert [refused(from_address(*case)) for case in cases] == [True, True, False]


def test_any_comp_id_is_accepted_on_request_and_remembered(start):
    market = start(fix="accept_any_comp_id = true")
    client = market.client("GUEST")
    client.order("x", "buy", 100, "49.00")
    client.drain()
    client, _ = market.restart().resume(client)
    client.cancel("y", "x", "buy")
    client.expect("150=4")


def test_idle_connections_make_way_and_the_limit_holds(start):
    market = start(f'{SESSIONS}[[sessions]]\ncomp_id = "C"\n', fix="max_connections = 2")
    idle = [market.connect(), market.connect()]
    clients = [market.client("A"), market.client("B")]
    assert [peer.until_closed() for peer in idle] == [[], []]
    assert refused(market.connect("C"))
    assert "max_connections" in refusals(market)[-1]
    assert [client.drain() for client in clients] == [[], []]


def test_a_client_that_stops_reading_is_dropped_and_recovers_by_resend(start):
    market = start(process=True, fix="max_backlog_bytes = 100000")
    slow, other = market.client("A"), market.client("B")
    slow.order("big", "buy", 60_000, "49.00", f"1={'x' * 64}")
    slow.drain()
    slow.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    fills = 0
    while "backlog passed 100000 bytes" not in market.log.read_text():
        assert fills < 60_000
        for fills in range(fills + 1, fills + 501):  # noqa: B020
            other.order(fills, "sell", 1, "49.00")
        assert len(other.drain()) == 1000
    back, _ = market.resume(slow)
    back.send("2", "7=1|16=0")
    assert [back.read()[35] for _ in range(2)] == ["4", "8"]
    other.expect()  # served while the resend waits for its reader
    assert sum(message.get(150) == "F" for message in back.drain()) == fills


def test_tls_with_optional_client_certificates(start, certificates):
    files = {"certificate": "server.pem", "key": "server.key", "client_ca": "trader.pem"}
    tls = ", ".join(f'{key} = "{certificates / name}"' for key, name in files.items())
    market = start(f'{SESSIONS}certificate_name = "trader"\n', fix=f"tls = {{ {tls} }}")

    def secure(name, holder=None):
        context = ssl.create_default_context(cafile=certificates / "server.pem")
        if holder:
            context.load_cert_chain(certificates / f"{holder}.pem", certificates / f"{holder}.key")
        peer = market.connect(name)
        peer.sock = context.wrap_socket(peer.sock, server_hostname="127.0.0.1")
        return peer

    assert refused(market.connect("A"))
    assert refused(secure("B"))
    assert refused(secure("B", "stranger"))
    for client in (secure("A"), secure("B", "trader")):
        assert not refused(client)
        client.order("x", "buy", 100, "49.00")
        client.expect("150=0")
    assert sum("TLS handshake failed" in why for why in refusals(market)) == 2


def test_tls_to_a_plain_port_is_explained(market):
    with pytest.raises(OSError):
        ssl.create_default_context().wrap_socket(market.connect().sock, server_hostname="127.0.0.1")
    assert "the client speaks TLS" in refusals(market)[0]
