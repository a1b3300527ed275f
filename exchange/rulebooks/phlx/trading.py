"""Open trading: matching an order, and the Route Timer (Rule 1080(m))."""

from msgspec.structs import replace

from exchange.book import Level, Order, indexes
from exchange.market import Market
from exchange.model import reasons
from exchange.model.flags import SWEPT
from exchange.model.postings import Posting
from exchange.model.terms import AT_MARKET, CANCEL_OLDEST, ISO, SELF_TRADE
from exchange.orders import activation
from exchange.rulebooks.phlx import allocation, market_exhaust, posting, quote_exhaust, ranges
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules


def proceed(market: Market, order: Order, is_new: bool = False) -> None:
    """Work an order that is off the book, in a series that is open or in a Quote Exhaust."""
    if phlx.series(order.book).state == "quote_exhaust" and quote_exhaust.absorbs(market, order):
        return
    # With no quotes nothing says what the series is worth, and only a displayed remainder may be traded with.
    is_unpriced = (is_new or order.price == AT_MARKET) and not (
        order.book.quotes or order.bounds or order.is_immediate()
    )
    if order.all_or_none:
        _match_whole(market, order, is_unpriced)
    elif order.bounds:
        quote_exhaust.resolve(market, order)
    else:
        _match(market, order, is_unpriced)


def may_stay(order: Order, price: int) -> bool:
    """At this price it would not lock or cross our own book."""
    level = allocation.next_level(order)
    return level is None or level.rank < order.book.side(not order.buys).rank(price)


def end_route_timer(market: Market, order: Order, waited: Posting) -> None:
    if order.pending is not None:  # its terms are about to change
        order.post(replace(waited, due_ns=posting.start_timer(market, order, phlx_rules(market).route_timer_ms)))
        return
    order.remove_from_book()
    order.post(None)
    state = phlx.series(order.book).state
    if state == "market_exhaust":
        activation.park(market, order)
    elif not (state == "quote_exhaust" and quote_exhaust.absorbs(market, order)):
        _route(market, order, waited.matched_away)


def _route(market: Market, order: Order, matched_away: bool) -> None:
    away, level = posting.away_best(order), allocation.next_level(order)
    order.set_flags(SWEPT)
    if away is None or not phlx.reaches(order, away.price) or (level is not None and level.rank > away.rank):
        proceed(market, order)
        return
    price, searches = away.price, order.order_type == phlx.SRCH
    posting.route(market, order, price, price, phlx.ROUTED_AFTER_TIMER)
    # Trade and ship: with the away size on its way, the book may trade one tick through it.
    # (v)(B): not so a FIND order that found our price equal to the ABBO.
    furthest = price if matched_away and not searches else phlx.beyond(order.book, order.buys, price)
    further, worst = posting.away_best(order), order.book.side(not order.buys).rank(furthest)
    worst = worst if further is None else max(worst, further.rank)
    trades = level is not None and order.unplaced and level.rank >= worst and phlx.reaches(order, level.price)
    if level is not None and trades and allocation.trade_at(market, order, level) and order.unplaced:
        if searches and _stops_at_quote(market, order, level.price):
            return
        ranges.narrow(order, ranges.acceptable_price(market, order.book, order.buys, level.price))
    if not may_stay(order, price) or (searches and not _would_pass(order, furthest)):
        proceed(market, order)
    elif matched_away and not searches:
        posting.short_of_its_price(market, order, price, False)
    else:
        posting.beside_away(market, order, price, False)


def _would_pass(order: Order, price: int) -> bool:
    """Its next trade would be here, and beyond this price."""
    level, away = allocation.next_level(order), posting.away_best(order)
    if level is None or not phlx.reaches(order, level.price) or (away is not None and away.rank > level.rank):
        return False
    return level.rank < order.book.side(not order.buys).rank(price)


