"""The audit's own record of an open order."""

from dataclasses import dataclass

from exchange.commands import Extras, NewOrder
from exchange.events import OrderView
from exchange.model.flags import LEG, QUOTE
from exchange.model.order_types import BBO_ISO
from exchange.model.terms import ALL_OR_NONE, BUY, ISO

PLAIN = Extras()


@dataclass(eq=False, slots=True)
class Lot:
    """Shares that hold one place in a queue."""

    shares: int
    shown: bool
    since: int  # the audit's own count of commands
    until: int  # later than `since` where it may or may not have lost its time


class Ticket:
    def __init__(self, order: OrderView, terms: NewOrder | None, quantity: int, filled: int = 0) -> None:
        """Without the terms that were commanded, as for a quote or an order in a snapshot, the engine's are taken."""
        self.id = order.id
        self.symbol = order.symbol
        self.terms = terms or order.as_command()
        self.buys = self.terms.side == BUY
        self.unreported = bool(order.flags & (QUOTE | LEG))  # it begins, and may end, without a report
        self.quantity = quantity
        self.filled = filled
        self.limit = self.terms.price
        self.away = 0
        self.ended = False
        self.price = 0  # where its lots rest
        self.lots: list[Lot] = []  # oldest first
        self.shown_at = 0  # the price that the world sees
        self.posted = False  # Phlx holds it short of its limit

    def __str__(self) -> str:
        return f"{self.terms.session} {self.terms.client_id} (order {self.id}, {self.symbol})"

    @property
    def extras(self) -> Extras:
        return self.terms.extras or PLAIN

    @property
    def leaves(self) -> int:
        return 0 if self.ended else self.quantity - self.filled

    @property
    def is_iso(self) -> bool:
        return bool(self.terms.instructions & ISO) or self.extras.order_type == BBO_ISO

    @property
    def all_or_none(self) -> bool:
        return bool(self.terms.instructions & ALL_OR_NONE)

    def rank(self, price: int) -> int:
        """Higher for a more aggressive price on this order's side."""
        return price if self.buys else -price

    def resting(self, shown: bool) -> int:
        return sum(lot.shares for lot in self.lots if lot.shown == shown)

    def first_lot(self) -> Lot | None:
        return min(self.lots, key=lambda lot: (not lot.shown, lot.since), default=None)
