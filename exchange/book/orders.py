"""An order, and the participant who owns it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

from exchange.commands import Cancel, NewOrder, Replace
from exchange.members import Member
from exchange.terms import BUY, NEW, PARTLY_FILLED, PENDING_CANCEL, PENDING_REPLACE

if TYPE_CHECKING:
    from exchange.book.book import Book
    from exchange.book.levels import Slice


class Participant:
    def __init__(self, member: Member) -> None:
        self.member = member
        self.session = member.session
        self.named: dict[str, Order] = {}  # by every client ID used today
        self.open: dict[int, Order] = {}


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

    def status(self) -> int:
        if self.outcome != NEW:
            return self.outcome
        if self.pending is not None:
            return PENDING_CANCEL if isinstance(self.pending, Cancel) else PENDING_REPLACE
        return PARTLY_FILLED if self.filled else NEW
