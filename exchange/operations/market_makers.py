"""Registers market makers, and measures their quotes."""

from exchange.book.book import Book
from exchange.book.presence import MEASURES, Presence
from exchange.book.side import BookSide
from exchange.commands.controls import Register
from exchange.market import Market
from exchange.model.terms import CORE, EITHER_SIDE, NEW
from exchange.nms import protection


def register(market: Market, command: Register) -> None:
    book = market.books[command.symbol]
    if command.registered:
        enlist(market, book, command.session)
    else:
        book.makers = {name: maker for name, maker in (book.makers or {}).items() if name != command.session} or None
    market.touch(book)


def enlist(market: Market, book: Book, session: str) -> Presence:
    book.makers = book.makers or {}
    presence = book.makers.setdefault(session, Presence(market.now_ns))
    presence.orders = {order.id: order for order in market.participants[session].select(book.symbol, EITHER_SIDE)}
    return presence


def measure(market: Market) -> None:
    """Call it before the clock moves: only what stands at the end of an instant lasts any time."""
    for book in market.touched:
        for presence in (book.makers or {}).values():
            presence.orders = {order.id: order for order in presence.orders.values() if order.outcome == NEW}
            presence.sums, presence.since_ns = presence.sums_at(market.now_ns), market.now_ns
            presence.now = _look(market, book, presence)
    market.touched.clear()


def start_afresh(market: Market) -> None:
    for book in market.books.values():
        for presence in (book.makers or {}).values():
            presence.sums, presence.since_ns = [0] * MEASURES, market.now_ns


def _look(market: Market, book: Book, presence: Presence) -> list[int]:
    if market.phase != CORE or book.halted:
        return [0] * MEASURES
    (bid, bid_size), (ask, ask_size) = _best(book, book.bids, presence), _best(book, book.asks, presence)
    at_bid = bid > 0 and bid >= protection.national_best(book, book.bids)
    at_ask = 0 < ask <= protection.national_best(book, book.asks)
    both = int(bid > 0 and ask > 0)
    return [1, both, int(at_bid), int(at_ask), both * (bid_size + ask_size), both * (ask - bid)]


def _best(book: Book, side: BookSide, presence: Presence) -> tuple[int, int]:
    """Its best price with a round lot displayed, and the size there."""
    shown: dict[int, int] = {}
    for order in presence.orders.values():
        resting = order.slices if order.buys == side.buys else None
        while resting is not None:
            shown[resting.level.price] = shown.get(resting.level.price, 0) + resting.shares * resting.shown
            resting = resting.older
    quotes = [(price, size) for price, size in shown.items() if size >= book.round_lot]
    return max(quotes, key=lambda quote: side.rank(quote[0]), default=(0, 0))
