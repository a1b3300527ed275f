"""The real exchange with no sockets, under a clock that the test moves."""

import time

from exchange.market import Market
from gateways.assembly.exchange import Exchange
from gateways.fix.connection import FixConnection
from gateways.fix.turn import Clock
from gateways.journal.journal import Journal
from gateways.journal.log import MemoryLog
from gateways.settings.loading import load
from support.markets import ACME, SESSIONS
from support.peers import Peer


class MovableClock(Clock):
    def __init__(self):
        self.elapsed_ns = 0

    def real_ns(self):
        return time.time_ns()

    def steady_ns(self):
        return self.elapsed_ns


class MemoryPeer(Peer):
    def __init__(self, world, name, version):
        super().__init__(None, name, version)
        self.world, self.arrived, self.closed = world, b"", False
        self.connection = FixConnection(world.exchange.manager, world.exchange.gateway, Transport(self))

    def write(self, data):
        self.connection.receive(data)
        self.world.finish_turns()

    def receive(self):
        assert self.arrived or self.closed, f"{self.name}: nothing came"
        data, self.arrived = self.arrived, b""
        return data

    def waiting(self):
        messages = []
        while self.buffer or self.arrived:
            messages.append(self.read())
        return messages


class Transport:
    peer = "127.0.0.1"

    def __init__(self, client):
        self.client = client

    def write(self, data):
        self.client.arrived += data

    def unsent(self):
        return len(self.client.arrived)

    def close(self):
        self.client.closed = True

    abort = close

    def certified_names(self):
        return []


class World:
    def __init__(self, folder, tables=SESSIONS, log=None):
        (folder / "market.toml").write_text(f'[clock]\nmode = "manual"\n{ACME}{tables}')
        self.clock, self.failures = MovableClock(), []
        journal = Journal(log or MemoryLog(64 << 20))
        settings = load(folder / "market.toml")
        self.exchange = Exchange(settings, Market(), journal, self.clock, lambda: None, self.failures.append)
        self.exchange.open()

    def finish_turns(self):
        while self.exchange.manager.in_turn and not self.failures:
            self.exchange.processor.end_turn()

    def connect(self, name="A", version="FIX.4.4"):
        return MemoryPeer(self, name, version)

    def client(self, name="A", version="FIX.4.4", heartbeat_s=300):
        peer = self.connect(name, version)
        assert peer.logon(heartbeat_s=heartbeat_s)[35] == "A"
        return peer

    def elapse(self, seconds):
        self.clock.elapsed_ns += round(seconds * 1e9)
        self.exchange.manager.check_connections()
        self.finish_turns()
