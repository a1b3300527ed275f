"""Reads the messages of a format 1 commit: reports, cancel rejects, quote acknowledgements and child orders."""

from collections.abc import Iterator
from dataclasses import dataclass

from exchange import events
from exchange.events import ReportKind
from exchange.model.prices import parse_price
from exchange.model.terms import BUY, OrderStatus, Side, TimeInForce
from gateways.fix import msg_types, tags
from gateways.fix.dictionary import FIX42
from gateways.fix.encode import SOH, next_prefix
from gateways.fix.timestamps import StampReader
from gateways.order_entry import codes

Fields = dict[int, str]

VENUE = "venue "  # starts the key of a session with an away venue
KINDS = {
    "0": events.ACCEPTED,
    **dict.fromkeys("4C", events.ENDED),
    "5": events.REPLACED,
    **dict.fromkeys("6E", events.PENDING),
    "D": events.RESTATED,
    "G": events.CORRECTED,
    "H": events.BROKEN,
}
CORRECTIONS_IN_42 = {"1": events.BROKEN, "2": events.CORRECTED}
LEG, COMPLEX = "2", "3"  # MultiLegReportingType
STAMPS = StampReader()


@dataclass(slots=True)
class SentReport:
    fields: Fields
    session: str
    execution: int
    order: int  # 0 for a reject, which has no kind and no numbers
    client_id: str
    time_ns: int  # as exact as the session's timestamps
    kind: ReportKind = events.STATUS
    quantity: int = 0
    price: int = 0
    leaves: int = 0
    filled: int = 0
    last_shares: int = 0
    last_price: int = 0

    @property
    def symbol(self) -> str:
        return self.fields[tags.Symbol]

    @property
    def side(self) -> Side:
        return codes.SIDES[self.fields[tags.Side]]

    @property
    def status(self) -> OrderStatus:
        return codes.STATUSES[self.fields[tags.OrdStatus]]

    @property
    def time_in_force(self) -> TimeInForce | None:
        """FIX 4.2 gives an order for the close none."""
        return codes.TIMES_IN_FORCE.get(self.fields.get(tags.TimeInForce, ""))

    @property
    def text(self) -> str:
        return self.fields.get(tags.Text, "")

    @property
    def liquidity(self) -> int:
        return int(self.fields.get(tags.LastLiquidityInd, 0))

    def could_be_at(self, time_ns: int) -> bool:
        decimals = len(self.fields[tags.TransactTime].partition(".")[2])
        return bool(0 <= time_ns - self.time_ns < 10 ** (9 - decimals))

    def may_omit_liquidity(self) -> bool:
        return self.fields[tags.BeginString] == FIX42

    def is_complex(self) -> bool:
        return self.fields.get(tags.MultiLegReportingType) == COMPLEX


@dataclass(slots=True)
class SentChild:
    id: int
    venue: str  # empty for an order delivery
    session: str
    symbol: str
    buys: bool
    quantity: int
    price: int
    iso: bool
    time_ns: int
    contra_id: str  # the ClOrdID of the resting order that a delivery is for


def split(data: bytes) -> Iterator[Fields]:
    """Leaves out resends."""
    for text in data.decode("latin-1").split(SOH + next_prefix(tags.BeginString)[1:]):
        pairs = (field.partition("=") for field in reversed(text.split(SOH)))
        fields = {int(tag): value for tag, _, value in pairs if tag.isdecimal()}
        fields.setdefault(tags.BeginString, text.partition(SOH)[0])
        if tags.MsgType in fields and fields.get(tags.PossDupFlag) != "Y":
            yield fields


def is_copy(fields: Fields) -> bool:
    return tags.CopyMsgIndicator in fields or tags.ClientID in fields


def report_in(fields: Fields, key: str) -> SentReport | None:
    """None for any other message, and for the answer to a status request."""
    execution = fields.get(tags.ExecID, "0")
    if fields[tags.MsgType] != msg_types.ExecutionReport or not execution.isdecimal() or execution == "0":
        return None
    session = fields.get(tags.ClientID) or fields[tags.PartyID] if is_copy(fields) else key
    order, time_ns = fields[tags.OrderID], STAMPS.read(fields[tags.TransactTime])
    report = SentReport(fields, session, int(execution), 0, fields.get(tags.ClOrdID, ""), time_ns)
    if not order.isdecimal():
        return report
    report.order, report.quantity = int(order), int(fields[tags.OrderQty])
    report.leaves, report.filled = int(fields[tags.LeavesQty]), int(fields[tags.CumQty])
    report.price = 0 if report.is_complex() else price_in(fields, tags.Price)
    report.last_shares, report.last_price = int(fields.get(tags.LastQty, 0)), price_in(fields, tags.LastPx)
    correction = CORRECTIONS_IN_42.get(fields.get(tags.ExecTransType, ""))
    report.kind = KINDS.get(fields[tags.ExecType], events.FILL) if correction is None else correction
    return report


def child_in(fields: Fields, key: str) -> SentChild:
    name = fields[tags.ClOrdID]
    return SentChild(
        int(name.rpartition("-")[2].lstrip("D")),
        key.removeprefix(VENUE) if key.startswith(VENUE) else "",
        key,
        fields[tags.Symbol],
        codes.SIDES[fields[tags.Side]] is BUY,
        int(fields[tags.OrderQty]),
        price_in(fields, tags.Price),
        "f" in fields.get(tags.ExecInst, ""),
        STAMPS.read(fields[tags.TransactTime]),
        fields.get(tags.QuoteID, ""),
    )


def price_in(fields: Fields, tag: int) -> int:
    text = fields.get(tag, "0")
    return -parse_price(text[1:]) if text.startswith("-") else parse_price(text)
