"""Quote Exhaust, Rule 1082(a)(ii)(B)(3).

open ──an order takes all of a quoted price and would go on──▶ quote_exhaust ──timer, or it is gone──▶ open
"""

from exchange.book import Book, Order, selection
from exchange.market import Market
from exchange.model.flags import SWEPT
from exchange.model.postings import Posting
from exchange.model.prices import format_price
from exchange.rulebooks.phlx import allocation, posting, ranges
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
    if order.buys != series.buying:
        return False
    if order.is_immediate():
        market.withdraw(order, phlx.SAME_SIDE)
    elif phlx.reaches(order, series.reference):
        _join(market, order)
    return not posting.is_live(order)


def end_if_gone(market: Market, book: Book) -> None:
    initiator = book.posted.get(phlx.series(book).initiator)
    if initiator is None or initiator.posting is None or initiator.posting.kind != "exhaust":
        end(market, book)


def end(market: Market, book: Book) -> None:
    """(e): the orders that waited go on, oldest first, each within the Acceptable Range that it was given."""
    for order in selection.posted(book, "exhaust"):
        ranges.narrow(order, ranges.acceptable_price(market, book, order.buys, phlx.series(book).reference))
        order.remove_from_book()
        order.post(Posting("released"))
        market.to_work.append(order)
    posting.enter_state(market, book, "open")


def resolve(market: Market, order: Order) -> None:
    """(g), for any order with a bound: the Best Price is the best of our next price, the ABBO and that bound."""
    contra, routable, bound = order.book.side(not order.buys), phlx.is_routable(order), ranges.bound_of(order)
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
            posting.beside_away(market, order, best, False)  # (v)
        else:
            # Trade and ship, as in Example II.
            ships = ours == phlx.beyond(order.book, order.buys, best) and best != bound and phlx.reaches(order, ours)
            posting.route(market, order, best, ours if ships else best, phlx.EXHAUST_ROUTE)
            further = posting.away_best(order)
            if ships and level is not None and order.unplaced and (further is None or level.rank >= further.rank):
                allocation.trade_at(market, order, level)
            posting.short_of_its_price(market, order, best, best == bound)


def _join(market: Market, order: Order) -> None:
    book, reference = order.book, phlx.series(order.book).reference
    ranges.narrow(order, ranges.acceptable_price(market, book, order.buys, reference))
    price = min(reference, ranges.bound_of(order)) if order.buys else max(reference, ranges.bound_of(order))
    posting.trade_up_to(market, order, price)  # what has come to rest while an away price held the others back
    posting.up_to(market, order, price, Posting("exhaust"))
