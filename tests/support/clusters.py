"""Real NATS servers on loopback, run from the shipped configuration, and exchanges that share them."""

import asyncio
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import nats

from gateways.support import packaged
from support.markets import ROUNDLOT, Market, free_port

NATS_SERVER = shutil.which("nats-server", path=Path(sys.executable).parent) or "nats-server"


def until(condition, timeout_s=40):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


class Cluster:
    def __init__(self, folder, more=""):
        """`more` holds more lines of the servers' configuration."""
        self.folder, self.config = folder, folder / "nats.conf"
        self.config.write_text((packaged.CONFIG / "nats.conf").read_text() + more)
        ports = set()
        while len(ports) < 6:
            ports.add(free_port())
        self.ports, self.routes = list(ports)[:3], [f"nats://127.0.0.1:{port}" for port in list(ports)[3:]]
        self.servers = [f"127.0.0.1:{port}" for port in self.ports]
        self.processes = {}

    def __enter__(self):
        self.start(0, 1, 2)
        return self

    def __exit__(self, *_):
        self.kill(*self.processes)

    def start(self, *numbers):
        for n in numbers:
            words = ["-c", self.config, "-n", f"n{n}", "-sd", self.folder / f"n{n}", "-l", self.folder / f"n{n}.log"]
            words += ["-a", "127.0.0.1", "-p", str(self.ports[n]), "--cluster", self.routes[n]]
            self.processes[n] = subprocess.Popen([NATS_SERVER, *words, "--routes", ",".join(self.routes)])

    def leader(self, stream):
        async def ask():
            client = await nats.connect(self.servers[0])
            try:
                return (await client.jetstream().stream_info(stream)).cluster.leader
            finally:
                await client.close()

        return int(asyncio.run(ask()).removeprefix("n"))

    def kill(self, *numbers):
        for number in numbers:
            self.processes[number].kill()
        for number in numbers:
            self.processes.pop(number).wait()


class Node(Market):
    """Its ports are known beforehand, since a standby prints no banner."""

    def __init__(self, folder, servers, nats="", journal="", **options):
        folder.mkdir()
        super().__init__(
            folder, process=True, journal=f"{journal}\n[journal.nats]\nservers = {servers}\n{nats}", **options
        )
        self.port, self.admin, text = free_port(), free_port(), self.config.read_text()
        for port in (self.port, self.admin):
            text = text.replace('"127.0.0.1:0"', f'"127.0.0.1:{port}"', 1)
        self.config.write_text(text)

    def launch(self):
        with self.log.open("a") as log:
            command = [*ROUNDLOT, "serve", "--config", self.config]
            self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        return self

    def status(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(OSError):
            return self.http("/healthz")[1]["status"]

    def becomes(self, status):
        until(lambda: self.status() == status)
        return self

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def wake(self):
        self.process.send_signal(signal.SIGCONT)

    def last_words(self):
        """Of one that stops by itself."""
        assert self.process.wait(40) == 2, self.log.read_text()
        return self.log.read_text().splitlines()[-1]
