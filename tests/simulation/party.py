"""The other end of a FIX session. It shares no code with the exchange, and never loses what it has sent or heard."""

import re

MESSAGE = re.compile(r".*?\x0110=\d{3}\x01", re.DOTALL)
NOT_RESENT = ("0", "1", "2", "4", "5", "A", "V", "W", "X")


class Message(dict):
    """By tag, as text. `pairs` keeps repeating groups."""

    def __init__(self, text):
        self.pairs = [field.split("=", 1) for field in text[:-1].split("\x01")]
        super().__init__(self.pairs)

    def __repr__(self):
        return "|".join(map("=".join, self.pairs))


class Party:
    def __init__(self, name, clock, dice, version="FIX.4.4"):
        self.name, self.clock, self.dice, self.version = name, clock, dice, version
        self.connection, self.logged_on, self.in_gap, self.buffer = None, False, False, ""
        self.sent, self.next_in = [], 1

    @property
    def is_up(self):
        return self.connection is not None and self.logged_on

    def connected(self, connection):
        self.connection, self.logged_on, self.in_gap, self.buffer = connection, False, False, ""

    def send(self, kind, fields=""):
        """Without a session it waits to be asked for."""
        self.sent.append((kind, fields, self.clock.stamp))
        if self.logged_on or kind == "A":
            self._write(kind, len(self.sent), fields)

    def receive(self, data):
        self.buffer += data.decode("latin-1")
        while found := MESSAGE.match(self.buffer):
            self.buffer = self.buffer[found.end() :]
            self._take(Message(found[0]))

    def on_logon(self, message):
        pass

    def on_in_step(self):
        """It is logged on, and has missed nothing."""

    def on_message(self, message):
        raise NotImplementedError

    def _take(self, message):
        kind, seq = message["35"], int(message["34"])
        if kind == "5":
            assert "MsgSeqNum" not in message.get("58", ""), f"{self.name} is logged out: {message}"
            self.next_in += self.logged_on and seq == self.next_in
            self.send("5")
            self.logged_on = False
            return
        if kind == "A":
            self.logged_on = True
            self.on_logon(message)
        if seq < self.next_in:
            assert message.get("43") == "Y", f"the exchange forgot that it sent {self.name} number {seq}: {message}"
            return
        if kind == "2" and message.get("43") != "Y":
            self._resend(int(message["7"]))
        if seq > self.next_in:
            if not self.in_gap:
                self.in_gap = True
                self.send("2", f"7={self.next_in}|16=0|")
            return
        self.next_in = int(message["36"]) if kind == "4" else seq + 1
        if kind == "A" or (self.in_gap and message.get("43") != "Y"):
            self.in_gap = False
            self.on_in_step()
        if kind == "1":
            self.send("0", f"112={message['112']}|")
        elif kind not in ("0", "2", "4", "A"):
            self.on_message(message)

    def _resend(self, first):
        for seq, (kind, fields, stamp) in enumerate(self.sent[first - 1 :], first):
            gap_fill = ("4", f"123=Y|36={seq + 1}|")
            kind, fields = gap_fill if kind in NOT_RESENT else (kind, fields)
            self._write(kind, seq, f"43=Y|122={stamp}|{fields}")

    def _write(self, kind, seq, fields):
        if self.connection is not None:
            body = f"35={kind}|49={self.name}|56=ROUNDLOT|34={seq}|52={self.clock.stamp}|{fields}"
            data = f"8={self.version}|9={len(body)}|{body}".replace("|", "\x01").encode()
            self.connection.inbound += b"%s10=%03d\x01" % (data, sum(data) % 256)