def _match(market: Market, order: Order, is_unpriced: bool) -> None:
    matched_away, beat_away = False, False
    while posting.is_live(order):
        level, away = allocation.next_level(order), None if order.instructions & ISO else posting.away_best(order)
        away = away if away is not None and phlx.reaches(order, away.price) else None
        if level is not None and phlx.reaches(order, level.price) and (away is None or level.rank >= away.rank):
            if is_unpriced and not _shows_a_remainder(level):
                _seek_a_price(market, order)
                return
            matched_away = away is not None and level.rank == away.rank
            beat_away = beat_away or not matched_away
            exhausted = allocation.trade_at(market, order, level)
            if exhausted and order.unplaced and _stops_at_quote(market, order, level.price):
                return
        elif away is None or order.is_immediate():
            _finish(market, order)
            return
        else:
            if beat_away:
                order.set_flags(SWEPT)  # (v)(B): a FIND order that met a better price here is not routed
            posting.beside_away(market, order, away.price, phlx.is_routable(order), matched_away)


def _match_whole(market: Market, order: Order, is_unpriced: bool) -> None:
    """It cannot wait between two prices, so it trades only if all of it can within its range."""
    if not _is_fillable(market, order):
        _rest_whole(market, order)
    elif is_unpriced:
        _seek_a_price(market, order)
    else:
        while posting.is_live(order) and (level := allocation.next_level(order)) is not None:
            allocation.trade_at(market, order, level)


def _rest_whole(market: Market, order: Order) -> None:
    bound = ranges.bound_of(order)
    if bound and phlx.reaches(order, bound):
        posting.at(market, order, bound, Posting("bounded"))
    else:
        _finish(market, order)


def _shows_a_remainder(level: Level) -> bool:
    postings = [resting.order.posting for resting in level.queue()]
    return any(each is not None and each.kind in phlx.REMAINDERS for each in postings)


def _seek_a_price(market: Market, order: Order) -> None:
    series = phlx.series(order.book)
    if series.state == "quote_exhaust":
        quote_exhaust.end_if_gone(market, order.book)
    if series.state == "open":
        market_exhaust.begin(market, order)
    else:
        _go_on_within(market, order, series.reference)


def _stops_at_quote(market: Market, order: Order, price: int) -> bool:
    """It has exhausted a quote at this price. True if that has dealt with the rest of it."""
    if order.order_type == phlx.MARKET_SWEEP:
        market.withdraw(order, phlx.QUOTE_LEVEL_EXHAUSTED)
        return True
    if phlx.series(order.book).state == "quote_exhaust":
        quote_exhaust.end_if_gone(market, order.book)  # this order may just have filled the one that waited
    if order.is_immediate() or order.price == price:
        return False
    if phlx.series(order.book).state == "open":
        quote_exhaust.begin(market, order, price)
    else:
        _go_on_within(market, order, price)
    return True


def _go_on_within(market: Market, order: Order, reference: int) -> None:
    """A series has one timer at a time. While the other side has it, this order has the range without the wait."""
    ranges.narrow(order, ranges.acceptable_price(market, order.book, order.buys, reference))
    proceed(market, order)


def _finish(market: Market, order: Order) -> None:
    if order.is_immediate():
        market.withdraw(order, reasons.NOT_FILLED_AT_ONCE)
    else:
        posting.at_limit(market, order)


def _is_fillable(market: Market, order: Order) -> bool:
    book, contra = order.book, order.book.side(not order.buys)
    away = None if order.instructions & ISO else posting.away_best(order)
    quoted = {side.limit for side in book.quotes.values() if side.buys == contra.buys and side.slices is not None}
    level, contracts, bound = contra.best(), 0, ranges.bound_of(order)
    while level is not None and phlx.reaches(order, level.price) and (away is None or level.rank >= away.rank):
        if bound and level.rank < contra.rank(bound):
            break
        if order.instructions & SELF_TRADE != CANCEL_OLDEST and allocation.meets_own_firm(order, level):
            break
        contracts += allocation.available(order, level)
        if contracts >= order.unplaced or (
            level is contra.best() and not contracts and allocation.has_twin(order, level)
        ):
            return True
        if not bound and level.price in quoted and not order.is_immediate():
            bound = ranges.acceptable_price(market, book, order.buys, level.price)
        following = indexes.next_slice(book, contra, level.last, 0)
        level = None if following is None else following.level
    return False
