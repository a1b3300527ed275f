"""The FIX session that carries our child orders to one away venue, and usually its market data too.

The venue's fills, rejects, busts and corrections become commands. A child is never resent. Sequence numbers are reset
at Logon unless a child is unanswered, when continuing them lets the venue resend the fills that we missed.
"""

from collections.abc import Callable
from typing import Final

import structlog

from exchange.book.children import Child
from exchange.commands import AwayDone, AwayFill, VenueLink
from exchange.commands.controls import AwayRuling
from exchange.events import Routed
from exchange.model.order_types import PRIMARY_ONLY
from exchange.model.prices import format_price
from exchange.model.terms import ALL_OR_NONE, AT_MARKET, BUY, SELL
from exchange.model.timers import SECOND
from exchange.orders import away_fills
from gateways.core.processor import CommandProcessor
from gateways.fix import encode, msg_types, tags
from gateways.fix.connection import FixConnection
from gateways.fix.dictionary import FIX42, label
from gateways.fix.encode import SOH
from gateways.fix.fields import natural
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.timestamps import StampWriter
from gateways.order_entry.codes import SIDE_CODES
from gateways.routing import quotes
from gateways.routing.feed import DataLink, Feed
from gateways.routing.link import Link
from gateways.settings import venues
from gateways.settings.schema import Settings, VenueSettings

log = structlog.get_logger()


LOGONS_BEFORE_RESET: Final = 5
REMEMBERED_CHILDREN: Final = 10_000  # to match a session-level Reject with its child
FILL_TYPES: Final = ("F", "1", "2")
LINKAGE_TYPES: Final = (
    msg_types.NewOrderSingle,
    msg_types.OrderCancelRequest,
    msg_types.OrderCancelReplaceRequest,
    msg_types.News,
)
# BusinessRejectReason (380): a message type that it does not take, or cannot now; a field missing; not authorised.
UNREADABLE_REASONS: Final = ("3", "4", "5", "6")
UNSUPPORTED_CHARACTERISTIC: Final = "11"  # of OrdRejReason (103)
# The key of the configuration that sets each tag of a child.
KEYS: Final = {
    tags.SenderCompID: "sender_comp_id",
    tags.TargetCompID: "target_comp_id",
    tags.SenderSubID: "sender_sub_id",
    tags.TargetSubID: "target_sub_id",
    **dict.fromkeys(
        (tags.NoPartyIDs, tags.PartyID, tags.PartyIDSource, tags.PartyRole), "names_give_up, under [rules]"
    ),
}
FINAL_STATUSES: Final = ("3", "4", "8", "C")

# Field prefixes, built once because this code runs for every child order.
CL_ORD_ID: Final = encode.prefix(tags.ClOrdID)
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


