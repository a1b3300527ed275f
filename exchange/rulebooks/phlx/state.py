"""What Phlx keeps in each book. It is changed in place, and stored in snapshots."""

from typing import Literal

from msgspec import Struct

State = Literal["pre_open", "imbalance", "opening_route", "open", "quote_exhaust", "market_exhaust"]
OPENING_STATES = ("pre_open", "imbalance", "opening_route")


class SeriesState(Struct):
    underlying: str
    expiry: int  # 20260619
    state: State = "pre_open"
    due_ns: int = 0  # when the state's timer ends
    repeats: int = 0
    had_imbalance: bool = False
    initiator: int = 0  # the order that began a Quote Exhaust or a Market Exhaust
    buying: bool = False  # its side
    reference: int = 0  # the price that it exhausted
    notice: tuple[int, int, int] | None = None  # price, matched and imbalance, as last published
    # Session and ID of the latest complex order with a leg here. It is emptied once no such order is open.
    complex_orders: list[tuple[str, int]] = []


class UnderlyingState(Struct):
    opened_ns: int = 0  # its first quote or trade of today's core session
