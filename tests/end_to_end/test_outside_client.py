"""A scenario that somebody else's client plays a part in."""

import socket
import subprocess

import pytest
from support.documents import examples
from support.markets import ROUNDLOT, free_port, run
from support.peers import Peer

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("extra", "outcome"), [("1=ACCT", "1 passed"), ("", "line 4")])
def test_the_scenario_waits_for_the_client_and_checks_what_it_sends(tmp_path, extra, outcome):
    (text,) = [each for each in examples("docs/scenarios.md", "text") if "client MINE" in each]
    (tmp_path / "s.txt").write_text(text)
    port = free_port()
    words = [*ROUNDLOT, "script", tmp_path / "s.txt", "--listen", f"127.0.0.1:{port}"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as script:
        assert "waiting for MINE" in script.stdout.readline()
        with socket.create_connection(("127.0.0.1", port)) as sock:
            client = Peer(sock, "MINE")
            client.logon()
            client.order("a", "buy", 100, "49.00", extra)
            if extra:
                assert [client.read()[14] for _ in range(2)] == ["0", "40"]
                client.cancel("b", "a", "buy")
        assert outcome in script.stdout.read()


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (
            "ALICE buys 1 at 1 as b\nALICF expects nothing",
            "line 2: no line makes ALICF a session or a venue; did you mean",
        ),
        ("client C\nC buys 1 at 1 as b", "line 2: C is an outside client"),
    ],
)
def test_a_line_for_nobody_is_an_error(tmp_path, lines, words):
    (tmp_path / "s.txt").write_text(lines)
    assert words in run("script", tmp_path / "s.txt").stderr
