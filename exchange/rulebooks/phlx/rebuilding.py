"""Fits a series' state to orders that were rebuilt from records. A wait that begins here has its whole time."""

from exchange.book import Book, selection
from exchange.market import Market
from exchange.matching import eligibility
from exchange.rulebooks.phlx import display, posting
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules


def follow_orders(market: Market, book: Book) -> None:
    for order in selection.held(book, phlx.COMPLEX):
        for symbol, _, _ in order.extras.legs:
            if symbol in market.books:
                phlx.series(market.books[symbol]).complex_orders = [(order.owner.session, order.id)]
    if book.series is None:
        return
    series, rules, exhausted = phlx.series(book), phlx_rules(market), selection.posted(book, "exhaust")
    if series.state == "quote_exhaust" and series.initiator not in [order.id for order in exhausted]:
        posting.enter_state(market, book, "open")
    waiting = [order for order in selection.parked(book) if eligibility.may_work(market, order)]
    if exhausted and series.state != "quote_exhaust":
        posting.enter_state(market, book, "quote_exhaust", rules.quote_exhaust_ms)
        series.initiator, series.buying, series.reference = exhausted[0].id, exhausted[0].buys, exhausted[0].limit
    elif waiting and series.state == "open":
        posting.enter_state(market, book, "market_exhaust", rules.auction_ms)
        series.initiator = waiting[0].id
    give_bounds(book)
    display.update(book)


def give_bounds(book: Book) -> None:
    """Format 1 kept an order's bound in its posting."""
    for order in selection.posted(book):
        posted = order.posting
        if posted is not None and not order.bounds and (posted.bound or posted.kind == "expiring"):
            order.keep_within((posted.bound or order.limit,))
