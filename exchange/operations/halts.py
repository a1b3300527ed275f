"""Trading halts. Orders queue during one, and a call auction reopens the book."""

from exchange.events import HaltChanged
from exchange.market import Market
from exchange.model import reasons
from exchange.operations import day


def halt(market: Market, symbol: str, why: str, until_ns: int = 0) -> None:
    """An empty symbol is the whole market. Without an end, it lasts until it is lifted."""
    market.halts[symbol] = why or "halted by the operator"
    if not symbol:
        market.halted_until_ns = until_ns
    _update(market, symbol)
    if not symbol and market.rules.market_halt_cancels:
        for order in market.open_orders():
            market.withdraw(order, reasons.MARKET_HALT)


def resume(market: Market, symbol: str) -> None:
    market.halts.pop(symbol, None)
    if not symbol:
        market.halted_until_ns = 0
    if market.facilities is not None:
        market.facilities.before_reopening(market)
    _update(market, symbol)


def resume_if_due(market: Market) -> None:
    if 0 < market.halted_until_ns <= market.now_ns:
        resume(market, "")


def _update(market: Market, symbol: str) -> None:
    changed = []
    for book in market.books.values():
        if book.halted != market.is_halted(book):
            book.halted = not book.halted
            market.touch(book)
            book.bids.touch()
            changed.append(book)
    market.events.append(HaltChanged(symbol, tuple([book.symbol for book in changed])))
    resumed = [book for book in changed if not book.halted]
    for book in resumed:
        market.book_in_hand = book
        market.rulebook.reopen(market, book)
    day.release(market, resumed)
