"""Writes execution reports and cancel rejects, in each FIX version's own way.

`_send` runs for every report. It hands the session's outbox a flat list of prefixes and values, which the C codec
joins and frames without building a string.
"""

from collections.abc import Callable
from typing import Any, Final

from librt.vecs import vec
from mypy_extensions import i64

from exchange import events, fees
from exchange.book.order_terms import NO_EXTRAS
from exchange.commands import NewOrder
from exchange.events import AmendRejected, OrderView, PendingNew, Rejected, Report
from exchange.hooks import Rulebook
from exchange.market import Market
from exchange.model import reasons
from exchange.model.flags import DICTATED, LEG, UNACKNOWLEDGED
from exchange.model.prices import average_price, format_price
from exchange.model.reasons import Reason, Refusal
from exchange.model.terms import ALL_SHOWN, AT_CLOSE, AT_MARKET, BUY, DAY, NEW, SELL, Side, number_of
from exchange.orders.lookup import order_named
from gateways.fix import encode, msg_types, tags
from gateways.fix.dictionary import FIX42, label
from gateways.fix.encode import SOH
from gateways.fix.message import Message
from gateways.fix.native import Cell
from gateways.fix.session import Session
from gateways.fix.timestamps import StampWriter
from gateways.order_entry.codes import (
    CAPACITY_CODES,
    INSTRUCTIONS,
    PEG_CODES,
    SIDE_CODES,
    STATUS_CODES,
    TERM_TAGS,
    TIME_IN_FORCE_CODES,
)

PRICE_SLOTS: Final = 4093  # a prime, so that prices on any tick spread over them all
STATE_SLOTS: Final = 4 * 8 * 8  # the first four kinds of report, each status, and three flags

# Field prefixes, built once because this code runs for every report.
ACCOUNT: Final = encode.prefix(tags.Account)
EXEC_INST: Final = encode.prefix(tags.ExecInst)
LAST_LIQUIDITY_IND: Final = encode.prefix(tags.LastLiquidityInd)
LAST_QTY: Final = encode.prefix(tags.LastQty)
ORDER_ID: Final = encode.prefix(tags.OrderID)
SYMBOL: Final = encode.prefix(tags.Symbol)
TEXT: Final = encode.prefix(tags.Text)
TRANSACT_TIME: Final = encode.prefix(tags.TransactTime)
NEXT_AVG_PX: Final = encode.next_prefix(tags.AvgPx)
NEXT_CL_ORD_ID: Final = encode.next_prefix(tags.ClOrdID)
NEXT_CUM_QTY: Final = encode.next_prefix(tags.CumQty)
NEXT_CXL_REJ_RESPONSE_TO: Final = encode.next_prefix(tags.CxlRejResponseTo)
NEXT_EXEC_ID: Final = encode.next_prefix(tags.ExecID)
NEXT_EXEC_RESTATEMENT_REASON: Final = encode.next_prefix(tags.ExecRestatementReason)
NEXT_EXEC_TRANS_TYPE: Final = encode.next_prefix(tags.ExecTransType)
NEXT_EXEC_TYPE: Final = encode.next_prefix(tags.ExecType)
NEXT_LAST_MKT: Final = encode.next_prefix(tags.LastMkt)
NEXT_LAST_PX: Final = encode.next_prefix(tags.LastPx)
NEXT_LEAVES_QTY: Final = encode.next_prefix(tags.LeavesQty)
NEXT_ORDER_QTY: Final = encode.next_prefix(tags.OrderQty)
NEXT_ORD_STATUS: Final = encode.next_prefix(tags.OrdStatus)
NEXT_ORD_TYPE: Final = encode.next_prefix(tags.OrdType)
NEXT_ORIG_CL_ORD_ID: Final = encode.next_prefix(tags.OrigClOrdID)
NEXT_PRICE: Final = encode.next_prefix(tags.Price)
NEXT_SIDE: Final = encode.next_prefix(tags.Side)
NEXT_SYMBOL: Final = encode.next_prefix(tags.Symbol)
NEXT_TIME_IN_FORCE: Final = encode.next_prefix(tags.TimeInForce)
NEXT_TRANSACT_TIME: Final = encode.next_prefix(tags.TransactTime)

