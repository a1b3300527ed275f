"""What the fixture returns and raises. It imports nothing of the exchange."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

WORKING = ("new", "partially_filled", "replaced")


class RoundlotError(Exception):
    pass


class Status(str):
    """OrdStatus in words. That of a working order also equals "open", as in a scenario."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return str(self) == other or (other == "open" and str(self) in WORKING)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


class Level(NamedTuple):
    price: Decimal
    size: int


class Book(NamedTuple):
    bids: list[Level]
    asks: list[Level]


class Fill(NamedTuple):
    shares: int
    price: Decimal
    market: str


@dataclass
class Order:
    """An order as its reports describe it."""

    name: str
    status: str = "unanswered"  # new, partially_filled, filled, canceled, rejected, …
    text: str = ""
    executions: dict[str, Fill] = field(default_factory=dict, repr=False)
    terms: list[tuple[int, str]] = field(default_factory=list, repr=False)
    client_id: str = field(default="", repr=False)  # the latest that was accepted
    order_id: int = field(default=0, repr=False)

    @property
    def fills(self) -> list[Fill]:
        return list(self.executions.values())


@dataclass
class Request:
    """An order that your client has sent."""

    session: str
    client_id: str
    order_id: int  # 0 if it has not been accepted
    symbol: str
    side: str  # buy, sell, sell_short, …
    shares: Decimal | None
    price: Decimal | None
    fields: dict[int, str] = field(repr=False)  # each tag's first value
