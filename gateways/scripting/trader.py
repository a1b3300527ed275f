"""A scripted client that keeps track of its orders."""

from decimal import Decimal, InvalidOperation

from gateways.fix import msg_types, tags
from gateways.fix.dictionary import meanings
from gateways.fix.fields import natural
from gateways.scripting.peer import Fields, Peer, value_of
from roundlot.results import Fill, Order, Status


class Trader:
    def __init__(self, peer: Peer, suffix: str = "") -> None:
        """The suffix keeps ClOrdIDs unique on an exchange that has seen these names before."""
        self.peer = peer
        self.orders: dict[str, Order] = {}  # by each ClOrdID that was sent
        self.suffix = suffix
        peer.on_message = self._note

    def track(self, name: str, terms: Fields) -> Order:
        order = self.orders[name + self.suffix] = Order(name, terms=terms, client_id=name + self.suffix)
        return order

    def enter(self, name: str, terms: Fields) -> Order:
        order = self.track(name, terms)
        self.peer.send(msg_types.NewOrderSingle, [(tags.ClOrdID, order.client_id), *terms])
        return order

    def cancel(self, order: Order) -> None:
        self._amend(
            msg_types.OrderCancelRequest,
            order,
            [(tag, value) for tag, value in order.terms if tag in (tags.Symbol, tags.Side, tags.OrderQty)],
        )

    def replace(self, order: Order, changes: Fields) -> None:
        self._amend(msg_types.OrderCancelReplaceRequest, order, overridden(order.terms, changes))

    def _amend(self, msg_type: str, order: Order, terms: Fields) -> None:
        client_id = f"{order.name}{self.suffix}.{len(self.orders)}"
        self.orders[client_id] = order
        self.peer.send(msg_type, [(tags.ClOrdID, client_id), (tags.OrigClOrdID, order.client_id), *terms])

    def _note(self, message: Fields) -> None:
        order, kind = (
            self.orders.get(value_of(message, tags.ClOrdID) or value_of(message, tags.QuoteID)),
            value_of(message, tags.ExecType),
        )
        if order is None:
            return
        order.text = value_of(message, tags.Text) or order.text
        if value_of(message, tags.QuoteStatus) == "5":
            order.status = "rejected"
        if value_of(message, tags.MsgType) != msg_types.ExecutionReport or (
            value_of(message, tags.PossDupFlag) == "Y" and value_of(message, tags.ExecID) in order.executions
        ):
            return
        code = value_of(message, tags.OrdStatus)
        order.status = Status(meanings()[tags.OrdStatus].get(code, code))
        order.order_id = max(order.order_id, natural(value_of(message, tags.OrderID)))
        if kind == "5":
            order.client_id = value_of(message, tags.ClOrdID)
            order.terms = overridden(
                order.terms, [(tag, value_of(message, tag)) for tag in (tags.OrderQty, tags.Price)]
            )
        order.executions.pop(value_of(message, tags.ExecRefID), None)  # broken, or corrected by this report
        broken = kind == "H" or value_of(message, tags.ExecTransType) == "1"
        if (shares := number(value_of(message, tags.LastQty))) and not broken:
            fill = Fill(
                int(shares), number(value_of(message, tags.LastPx)) or Decimal(0), value_of(message, tags.LastMkt)
            )
            order.executions[value_of(message, tags.ExecID)] = fill


def terms(symbol: str, side: str, shares: object, price: object) -> Fields:
    """Without a price, a market order."""
    priced = [(tags.OrdType, "1")] if price is None else [(tags.OrdType, "2"), (tags.Price, str(price))]
    return [(tags.Symbol, symbol), (tags.Side, side), (tags.OrderQty, str(shares)), *priced]


def overridden(fields: Fields, changes: Fields) -> Fields:
    changed = {tag for tag, _ in changes}
    return [*((tag, value) for tag, value in fields if tag not in changed), *changes]


def number(text: str) -> Decimal | None:
    try:
        value = Decimal(text)
    except InvalidOperation:
        return None
    return value if value.is_finite() else None
