"""The tick test of SEC Rule 10a-1: a short sale needs a plus tick or a zero-plus tick."""

from exchange.book import Book, Order, indexes
from exchange.market import Market
from exchange.model import reasons
from exchange.model.prices import MAX_PRICE, format_price
from exchange.model.terms import AT_MARKET, SELL_SHORT


def is_tested(market: Market, order: Order) -> bool:
    return order.side == SELL_SHORT and market.rules.short_sale_test != "off"


def is_repriced(market: Market) -> bool:
    return market.rules.short_sale_test == "reprice"


def floor(book: Book) -> int:
    """The lowest price allowed. With no sale and no previous close, no price is allowed."""
    last = book.reference_price()
    if not last:
        return MAX_PRICE + 1
    return last if book.uptick and last == book.round_down(last) else book.tick_above(last)


def reprice(market: Market, order: Order) -> None:
    """Hold a limit order at the floor, and remember to move it when the floor moves."""
    book = order.book
    if order.price == AT_MARKET:
        return
    limit = max(order.price, floor(book))
    if limit != order.limit:
        order.remove_from_book()
        order.work_at(limit)
        market.note(order, reasons.SHORT_REPRICED, format_price(limit))
    order.follow_tick_test()


def follow(market: Market, book: Book) -> None:
    """The last sale has changed: work again each resting short sale whose price must move."""
    lowest = floor(book)
    found: dict[int, Order] = {}
    for name, edge in ((indexes.SHORTS, lowest), (indexes.RAISED_SHORTS, -lowest)):
        for entry in indexes.ranking(book, name, False).entries():
            if entry.key[0] >= edge:
                break
            found[entry.item.order.id] = entry.item.order
    for order in sorted(found.values(), key=lambda order: (order.priority, order.id)):
        order.remove_from_book()
        market.to_work.append(order)
