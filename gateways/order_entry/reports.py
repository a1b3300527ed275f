"""Writes execution reports and cancel rejects, in each FIX version's own way."""

from collections.abc import Callable
from typing import Final

from exchange import events
from exchange.book.orders import LEG, NO_EXTRAS
from exchange.events import AmendRejected, Rejected, Report
from exchange.market import Market
from exchange.model import reasons
from exchange.model.prices import average_price, format_price
from exchange.model.reasons import Reason, Refusal
from exchange.model.terms import ALL_SHOWN, AT_CLOSE, AT_MARKET, NEW
from exchange.rulebooks.rulebook import Rulebook
from gateways.fix.dictionary import FIX42, label
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.timestamps import StampWriter
from gateways.order_entry.codes import (
    CAPACITY_CODES,
    INSTRUCTIONS,
    SIDE_CODES,
    STATUS_CODES,
    TERM_TAGS,
    TIME_IN_FORCE_CODES,
)

MAX_PRICES: Final = 8192
# Each runs on to the next field's value.
TIME_IN_FORCE_FIELDS: Final = [f"\x0159={code}\x01151=" for code in TIME_IN_FORCE_CODES]
SIDE_FIELDS: Final = [f"\x0154={code}\x0138=" for code in SIDE_CODES]
UNDISCLOSED: Final = "7"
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
AMEND_REJECT_CODES: Final = {
    reasons.TOO_LATE: ("0",),
    reasons.UNKNOWN_ORDER: ("1",),
    reasons.ALREADY_PENDING: ("3",),
    reasons.DUPLICATE_ID: ("6", "2"),
}


def sentence(why: Refusal) -> str:
    reason = why.reason
    text = f"{label(TERM_TAGS[reason.term])}: {reason.sentence}" if reason.term else reason.sentence
    return f"{text}: {why.detail[:200]}" if why.detail else text


def explain(why: Refusal, rulebook: Rulebook) -> str:
    """`Price (44): not a multiple of the tick: 0.01 (SEC Rule 612)`"""
    rule = rulebook.cite(why.reason)
    return f"{sentence(why)} ({rule})" if rule else sentence(why)


def echo(request: Message, *tags: int) -> str:
    return "".join([f"{tag}={request.text(tag)}\x01" for tag in tags if request.text(tag)])


