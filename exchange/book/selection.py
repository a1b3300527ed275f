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


def posted(book: Book) -> list[Order]:
    """In time priority."""
    return _by_priority(book.posted) if book.posted else []


def held(book: Book, *order_types: str) -> list[Order]:
    """Oldest first. With no type given, those of every type."""
    orders = {} if book.waiting is None else book.waiting.held
    return [orders[key] for key in sorted(orders) if not order_types or orders[key].order_type in order_types]


def owned_by(owner: Participant, symbol: str, side: Side) -> list[Order]:
    """Oldest first. An empty symbol is any symbol."""
    return [
        order
        for order in owner.open.values()
        if symbol in ("", order.book.symbol) and (side is EITHER_SIDE or order.buys == (side is BUY))
    ]


def _by_priority(orders: dict[int, Order]) -> list[Order]:
    return sorted(orders.values(), key=lambda order: (order.priority, order.id))
