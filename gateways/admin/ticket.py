"""The order ticket: a participant that never connects, whose orders and reports are journalled like any other."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from exchange.commands import Cancel, Command, Enrol, NewOrder
from exchange.commands.controls import OrderControl
from exchange.events import AmendRejected, Event, Rejected, Report
from exchange.model import terms
from exchange.model.members import Member
from exchange.orders.lookup import order_named
from gateways.admin import answers
from gateways.admin.latest import describe
from gateways.admin.market import Answer
from gateways.admin.operations import Conflict, found, millionths, operation
from gateways.assembly.exchange import Exchange
from gateways.clients.registry import CONSOLE
from gateways.core.processor import Listener
from gateways.fix.dictionary import FIX44
from gateways.fix.session import Session
from gateways.order_entry.reports import explain
from gateways.settings.schema import SessionSettings
from gateways.support.errors import UserError

SIDES = {"buy": terms.BUY, "sell": terms.SELL, "short": terms.SELL_SHORT}
TIMES_IN_FORCE = {
    "day": terms.DAY,
    "ioc": terms.IOC,
    "fok": terms.FOK,
    "gtc": terms.GTC,
    "open": terms.AT_OPEN,
    "close": terms.AT_CLOSE,
}


class _Reply(Listener):
    """What the market says to the ticket. It listens for one command only, so other orders never pay for it."""

    def __init__(self) -> None:
        self.reports: list[Report] = []
        self.refusal: Rejected | AmendRejected | None = None

    def on_event(self, event: Event) -> None:
        if isinstance(event, Report) and event.order.session == CONSOLE:
            self.reports.append(event)
        elif isinstance(event, Rejected | AmendRejected) and event.session == CONSOLE:
            self.refusal = event


@operation("POST", "/api/orders")
def order(
    exchange: Exchange,
    side: Literal["buy", "sell", "short"],
    shares: Annotated[int, Meta(ge=1, le=terms.MAX_QUANTITY)],
    symbol: str,
    price: Decimal | None = None,
    *,
    time_in_force: Literal["day", "ioc", "fok", "gtc", "open", "close"] = "day",
    do_not_route: bool = False,
) -> Answer:
    """Enter an order as the console's own participant. Without a price it is a market order.

    side: Its side.
    shares: Its quantity.
    price: Its limit, in dollars.
    time_in_force: How long it lasts; open and close are the auctions.
    do_not_route: Never send it to an away venue.
    Example: buy 100 ACME 49.50
    """
    market, limit = exchange.market, millionths(price, "price")
    found(market.books, symbol, "symbol")
    if price is not None and not limit:
        raise UserError("price: must be above 0. Leave it out for a market order")
    if exchange.traders is not None:
        exchange.traders.attend(symbol)
    session = _session(exchange)
    # Accepted or rejected, an order uses up an execution number, so no ID comes twice.
    name, instructions = f"WEB{market.last_execution + 1}", terms.DO_NOT_ROUTE if do_not_route else 0
    request = NewOrder(CONSOLE, name, symbol, SIDES[side], shares, limit, TIMES_IN_FORCE[time_in_force], instructions)
    reply = _submit(exchange, request)
    own = [report for report in reply.reports if report.client_id == name]
    why = own[-1].why if own else reply.refusal and reply.refusal.why
    if isinstance(reply.refusal, Rejected):
        # Order entry writes a rejection only for an order that came as a FIX message.
        exchange.gateway.order_entry.reporter.reject_order(session, reply.refusal, symbol, SIDES[side], shares)
    entered = order_named(market, market.participants[CONSOLE], name) if own else None
    answer = describe(entered) if entered else {"session": CONSOLE, "client_id": name, "state": "rejected"}
    return answer | {"shares_away": entered.away if entered else 0, "why": why and explain(why, market.rulebook)}


@operation("POST", "/api/orders/{order}/cancel")
def cancel(exchange: Exchange, order: int) -> Answer:
    """Cancel any client's order, by its OrderID.

    Example: 17
    """
    market, own = exchange.market, answers.open_order(exchange, order)
    if own.owner.session != CONSOLE:
        return answers.act(exchange, own, OrderControl(own.owner.session, order, "cancel"))
    name = f"WEB{market.last_execution + 1}X"
    reply = _submit(exchange, Cancel(CONSOLE, name, own.client_id, own.book.symbol, own.side))
    if reply.refusal is not None:
        raise Conflict(explain(reply.refusal.why, market.rulebook))
    return describe(own)


def _session(exchange: Exchange) -> Session:
    """Nobody reads its reports, but `explain` finds an order by them."""
    if CONSOLE not in exchange.market.participants:
        exchange.processor.submit(Enrol(Member(CONSOLE, added=True)))
    session = exchange.gateway.sessions.get(CONSOLE) or exchange.gateway.registry.add(SessionSettings(comp_id=CONSOLE))
    session.version = FIX44
    return session


def _submit(exchange: Exchange, command: Command) -> _Reply:
    reply = _Reply()
    exchange.processor.listeners.append(reply)
    try:
        exchange.processor.submit(command)
    finally:
        exchange.processor.listeners.remove(reply)
    return reply