class Reporter:
    def __init__(self, market: Market, market_name: str, decimals: int, partition_hint: Callable[[str], str]) -> None:
        self.market = market
        self.market_name = market_name
        self.stamps = StampWriter(decimals)
        self._partition_hint = partition_hint
        self._prices: dict[int, str] = {}
        self._limits: dict[int, str] = {}  # OrdType and Price together

    def send(self, session: Session, report: Report, route: str, extra: str = "") -> None:
        code = STATUS_CODES[report.status]
        old = session.version == FIX42
        if report.refers_to:
            self._send_amendment(session, report, route, extra)
            return
        if report.kind == events.FILL:
            kind = ("1" if report.leaves else "2") if old else "F"
        elif report.kind == events.REPLACED:
            kind = "5"
            code = "5" if old and report.status == NEW else code
        elif report.kind == events.RESTATED:
            kind = f"D\x01378={RESTATEMENTS.get(report.why.reason, '5') if report.why else '5'}"
        else:
            kind = code
        self._send(
            session,
            report,
            route,
            "\x0120=0\x01150=" if old else "\x01150=",
            kind,
            code,
            self._event_fields(session, report) + extra,
        )

    def send_status(self, session: Session, report: Report, route: str, extra: str) -> None:
        code = STATUS_CODES[report.status]
        if session.version == FIX42:
            self._send(session, report, route, "\x0120=3\x01150=", code, code, extra)
        else:
            self._send(session, report, route, "\x01150=", "I", code, extra)

    def reject_request(self, session: Session, request: Message, event: Rejected) -> None:
        """Reject an order that came as a FIX message, repeating its fields as they were sent."""
        terms = echo(request, 1, 65, 54, 38, 40, 44)
        self._reject(session, event, request.reply_route(), request.text(55) or "[N/A]", terms)

    def reject_order(self, session: Session, event: Rejected, symbol: str, side: int, quantity: int) -> None:
        """Reject an order that did not come over FIX."""
        self._reject(session, event, "", symbol, f"54={SIDE_CODES[side]}\x0138={quantity}\x01")

    def _reject(self, session: Session, event: Rejected, route: str, symbol: str, terms: str) -> None:
        why = event.why
        if why.reason is reasons.UNKNOWN_SYMBOL:
            why = Refusal(why.reason, why.detail[:64] + self._partition_hint(why.detail))
        kind = "20=0\x01150=8" if session.version == FIX42 else "150=8"
        reason = session.coded(103, *REJECT_CODES.get(why.reason, ("99", "0")))
        session.send(
            "8",
            f"{route}37=NONE\x0111={event.client_id}\x0117={event.execution}\x01{kind}\x0139=8\x01"
            f"{reason}55={symbol}\x01{terms}151=0\x0114=0\x016=0\x01"
            f"60={self.stamps.write(self.market.now_ns)}\x0158={explain(why, self.market.rulebook)}\x01",
        )

    def no_such_order(self, session: Session, request: Message, extra: str, text: str) -> str:
        kind = "20=3\x01150=8" if session.version == FIX42 else "150=I"
        symbol, side = request.text(55) or "[N/A]", request.text(54) or UNDISCLOSED
        return (
            f"{request.reply_route()}37=NONE\x01{echo(request, 11)}17=0\x01{kind}\x0139=8\x01103=5\x01"
            f"55={symbol}\x0154={side}\x01151=0\x0114=0\x016=0\x01{extra}58={text}\x01"
        )

    def amend_rejection(self, session: Session, event: AmendRejected, time_ns: int) -> str:
        reason = session.coded(102, *AMEND_REJECT_CODES.get(event.why.reason, ("99", "2")))
        return (
            f"37={event.order_id or 'NONE'}\x0111={event.client_id}\x0141={event.original_id or 'NONE'}\x01"
            f"39={STATUS_CODES[event.status]}\x0160={self.stamps.write(time_ns)}\x01"
            f"434={2 if event.replace else 1}\x01{reason}58={explain(event.why, self.market.rulebook)}\x01"
        )

    def price(self, price: int) -> str:
        text = self._prices.get(price)
        if text is None:
            if len(self._prices) >= MAX_PRICES:
                self._prices.clear()
            text = self._prices[price] = format_price(price)
        return text

    def _send(
        self, session: Session, report: Report, route: str, lead: str, kind: str, status: str, extra: str
    ) -> None:
        """`lead` runs from the end of ExecID to the value of ExecType."""
        order = report.order
        if order.account:
            extra += f"1={order.account}\x01"
        if session.extensions and order.instructions & INSTRUCTION_BITS:
            extra += f"18={' '.join([code for code, bit in INSTRUCTIONS.items() if order.instructions & bit])}\x01"
        priced = "1" if report.price == AT_MARKET else self._limit(report.price)
        if report.extras is not NO_EXTRAS:
            extra += self._extras(session, report)
            if report.extras.net_price is not None:
                priced = f"2\x0144={self.price(report.extras.net_price)}"
            elif report.extras.stop_price:
                priced = f"{'3' if report.price == AT_MARKET else '4'}{priced[1:]}"
        time_in_force = TIME_IN_FORCE_FIELDS[report.time_in_force]
        if report.time_in_force == AT_CLOSE and session.standard_42:
            priced, time_in_force = f"{'5' if report.price == AT_MARKET else 'B'}{priced[1:]}", "\x01151="
        average = self.price(average_price(report.notional, report.filled)) if report.filled else "0"
        # fmt: off
        size = session.write(
            session.version, "8", session.next_out, session.turn.stamp, route,
            "37=", order.id, "\x0111=", report.client_id, "\x0117=", report.execution, lead, kind, "\x0139=", status,
            "\x0155=", order.book.symbol, SIDE_FIELDS[order.side], report.quantity, "\x0140=", priced, time_in_force,
            report.leaves, "\x0114=", report.filled, "\x016=", average,
            "\x0160=", self.stamps.write(report.time_ns), "\x01", extra,
        )
        # fmt: on
        session.count_sent(size)

    def _limit(self, price: int) -> str:
        text = self._limits.get(price)
        if text is None:
            if len(self._limits) >= MAX_PRICES:
                self._limits.clear()
            text = self._limits[price] = f"2\x0144={format_price(price)}"
        return text

    def _send_amendment(self, session: Session, report: Report, route: str, extra: str) -> None:
        broken, status = report.kind == events.BROKEN, STATUS_CODES[report.status]
        why = "" if report.why is None else f"58={explain(report.why, self.market.rulebook)}\x01"
        extra = f"19={report.refers_to}\x01{self._event_fields(session, report)}{why}{extra}"
        if session.version == FIX42:
            lead = f"\x0120={1 if broken else 2}\x01150="
            self._send(session, report, route, lead, "1" if report.leaves else "2", status, extra)
        else:
            self._send(session, report, route, "\x01150=", "H" if broken else "G", status, extra)

    def _extras(self, session: Session, report: Report) -> str:
        extras = report.extras
        values = {
            99: extras.stop_price and self.price(extras.stop_price),
            110: extras.minimum,
            111: extras.display != ALL_SHOWN and str(extras.display),
            126: extras.expire_ns and self.stamps.write(extras.expire_ns),
            432: extras.expire_date,
            442: 3 if extras.legs else 2 if report.order.flags & LEG else 0,
            47 if session.version == FIX42 else 528: CAPACITY_CODES.get(extras.capacity),
            548: not session.standard_42 and extras.cross_id,
        }
        return "".join([f"{tag}={value}\x01" for tag, value in values.items() if value])

    def _event_fields(self, session: Session, report: Report) -> str:
        if report.last_shares:
            where = report.venue or self.market_name
            fill = f"32={report.last_shares}\x0131={self.price(report.last_price)}\x0130={where}\x01"
            if session.standard_42 or not report.liquidity:
                return fill
            return f"{fill}851={report.liquidity}\x01"
        original = f"41={report.original_id}\x01" if report.original_id else ""
        return original if report.why is None else f"{original}58={explain(report.why, self.market.rulebook)}\x01"
