"""Simulated venues, in the child process of `serve` and as Docker Compose runs them."""

import os
import re
import shutil
import socket
import subprocess
import time

import pytest
import yaml
from support.documents import ROOT
from support.markets import ROUNDLOT, SESSIONS, Market, free_port
from support.peers import Peer

from gateways.support import packaged

pytestmark = pytest.mark.slow

NBBO = "262=n|263=1|264=1|267=2|269=0|269=1|146=1|55=ACME|207=NBBO"


def buy_from_a_venue(client, shares=100):
    client.send("V", NBBO)
    while not any(entry[269] == "1" and entry[275] != "ROUNDLOT" for entry in client.read().entries(269)):
        pass
    for attempt in range(20):  # the quote may move while the child is on its way
        client.order(f"b{attempt}", "buy", shares, None)
        reports = [client.read()]
        while reports[-1].get(151) != "0":
            reports.append(client.read())
        if away := [report for report in reports if report.get(30, "ROUNDLOT") != "ROUNDLOT"]:
            return away[0]
    raise AssertionError("no fill")


def eventually(attempt):
    deadline = time.monotonic() + 20
    while True:
        try:
            return attempt()
        except (OSError, AssertionError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def test_serve_trades_with_its_venues_and_they_die_with_it(start):
    port = free_port()
    market = start(f'{SESSIONS}[[venues]]\nname = "SIM"\nlisten = "127.0.0.1:{port}"\n', process=True, clock="")
    assert buy_from_a_venue(market.client())[30] == "SIM"
    market.process.kill()
    eventually(lambda: socket.create_server(("127.0.0.1", port)).close())


def test_a_venue_is_seeded_and_keeps_its_quotes_moving(tmp_path):
    def watch(seed, steps):
        config = tmp_path / "venues.toml"
        config.write_text(
            f'[simulation]\nseed = {seed}\nsteps_per_second = {steps}\n[[instruments]]\nsymbol = "ACME"\n'
            '[[venues]]\nname = "SIM"\n'
        )
        with subprocess.Popen([*ROUNDLOT, "venues", "--config", config], stdout=subprocess.PIPE, text=True) as process:
            try:
                port = int(process.stdout.readline().split(":")[1].split()[0])
                with socket.create_connection(("127.0.0.1", port)) as sock:
                    peer = Peer(sock, "ROUNDLOT", target="SIM")
                    peer.logon()
                    peer.send("V", "262=q|263=1|264=0|267=3|269=0|269=1|269=2|146=1|55=ACME")
                    return [peer.read().entries(269) for _ in range(60 if steps else 1)]
            finally:
                process.terminate()

    assert watch(1, 0) == watch(1, 0) != watch(2, 0)
    assert {entry[269] for update in watch(1, 500)[1:] for entry in update} == {"0", "1", "2"}


@pytest.fixture
def services():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_compose_services_run_as_processes(services, tmp_path):
    """Only the addresses, the data folder and the image's copy of config/ differ from the containers."""
    ports = {f"ROUNDLOT_{name}_PORT": str(free_port()) for name in ("FIX", "HTTP", "EAST", "LAKE", "WEST")}
    local = {"ROUNDLOT_HOST": "127.0.0.1", "ROUNDLOT_VENUES_HOST": "127.0.0.1", "ROUNDLOT_DATA": str(tmp_path)}
    named = re.search(r"ROUNDLOT_CONFIG=/etc/roundlot/(\S+)", (ROOT / "Dockerfile").read_text())[1]
    environment, processes = os.environ | ports | local | {"ROUNDLOT_CONFIG": str(packaged.CONFIG / named)}, []
    assert "ROUNDLOT_VENUES_HOST" in services["exchange"]["environment"]
    assert "COPY config /etc/roundlot" in (ROOT / "Dockerfile").read_text()

    def command(words):
        return [*ROUNDLOT, *(word.replace("/etc/roundlot", str(packaged.CONFIG)) for word in words)]

    try:
        for name in ("exchange", "venues"):
            processes.append(subprocess.Popen(command(services[name].get("command", ["serve"])), env=environment))
        market = Market(tmp_path)
        market.port = int(ports["ROUNDLOT_FIX_PORT"])
        assert buy_from_a_venue(eventually(lambda: market.client("CLIENT1")), 2000)[30] in ("EAST", "LAKE", "WEST")
        check = yaml.safe_load(
            (ROOT / "Dockerfile").read_text().partition("HEALTHCHECK")[2].split("CMD")[1].split("\n")[0]
        )
        assert subprocess.run([ROUNDLOT[0], *check[1:]], env=environment).returncode == 0
        market.stop()
    finally:
        for process in processes:
            process.terminate()
    assert [process.wait(15) for process in processes] == [0, 0]


def test_compose_publishes_ports_on_loopback_only(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")
def test_docker_compose_accepts_the_file():
    result = subprocess.run(["docker-compose", "config", "-q"], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_faults_reach_a_venue_in_another_process_over_http(start):
    venue = '[[venues]]\nname = "SIM"\nfaults = { late_percent = 100, late_ms = 1 }\n'
    market = start(SESSIONS + venue, process=True, simulation="steps_per_second = 0")
    client = market.client()
    buy_from_a_venue(client)
    assert market.http("/api/venues/SIM/faults", {"reject_percent": 100})[0] == 200
    client.order("declined", "buy", 100, None)
    while (report := client.read()).get(151) != "0":
        pass
    assert report.shows("11=declined|39=4|14=0")
    assert "did you mean jitter_ms?" in market.http("/api/venues/SIM/faults", {"jitter": 1})[1]["error"]
    assert market.http("/api/venues/NOPE/faults", {})[0] == 404
