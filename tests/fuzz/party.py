"""A client or a venue that logs on again whenever it is cut off, and checks the form of all that it is sent."""

import re

from simulation.network import Connection
from support.peers import split

FIELDS = re.compile(rb"([1-9]\d*=[^\x01]+\x01)+")
MOST_BYTES = 16 << 20  # a connection's backlog, and several times what one order may cause


class Party:
    def __init__(self, run, name, version, is_venue=False):
        self.run, self.name, self.version, self.is_venue = run, name, version, is_venue
        self.connection, self.buffer, self.heard = None, b"", []

    @property
    def session(self):
        exchange = self.run.process.exchange
        return exchange.routes[self.name].session if self.is_venue else exchange.gateway.sessions[self.name]

    def connected(self, connection):
        self.connection, self.buffer = connection, b""

    def connect(self):
        self.hang_up()
        exchange = self.run.process.exchange
        if self.is_venue:
            route = exchange.routes[self.name]
            route.log_on(Connection(exchange.manager, route, self).fix_connection)
        else:
            Connection(exchange.manager, exchange.gateway, self)

    def hang_up(self):
        if self.connection is not None:
            self.connection.fix_connection.on_transport_closed()
            self.connection = None

    def log_on(self):
        """Unless it is logged on, and the exchange waits for no earlier message."""
        if self.connection is not None and self.session.logged_on and not any(m[35] in "25" for m in self.heard):
            return
        self.connect()
        self.write(self.header("A", 1) + [(98, "0"), (108, "0"), (141, "Y")] + [(1137, "9")] * ("T" in self.version))

    def header(self, kind, seq=0):
        seq = seq or self.session.next_in
        return [(35, kind), (49, self.name), (56, "ROUNDLOT"), (34, str(seq)), (52, self.run.clock.stamp)]

    def write(self, pairs):
        self.heard = []
        if self.connection is not None:
            body = "".join(f"{tag}={value}\x01" for tag, value in pairs)
            data = f"8={self.version}\x019={len(body)}\x01{body}".encode("latin-1")
            self.connection.inbound += b"%s10=%03d\x01" % (data, sum(data) % 256)
            self.run.carry()

    def receive(self, data):
        assert len(data) < MOST_BYTES, f"one turn sent {self.name} {len(data):,} bytes"
        self.buffer += data
        while self.buffer:
            message, self.buffer = split(self.buffer)
            assert message is not None and FIELDS.fullmatch(message.raw), f"{self.name} got {message!r} {self.buffer}"
            self.heard.append(message)
