"""The other end of a FIX connection. It shares no code with the server: simplefix builds its messages."""

import select
import socket
import time

import simplefix

TIMEOUT_S = 15


def stamp(offset_s=0):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(time.time() + offset_s))


def pairs(text):
    return [(int(tag), value) for tag, _, value in (item.partition("=") for item in text.split("|") if item)]


def wrap(body, version="FIX.4.4"):
    """Frame any text, valid or not, with the right BodyLength and CheckSum."""
    raw = body.replace("|", "\x01").encode("latin-1")
    raw = b"8=%s\x019=%d\x01%s" % (version.encode(), len(raw), raw)
    return raw + b"10=%03d\x01" % (sum(raw) % 256)


class Received(dict):
    def __init__(self, raw):
        self.raw = raw
        items = (item.partition("=") for item in raw.decode("latin-1").split("\x01")[:-1])
        self.pairs = [(int(tag), value) for tag, _, value in items]
        super().__init__(self.pairs)

    def shows(self, text):
        return all(self.get(tag, "") == value for tag, value in pairs(text))

    def entries(self, first_tag):
        found = []
        for tag, value in self.pairs[:-1]:
            if tag == first_tag:
                found.append({})
            if found:
                found[-1][tag] = value
        return found

    def __repr__(self):
        return "|".join(f"{tag}={value}" for tag, value in self.pairs[2:-1] if tag not in (49, 52, 56, 60))


def split(buffer):
    """The first whole message, or None, and the rest."""
    parts = buffer[:40].split(b"\x01", 2)
    if len(parts) < 3 or len(buffer) < (end := len(parts[0]) + len(parts[1]) + 2 + int(parts[1][2:])) + 7:
        return None, buffer
    assert buffer[end : end + 7] == b"10=%03d\x01" % (sum(buffer[:end]) % 256), buffer[: end + 7]
    return Received(buffer[: end + 7]), buffer[end + 7 :]


def check(messages, *expected):
    """Each message shows the fields of its pattern, and there are no others. `58=` means absent."""
    assert len(messages) == len(expected), messages
    for message, pattern in zip(messages, expected, strict=True):
        assert message.shows(pattern), f"expected {pattern}, got {message!r}"
    return messages


class Peer:
    def __init__(self, sock, name, version="FIX.4.4", target="ROUNDLOT"):
        self.sock, self.name, self.version, self.target = sock, name, version, target
        self.seq, self.buffer = 1, b""

    def build(self, kind, text="", seq=None):
        message = simplefix.FixMessage()
        header = [(8, self.version), (35, kind), (49, self.name), (56, self.target), (34, seq or self.seq)]
        for tag, value in [*header, (52, stamp()), *pairs(text)]:
            message.append_pair(tag, str(value).encode("latin-1"))
        self.seq += seq is None
        return message.encode()

    def write(self, data):
        self.sock.sendall(data)

    def send(self, kind, text="", seq=None):
        self.write(self.build(kind, text, seq))

    def receive(self):
        assert (hasattr(self.sock, "pending") and self.sock.pending()) or select.select([self.sock], [], [], TIMEOUT_S)[
            0
        ], f"{self.name}: nothing came"
        try:
            return self.sock.recv(1 << 16)
        except ConnectionResetError:
            return b""

    def read(self):
        """None once the connection has closed."""
        while True:
            message, self.buffer = split(self.buffer)
            if message is not None:
                return message
            if not (data := self.receive()):
                return None
            self.buffer += data

    def until_closed(self):
        return list(iter(self.read, None))

    def drain(self):
        """All that earlier input caused: the answer to a TestRequest comes after it."""
        token = f"DRAIN{self.seq}"
        self.send("1", f"112={token}")
        messages = []
        while (message := self.read()) is None or message.get(112) != token:
            assert message is not None, f"{self.name}: closed after {messages}"
            messages.append(message)
        return messages

    def expect(self, *patterns):
        return check(self.drain(), *patterns)

    def logon(self, extra="141=Y", heartbeat_s=300):
        version = "|1137=9" if self.version == "FIXT.1.1" else ""
        self.send("A", f"98=0|108={heartbeat_s}|{extra}{version}")
        return self.read()

    def logout(self):
        self.send("5")
        return self.until_closed()

    def order(self, name, side, shares, price, extra="", symbol="ACME"):
        self.send("D", f"11={name}|{terms(side, shares, price, extra, symbol)}")

    def replace(self, name, original, side, shares, price, extra="", symbol="ACME"):
        self.send("G", f"11={name}|41={original}|{terms(side, shares, price, extra, symbol)}")

    def cancel(self, name, original, side, symbol="ACME"):
        self.send("F", f"11={name}|41={original}|55={symbol}|54={SIDES[side]}|60={stamp()}")


SIDES = {"buy": 1, "sell": 2, "short": 5}


def terms(side, shares, price, extra="", symbol="ACME"):
    priced = "40=1" if price is None else f"40=2|44={price}"
    fields = dict(pairs(f"21=1|55={symbol}|54={SIDES[side]}|60={stamp()}|38={shares}|{priced}|{extra}"))
    return "|".join(f"{tag}={value}" for tag, value in fields.items())


class Venue(Peer):
    """An away venue that does as the test says."""

    def __init__(self, name):
        super().__init__(None, name)
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.settimeout(TIMEOUT_S)
        self.executions = 0

    def accept(self):
        self.sock, self.buffer = self.listener.accept()[0], b""
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        logon = self.read()
        if logon.get(141) == "Y":
            self.seq = 1
        self.send("A", "98=0|108=30" + ("|141=Y" if 141 in logon else ""))
        self.subscription = self.read()
        return logon

    def quote(self, bid, bid_size, ask, ask_size, mark=""):
        self.send("W", f"55=ACME|268=2|269=0|270={bid}|271={bid_size}|{mark}|269=1|270={ask}|271={ask_size}|{mark}")
        self.expect()

    def fill(self, child, shares, price, status=2):
        self.executions += 1
        self.send("8", f"{self._about(child)}|17=E{self.executions}|150=F|39={status}|32={shares}|31={price}")

    def decline(self, child):
        self.send("8", f"{self._about(child)}|17=C|150=4|39=4")

    def _about(self, child):
        return f"37=V|11={child[11]}|55={child[55]}|54={child[54]}|151=0|14=0|6=0"
