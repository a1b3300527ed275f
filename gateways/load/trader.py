"""One session of a load test: it sends requests, matches the answers to them, and counts every share.

Requests are kept by ClOrdID, and the first answer to each gives its latency. Reports are read as text, field by
field, without the parser. Each is checked against the fills seen so far: CumQty and LeavesQty must add up. An order
with a cancel or replace outstanding is taken out of `resting`, so that it never has two.
"""

from typing import Final

from gateways.fix import encode, msg_types, tags
from gateways.fix.application import Application
from gateways.fix.encode import SOH
from gateways.fix.fields import natural
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.load.orders import Order, Request, Side
from gateways.load.tally import CANCEL, IOC, REPLACE, Tally

MAX_REASON: Final = 200
FINISHED: Final = frozenset("2348C")  # OrdStatus: filled, done for the day, cancelled, rejected, expired

# Field prefixes, built once because this code runs for every request and report.
CL_ORD_ID: Final = encode.prefix(tags.ClOrdID)
TRANSACT_TIME: Final = encode.prefix(tags.TransactTime)
NEXT_ORIG_CL_ORD_ID: Final = encode.next_prefix(tags.OrigClOrdID)
NEXT_CL_ORD_ID: Final = encode.next_prefix(tags.ClOrdID)
NEXT_CUM_QTY: Final = encode.next_prefix(tags.CumQty)
NEXT_EXEC_TYPE: Final = encode.next_prefix(tags.ExecType)
NEXT_LAST_MKT: Final = encode.next_prefix(tags.LastMkt)
NEXT_LAST_PX: Final = encode.next_prefix(tags.LastPx)
NEXT_LAST_QTY: Final = encode.next_prefix(tags.LastQty)
NEXT_LEAVES_QTY: Final = encode.next_prefix(tags.LeavesQty)
NEXT_ORD_STATUS: Final = encode.next_prefix(tags.OrdStatus)
NEXT_TEXT: Final = encode.next_prefix(tags.Text)


def value(body: str, marker: str) -> str:
    """The value after `marker`, which comes from `encode.next_prefix`. Empty if there is none."""
    start = body.find(marker)
    if start < 0:
        return ""
    start += len(marker)
    end = body.find(SOH, start)
    return body[start:] if end < 0 else body[start:end]


def _shares(text: str) -> int:
    """-1 unless it is a whole number, which some engines write as 100.0."""
    shares = natural(text)
    return natural(text.rstrip("0").removesuffix(".")) if shares < 0 and "." in text else shares


