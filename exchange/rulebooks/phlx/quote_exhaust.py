"""Quote Exhaust, Rule 1082(a)(ii)(B)(3).

open ──an order takes all of a quoted price and would go on──▶ quote_exhaust ──timer, or it is gone──▶ open
"""

from exchange.book import Book, Order, selection
from exchange.market import Market
from exchange.model.flags import SWEPT
from exchange.model.postings import Posting
from exchange.model.prices import format_price
from exchange.rulebooks.phlx import allocation, posting
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules


def begin(market: Market, order: Order, reference: int) -> None:
    """(a), (b): the rest is shown at the reference price while the market makers quote again."""
    series = phlx.series(order.book)
    posting.enter_state(market, order.book, "quote_exhaust", phlx_rules(market).quote_exhaust_ms)
    series.initiator, series.buying, series.reference = order.id, order.buys, reference
    market.note(order, phlx.QUOTE_EXHAUST, format_price(reference))
    _join(market, order)


def absorbs(market: Market, order: Order) -> bool:
    """(d): new interest on the same side. Interest on the other side, (c), simply trades with what is shown."""
    series = phlx.series(order.book)
    if order.buys != series.buying or order.all_or_none:
        return False
    if order.is_immediate():
        market.withdraw(order, phlx.SAME_SIDE)
    elif phlx.reaches(order, series.reference):
        _join(market, order)
    return not posting.is_live(order)


def end_if_gone(market: Market, book: Book) -> None:
    initiator = book.posted.get(phlx.series(book).initiator)
    if initiator is None or initiator.posting is None or initiator.posting.kind != "exhaust":
        market.to_work.extend(_release(market, book))


def end_timer(market: Market, book: Book) -> None:
    """(e), (f): nothing may trade beyond the Acceptable Range from the reference price."""
    series = phlx.series(book)
    reference, buying = series.reference, series.buying
    reach = phlx.acceptable(market, book, phlx_rules(market).acceptable_range_table, reference)
    bound = book.round_down(reference + reach) if buying else book.tick_above(max(0, reference - reach - 1))
    for order in _release(market, book):
        if not order.pending:
            resolve(market, order, bound)


def resolve(market: Market, order: Order, bound: int) -> None:
    """(g): the Best Price is the best of our next price, the ABBO and the Acceptable Range price."""
    contra, routable = order.book.side(not order.buys), phlx.is_routable(order)
    order.set_flags(SWEPT)
    while posting.is_live(order):
        level, away = allocation.next_level(order), posting.away_best(order)
        ours, theirs = 0 if level is None else level.price, 0 if away is None else away.price
        best = max([price for price in (ours, theirs, bound) if price], key=lambda price: contra.rank(price))
        if not phlx.reaches(order, best):
            posting.at_limit(market, order)  # (ii)
        elif level is not None and best == ours:
            allocation.trade_at(market, order, level)  # and then evaluate again, (vi)
        elif best != theirs:
            posting.short_of_its_price(market, order, bound, True)
        elif not routable:
            posting.beside_away(market, order, best, "repriced", bound)  # (v)
        elif ours == phlx.beyond(order.book, order.buys, best) and best != bound and phlx.reaches(order, ours):
            posting.route(market, order, best, ours, phlx.EXHAUST_ROUTE)  # trade and ship, as in Example II
        else:
            posting.route(market, order, best, best, phlx.EXHAUST_ROUTE)
            posting.short_of_its_price(market, order, best, best == bound, bound)


def _join(market: Market, order: Order) -> None:
    reference, away = phlx.series(order.book).reference, posting.away_best(order)
    contra = order.book.side(not order.buys)
    if away is not None and away.rank >= contra.rank(reference):
        shown_at = phlx.beyond(order.book, not order.buys, away.price) or -1
        posting.at(market, order, away.price, Posting("exhaust", shown_at))
    else:
        posting.at(market, order, reference, Posting("exhaust"))


def _release(market: Market, book: Book) -> list[Order]:
    waiting = selection.posted(book, "exhaust")
    for order in waiting:
        order.remove_from_book()
        order.post(None)
    posting.enter_state(market, book, "open")
    return waiting