# Each ends the field before it, and runs on to the value of the field after it.
TIME_IN_FORCE_FIELDS: Final = {
    term: f"{NEXT_TIME_IN_FORCE}{code}{NEXT_LEAVES_QTY}" for term, code in TIME_IN_FORCE_CODES.items()
}
DAY_FIELDS: Final = TIME_IN_FORCE_FIELDS[DAY]
SIDE_FIELDS: Final = {side: f"{NEXT_SIDE}{code}{NEXT_ORDER_QTY}" for side, code in SIDE_CODES.items()}
BUY_FIELDS: Final = SIDE_FIELDS[BUY]
SELL_FIELDS: Final = SIDE_FIELDS[SELL]
NO_AVERAGE: Final = f"{NEXT_AVG_PX}0{NEXT_TRANSACT_TIME}"
# The same for FIX 4.2's ExecTransType, which comes between ExecID and ExecType.
TRANS_NEW: Final = f"{NEXT_EXEC_TRANS_TYPE}0{NEXT_EXEC_TYPE}"
TRANS_CANCEL: Final = f"{NEXT_EXEC_TRANS_TYPE}1{NEXT_EXEC_TYPE}"
TRANS_CORRECT: Final = f"{NEXT_EXEC_TRANS_TYPE}2{NEXT_EXEC_TYPE}"
# FIX 4.2 also wants LastShares and LastPx in a report that is no fill.
NO_FILL: Final = f"{SOH}{LAST_QTY}0{NEXT_LAST_PX}0"
TRANS_NO_FILL: Final = f"{NO_FILL}{TRANS_NEW}"
TRANS_STATUS: Final = f"{NO_FILL}{NEXT_EXEC_TRANS_TYPE}3{NEXT_EXEC_TYPE}"
NO_SHARES: Final = encode.fields({tags.LeavesQty: 0, tags.CumQty: 0, tags.AvgPx: 0})

UNDISCLOSED: Final = "7"
ABSOLUTE: Final = "3"  # CommType (13)
INSTRUCTION_BITS: Final = sum(INSTRUCTIONS.values())
# OrdRejReason (103) and CxlRejReason (102): the first code that the session's version has is sent.
REJECT_CODES: Final[dict[Reason, tuple[str, ...]]] = {
    reasons.UNKNOWN_SYMBOL: ("1",),
    reasons.UNKNOWN_ORDER: ("5",),
    reasons.DUPLICATE_ID: ("6",),
    **dict.fromkeys((reasons.CLOSED, reasons.CROSSES_ONLY, reasons.HALTED), ("2",)),
    reasons.SESSION_OVER: ("4",),
    reasons.NOT_OFFERED: ("11", "0"),
    reasons.UNSUPPORTED: ("11", "0"),
    reasons.BAD_QUANTITY: ("13", "0"),
    **dict.fromkeys((reasons.TOO_MANY_SHARES, reasons.TOO_MUCH_VALUE, reasons.TOO_MUCH_EXPOSURE), ("3",)),
    **dict.fromkeys((reasons.TOO_MANY_ORDERS, reasons.NO_ROOM), ("3",)),
    reasons.OFF_TICK: ("18", "99", "0"),
}
# ExecRestatementReason (378); otherwise 5, a partial decline of OrderQty.
RESTATEMENTS: Final = {reasons.CORPORATE_ACTION: "0"}
DICTATED_STATES: Final = {events.DONE_FOR_DAY: "3", events.STOPPED: "7", events.SUSPENDED: "9"}
AMEND_REJECT_CODES: Final = {
    reasons.TOO_LATE: ("0",),
    reasons.UNKNOWN_ORDER: ("1",),
    reasons.ALREADY_PENDING: ("3",),
    reasons.DUPLICATE_ID: ("6", "2"),
}


