"""The last sale, its tick and the close, across the end of the day, an ex-date and a ruling on a trade."""

from collections.abc import Iterator
from heapq import merge
from itertools import groupby

from exchange.book import Book
from exchange.book.totals import Tally
from exchange.commands.controls import CorporateAction
from exchange.ledger.rows import TradeRow
from exchange.market import Market
from exchange.matching import short_sales, tape
from exchange.model import reasons
from exchange.model.prices import MAX_PRICE
from exchange.orders import lookup


def close(market: Market, book: Book) -> None:
    book.close, book.closing = book.last_sale, (book.sale_before, market.last_trade_id, book.firm_sales)


def begin_day(market: Market, book: Book) -> None:
    """Sales after the core session are forgotten."""
    if book.close:
        book.last_sale, book.sale_before = book.close, 0 if book.closing is None else book.closing[0]
    book.previous_close, book.close, book.closing = book.last_sale or book.previous_close, 0, None
    book.firm_sales = _firm(market, book.last_sale, book.sale_before)
    book.own_sale_before_today, book.ex_dates = book.own_sale, ()
    book.totals = None
    _follow(market, book)


def go_ex(market: Market, book: Book, action: CorporateAction) -> None:
    book.ex_dates = (*book.ex_dates, (market.last_trade_id, action.cash, action.old, action.new))
    book.previous_close = ex_price(book.previous_close, action)
    book.own_sale_before_today = ex_price(book.own_sale_before_today, action)
    book.firm_sales = _ex_sales(book.firm_sales, action)
    if book.closing is not None:
        book.closing = (0, book.closing[1], _ex_sales(book.closing[2], action))
    _recount(market, book)


def ex_price(price: int, action: CorporateAction) -> int:
    return _adjusted(price, action.cash, action.old, action.new)


def after_ruling(market: Market, book: Book) -> None:
    """As if the trades had been made as they now stand. A stop that one elected stays elected."""
    book.last_trade, book.day_totals().last_own_id = (0, 0), 0
    for trade in lookup.latest_trades(market, book.symbol):
        if trade.shares and tape.is_last_sale(trade.kind, trade.exception):
            book.last_trade, book.day_totals().last_own_id = (trade.price, trade.shares), trade.id
            break
    _recount(market, book)
    _add_up(market, book)


def _add_up(market: Market, book: Book) -> None:
    own = book.day_totals().own = Tally()
    for trade in lookup.trade_rows(market, book.symbol):
        exception = reasons.REASONS.get(trade.exception) if isinstance(trade, TradeRow) else trade.exception
        if trade.shares and trade.kind != tape.UNREPORTED:
            own.add(trade.price, trade.shares, tape.is_last_sale(trade.kind, exception) and not trade.extended_hours)


def _recount(market: Market, book: Book) -> None:
    book.own_sale = next(_our_sales(market, book, market.last_trade_id), (book.own_sale_before_today, 0))[0]
    book.last_sale, book.sale_before = _last_two(market, book, market.last_trade_id, book.firm_sales)
    if book.closing is not None:
        _, trade_id, firm = book.closing
        book.close, before = _last_two(market, book, trade_id, firm)
        book.closing = (before, trade_id, firm)
    _follow(market, book)


def _adjusted(price: int, cash: int, old: int, new: int) -> int:
    return min(max(0, (price - cash) * old // new), MAX_PRICE)


def _ex_sales(sales: tuple[tuple[int, int], ...], action: CorporateAction) -> tuple[tuple[int, int], ...]:
    return tuple([(ex_price(price, action), trade_id) for price, trade_id in sales])


def _firm(market: Market, last: int, before: int) -> tuple[tuple[int, int], ...]:
    return ((last, market.last_trade_id), (before, market.last_trade_id)) if last else ()


def _follow(market: Market, book: Book) -> None:
    if book.shorts:
        short_sales.follow(market, book)


def _last_two(market: Market, book: Book, up_to: int, firm: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    """The last sale and the different price before it. A firm sale of 0 says that nothing earlier is known."""
    last = 0
    # A firm sale came after the trade whose ID it has, and `merge` takes its first input first.
    for price, _ in merge(firm, _our_sales(market, book, up_to), key=lambda sale: -sale[1]):
        if last and price != last:
            return last, price
        last = price
    return last, book.previous_close if last and last != book.previous_close else 0


def _our_sales(market: Market, book: Book, up_to: int) -> Iterator[tuple[int, int]]:
    """Price and trade ID, newest first. The trades of one auction count together."""
    trades = (t for t in lookup.latest_trades(market, book.symbol) if t.id <= up_to)
    for _, group in groupby(trades, lambda t: (t.kind, t.time_ns) if t.exception is reasons.SINGLE_PRICE else t.id):
        standing = [trade for trade in group if trade.shares and tape.is_last_sale(trade.kind, trade.exception)]
        if sum([trade.shares for trade in standing]) >= book.round_lot:
            for trade in standing:
                price = trade.price
                for last_before, cash, old, new in book.ex_dates:
                    price = _adjusted(price, cash, old, new) if trade.id <= last_before else price
                yield price, trade.id