class Route(Link):
    def __init__(
        self,
        processor: CommandProcessor,
        manager: SessionManager,
        venue: VenueSettings,
        settings: Settings,
        prefix: str,
    ) -> None:
        super().__init__(manager, venue.name, f"venue {venue.name}", venues.order_session(venue, settings))
        self.processor = processor
        self.feed = Feed(processor, venue.name)
        data = venues.data_session(venue, settings)
        self.data_link = None if data is None else DataLink(manager, venue.name, data, self.feed)
        self.waiting: dict[str, Callable[[], object]] = {}  # for answers, by TestReqID
        self.linkage: Callable[[Session, Message], None] | None = None  # handles the venue's ITS messages
        self._carries_data = venue.market_data is True
        tag, _, self._iso_value = venue.iso_field.partition("=")
        self._iso_tag = natural(tag)
        self._prefix = prefix
        self._connection: FixConnection | None = None
        self._attempts = 0  # since the last Logon that was answered
        self._sent: dict[int, int] = {}
        self._last_reject: str | None = None  # a text is logged once, however often it comes

    def resets(self, connection: FixConnection) -> bool:
        # Keep the old sequence numbers only while a child is unanswered, to recover its fills. Otherwise reset.
        unanswered = any(child.venue == self.name for child in self.processor.market.children.values())
        # Some venues refuse sequence numbers by disconnecting, so several failed attempts count as a refusal.
        refused = self._attempts >= LOGONS_BEFORE_RESET or (
            self._connection is not None and self._connection.logon_refused
        )
        if refused and unanswered:
            log.error("venue refuses our sequence numbers; ask it about unanswered children", venue=self.name)
        self._connection, self._attempts = connection, self._attempts + 1
        return refused or not unanswered

    def send_child(self, child: Routed, stamp: str) -> None:
        self._sent[self.session.next_out] = child.child_id
        self._sent.pop(self.session.next_out - REMEMBERED_CHILDREN, None)
        parent = child.parent
        priced = "1" if child.price == AT_MARKET else f"2{NEXT_PRICE}{format_price(child.price)}"
        instructions = ["G"] if parent.instructions & ALL_OR_NONE else []
        marks = {self._iso_tag: self._iso_value} if child.iso else {}
        if instructions:
            marks[tags.ExecInst] = " ".join([*marks.get(tags.ExecInst, "").split(), *instructions])
        iso = "".join([encode.field(tag, value) for tag, value in marks.items()])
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

    def send_cancel(self, child: Child, stamp: str) -> None:
        request = {
            tags.OrigClOrdID: f"{self._prefix}{child.id}",
            tags.ClOrdID: f"{self._prefix}{child.id}C{self.processor.market.last_execution}",
            tags.Symbol: child.parent.book.symbol,
            tags.Side: SIDE_CODES[child.parent.side],
            tags.TransactTime: stamp,
            tags.OrderQty: child.quantity,
        }
        self.session.send(msg_types.OrderCancelRequest, encode.fields(request))

    def on_logon(self, session: Session) -> None:
        self.logons += 1
        self._attempts = 0
        self._sent.clear()
        log.info("venue connected", venue=self.name)
        self.processor.submit(VenueLink(self.name, True))
        if self._carries_data:
            self.feed.start(session)
        else:
            self.feed.requote()

    def on_disconnect(self, session: Session, why: str) -> None:
        if not self.manager.is_stopping:
            log.warning("venue disconnected", venue=self.name, why=why)
        self.processor.submit(VenueLink(self.name, False))
        if self._carries_data:
            self.feed.stop()

    def on_message(self, session: Session, message: Message) -> None:
        kind = message.type
        if kind == msg_types.ExecutionReport:
            self._read_report(message)
        elif self._carries_data and self.feed.read(message):
            return
        elif kind == msg_types.OrderCancelReject:
            log.warning("venue refused a cancel", venue=self.name, text=message.text(tags.Text))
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
        text, tag = message.text(tags.Text), message.number(tags.RefTagID)
        child_id = self._sent.pop(message.number(tags.RefSeqNum), 0) or self._child_id(
            message.text(tags.BusinessRejectRefID)
        )
        unreadable = message.type == msg_types.Reject or message.text(tags.BusinessRejectReason) in UNREADABLE_REASONS
        if child_id and unreadable:
            key = "iso_field" if tag == self._iso_tag else KEYS.get(tag, "iso_field or fix_version")
            field = label(tag) if tag else "not said"
            log.error("venue cannot read our children", venue=self.name, tag=field, text=text, key=key)
        elif message.text(tags.RefMsgType) == msg_types.MarketDataRequest:
            log.error("venue takes no market data request here", venue=self.name, text=text, key="market_data")
        else:
            log.warning("venue rejected our message", venue=self.name, text=text)
        if child_id:
            self.processor.submit(AwayDone(self.name, child_id, unreadable))

    def _read_report(self, report: Message) -> None:
        child_id = self._child_id(report.text(tags.OrigClOrdID)) or self._child_id(report.text(tags.ClOrdID))
        # FIX 4.2 marks a bust, a correction and a status in ExecTransType.
        kind = {"1": "H", "2": "G", "3": "I"}.get(report.text(tags.ExecTransType)) or report.text(tags.ExecType)
        shares, price = quotes.shares_of(report.field(tags.LastQty)), quotes.price_of(report.field(tags.LastPx))
        if kind in FILL_TYPES and shares and price:
            side = BUY if report.text(tags.Side) == "1" else SELL
            execution = report.text(tags.ExecID) or f"seq {self.logons} {report.number(tags.MsgSeqNum)}"
            self.processor.submit(
                AwayFill(self.name, child_id, execution, report.text(tags.Symbol), side, shares, price)
            )
        elif kind in FILL_TYPES:
            log.error("venue sent a fill without a usable size and price", venue=self.name, message=str(report))
        elif kind in ("G", "H"):
            self._read_ruling(report, child_id, kind == "H", shares, price)
        elif kind == "8" and (text := report.text(tags.Text)[:200]) != self._last_reject:
            self._last_reject = text
            log.warning("venue rejected a child", venue=self.name, reason=report.text(tags.OrdRejReason), text=text)
        if report.text(tags.OrdStatus) in FINAL_STATUSES:
            self.processor.submit(AwayDone(self.name, child_id, self._refuses_isos(report, child_id)))

    def _refuses_isos(self, report: Message, child_id: int) -> bool:
        child = self.processor.market.children.get(child_id)
        is_plain_iso = child is not None and child.iso and not child.parent.instructions & ALL_OR_NONE
        if is_plain_iso and report.text(tags.OrdRejReason) == UNSUPPORTED_CHARACTERISTIC:
            log.error("venue cannot read our children", venue=self.name, tag=label(self._iso_tag), key="iso_field")
            return True
        return False

    def _read_ruling(self, report: Message, child_id: int, is_bust: bool, shares: int, price: int) -> None:
        self.processor.update_clock()  # yesterday's fills are gone at midnight
        market, name = self.processor.market, report.text(tags.ExecID) or "unnamed"
        fill = away_fills.reported_as(market, self.name, report.text(tags.ExecRefID) or "unknown", child_id)
        objection = "its ExecRefID (19) is not a client's fill of today"
        if fill is not None:
            shares = 0 if is_bust else shares if report.has(tags.LastQty) else fill.shares
            ruling = AwayRuling(fill.id, shares, fill.price if is_bust else price or fill.price, name)
            if name in fill.venue_executions[1:] and report.has(tags.ExecID):  # it is told a second time
                return
            objection = away_fills.objection(market, ruling)
            if not objection:
                self.processor.submit(ruling)
                return
        log.error(
            "venue corrected or broke a trade; settle it by hand", venue=self.name, why=objection, message=str(report)
        )

    def _parties(self, child: Routed) -> str:
        """The member itself where it belongs to the venue, otherwise its give-up broker."""
        if not self.processor.market.rules.names_give_up:
            return ""
        owner = self.processor.market.participants[child.parent.session]
        member = self.name in owner.member.member_of
        name, role = (owner.firm, 1) if member else (owner.member.give_up or self.session.our_id, 14)
        if self.session.version == FIX42:  # which has no parties
            return encode.field(tags.ClientID if member else tags.ExecBroker, name)
        return f"{BEFORE_PARTY_ID}{name}{BEFORE_PARTY_ROLE}{role}{SOH}"

    def _child_id(self, client_id: str) -> int:
        return max(0, natural(client_id[len(self._prefix) :])) if client_id.startswith(self._prefix) else 0