def sentence(why: Refusal) -> str:
    reason = why.reason
    if reason is reasons.AS_DICTATED and why.detail:
        return why.detail
    text = f"{label(TERM_TAGS[reason.term])}: {reason.sentence}" if reason.term else reason.sentence
    return f"{text}: {why.detail[:200]}" if why.detail else text


def explain(why: Refusal, rulebook: Rulebook[Market]) -> str:
    """`Price (44): not a multiple of the tick: 0.01 (SEC Rule 612)`"""
    rule = rulebook.cite(why.reason)
    return f"{sentence(why)} ({rule})" if rule else sentence(why)


def echo(request: Message, *wanted: int) -> str:
    """Those of these fields that the request has, as it sent them."""
    return "".join([encode.field(tag, request.text(tag)) for tag in wanted if request.text(tag)])


def _instructions(session: Session, order: OrderView) -> str:
    codes = [code for code, bit in INSTRUCTIONS.items() if order.instructions & bit and session.extensions]
    codes += [PEG_CODES[order.extras.peg]] if order.extras.peg else []
    return f"{EXEC_INST}{' '.join(codes)}{SOH}" if codes else ""


def _state(lead: str, exec_type: str, status: str) -> str:
    """From the end of ExecID to the value of Symbol. `lead` runs as far as the value of ExecType."""
    return f"{lead}{exec_type}{NEXT_ORD_STATUS}{status}{NEXT_SYMBOL}"


def _state_of(report: Report, is_42: bool) -> str:
    kind, code = report.kind, STATUS_CODES[report.order.status]
    if kind == events.FILL:
        exec_type = ("1" if report.order.leaves else "2") if is_42 else "F"
    elif kind == events.REPLACED:
        exec_type = "5"
        code = "5" if is_42 and report.order.status == NEW else code
    elif kind == events.RESTATED:
        reason = RESTATEMENTS.get(report.why.reason, "5") if report.why else "5"
        exec_type = f"D{NEXT_EXEC_RESTATEMENT_REASON}{reason}"
    elif kind >= events.DONE_FOR_DAY:
        exec_type = code = DICTATED_STATES[kind]
    else:
        exec_type = code
    return _state((TRANS_NEW if report.last_shares else TRANS_NO_FILL) if is_42 else NEXT_EXEC_TYPE, exec_type, code)


class PriceText:
    def __init__(self, price: int) -> None:
        self.price: Final = price
        self.plain: Final = format_price(price)
        self.as_limit: Final = f"2{NEXT_PRICE}{self.plain}"  # from the value of OrdType on
        self.as_average: Final = f"{NEXT_AVG_PX}{self.plain}{NEXT_TRANSACT_TIME}"


