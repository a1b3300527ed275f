"""The FIX session with one away venue.

After each Logon it subscribes to every symbol. The venue's quotes, trades, fills and rejects become commands, and
`send_child` writes our child orders. A child is never resent. Sequence numbers are reset at Logon unless a child is
unanswered, when continuing them lets the venue resend the fills that we missed.
"""

from collections.abc import Callable
from typing import Final

import structlog

from exchange.commands import AwayDone, AwayFill, AwayQuotes, AwayStatus, AwayTrade, VenueLink
from exchange.events import Routed
from exchange.model.order_types import PRIMARY_ONLY
from exchange.model.prices import format_price
from exchange.model.terms import ALL_OR_NONE, AT_MARKET, BUY, SELL
from exchange.model.timers import SECOND
from gateways.core.processor import CommandProcessor
from gateways.fix import encode, msg_types, tags
from gateways.fix.application import Application
from gateways.fix.connection import FixConnection
from gateways.fix.dictionary import FIX44
from gateways.fix.encode import SOH
from gateways.fix.fields import natural
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.timestamps import StampWriter
from gateways.order_entry.codes import SIDE_CODES
from gateways.routing import quotes

log = structlog.get_logger()


HEARTBEAT_S: Final = 10
LOGONS_BEFORE_RESET: Final = 5
SYMBOLS_PER_REQUEST: Final = 500
REMEMBERED_CHILDREN: Final = 10_000  # to match a session-level Reject with its child
HALTED: Final = "2"  # of SecurityTradingStatus
TRADING: Final = ("3", "17")
FILL_TYPES: Final = ("F", "1", "2")
LINKAGE_TYPES: Final = (
    msg_types.NewOrderSingle,
    msg_types.OrderCancelRequest,
    msg_types.OrderCancelReplaceRequest,
    msg_types.News,
)
FINAL_STATUSES: Final = ("3", "4", "8", "C")

