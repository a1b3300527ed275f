"""The ranges beyond which an order may not trade: of the opening, of a Quote Exhaust and of an auction.

An order keeps the edge of its range as its bound, whatever becomes of it, until it ends, rests at its own price or is
replaced with a new time. A halt and the close take all bounds away, since the next opening gives new ones.
"""

from exchange.book import Book, Order
from exchange.market import Market
from exchange.model.terms import AT_MARKET
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules


def bound_of(order: Order) -> int:
    """0 if it has none."""
    return order.bounds[0] if order.bounds else 0


def acceptable_price(market: Market, book: Book, buys: bool, reference: int) -> int:
    """Rule 1082(a)(ii)(B)(3)(f)."""
    return widened(
        book, buys, reference, phlx.acceptable(market, book, phlx_rules(market).acceptable_range_table, reference)
    )


def widened(book: Book, buys: bool, price: int, amount: int) -> int:
    """On a tick, and no further than the amount."""
    return book.round_down(price + amount) if buys else book.tick_above(max(0, price - amount - 1))


def narrow(order: Order, bound: int) -> None:
    """A bound that it has already stands, if that is the nearer."""
    old = bound_of(order) or bound
    order.keep_within((min(old, bound) if order.buys else max(old, bound),))


def hold_within(order: Order, low: int, high: int) -> None:
    """For an order that is left by an opening or an auction. One that is priced within the range needs no bound."""
    edge = high if order.buys else low
    if edge and (order.price == AT_MARKET or (phlx.reaches(order, edge) and order.price != edge)):
        narrow(order, edge)
