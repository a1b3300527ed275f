"""A finished order and a trade as a page of the ledger stores them."""

from exchange.commands import Extras
from exchange.model.stored import Stored
from exchange.model.terms import OrderStatus, Side, TimeInForce


class Rare(Stored):
    """The fields that most finished orders leave empty."""

    client_id: str  # if not its last name
    instructions: int
    account: str
    reply_to: str
    extras: Extras | None
    flags: int
    notional: str  # if too large for the row


class OrderRow(Stored, gc=False):
    id: int
    name: str
    later_names: list[str] | None
    session: int  # these two are places in the ledger's words
    symbol: int
    side: Side
    quantity: int
    price: int
    time_in_force: TimeInForce
    outcome: OrderStatus
    filled: int
    notional: int
    rare: Rare | None


class TradeRow(Stored, gc=False):
    id: int
    time_ns: int
    symbol: int
    shares: int
    price: int
    buyer: int
    buyer_session: int
    buyer_execution: int
    seller: int
    seller_session: int
    seller_execution: int
    exception: str
    kind: str
    extended_hours: bool
