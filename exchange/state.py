"""The market's state as plain data, for snapshots.

Stored as arrays where there can be millions: add fields only at the end, with a default.
"""

from msgspec import Struct

from exchange.commands import Cancel, Configure, NewDay, NewOrder, Replace, Stored
from exchange.timers import Timer


class OrderState(Stored):
    id: int
    terms: NewOrder
    names: list[str]  # its other client IDs
    filled: int
    notional: str  # may not fit 64 bits
    leaves: int
    outcome: int
    loose: int = 0
    away: int = 0
    pending: Cancel | Replace | None = None
    ending: str = ""
    mark: int = 0
    limit: int = 0
    sessions: int = 0
    progress: int = 0
    time: int = 0


class QuoteState(Stored):
    venue: str
    price: int
    size: int
    manual: bool
    taken: dict[int, int]


class SideState(Stored):
    slices: list[tuple[int, int, int, bool]]  # order, price, shares and whether shown, in priority at each price
    quotes: list[QuoteState]


class BookState(Struct):
    symbol: str
    bids: SideState
    asks: SideState
    last_sale: int
    last_trade: tuple[int, int]
    uptick: bool
    shorts: list[int]


class ChildState(Struct):
    id: int
    parent: int
    venue: str
    quantity: int
    price: int
    iso: bool
    leaves: int
    timed_out: bool
    contra: int
    exception: str


class VenueState(Struct):
    name: str
    connected: bool
    self_help: bool
    self_help_since_ns: int
    timeouts_in_a_row: int
    executions: list[str]


class MarketState(Struct):
    setup: Configure
    now_ns: int
    day: NewDay
    phase: int
    past_closing_cutoff: bool
    next_bell_ns: int
    manual: bool
    orders: list[OrderState]
    books: list[BookState]
    children: list[ChildState]
    venues: list[VenueState]
    error_account: dict[str, tuple[str, str]]
    traded_values: dict[str, str]  # by session
    throttles: dict[str, tuple[int, int]]  # by guard: the second, and the orders in it
    timers: list[Timer]
    last_order_id: int
    last_execution: int
    last_trade_id: int
    last_child_id: int
    digest: int
