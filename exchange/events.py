"""What the market tells the world. An event holds the values of its moment."""

from typing import Final

from mypy_extensions import mypyc_attr

from exchange.book.book import Book
from exchange.book.children import Child
from exchange.book.orders import Order
from exchange.commands.controls import Control
from exchange.model.match import Match
from exchange.model.reasons import Reason, Refusal

# What a Report reports
ACCEPTED: Final = 0
FILL: Final = 1
ENDED: Final = 2  # cancelled or expired: see its status
REPLACED: Final = 3
PENDING: Final = 4
RESTATED: Final = 5  # changed by the exchange
STATUS: Final = 6  # unchanged: the answer to a question
BROKEN: Final = 7  # a fill is undone
CORRECTED: Final = 8

# Liquidity
ADDED: Final = 1
REMOVED: Final = 2
ROUTED_OUT: Final = 3


@mypyc_attr(acyclic=True)
class Event:
    pass


@mypyc_attr(acyclic=True, free_list_len=1)
class Report(Event):
    """A change to an order, for its owner."""

    def __init__(self, kind: int, execution: int, time_ns: int, order: Order) -> None:
        self.kind = kind
        self.execution = execution
        self.time_ns = time_ns
        self.order = order
        self.client_id = order.client_id
        self.original_id = ""
        self.status = order.status()
        self.quantity = order.quantity
        self.price = order.price
        self.time_in_force = order.time_in_force
        self.extras = order.extras
        self.leaves = order.leaves
        self.filled = order.filled
        self.notional = order.notional
        self.last_shares = 0
        self.last_price = 0
        self.liquidity = 0
        self.refers_to = 0  # the execution that is broken or corrected
        self.venue = ""  # where it filled, if not here
        self.why: Refusal | None = None


@mypyc_attr(acyclic=True)
class Rejected(Event):
    def __init__(self, execution: int, session: str, client_id: str, why: Refusal) -> None:
        self.execution = execution
        self.session = session
        self.client_id = client_id
        self.why = why


@mypyc_attr(acyclic=True)
class AmendRejected(Event):
    """A cancel or a replace was refused."""

    def __init__(
        self, session: str, client_id: str, original_id: str, replace: bool, order_id: int, status: int, why: Refusal
    ) -> None:
        self.session = session
        self.client_id = client_id
        self.original_id = original_id
        self.replace = replace
        self.order_id = order_id
        self.status = status
        self.why = why


@mypyc_attr(acyclic=True)
class Trade(Event):
    """A trade on this exchange. The market keeps it for the day, and a ruling changes it."""

    def __init__(
        self,
        trade_id: int,
        time_ns: int,
        buyer: Order,
        seller: Order,
        shares: int,
        price: int,
        exception: Reason | None,
    ) -> None:
        self.id = trade_id
        self.time_ns = time_ns
        self.buyer = buyer
        self.seller = seller
        self.shares = shares
        self.price = price
        self.exception = exception
        self.kind = ""  # a cross, or an auction: see tape.py
        self.extended_hours = False
        self.buyer_execution = 0
        self.seller_execution = 0
        self.under_review = False


@mypyc_attr(acyclic=True)
class Routed(Event):
    def __init__(self, child: Child, time_ns: int, reason: Reason) -> None:
        self.child = child
        self.time_ns = time_ns
        self.reason = reason


@mypyc_attr(acyclic=True)
class ErrorFill(Event):
    """An away fill that no client may be given. The exchange now holds the position."""

    def __init__(self, venue: str, child_id: int, symbol: str, shares: int, price: int, reason: Reason) -> None:
        self.venue = venue
        self.child_id = child_id
        self.symbol = symbol
        self.shares = shares  # negative for a sale
        self.price = price
        self.reason = reason


@mypyc_attr(acyclic=True)
class SelfHelp(Event):
    def __init__(self, venue: str, declared: bool, reason: Reason) -> None:
        self.venue = venue
        self.declared = declared
        self.reason = reason


@mypyc_attr(acyclic=True)
class Noted(Event):
    """A decision about an order for which its owner gets no report."""

    def __init__(self, time_ns: int, order: Order, why: Refusal) -> None:
        self.time_ns = time_ns
        self.order = order
        self.why = why


@mypyc_attr(acyclic=True)
class PhaseChanged(Event):
    def __init__(self, phase: int) -> None:
        self.phase = phase


@mypyc_attr(acyclic=True)
class MarkedManual(Event):
    def __init__(self, manual: bool) -> None:
        self.manual = manual


@mypyc_attr(acyclic=True)
class TradeAmended(Event):
    def __init__(self, trade: Trade) -> None:
        self.trade = trade


@mypyc_attr(acyclic=True)
class HaltChanged(Event):
    def __init__(self, symbol: str, books: list[Book]) -> None:
        self.symbol = symbol  # empty for the whole market
        self.books = books  # those that stopped or started with it


@mypyc_attr(acyclic=True)
class DayBegan(Event):
    pass


@mypyc_attr(acyclic=True)
class Controlled(Event):
    """An operator's command has been carried out."""

    def __init__(self, command: Control) -> None:
        self.command = command


@mypyc_attr(acyclic=True)
class QuotesTaken(Event):
    def __init__(self, session: str) -> None:
        self.session = session
        self.refusal: Refusal | None = None  # of them all
        self.refused: dict[int, Refusal] = {}  # by their place in the command


@mypyc_attr(acyclic=True)
class Notice(Event):
    """An imbalance or an auction, for the market makers."""

    def __init__(self, book: Book, match: Match) -> None:
        self.book = book
        self.match = match
