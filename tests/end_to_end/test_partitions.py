"""One market in two processes."""

import json
import socket
import subprocess

import pytest
from support.markets import ROUNDLOT, free_port, run
from support.peers import Peer

from gateways.settings import partitions
from gateways.settings.loading import load
from gateways.support import packaged
from gateways.support.errors import UserError

pytestmark = pytest.mark.slow

EXAMPLE = (packaged.DEFAULT_MARKET.parent / "partitions.toml").read_text()


def test_orders_ctl_load_and_explain_find_their_partition(tmp_path):
    ports, text, config = {old: free_port() for old in (9878, 9879, 8080, 8081)}, EXAMPLE, tmp_path / "market.toml"
    for old, new in ports.items():
        text = text.replace(f':{old}"', f':{new}"')
    config.write_text(text)

    def roundlot(command, *words):
        result = run(command, "--config", config, *words)
        return result.stdout + result.stderr

    with subprocess.Popen([*ROUNDLOT, "serve", "--config", config], stdout=subprocess.PIPE, text=True) as server:
        try:
            for _ in range(2):
                assert any(line.startswith("  Data ") for line in server.stdout)
            first, second = (Peer(socket.create_connection(("127.0.0.1", ports[n])), "CLIENT4") for n in (9878, 9879))
            assert first.logon()[35] == second.logon()[35] == "A"
            first.order("lost", "buy", 100, "1.00", symbol="ZINC")
            assert first.expect("150=8|103=1")[0][58].endswith(f"partition m-z at 127.0.0.1:{ports[9879]}")
            second.order("found", "buy", 100, "1.00", symbol="ZINC")
            second.expect("150=0")
            assert json.loads(roundlot("ctl", "--json", "book", "ZINC"))["bids"][-1] == {"price": "1.00", "size": 100}
            assert "Outcome: open for 100" in roundlot("explain", "found")
            assert "ZINC" in roundlot("export", "orders", "--partition", "m-z")
            assert "--partition" in roundlot("ctl", "bust", "1")

            result = json.loads(roundlot("load", "--sessions", 2, "--rate", 400, "--duration", 0.5, "--json"))
            assert (result["passed"], result["sessions"]) == (True, 4)
            assert all(name in roundlot("export", "orders", "--firm", "CLIENT1") for name in ("ACME", "ZINC"))
            assert roundlot("audit").count(": No violations") == 2
            halted = json.loads(roundlot("ctl", "--json", "halt", "--everything"))
            assert {name: len(status["halts"]) for name, status in halted.items()} == {"a-l": 1, "m-z": 1}
        finally:
            server.terminate()
    assert server.returncode == 0


def test_a_list_wins_over_a_range_and_an_option_follows_its_underlying(tmp_path):
    listed = '[[partitions]]\nname = "hot"\nsymbols = ["ZINC"]\nfix = "127.0.0.1:1"\nadmin = "127.0.0.1:2"\n'
    (tmp_path / "market.toml").write_text(EXAMPLE + listed)
    settings = load(tmp_path / "market.toml")
    homes = [partitions.home_of(settings, name).name for name in ("1", "LZ", "M", "ZINC", "ZINC260619C00020000")]
    assert homes == ["a-l", "a-l", "m-z", "hot", "hot"]


def test_each_partition_has_a_stream_of_its_own(tmp_path):
    (tmp_path / "market.toml").write_text(EXAMPLE + '[journal.nats]\nservers = ["127.0.0.1:4222"]\n')
    names = [each.journal.nats.name for each in partitions.chosen(load(tmp_path / "market.toml"))]
    assert names == ["roundlot-a-l", "roundlot-m-z"]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [('first_symbol = "M"', "", "exactly one"), ("9879", "9878", "listed 2 times"), ('"m-z"', '"../z"', "name")],
)
def test_a_bad_division_is_refused(tmp_path, old, new, complaint):
    (tmp_path / "market.toml").write_text(EXAMPLE.replace(old, new))
    with pytest.raises(UserError, match=complaint):
        load(tmp_path / "market.toml")
