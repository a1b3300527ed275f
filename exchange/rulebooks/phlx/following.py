"""Following the ABBO: the orders that rest beside it or short of their price, and SRCH orders (Rule 1080(m))."""

from msgspec.structs import replace

from exchange.book import Book, Order, indexes
from exchange.market import Market
from exchange.model.postings import Posting
from exchange.model.terms import AT_MARKET
from exchange.model.venues import Quote
from exchange.nms import protection
from exchange.rulebooks.phlx import posting, trading
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.indexes import FOLLOWERS, SEARCHERS
from exchange.rulebooks.phlx.rules import phlx_rules


def follow(market: Market, book: Book, buys: bool) -> None:
    """The away price that this side's orders look at may have changed."""
    if phlx.series(book).state not in ("open", "quote_exhaust"):
        return  # an auction follows it when it ends
    side, away = book.side(buys), protection.best_quote(book, book.side(not buys))
    stale: list[Order] = []
    for price, followers in indexes.of(book).slices.groups((FOLLOWERS, buys)).items():
        if away is None or price != away.price:
            stale += [entry.item.order for entry in followers.entries()]
    for order in sorted(stale, key=lambda order: (order.priority, order.id)):
        if order.posting is not None:
            _move(market, order, order.posting, away)
    for entry in indexes.ranking(book, SEARCHERS, buys).entries():
        if away is None or entry.item.level.rank < side.rank(away.price):
            break
        order = entry.item.order
        order.post(Posting("route_timer", due_ns=posting.start_timer(market, order, phlx_rules(market).route_timer_ms)))
        market.note(order, phlx.ROUTE_TIMER)


def _move(market: Market, order: Order, posted: Posting, away: Quote | None) -> None:
    contra = order.book.side(not order.buys)
    rank = contra.rank(order.limit)
    is_locked = away is not None and away.rank >= rank
    # A quote that we have routed to is not gone until its venue says so.
    stands = any(quote.rank >= rank and protection.is_protected(order.book, quote) for quote in contra.quotes)
    if posted.kind == "route_timer":  # its timer runs on, and only then may it trade at another price here
        if away is not None and phlx.reaches(order, away.price) and (is_locked or trading.may_stay(order, away.price)):
            order.remove_from_book()
            posting.at(market, order, away.price, replace(posted, shown_at=posting.tick_from(order, away.price)))
        elif not (stands or order.price == AT_MARKET) and _is_clear(order, away):
            order.remove_from_book()
            posting.at(market, order, order.price, replace(posted, shown_at=0))
        return
    if is_locked or (not stands and (posted.shown_at != 0 or posted.kind == "held")):
        order.remove_from_book()
        market.to_work.append(order)


def _is_clear(order: Order, away: Quote | None) -> bool:
    """At its limit it would lock neither the ABBO nor our book."""
    return (away is None or not phlx.reaches(order, away.price)) and trading.may_stay(order, order.price)
