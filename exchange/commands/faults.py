"""Last resorts, for what must happen and fails even with its symbol halted."""

from typing import TypeAlias

from exchange.model.stored import Stored
from exchange.model.timers import Timer


class SkipTimer(Stored, tag=80):
    timer: Timer


class BookAsError(Stored, tag=81):
    """A venue's fill that cannot be given to its order. The shares are negative for a sale."""

    venue: str
    child_id: int
    symbol: str
    shares: int
    price: int
    execution: str


class ClearSymbol(Stored, tag=82):
    """Cancels its orders and drops its pending corporate actions, so that the day can end."""

    symbol: str


class DropOrders(Stored, tag=83):
    """Ends an order without a report, because ending it in the usual way fails."""

    symbol: str
    order_id: int = 0  # all in the symbol if 0


LastResort: TypeAlias = SkipTimer | BookAsError | ClearSymbol | DropOrders