# Field prefixes, built once because this code runs for every child order.
CL_ORD_ID: Final = encode.prefix(tags.ClOrdID)
EXEC_INST: Final = encode.prefix(tags.ExecInst)
SYMBOL: Final = encode.prefix(tags.Symbol)
TIME_IN_FORCE: Final = encode.prefix(tags.TimeInForce)
NEXT_ORDER_QTY: Final = encode.next_prefix(tags.OrderQty)
NEXT_ORD_TYPE: Final = encode.next_prefix(tags.OrdType)
NEXT_PRICE: Final = encode.next_prefix(tags.Price)
NEXT_SIDE: Final = encode.next_prefix(tags.Side)
NEXT_TRANSACT_TIME: Final = encode.next_prefix(tags.TransactTime)
AUTOMATED: Final = encode.field(tags.HandlInst, 1)
BEFORE_PARTY_ID: Final = encode.field(tags.NoPartyIDs, 1) + encode.prefix(tags.PartyID)
BEFORE_PARTY_ROLE: Final = SOH + encode.field(tags.PartyIDSource, "D") + encode.prefix(tags.PartyRole)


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
        self.linkage: Callable[[Session, Message], None] | None = None  # handles the venue's ITS messages
        self.on_sale: Callable[[AwayTrade], None] | None = None  # for the consolidated tape
        self._prefix = prefix
        self._credentials = encode.field(tags.Password, password or None)
        self._connection: FixConnection | None = None
        self._attempts = 0  # since the last Logon that was answered
        self._requests: dict[str, list[str]] = {}
        self._sent: dict[int, int] = {}

    def log_on(self, connection: FixConnection) -> None:
        # Keep the old sequence numbers only while a child is unanswered, to recover its fills. Otherwise reset.
        unanswered = any(child.venue == self.name for child in self.processor.market.children.values())
        # Some venues refuse sequence numbers by disconnecting, so several failed attempts count as a refusal.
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
            self.session.send(msg_types.MarketDataRequest, quotes.subscription(request_id, self._requests[request_id]))

    def follow(self, symbols: list[str]) -> None:
        self.subscribe(symbols)
        for symbol in [symbol for symbol in symbols if self._is_primary_for(symbol)]:
            request = {
                tags.SecurityStatusReqID: f"S{self.session.next_out}",
                tags.Symbol: symbol,
                tags.SubscriptionRequestType: 1,
            }
            self.session.send(msg_types.SecurityStatusRequest, encode.fields(request))

    def send_child(self, child: Routed, stamp: str) -> None:
        self._sent[self.session.next_out] = child.child_id
        self._sent.pop(self.session.next_out - REMEMBERED_CHILDREN, None)
        parent = child.parent
        priced = "1" if child.price == AT_MARKET else f"2{NEXT_PRICE}{format_price(child.price)}"
        instructions = " ".join(["f"] * child.iso + ["G"] * bool(parent.instructions & ALL_OR_NONE))
        iso = f"{EXEC_INST}{instructions}{SOH}" if instructions else ""
        until = ""
        if parent.extras.period_s:  # an ITS commitment's
            expires_ns = self.processor.market.now_ns + parent.extras.period_s * SECOND
            until = encode.field(tags.ExpireTime, StampWriter().write(expires_ns))
        self.session.send(
            msg_types.NewOrderSingle,
            f"{CL_ORD_ID}{self._prefix}{child.child_id}{SOH}{self._parties(child)}{AUTOMATED}{iso}"
            f"{SYMBOL}{parent.symbol}{NEXT_SIDE}{SIDE_CODES[parent.side]}{NEXT_TRANSACT_TIME}{stamp}"
            f"{NEXT_ORDER_QTY}{child.quantity}{NEXT_ORD_TYPE}{priced}{SOH}{until}"
            f"{TIME_IN_FORCE}{2 if parent.order_type == PRIMARY_ONLY else 3}{SOH}",
        )

    def on_logon(self, session: Session) -> None:
        self.logons += 1
        self._attempts = 0
        self._requests.clear()
        self._sent.clear()
        log.info("venue connected", venue=self.name)
        self.processor.submit(VenueLink(self.name, True))
        self.follow(list(self.processor.market.books))

    def on_disconnect(self, session: Session, why: str) -> None:
        log.warning("venue disconnected", venue=self.name, why=why)
        self.processor.submit(VenueLink(self.name, False))

    def on_message(self, session: Session, message: Message) -> None:
        kind = message.type
        if kind == msg_types.ExecutionReport:
            self._read_report(message)
        elif kind in (msg_types.MarketDataSnapshotFullRefresh, msg_types.MarketDataIncrementalRefresh):
            if message.text(tags.PossDupFlag) != "Y":  # ignore resent quotes, which are stale
                self._read_market_data(message)
        elif kind == msg_types.SecurityStatus:
            self._read_status(message)
        elif kind == msg_types.MarketDataRequestReject:
            self._read_refusal(message)
        elif kind == msg_types.BusinessMessageReject:
            self.on_reject(session, message)
        elif kind == msg_types.VenueControl:
            self.on_heartbeat(session, message.text(tags.TestReqID))
        elif self.linkage is not None and kind in LINKAGE_TYPES:
            self.linkage(session, message)

    def on_heartbeat(self, session: Session, test_id: str) -> None:
        if test_id in self.waiting:
            self.waiting.pop(test_id)()

    def on_reject(self, session: Session, message: Message) -> None:
        log.warning("venue rejected our message", venue=self.name, text=message.text(tags.Text))
        child_id = self._sent.pop(message.number(tags.RefSeqNum), 0) or self._child_id(
            message.text(tags.BusinessRejectRefID)
        )
        if child_id:
            self.processor.submit(AwayDone(self.name, child_id))

    def _read_market_data(self, message: Message) -> None:
        """One message is one change of the quote. Its sales come after that, so that a stop meets the new quote."""
        market = self.processor.market
        if message.type == msg_types.MarketDataSnapshotFullRefresh:
            sides = quotes.from_snapshot(market, self.name, message)
            sales: list[AwayTrade] = []
        else:
            sides, sales = quotes.from_increment(market, self.name, message)
        if sides:
            self.processor.submit(sides[0] if len(sides) == 1 else AwayQuotes(sides))
        for sale in sales:
            if self.on_sale is not None:  # first, as the sale may elect stops that print
                self.on_sale(sale)
            self.processor.submit(sale)

    def _read_status(self, message: Message) -> None:
        symbol, status = message.text(tags.Symbol), message.text(tags.SecurityTradingStatus)
        if self._is_primary_for(symbol) and (status == HALTED or status in TRADING):
            self.processor.submit(AwayStatus(self.name, symbol, status == HALTED))

    def _is_primary_for(self, symbol: str) -> bool:
        """For the underlying of our options, whose halts we follow."""
        book = self.processor.market.books.get(symbol)
        return book is not None and book.options and book.series is None and book.instrument.primary_market == self.name

    def _read_report(self, report: Message) -> None:
        child_id = self._child_id(report.text(tags.OrigClOrdID)) or self._child_id(report.text(tags.ClOrdID))
        if report.text(tags.ExecType) in FILL_TYPES:
            shares, price = quotes.shares_of(report.field(tags.LastQty)), quotes.price_of(report.field(tags.LastPx))
            if shares and price:
                side = BUY if report.text(tags.Side) == "1" else SELL
                execution = report.text(tags.ExecID) or f"seq {self.logons} {report.number(tags.MsgSeqNum)}"
                self.processor.submit(
                    AwayFill(self.name, child_id, execution, report.text(tags.Symbol), side, shares, price)
                )
            else:
                log.error("venue sent a fill without a usable size and price", venue=self.name, message=str(report))
        elif report.text(tags.ExecType) in ("G", "H"):
            log.error("venue corrected or broke a trade; settle it by hand", venue=self.name, message=str(report))
        if report.text(tags.OrdStatus) in FINAL_STATUSES:
            self.processor.submit(AwayDone(self.name, child_id))

    def _read_refusal(self, message: Message) -> None:
        symbols = self._requests.pop(message.text(tags.MDReqID), [])
        if len(symbols) > 1:
            # One unknown symbol fails a whole request, so split it in two until that symbol is isolated.
            self.subscribe(symbols, (len(symbols) + 1) // 2)
        else:
            log.warning("venue refused market data", venue=self.name, symbols=symbols, text=message.text(tags.Text))

    def _parties(self, child: Routed) -> str:
        """The member itself where it belongs to the venue, otherwise its give-up broker."""
        if not self.processor.market.rules.names_give_up:
            return ""
        owner = self.processor.market.participants[child.parent.session]
        member = self.name in owner.member.member_of
        name, role = (owner.firm, 1) if member else (owner.member.give_up or self.session.our_id, 14)
        return f"{BEFORE_PARTY_ID}{name}{BEFORE_PARTY_ROLE}{role}{SOH}"

    def _child_id(self, client_id: str) -> int:
        return max(0, natural(client_id[len(self._prefix) :])) if client_id.startswith(self._prefix) else 0
