"""The session with one away venue."""

from collections.abc import Callable
from typing import Final

import structlog

from exchange.book.children import Child
from exchange.commands import AwayDone, AwayFill, VenueLink
from exchange.model.prices import format_price
from exchange.model.terms import AT_MARKET, BUY, SELL
from exchange.model.timers import SECOND
from exchange.rulebooks.arca.vocabulary import PRIMARY_ONLY
from gateways.core.processor import CommandProcessor
from gateways.fix.application import Application
from gateways.fix.connection import FixConnection
from gateways.fix.dictionary import FIX44
from gateways.fix.fields import natural
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.timestamps import StampWriter
from gateways.order_entry.codes import SIDE_CODES
from gateways.routing import quotes

log = structlog.get_logger()

CONTROL: Final = "U1"  # to a simulated venue: faults as JSON in 58. It answers with the same 112.
HEARTBEAT_S: Final = 10
LOGONS_BEFORE_RESET: Final = 5
SYMBOLS_PER_REQUEST: Final = 500
REMEMBERED_CHILDREN: Final = 10_000  # to match a session-level Reject with its child
FILL_TYPES: Final = ("F", "1", "2")
LINKAGE_TYPES: Final = ("D", "F", "G", "B")
FINAL_STATUSES: Final = ("3", "4", "8", "C")


