"""Orders, and the books and participants that index them.

An order refers to its book and its owner, and they hold it in their indexes. The containers are generic in what they
hold, so they cannot read or change an order: only `Order` does. The names here bind them to `Order` for everyone else.
"""

from typing import TypeAlias

from exchange.book.book import BookOf
from exchange.book.order import Level, Order, Slice
from exchange.book.participants import ParticipantOf, RiskGroupOf
from exchange.book.side import SideOf

Book: TypeAlias = BookOf[Order, Level, Slice]
BookSide: TypeAlias = SideOf[Order, Level]
Participant: TypeAlias = ParticipantOf[Order]
RiskGroup: TypeAlias = RiskGroupOf[Order]

__all__ = ["Book", "BookSide", "Level", "Order", "Participant", "RiskGroup", "Slice"]
