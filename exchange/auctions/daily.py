"""The single-price opening and close, and who takes part in them and in a reopening."""

from exchange.auctions import call
from exchange.book import Book, Order, selection
from exchange.market import Market
from exchange.matching import eligibility, tape
from exchange.model.flags import FOR_THE_CLOSE
from exchange.model.match import Match
from exchange.model.terms import ALL_SESSIONS, AT_CLOSE, CORE, EARLY, QUEUING


def open_book(market: Market, book: Book) -> None:
    if market.rules.opening_auction and book.waiting is not None and not book.halted:
        call.run(market, book, _for_the_opening(market, book), book.previous_close, tape.OPENING)


def close_book(market: Market, book: Book) -> None:
    if _has_closing_orders(book) and not book.halted:
        call.run(market, book, _for_the_close(book), book.reference_price(), tape.CLOSING)


def reopen_book(market: Market, book: Book) -> None:
    call.run(market, book, for_the_reopening(market, book), book.reference_price(), tape.REOPENING)


def indication(market: Market, book: Book) -> Match | None:
    """What the auction that is pending would do now."""
    if book.waiting is None or not book.waiting.orders:
        return None
    if book.halted and market.phase & ALL_SESSIONS:
        return call.best_match(book, call.interest_of(market, for_the_reopening(market, book)), book.reference_price())
    if market.phase in (QUEUING, EARLY) and market.rules.opening_auction:
        return call.best_match(book, call.interest_of(market, _for_the_opening(market, book)), book.previous_close)
    if market.phase == CORE and market.past_closing_cutoff and _has_closing_orders(book):
        return call.best_match(book, call.interest_of(market, _for_the_close(book)), book.reference_price())
    return None


def is_for_the_close(order: Order) -> bool:
    return order.time_in_force == AT_CLOSE or bool(order.flags & FOR_THE_CLOSE)


def for_the_reopening(market: Market, book: Book) -> list[Order]:
    """Empty if nothing has queued."""
    queued = [order for order in selection.parked(book) if eligibility.is_due(market, order)]
    return [order for order in selection.resting(book) + queued if order.joins_auctions()] if queued else []


def _for_the_opening(market: Market, book: Book) -> list[Order]:
    orders = selection.resting(book) + [
        order for order in selection.parked(book) if not (order.is_stopped() or is_for_the_close(order))
    ]
    orders = [order for order in orders if order.extras.effective_ns <= market.now_ns]
    return [order for order in orders if order.sessions & CORE and order.joins_auctions()]


def _for_the_close(book: Book) -> list[Order]:
    orders = selection.resting(book) + [order for order in selection.parked(book) if is_for_the_close(order)]
    return [order for order in orders if order.joins_auctions()]


def _has_closing_orders(book: Book) -> bool:
    return book.waiting is not None and any(is_for_the_close(order) for order in book.waiting.orders.values())
