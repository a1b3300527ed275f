"""The applicable price change and price range of Rule 7.55(b)(8)(A)(i)(1), with its footnotes."""

from exchange.book import Book
from exchange.model.facility_rules import ItsRules


def price_change(rules: ItsRules, book: Book) -> int:
    if _is_high_priced(rules, book):
        return rules.high_change_price
    return _look_up(rules.change_b_table if book.symbol in rules.network_b else rules.change_a_table, book)


def price_range(rules: ItsRules, book: Book) -> int:
    if _is_high_priced(rules, book):
        return rules.high_range_price
    return _look_up(rules.range_b_table if book.symbol in rules.network_b else rules.range_a_table, book)


def range_around(rules: ItsRules, book: Book, price: int) -> tuple[int, int]:
    """The widest range allowed, centred on the price as far as the previous close lets it be."""
    width, close = price_range(rules, book), book.previous_close
    low = max(book.round_down(max(0, price - width // 2)), book.tick(0))
    if price >= close:
        low = max(low, close)
        return low, max(price, book.round_down(low + width))
    high = min(book.round_down(low + width), close)
    return min(price, max(high - width, book.tick(0))), max(price, high)


def _is_high_priced(rules: ItsRules, book: Book) -> bool:
    if book.symbol in rules.with_options:
        return False
    if book.symbol in rules.network_b:
        return book.previous_close > rules.high_b_price and book.symbol not in rules.funds
    return book.previous_close > rules.high_a_price


def _look_up(table: tuple[tuple[int, int], ...], book: Book) -> int:
    amount = table[0][1]
    for floor, each in table:
        if book.previous_close >= floor:
            amount = each
    return amount
