"""A finished order and a trade as a page of the ledger stores them."""

from exchange.commands import Extras
from exchange.model.stored import FrozenStored, Stored
from exchange.model.terms import OrderStatus, Side, TimeInForce


class RareFields(Stored):
    """The fields that most finished orders leave empty."""

    client_id: str  # if not the last that it was given
    instructions: int
    account: str
    reply_to: str
    extras: Extras | None
    flags: int
    notional: str  # if too large for the row


class OrderRow(Stored, gc=False):
    id: int
    first_client_id: str
    later_client_ids: list[str] | None
    session: int  # this and `symbol` are indexes into Ledger.words
    symbol: int
    side: Side
    quantity: int
    price: int
    time_in_force: TimeInForce
    outcome: OrderStatus
    filled: int
    notional: int
    rare: RareFields | None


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


class AwayFillRow(FrozenStored, frozen=True):
    """A client's fill on another market, as it now stands."""

    id: int  # the number of the execution report that first told of it
    execution: int  # that of the latest
    time_ns: int
    venue: str
    venue_executions: tuple[str, ...]  # the venue's ExecIDs for it, and for its corrections
    child: int
    session: str
    order: int
    first_order_page: int  # on which the order can be
    shares_made: int
    shares: int
    price: int
