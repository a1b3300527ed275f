"""Open trading: matching an order, the Route Timer, and DNR repricing (Rule 1080(m))."""

from exchange.book import Book, Order, indexes
from exchange.market import Market
from exchange.model import reasons
from exchange.model.flags import SWEPT
from exchange.model.postings import Posting
from exchange.model.terms import FOK, ISO
from exchange.model.timers import MILLISECOND, RULEBOOK
from exchange.nms import protection
from exchange.rulebooks.phlx import allocation, posting, quote_exhaust
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.indexes import FOLLOWERS, SEARCHERS
from exchange.rulebooks.phlx.rules import phlx_rules


def match(market: Market, order: Order) -> None:
    if (order.all_or_none or order.time_in_force == FOK) and _fillable(order) < order.unplaced:
        _finish(market, order)
        return
    matched_away, beat_away = False, False
    while posting.is_live(order):
        level, away = allocation.next_level(order), None if order.instructions & ISO else posting.away_best(order)
        away = away if away is not None and phlx.reaches(order, away.price) else None
        if level is not None and phlx.reaches(order, level.price) and (away is None or level.rank >= away.rank):
            matched_away = away is not None and level.rank == away.rank
            beat_away = beat_away or not matched_away
            if (
                allocation.trade_at(market, order, level)
                and order.unplaced
                and _stops_at_quote(market, order, level.price)
            ):
                return
        elif away is None or order.is_immediate():
            _finish(market, order)
            return
        else:
            if beat_away:
                order.set_flags(SWEPT)  # (v)(B): a FIND order that met a better price here is not routed
            posting.beside_away(
                market, order, away.price, "route_timer" if phlx.is_routable(order) else "repriced", 0, matched_away
            )


def may_stay(order: Order) -> bool:
    """At the price where it was posted, it would not cross our own book."""
    level = allocation.next_level(order)
    return level is None or level.rank < order.book.side(not order.buys).rank(order.limit)


def end_route_timer(market: Market, order: Order, waited: Posting) -> None:
    order.remove_from_book()
    order.post(None)
    away, level = posting.away_best(order), allocation.next_level(order)
    if away is None or not phlx.reaches(order, away.price) or (level is not None and level.rank > away.rank):
        order.set_flags(SWEPT)
        match(market, order)
        return
    price = away.price
    posting.route(market, order, price, price, phlx.ROUTED_AFTER_TIMER)
    order.set_flags(SWEPT)
    # Trade and ship: with the away size on its way, the book may trade one tick through it.
    one_through = order.book.side(not order.buys).rank(phlx.beyond(order.book, order.buys, price))
    further = posting.away_best(order)
    worst = one_through if further is None else max(one_through, further.rank)
    if level is not None and order.unplaced and level.rank >= worst and phlx.reaches(order, level.price):
        allocation.trade_at(market, order, level)
    order.work_at(price)
    if order.order_type == phlx.SRCH or not may_stay(order):
        match(market, order)
    elif waited.matched_away:
        posting.short_of_its_price(market, order, price, False)
    else:
        posting.beside_away(market, order, price, "repriced")


def follow_away(market: Market, book: Book, buys: bool) -> None:
    """The away price that this side's orders look at has changed."""
    side = book.side(buys)
    away = protection.best_quote(book, book.side(not buys))
    moved: list[Order] = []
    for price, followers in indexes.of(book).slices.groups((FOLLOWERS, buys)).items():
        if away is None or price != away.price:
            moved += [entry.item.order for entry in followers.entries()]
    for order in sorted(moved, key=lambda order: (order.priority, order.id)):
        order.remove_from_book()
        market.to_work.append(order)
    for entry in indexes.ranking(book, SEARCHERS, buys).entries():
        if away is None or entry.item.level.rank < side.rank(away.price):
            break
        order = entry.item.order
        due_ns = market.now_ns + phlx_rules(market).route_timer_ms * MILLISECOND
        order.post(Posting("route_timer", due_ns=due_ns))
        market.timers.start(due_ns, RULEBOOK, order.id, order.owner.session)
        market.note(order, phlx.ROUTE_TIMER)


def follow_lost_venues(market: Market, book: Book) -> None:
    """A venue under self-help loses its protection with no quote update, so look for sides that have none left."""
    for side in (book.bids, book.asks):
        if not any(protection.is_protected(book, quote) for quote in side.quotes):
            follow_away(market, book, not side.buys)


def _stops_at_quote(market: Market, order: Order, price: int) -> bool:
    if order.order_type == phlx.MARKET_SWEEP:
        market.withdraw(order, phlx.QUOTE_LEVEL_EXHAUSTED)
        return True
    if phlx.series(order.book).state == "quote_exhaust":
        quote_exhaust.end_if_gone(market, order.book)  # this order may just have filled the one that waited
    if order.is_immediate() or order.all_or_none or order.price == price or phlx.series(order.book).state != "open":
        return False
    quote_exhaust.begin(market, order, price)
    return True


def _finish(market: Market, order: Order) -> None:
    if order.is_immediate():
        market.withdraw(order, reasons.NOT_FILLED_AT_ONCE)
    else:
        posting.at_limit(market, order)


def _fillable(order: Order) -> int:
    """Counting stops at the order's size."""
    book, contra, away = order.book, order.book.side(not order.buys), posting.away_best(order)
    level, contracts = contra.best(), 0
    while level is not None and phlx.reaches(order, level.price) and (away is None or level.rank >= away.rank):
        contracts += allocation.available(order, level)
        if contracts >= order.unplaced or (
            level is contra.best() and not contracts and allocation.has_twin(order, level)
        ):
            return order.unplaced
        following = indexes.next_slice(book, contra, level.last, 0)
        level = None if following is None else following.level
    return contracts