class Route(Application):
    def __init__(
        self,
        processor: CommandProcessor,
        manager: SessionManager,
        our_id: str,
        name: str,
        prefix: str,
        password: str = "",
    ) -> None:
        self.processor = processor
        self.manager = manager
        self.name = name
        self.session = manager.session(f"venue {name}", our_id, name)
        self.session.version = FIX44
        self.session.lenient = True
        self.logons = 0
        self.waiting: dict[str, Callable[[], object]] = {}  # for answers, by TestReqID
        self.linkage: Callable[[Session, Message], None] | None = None  # takes what it sends under ITS
        self._prefix = prefix
        self._credentials = f"554={password}\x01" if password else ""
        self._connection: FixConnection | None = None
        self._attempts = 0  # since the last Logon that was answered
        self._requests: dict[str, list[str]] = {}
        self._sent: dict[int, int] = {}

    def log_on(self, connection: FixConnection) -> None:
        # Going on with the old numbers recovers fills that we missed. Without any, a reset cannot fail.
        unanswered = any(child.venue == self.name for child in self.processor.market.children.values())
        # One lost connection says nothing about the numbers, though some venues do refuse them by hanging up.
        refused = self._attempts >= LOGONS_BEFORE_RESET or (
            self._connection is not None and self._connection.logon_refused
        )
        if refused and unanswered:
            log.error("venue refuses our sequence numbers; ask it about unanswered children", venue=self.name)
        self._connection, self._attempts = connection, self._attempts + 1
        connection.initiate(self.session, HEARTBEAT_S, refused or not unanswered, self._credentials)

    def subscribe(self, symbols: list[str], per_request: int = SYMBOLS_PER_REQUEST) -> None:
        for start in range(0, len(symbols), per_request):
            request_id = f"Q{self.session.next_out}"
            self._requests[request_id] = symbols[start : start + per_request]
            self.session.send("V", quotes.subscription(request_id, self._requests[request_id]))

    def send_child(self, child: Child, stamp: str) -> None:
        self._sent[self.session.next_out] = child.id
        self._sent.pop(self.session.next_out - REMEMBERED_CHILDREN, None)
        parent = child.parent
        priced = "1" if child.price == AT_MARKET else f"2\x0144={format_price(child.price)}"
        instructions = " ".join(["f"] * child.iso + ["G"] * parent.all_or_none)
        iso = f"18={instructions}\x01" if instructions else ""
        until = ""
        if parent.extras.period_s:  # an ITS commitment's
            until = f"126={StampWriter().write(self.processor.market.now_ns + parent.extras.period_s * SECOND)}\x01"
        self.session.send(
            "D",
            f"11={self._prefix}{child.id}\x01{self._parties(child)}21=1\x01{iso}55={parent.book.symbol}\x0154={SIDE_CODES[parent.side]}\x01"
            f"60={stamp}\x0138={child.quantity}\x0140={priced}\x01{until}"
            f"59={2 if parent.order_type == PRIMARY_ONLY else 3}\x01",
        )

    def on_logon(self, session: Session) -> None:
        self.logons += 1
        self._attempts = 0
        self._requests.clear()
        self._sent.clear()
        log.info("venue connected", venue=self.name)
        self.processor.submit(VenueLink(self.name, True))
        self.subscribe(list(self.processor.market.books))

    def on_disconnect(self, session: Session, why: str) -> None:
        log.warning("venue disconnected", venue=self.name, why=why)
        self.processor.submit(VenueLink(self.name, False))

    def on_message(self, session: Session, message: Message) -> None:
        kind = message.type
        if kind == "8":
            self._read_report(message)
        elif kind in ("W", "X"):
            if message.text(43) != "Y":  # a resent quote is a stale one
                self._read_market_data(message)
        elif kind == "Y":
            self._read_refusal(message)
        elif kind == "j":
            self.on_reject(session, message)
        elif kind == CONTROL:
            self.on_heartbeat(session, message.text(112))
        elif self.linkage is not None and kind in LINKAGE_TYPES:
            self.linkage(session, message)

    def on_heartbeat(self, session: Session, test_id: str) -> None:
        if test_id in self.waiting:
            self.waiting.pop(test_id)()

    def on_reject(self, session: Session, message: Message) -> None:
        log.warning("venue rejected our message", venue=self.name, text=message.text(58))
        child_id = self._sent.pop(message.number(45), 0) or self._child_id(message.text(379))
        if child_id:
            self.processor.submit(AwayDone(self.name, child_id))

    def _read_market_data(self, message: Message) -> None:
        if message.type == "W":
            for quote in quotes.from_snapshot(self.processor.market, self.name, message):
                self.processor.submit(quote)
            return
        symbol = message.text(55)
        for entry in message.entries(268):
            symbol = entry[55].value if 55 in entry else symbol
            command = quotes.from_increment(self.processor.market, self.name, symbol, entry)
            if command is not None:
                self.processor.submit(command)

    def _read_report(self, report: Message) -> None:
        child_id = self._child_id(report.text(41)) or self._child_id(report.text(11))
        if report.text(150) in FILL_TYPES:
            shares, price = quotes.shares_of(report.field(32)), quotes.price_of(report.field(31))
            if shares and price:
                side = BUY if report.text(54) == "1" else SELL
                execution = report.text(17) or f"seq {self.logons} {report.number(34)}"
                self.processor.submit(AwayFill(self.name, child_id, execution, report.text(55), side, shares, price))
            else:
                log.error("venue sent a fill without a usable size and price", venue=self.name, message=str(report))
        elif report.text(150) in ("G", "H"):
            log.error("venue corrected or broke a trade; settle it by hand", venue=self.name, message=str(report))
        if report.text(39) in FINAL_STATUSES:
            self.processor.submit(AwayDone(self.name, child_id))

    def _read_refusal(self, message: Message) -> None:
        symbols = self._requests.pop(message.text(262), [])
        if len(symbols) > 1:
            # One unknown symbol spoils a whole request: halve it until that symbol stands alone.
            self.subscribe(symbols, (len(symbols) + 1) // 2)
        else:
            log.warning("venue refused market data", venue=self.name, symbols=symbols, text=message.text(58))

    def _parties(self, child: Child) -> str:
        """The member itself where it belongs to the venue, otherwise its give-up broker."""
        if not self.processor.market.rules.names_give_up:
            return ""
        owner = child.parent.owner
        member = self.name in owner.member.member_of
        name, role = (owner.firm, 1) if member else (owner.member.give_up or self.session.our_id, 14)
        return f"453=1\x01448={name}\x01447=D\x01452={role}\x01"

    def _child_id(self, client_id: str) -> int:
        return max(0, natural(client_id[len(self._prefix) :])) if client_id.startswith(self._prefix) else 0