class Reporter:
    def __init__(self, market: Market, market_name: str, decimals: int, partition_hint: Callable[[str], str]) -> None:
        self.market = market
        self.market_name = market_name
        self.stamps = StampWriter(decimals)
        self.added_fields = ""  # to each answer, while a dictated one is being given
        self._partition_hint = partition_hint
        self._prices: Final = vec[PriceText]([PriceText(0)] * PRICE_SLOTS)  # each has the last price that fell in it
        self._states: Final = [""] * STATE_SLOTS
        numbers = vec[i64]([0] * 6)  # of the report being written
        self._numbers: Final = numbers
        self._seq: Final[Any] = Cell(numbers, 0)
        self._order_id: Final[Any] = Cell(numbers, 1, ORDER_ID, NEXT_CL_ORD_ID)
        self._exec_id: Final[Any] = Cell(numbers, 2, NEXT_EXEC_ID)
        self._quantity: Final[Any] = Cell(numbers, 3, "", NEXT_ORD_TYPE)
        self._leaves: Final[Any] = Cell(numbers, 4)
        self._filled: Final[Any] = Cell(numbers, 5, NEXT_CUM_QTY)

    def send(self, session: Session, report: Report, route: str, extra: str = "") -> None:
        if report.order.flags & DICTATED:
            if report.kind == events.ACCEPTED and report.order.flags & UNACKNOWLEDGED:
                return
            extra += self.added_fields
        if report.refers_to:
            self._send_amendment(session, report, route, extra)
            return
        if report.last_shares or report.why is not None:
            extra = self._event_fields(session, report) + extra
        self._send(session, report, route, self._known_state(report, session.version == FIX42), extra)

    def _known_state(self, report: Report, is_42: bool) -> str:
        """`_state_of`, remembered by all that it depends on."""
        if report.kind > events.REPLACED:
            return _state_of(report, is_42)
        slot = (i64(report.kind) * 8 + number_of(report.order.status)) * 8
        slot += 4 * i64(is_42) + 2 * i64(report.order.leaves != 0) + i64(report.last_shares != 0)
        state = self._states[slot]
        if not state:
            state = self._states[slot] = _state_of(report, is_42)
        return state

    def send_status(self, session: Session, report: Report, route: str, extra: str) -> None:
        code = STATUS_CODES[report.order.status]
        state = _state(TRANS_STATUS, code, code) if session.version == FIX42 else _state(NEXT_EXEC_TYPE, "I", code)
        self._send(session, report, route, state, extra)

    def reject_request(self, session: Session, request: Message, event: Rejected) -> None:
        """Reject an order that came as a FIX message, repeating its fields as they were sent."""
        terms = echo(request, tags.Account, tags.SymbolSfx, tags.OrderQty, tags.Price)
        for tag, usual in ((tags.Side, "2" if request.text(tags.Side) == "C" else "1"), (tags.OrdType, "")):
            terms += session.coded(tag, request.text(tag), usual) if request.has(tag) else ""  # in its own version
        self._reject(session, event, request.reply_route(), request.text(tags.Symbol) or "[N/A]", terms)

    def reject_order(self, session: Session, event: Rejected, symbol: str, side: Side, quantity: int) -> None:
        """Reject an order that did not come over FIX."""
        self._reject(session, event, "", symbol, encode.fields({tags.Side: SIDE_CODES[side], tags.OrderQty: quantity}))

    def reject_terms(self, session: Session, event: Rejected, terms: NewOrder) -> None:
        self._reject(session, event, terms.reply_to, terms.symbol, self._terms(terms) + self.added_fields)

    def send_pending_new(self, session: Session, event: PendingNew, extra: str = "") -> None:
        """With an execution number of 0, as the answer to a status request."""
        terms, old = event.terms, session.version == FIX42
        lead = (TRANS_NO_FILL if event.execution else TRANS_STATUS) if old else NEXT_EXEC_TYPE
        kind = "A" if old or event.execution else "I"
        shares = encode.fields({tags.LeavesQty: terms.quantity, tags.CumQty: 0, tags.AvgPx: 0})
        session.send(
            msg_types.ExecutionReport,
            f"{terms.reply_to}{ORDER_ID}NONE{NEXT_CL_ORD_ID}{terms.client_id}{NEXT_EXEC_ID}{event.execution}"
            f"{lead}{kind}{NEXT_ORD_STATUS}A{NEXT_SYMBOL}{terms.symbol}{SOH}{self._terms(terms)}{shares}"
            f"{TRANSACT_TIME}{self.stamps.write(self.market.now_ns)}{SOH}{self.added_fields}{extra}",
        )

    def _terms(self, terms: NewOrder) -> str:
        return encode.fields(
            {
                tags.Account: terms.account or None,
                tags.Side: SIDE_CODES[terms.side],
                tags.OrderQty: terms.quantity,
                tags.Price: self.price(terms.price) if terms.price else None,
            }
        )

    def _reject(self, session: Session, event: Rejected, route: str, symbol: str, terms: str) -> None:
        why = event.why
        session.turn.count_reject("order", why.reason.code)
        if why.reason is reasons.UNKNOWN_SYMBOL:
            why = Refusal(why.reason, why.detail[:64] + self._partition_hint(why.detail))
        lead = TRANS_NO_FILL if session.version == FIX42 else NEXT_EXEC_TYPE
        reason = session.coded(tags.OrdRejReason, *REJECT_CODES.get(why.reason, ("99", "0")))
        stamp, text = self.stamps.write(self.market.now_ns), explain(why, self.market.rulebook)
        owner = self.market.participants[event.session]
        if why.reason is reasons.DUPLICATE_ID and (order := order_named(self.market, owner, event.client_id)):
            # FIX's order state matrices: the client must not take this for the end of the order that has the ID.
            report = Report(
                events.STATUS, event.execution, self.market.now_ns, OrderView(order), client_id=event.client_id
            )
            state = _state(lead, "8", STATUS_CODES[order.status()])
            self._send(session, report, route, state, f"{reason}{TEXT}{text}{SOH}")
            return
        session.send(
            msg_types.ExecutionReport,
            f"{route}{ORDER_ID}NONE{NEXT_CL_ORD_ID}{event.client_id}{NEXT_EXEC_ID}{event.execution}"
            f"{lead}8{NEXT_ORD_STATUS}8{SOH}{reason}{SYMBOL}{symbol}{SOH}{terms}{NO_SHARES}"
            f"{TRANSACT_TIME}{stamp}{SOH}{TEXT}{text}{SOH}",
        )

    def no_such_order(self, session: Session, request: Message, extra: str, text: str) -> str:
        old = session.version == FIX42
        status = encode.fields(
            {
                tags.OrderID: "NONE",
                tags.ClOrdID: request.text(tags.ClOrdID) or None,
                tags.ExecID: 0,
                tags.ExecTransType: 3 if old else None,
                tags.LastQty: "0" if old else None,
                tags.LastPx: "0" if old else None,
                tags.ExecType: "8" if old else "I",
                tags.OrdStatus: 8,
                tags.OrdRejReason: 5,
                tags.Symbol: request.text(tags.Symbol) or "[N/A]",
                tags.Side: request.text(tags.Side) or UNDISCLOSED,
            }
        )
        return request.reply_route() + status + NO_SHARES + extra + encode.field(tags.Text, text)

    def amend_rejection(self, session: Session, event: AmendRejected, time_ns: int) -> str:
        session.turn.count_reject("replace" if event.replace else "cancel", event.why.reason.code)
        reason = session.coded(tags.CxlRejReason, *AMEND_REJECT_CODES.get(event.why.reason, ("99", "2")))
        return (
            f"{ORDER_ID}{event.order_id or 'NONE'}{NEXT_CL_ORD_ID}{event.client_id}"
            f"{NEXT_ORIG_CL_ORD_ID}{event.original_id or 'NONE'}{NEXT_ORD_STATUS}{STATUS_CODES[event.status]}"
            f"{NEXT_TRANSACT_TIME}{self.stamps.write(time_ns)}{NEXT_CXL_REJ_RESPONSE_TO}{2 if event.replace else 1}"
            f"{SOH}{reason}{TEXT}{explain(event.why, self.market.rulebook)}{SOH}{self.added_fields}"
        )

    def price(self, price: int) -> str:
        return self._price_text(price).plain

    def _send(self, session: Session, report: Report, route: str, state: str, extra: str) -> None:
        order = report.order
        priced = "1" if order.price == AT_MARKET else self._price_text(order.price).as_limit
        time_in_force = DAY_FIELDS
        if order.account:
            extra += f"{ACCOUNT}{order.account}{SOH}"
        if (session.extensions and order.instructions & INSTRUCTION_BITS) or order.extras is not NO_EXTRAS:
            extra += _instructions(session, order)
        if order.extras is not NO_EXTRAS or order.flags & LEG:
            extra += self._extras(session, report)
            priced = self._priced_with_extras(order, priced)
        if order.time_in_force is not DAY:
            time_in_force = TIME_IN_FORCE_FIELDS[order.time_in_force]
            if order.time_in_force is AT_CLOSE and session.standard_42:
                priced, time_in_force = f"{'5' if order.price == AT_MARKET else 'B'}{priced[1:]}", NEXT_LEAVES_QTY
        average = NO_AVERAGE
        if order.filled:
            average = self._price_text(average_price(order.notional, order.filled)).as_average
        side = BUY_FIELDS if order.side is BUY else SELL_FIELDS if order.side is SELL else SIDE_FIELDS[order.side]
        numbers = self._numbers
        numbers[0], numbers[1], numbers[2] = session.next_out, order.id, report.execution
        numbers[3], numbers[4], numbers[5] = order.quantity, order.leaves, order.filled
        # fmt: off
        size = session.write(
            session.version, msg_types.ExecutionReport, self._seq, session.turn.stamp, route,
            self._order_id, report.client_id, self._exec_id, state, order.symbol, side, self._quantity, priced,
            time_in_force, self._leaves, self._filled, average, self.stamps.write(report.time_ns),
            NEXT_ORIG_CL_ORD_ID if report.original_id else "", report.original_id, SOH, extra,
        )
        # fmt: on
        session.count_sent(size)

    def _priced_with_extras(self, order: OrderView, priced: str) -> str:
        if order.extras.net_price is not None:
            return f"2{NEXT_PRICE}{self.price(order.extras.net_price)}"
        if order.extras.peg:
            return f"P{priced[1:]}"
        return f"{'3' if order.price == AT_MARKET else '4'}{priced[1:]}" if order.extras.stop_price else priced

    def _price_text(self, price: int) -> PriceText:
        slot = price % PRICE_SLOTS
        text = self._prices[slot]
        if text.price != price:
            text = self._prices[slot] = PriceText(price)
        return text

    def _send_amendment(self, session: Session, report: Report, route: str, extra: str) -> None:
        broken, status = report.kind == events.BROKEN, STATUS_CODES[report.order.status]
        why = "" if report.why is None else encode.field(tags.Text, explain(report.why, self.market.rulebook))
        extra = encode.field(tags.ExecRefID, report.refers_to) + self._event_fields(session, report) + why + extra
        if session.version == FIX42:
            state = _state(TRANS_CANCEL if broken else TRANS_CORRECT, "1" if report.order.leaves else "2", status)
        else:
            state = _state(NEXT_EXEC_TYPE, "H" if broken else "G", status)
        self._send(session, report, route, state, extra)

    def _extras(self, session: Session, report: Report) -> str:
        extras = report.order.extras
        values = {
            tags.StopPx: extras.stop_price and self.price(extras.stop_price),
            tags.PegOffsetValue: extras.peg_offset and format_price(extras.peg_offset),
            tags.MinQty: extras.minimum,
            tags.MaxFloor: extras.display != ALL_SHOWN and str(extras.display),
            tags.ExpireTime: extras.expire_ns and self.stamps.write(extras.expire_ns),
            tags.ExpireDate: extras.expire_date,
            tags.MultiLegReportingType: 3 if extras.legs else 2 if report.order.flags & LEG else 0,
            tags.Rule80A if session.version == FIX42 else tags.OrderCapacity: CAPACITY_CODES.get(extras.capacity),
            tags.CrossID: not session.standard_42 and extras.cross_id,
        }
        return "".join([encode.field(tag, value) for tag, value in values.items() if value])

    def _event_fields(self, session: Session, report: Report) -> str:
        if report.last_shares:
            where = report.venue or self.market_name
            price = self.price(report.last_price)
            fill = f"{LAST_QTY}{report.last_shares}{NEXT_LAST_PX}{price}{NEXT_LAST_MKT}{where}{SOH}"
            if self.market.has_fees and (rate := fees.rate_of(self.market.rules, report)) is not None:
                fill += encode.fields(
                    {tags.Commission: format_price(rate * report.last_shares), tags.CommType: ABSOLUTE}
                )
            if session.standard_42 or report.liquidity <= 0:
                return fill
            return f"{fill}{LAST_LIQUIDITY_IND}{report.liquidity}{SOH}"
        return "" if report.why is None else f"{TEXT}{explain(report.why, self.market.rulebook)}{SOH}"
