"""A short cut past the parser for reports that arrive in sequence.

A server writes about two reports for each request, so a generator that validated them all would be slower
than the server. They are still framed and checksummed. All else goes through the session layer.
"""

from gateways.fix.connection import Link
from gateways.fix.fields import natural
from gateways.fix.framing import Framer, frame
from gateways.load.trader import Trader, value


class Reader:
    def __init__(self, link: Link, trader: Trader) -> None:
        self.link = link
        self.trader = trader
        self._framer = Framer(link.board.limits.message_bytes)
        self._in_step = False  # after a gap, only the session layer knows what it holds back

    def receive(self, data: bytes) -> None:
        link, trader, framer = self.link, self.trader, self._framer
        session = trader.session
        link.board.begin()
        framer.feed(data)
        while (body := framer.take()) is not None:
            is_next = natural(value(body, "\x0134=")) == session.next_in
            if is_next and self._in_step and body.startswith("35=8\x01"):
                session.next_in += 1
                trader.on_report(body)
            elif is_next and self._in_step and body.startswith("35=9\x01"):
                session.next_in += 1
                trader.on_cancel_reject(body)
            else:
                link.receive(frame(framer.version, body + "\x01"))
                self._in_step = is_next and link.logged_on and value(body, "\x0143=") != "Y"
        if framer.oversized:
            link.close(f"BodyLength {framer.oversized} is above the limit of {framer.max_size} bytes")
        elif framer.garbled and not link.logged_on:
            link.close(f"the answer is not FIX: {framer.garbled}")
