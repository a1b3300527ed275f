"""Lists of open orders, each in an order that a restart does not change."""

from exchange.book import Book, Order, Participant
from exchange.model.terms import BUY, EITHER_SIDE, Side


def resting(book: Book) -> list[Order]:
    """Each order on the book, once."""
    slices = [each for side in (book.bids, book.asks) for level in side.levels for each in level.queue()]
    return [each.order for each in slices if each is each.order.slices]


def parked(book: Book) -> list[Order]:
    """In time priority."""
    return [] if book.waiting is None else _by_priority(book.waiting.orders)


def posted(book: Book, kind: str = "") -> list[Order]:
    """In time priority. With no kind of posting given, those of every kind."""
    orders = book.posted_by_kind.get(kind) if kind else book.posted
    return _by_priority(orders) if orders else []


def held(book: Book, *order_types: str) -> list[Order]:
    """Oldest first. With no type given, those of every type."""
    if book.waiting is None:
        return []
    by_type = book.waiting.held_by_type
    return _oldest_first([by_type[name] for name in order_types or by_type if name in by_type])


def count_held(book: Book, *order_types: str) -> int:
    return 0 if book.waiting is None else sum([len(book.waiting.held_by_type.get(name, ())) for name in order_types])


def owned_by(owner: Participant, symbol: str, side: Side) -> list[Order]:
    """Oldest first. An empty symbol is any symbol."""
    if not symbol and side is EITHER_SIDE:
        return list(owner.open.values())
    if owner.by_symbol is None:  # so that a session that never asks does not pay for the index
        owner.by_symbol = {}
        for order in owner.open.values():
            owner.list_by_symbol(order.id, order, order.book.symbol, order.buys)
    by_symbol, sides = owner.by_symbol, [True, False] if side is EITHER_SIDE else [side is BUY]
    keys = [(symbol, buys) for buys in sides] if symbol else [key for key in by_symbol if key[1] in sides]
    return _oldest_first([by_symbol[key] for key in keys if key in by_symbol])


def _oldest_first(groups: list[dict[int, Order]]) -> list[Order]:
    return sorted([order for group in groups for order in group.values()], key=lambda order: order.id)


def _by_priority(orders: dict[int, Order]) -> list[Order]:
    return sorted(orders.values(), key=lambda order: (order.first_time(), order.id))
