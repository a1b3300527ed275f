"""Registers market makers in a symbol, and measures how they quote it.

Each measure is summed over time, so dividing one sum by another gives a time-weighted average. The measures are taken
just before the clock moves, because only what stands at the end of an instant lasts any time.
"""

from typing import Final

from sortedcontainers import SortedList

from exchange.book import Book, BookSide, Order, selection
from exchange.book.book import Monitor
from exchange.commands.controls import Register
from exchange.market import Market
from exchange.model.terms import CORE, EITHER_SIDE
from exchange.nms import protection

TRADING: Final = 0
TWO_SIDED: Final = 1
AT_BEST_BID: Final = 2
AT_BEST_OFFER: Final = 3
SIZE: Final = 4  # of its bid and offer together, while two-sided
SPREAD: Final = 5
MEASURES: Final = 6


class Shown:
    """What one market maker displays on one side, by the rank of each price."""

    def __init__(self) -> None:
        self.sizes: dict[int, int] = {}
        self.round_lots: SortedList[int] = SortedList()  # the ranks with at least one

    def add(self, rank: int, shares: int, round_lot: int) -> None:
        before = self.sizes.pop(rank, 0)
        if before + shares:
            self.sizes[rank] = before + shares
        if before < round_lot <= before + shares:
            self.round_lots.add(rank)
        elif before + shares < round_lot <= before:
            self.round_lots.remove(rank)


class Presence:
    """How one registered market maker has quoted one symbol today."""

    def __init__(self, since_ns: int) -> None:
        self.orders: dict[int, Order] = {}  # its open ones
        self.shown = {True: Shown(), False: Shown()}  # by whether it bids
        self.since_ns = since_ns
        self.now = [0] * MEASURES
        self.sums = [0] * MEASURES
        self.fills = 0
        self.improving_fills = 0  # those that gave an incoming order a better price than any away quote did

    def display(self, order: Order, price: int, shares: int) -> None:
        self.shown[order.buys].add(order.book.side(order.buys).rank(price), shares, order.book.round_lot)

    def sums_at(self, now_ns: int) -> list[int]:
        return [total + value * (now_ns - self.since_ns) for total, value in zip(self.sums, self.now, strict=True)]


class QuotingMonitor(Monitor[Order]):
    def __init__(self, market: Market, book: Book, makers: dict[str, Presence]) -> None:
        self.market = market
        self.book = book
        self.makers = makers

    def on_open(self, order: Order) -> None:
        if order.owner.session in self.makers:
            self.makers[order.owner.session].orders[order.id] = order

    def on_close(self, order: Order) -> None:
        if order.owner.session in self.makers:
            del self.makers[order.owner.session].orders[order.id]

    def on_display(self, order: Order, price: int, shares: int) -> None:
        if order.owner.session in self.makers:
            self.makers[order.owner.session].display(order, price, shares)

    def on_fill(self, order: Order, price: int, has_rested: bool) -> None:
        """BeX Chapter XXXVII, Section 10(e)(ii)."""
        presence, side = self.makers.get(order.owner.session), self.book.side(order.buys)
        if presence is not None:
            quote = protection.best_quote(self.book, side)
            presence.fills += 1
            presence.improving_fills += has_rested and quote is not None and side.rank(price) > quote.rank

    def sample(self) -> None:
        now_ns = self.market.now_ns
        for presence in self.makers.values():
            presence.sums, presence.since_ns = presence.sums_at(now_ns), now_ns
            presence.now = _measure(self.market, self.book, presence)

    def begin_day(self) -> None:
        for presence in self.makers.values():
            presence.sums, presence.since_ns = [0] * MEASURES, self.market.now_ns
            presence.fills = presence.improving_fills = 0


def register(market: Market, command: Register) -> None:
    book = market.books[command.symbol]
    if command.registered:
        add(market, book, command.session)
    else:
        keep_only(market, book, book.makers - {command.session})
    market.touch(book)


def add(market: Market, book: Book, session: str) -> Presence:
    makers = presences(book)
    presence = makers.setdefault(session, Presence(market.now_ns))
    orders = selection.owned_by(market.participants[session], book.symbol, EITHER_SIDE)
    presence.orders = {order.id: order for order in orders}
    presence.shown = {True: Shown(), False: Shown()}
    for order in orders:
        presence.display(order, order.limit, order.resting_part(True))
    _install(market, book, makers)
    return presence


def keep_only(market: Market, book: Book, sessions: frozenset[str]) -> None:
    _install(market, book, {session: each for session, each in presences(book).items() if session in sessions})


def presences(book: Book) -> dict[str, Presence]:
    """By session, in the order of registration."""
    return book.monitor.makers if isinstance(book.monitor, QuotingMonitor) else {}


def _install(market: Market, book: Book, makers: dict[str, Presence]) -> None:
    book.makers, book.monitor = frozenset(makers), QuotingMonitor(market, book, makers) if makers else None


def _measure(market: Market, book: Book, presence: Presence) -> list[int]:
    if market.phase != CORE or book.halted:
        return [0] * MEASURES
    (bid, bid_size), (ask, ask_size) = _best(book.bids, presence), _best(book.asks, presence)
    at_bid = bid > 0 and bid >= protection.national_best(book, book.bids)
    at_ask = 0 < ask <= protection.national_best(book, book.asks)
    both = int(bid > 0 and ask > 0)
    return [1, both, int(at_bid), int(at_ask), both * (bid_size + ask_size), both * (ask - bid)]


def _best(side: BookSide, presence: Presence) -> tuple[int, int]:
    """Its best price with a round lot displayed, and the size there."""
    shown = presence.shown[side.buys]
    if not shown.round_lots:
        return 0, 0
    rank = shown.round_lots[-1]
    return abs(rank), shown.sizes[rank]
