"""Option series: their symbols, and the state that the options rulebook keeps in the book and its orders."""

import re
from typing import Final, Literal

from msgspec import Struct

OSI: Final = re.compile(
    r"([A-Z][A-Z0-9.]{0,5}?) *(\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))([CP])(\d{8})", re.ASCII
)

State = Literal["pre_open", "imbalance", "opening_route", "open", "quote_exhaust", "market_exhaust"]


class Series(Struct):
    """Changed in place, and stored whole in snapshots."""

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
    complex_orders: list[tuple[str, int]] = []  # session and ID of those with a leg here


class Posting(Struct):
    """Why an order rests short of its own price."""

    kind: Literal["repriced", "route_timer", "exhaust", "held", "expiring", "live_auction", "released"]
    shown_at: int = 0  # if not where it would trade
    due_ns: int = 0
    bound: int = 0  # the Acceptable Range price that it may not pass
    matched_away: bool = False  # it traded here at the away price before it was routed


def series_of(symbol: str) -> Series | None:
    found = OSI.fullmatch(symbol)
    return None if found is None else Series(found[1], 20_000_000 + int(found[2]))


def osi_symbol(root: str, expiry: int, call: bool, strike: int) -> str:
    """Compact: without the spaces that pad the root. The strike is in millionths."""
    return f"{root}{expiry % 1_000_000:06d}{'C' if call else 'P'}{strike // 1000:08d}"
