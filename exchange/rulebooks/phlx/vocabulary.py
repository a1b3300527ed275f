"""Phlx's own order types and reasons, and the tests that all its processes share."""

from typing import Final

from exchange.book import Book, Order
from exchange.market import Market
from exchange.model import order_types
from exchange.model import terms as t
from exchange.model.flags import QUOTE, SWEPT
from exchange.model.reasons import Reason
from exchange.rulebooks.phlx.rules import phlx_rules
from exchange.rulebooks.phlx.state import SeriesState, UnderlyingState

FIND: Final = "FIND"
SRCH: Final = "SRCH"
OPENING_SWEEP: Final = "OPENING_SWEEP"
AUCTION_SWEEP: Final = "AUCTION_SWEEP"
MARKET_SWEEP: Final = "MARKET_SWEEP"
COMPLEX: Final = order_types.COMPLEX
SWEEPS: Final = (OPENING_SWEEP, AUCTION_SWEEP, MARKET_SWEEP)
REMAINDERS: Final = ("exhaust", "expiring", "route_timer")  # postings that are shown for others to trade with

LONG_DATED_MONTHS: Final = 9


def _reason(code: str, sentence: str, rule: str) -> Reason:
    return Reason(code, sentence, rule=f"Phlx Rule {rule}")


NOT_A_SERIES: Final = _reason("not_a_series", "only option series that have not expired trade here", "1012")
BAD_SWEEP: Final = _reason("bad_sweep", "this sweep is not possible now", "1080(c)(iii)")
SWEEP_OVER: Final = _reason("sweep_over", "a sweep ends with its opening or auction", "1017(l)(v)")
SWEEP_REPLACED: Final = _reason("sweep_replaced", "a later sweep at this price replaces it", "1017(l)(v)(B)")
SWEEP_WITHOUT_QUOTE: Final = _reason("sweep_without_quote", "its owner has no quote of opening width", "1017(l)(v)(A)")
QUOTE_LEVEL_EXHAUSTED: Final = _reason("quote_level_exhausted", "a market sweep stops at a quote", "1080(c)(iii)(B)")
OPENING_ROUTE: Final = _reason("opening_route", "routed as part of the opening", "1017(l)")
QUOTE_EXHAUST: Final = _reason("quote_exhaust", "it exhausted a quote, and waits for new ones", "1082(a)(ii)(B)(3)")
SAME_SIDE: Final = _reason("same_side", "it is on the side of a Quote Exhaust", "1082(a)(ii)(B)(3)(d)")
EXHAUST_ROUTE: Final = _reason("exhaust_route", "the away market is the Best Price", "1082(a)(ii)(B)(3)(g)")
POSTED: Final = _reason("posted", "posted short of its own price", "1082(a)(ii)(B)(3)(g)")
POSTING_OVER: Final = _reason("posting_over", "it was displayed and not filled", "1082(a)(ii)(B)")
MARKET_EXHAUST: Final = _reason("market_exhaust", "there are no quotes, so it starts an auction", "1082(a)(ii)(B)(4)")
NO_VALID_QUOTE: Final = _reason("no_valid_quote", "the auction drew no quote of valid width", "1082(a)(ii)(B)(4)(d)")
AUCTION_ROUTE: Final = _reason("auction_route", "routed at the end of the auction", "1082(a)(ii)(B)(4)(d)")
REPRICED: Final = _reason("repriced", "displayed a tick from the away price, at which it trades", "1080(m)(iv)(A)")
ROUTE_TIMER: Final = _reason("route_timer", "exposed here before it is routed", "1080(m)(v)")
ROUTED_AFTER_TIMER: Final = _reason("routed_after_timer", "the away market is still the best price", "1080(m)(v)")
BAD_LEGS: Final = _reason("bad_legs", "a complex order needs two to six different series of one underlying", "1080.08")
LIVE_AUCTION: Final = _reason("live_auction", "exposed in a Complex Order Live Auction", "1080.08(e)")


def series(book: Book) -> SeriesState:
    assert isinstance(book.rulebook_state, SeriesState), "not an option"
    return book.rulebook_state


def underlying(book: Book) -> UnderlyingState:
    assert isinstance(book.rulebook_state, UnderlyingState), "not an underlying"
    return book.rulebook_state


def is_customer(order: Order) -> bool:
    return not (order.owner.makes_markets or order.extras.non_customer)


def is_routable(order: Order) -> bool:
    """Only a customer's order without conditions; a FIND order only once between openings."""
    if order.is_immediate() or order.all_or_none or order.instructions & t.DO_NOT_ROUTE or not is_customer(order):
        return False
    return order.order_type == SRCH or not order.flags & SWEPT


def reaches(order: Order, price: int) -> bool:
    return order.price == t.AT_MARKET or (order.price >= price if order.buys else order.price <= price)


def beyond(book: Book, buys: bool, price: int) -> int:
    """One tick further, for a buyer or a seller."""
    return book.tick_above(price) if buys else book.tick_below(price)


def amount(table: tuple[tuple[int, int], ...], price: int) -> int:
    """From a table of the lowest price of each band, and its amount."""
    return max([(floor, value) for floor, value in table if floor <= price], default=(0, 0))[1]


def acceptable(market: Market, book: Book, table: tuple[tuple[int, int], ...], price: int) -> int:
    """A table's amount, multiplied for a series nine months or more from its expiry."""
    today, expiry = market.day.date, series(book).expiry
    months = (expiry // 10_000 - today // 10_000) * 12 + expiry // 100 % 100 - today // 100 % 100
    long_dated = months - (expiry % 100 < today % 100) >= LONG_DATED_MONTHS
    return amount(table, price) * (phlx_rules(market).long_dated_multiple if long_dated else 1)


def two_sided(book: Book) -> list[tuple[int, int, Order]]:
    """Each quote's bid, offer, and its offer's order. A quote without a bid bids 0."""
    sides = list(book.quotes.values())
    bids = {side.owner.session: side.price for side in sides if side.buys}
    return [(bids.get(side.owner.session, 0), side.price, side) for side in sides if not side.buys]


def is_quote(order: Order) -> bool:
    return bool(order.flags & QUOTE)