class Trader(Application):
    def __init__(self, session: Session, tally: Tally, prefix: str, home_market: str, sides: list[Side]) -> None:
        self.sides = sides  # those that its acceptor trades
        self.session = session
        self.tally = tally
        self.prefix = prefix
        self.home_market = home_market
        self.requests: dict[str, Request] = {}  # by ClOrdID: those unanswered, and the latest of each open order
        self.resting: list[Order] = []  # acknowledged, and free to be cancelled or replaced
        self.logging_out = False

    def send(self, request: Request, pricing: str) -> None:
        session, order = self.session, request.order
        # The sequence number is all that a session-level Reject names, so the ClOrdID is made from it.
        client_id = self.prefix + str(session.next_out)
        self.requests[client_id] = request
        self.tally.waiting += 1
        stamp = session.turn.stamp
        if request.kind < CANCEL:
            order.client_id = client_id
            self.tally.open_orders += 1
            session.send(
                msg_types.NewOrderSingle,
                f"{CL_ORD_ID}{client_id}{SOH}{order.terms}{pricing}{TRANSACT_TIME}{stamp}{SOH}",
            )
        else:
            order.amend_id = client_id
            self._remove_resting(order)
            fields = (
                f"{CL_ORD_ID}{client_id}{NEXT_ORIG_CL_ORD_ID}{order.client_id}{SOH}"
                f"{order.terms}{pricing}{TRANSACT_TIME}{stamp}{SOH}"
            )
            session.send(
                msg_types.OrderCancelRequest if request.kind == CANCEL else msg_types.OrderCancelReplaceRequest, fields
            )

    def on_report(self, body: str) -> None:
        client_id, event = value(body, NEXT_CL_ORD_ID), value(body, NEXT_EXEC_TYPE)
        is_fill = event == "F" or event == "2" or event == "1"
        request = self.requests.get(client_id)
        if request is None:
            if is_fill and client_id.startswith(self.prefix):
                self.tally.miscount(f"{client_id} got a fill when it was not open")
            return
        order = request.order
        if event == "8" and not request.answered:
            self._refused(client_id, body, tags.OrdRejReason)
            return
        if is_fill:
            self._fill(order, body)
        if event == "4" and order.amend_id and self.requests[order.amend_id].kind == CANCEL:
            self._amended(order, False)  # some engines confirm a cancel under the order's own ClOrdID
        elif event == "5" and order.amend_id and client_id == order.amend_id:
            self._amended(order, not order.finished)
        elif request.kind < CANCEL and not request.answered and event != "A":
            self._answer(request)
            self.tally.accepted += 1
        status = value(body, NEXT_ORD_STATUS)
        finished = status in FINISHED
        self._check_shares(order, body, status, finished)
        if finished:
            self._finish(order)
        elif request.answered and request.kind != IOC:
            self._rest(order)

    def on_cancel_reject(self, body: str) -> None:
        self._refused(value(body, NEXT_CL_ORD_ID), body, tags.CxlRejReason)

    def on_message(self, session: Session, message: Message) -> None:
        body = SOH.join([f"{field.tag}={field.value}" for field in message.fields])
        if message.type == msg_types.ExecutionReport:
            self.on_report(body)
        elif message.type == msg_types.OrderCancelReject:
            self.on_cancel_reject(body)
        elif message.type == msg_types.BusinessMessageReject or message.type == msg_types.Reject:
            client_id = (
                self.prefix + str(message.number(tags.RefSeqNum))
                if message.has(tags.RefSeqNum)
                else message.text(tags.BusinessRejectRefID)
            )
            self._refused(
                client_id,
                body,
                tags.BusinessRejectReason
                if message.type == msg_types.BusinessMessageReject
                else tags.SessionRejectReason,
            )

    def on_reject(self, session: Session, message: Message) -> None:
        self.on_message(session, message)

    def on_disconnect(self, session: Session, why: str) -> None:
        if not self.logging_out:
            self.tally.lost.append(f"{session.our_id}: {why}")

    def _answer(self, request: Request) -> None:
        request.answered = True
        self.tally.waiting -= 1
        stage = request.stage
        if stage is not None:
            now_ns = self.session.turn.steady_ns - self.tally.start_ns
            stage.latency.record(now_ns - request.due_ns)
            self.tally.answer(request.due_ns, now_ns)

    def _amended(self, order: Order, renamed: bool) -> None:
        self._answer(self.requests[order.amend_id])
        if renamed:
            del self.requests[order.client_id]
            order.client_id = order.amend_id
        else:
            del self.requests[order.amend_id]
        order.amend_id = ""

    def _refused(self, client_id: str, body: str, code_tag: int) -> None:
        request = self.requests.get(client_id)
        if request is None or request.answered:
            return
        order = request.order
        if request.stage is not None and order.finished:
            self.tally.too_late += 1  # the order filled while the request was on its way: not a reject
        elif request.stage is not None:
            code = value(body, encode.next_prefix(code_tag))
            reason = value(body, NEXT_TEXT) or (f"{code_tag}={code}" if code else "no reason given")
            self.tally.reject(reason[:MAX_REASON])
        if request.kind == CANCEL or request.kind == REPLACE:
            self._amended(order, False)
            self._rest(order)
        else:
            self._answer(request)
            self._finish(order)

    def _fill(self, order: Order, body: str) -> None:
        tally, side, shares = self.tally, order.side, _shares(value(body, NEXT_LAST_QTY))
        if shares <= 0 or order.finished:
            tally.miscount(f"{order.client_id} got a fill {'when it was not open' if shares > 0 else 'of no shares'}")
            return
        order.filled += shares
        tally.fills += 1
        if side.buys:
            tally.bought += shares
        else:
            tally.sold += shares
        market = value(body, NEXT_LAST_MKT)
        if market and market != self.home_market:
            tally.away += shares
        else:
            price = value(body, NEXT_LAST_PX)
            side.traded[price] = side.traded.get(price, 0) + shares

    def _check_shares(self, order: Order, body: str, status: str, finished: bool) -> None:
        filled, leaves = _shares(value(body, NEXT_CUM_QTY)), _shares(value(body, NEXT_LEAVES_QTY))
        rest = order.quantity - order.filled
        # FIX lets a finished order show either no LeavesQty or what it had left.
        leaves_agree = leaves == rest or (finished and leaves == 0)
        if filled != order.filled or rest < 0 or not leaves_agree or (status == "2" and rest):
            self.tally.miscount(
                f"{order.client_id} for {order.quantity} shares had fills of {order.filled}, "
                f"but was reported with 39={status}, 14={filled}, 151={leaves}"
            )

    def _finish(self, order: Order) -> None:
        if not order.finished:
            order.finished = True
            self.tally.open_orders -= 1
            del self.requests[order.client_id]
            self._remove_resting(order)

    def _rest(self, order: Order) -> None:
        if order.slot < 0 and not order.finished and not order.amend_id:
            order.slot = len(self.resting)
            self.resting.append(order)

    def _remove_resting(self, order: Order) -> None:
        if order.slot >= 0:
            last = self.resting.pop()
            if last is not order:
                self.resting[order.slot], last.slot = last, order.slot
            order.slot = -1
