"""An order, and the participant who owns it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

from exchange.commands import Cancel, NewOrder, Replace
from exchange.members import Member, RiskLimits
from exchange.terms import BUY, EITHER_SIDE, NEW, PARTLY_FILLED, PENDING_CANCEL, PENDING_REPLACE

if TYPE_CHECKING:
    from exchange.book.book import Book
    from exchange.book.levels import Slice


class Guard:
    """Risk limits, and the participants that share them."""

    def __init__(self, name: str, limits: RiskLimits) -> None:
        self.name = name
        self.limits = limits
        self.covers: list[Participant] = []
        self.second = 0
        self.orders_this_second = 0


class Participant:
    def __init__(self, member: Member) -> None:
        self.member = member
        self.session = member.session
        self.firm = member.firm or member.session
        self.self_trade = member.self_trade
        self.guards: list[Guard] = []
        self.open_value = 0  # kept only while it has guards
        self.traded_value = 0  # today
        self.named: dict[str, Order] = {}  # by every client ID used today
        self.open: dict[int, Order] = {}

    def redefine(self, member: Member) -> None:
        self.member = member
        self.firm = member.firm or member.session
        self.self_trade = member.self_trade

    def select(self, symbol: str, side: int) -> list[Order]:
        """Open orders, oldest first. An empty symbol is any symbol."""
        return [
            order
            for order in self.open.values()
            if symbol in ("", order.book.symbol) and (side == EITHER_SIDE or order.buys == (side == BUY))
        ]


# Acyclic keeps a million orders out of the garbage collector's way. Links are cut by hand.
@mypyc_attr(acyclic=True)
class Order:
    """Its open shares are each in one place: resting in a slice, away at a venue, or loose."""

    def __init__(self, order_id: int, owner: Participant, book: Book, terms: NewOrder) -> None:
        self.id = order_id
        self.owner = owner
        self.book = book
        self.client_id = terms.client_id
        self.side = terms.side
        self.buys = self.side == BUY
        self.quantity = terms.quantity
        self.price = terms.price
        self.time_in_force = terms.time_in_force
        self.instructions = terms.instructions
        self.account = terms.account
        self.reply_to = terms.reply_to
        self.filled = 0
        self.notional = 0
        self.leaves = self.quantity
        self.loose = self.quantity
        self.away = 0
        self.slices: Slice | None = None  # newest first
        self.outcome = NEW  # until it is filled, cancelled or expired
        self.pending: Cancel | Replace | None = None  # waits for the shares that are away
        self.ending = ""  # the code of the reason to end it once they are back
        self.mark = 0  # the price at which a market order counts against risk limits
        self.open_value = 0

    def revalue(self) -> None:
        value = self.leaves * (self.price or self.mark)
        self.owner.open_value += value - self.open_value
        self.open_value = value

    def status(self) -> int:
        if self.outcome != NEW:
            return self.outcome
        if self.pending is not None:
            return PENDING_CANCEL if isinstance(self.pending, Cancel) else PENDING_REPLACE
        return PARTLY_FILLED if self.filled else NEW
