"""Resting an order short of its own price, routing to the away best, and moving a series to its next state."""

from typing import Literal

from msgspec.structs import replace

from exchange.book import Book, Order
from exchange.events import Notice
from exchange.market import Market
from exchange.matching import reserve
from exchange.model import reasons, timers
from exchange.model.match import Match
from exchange.model.postings import Posting
from exchange.model.prices import format_price
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, NEW
from exchange.model.timers import MILLISECOND
from exchange.model.venues import Quote
from exchange.nms import protection, routing
from exchange.rulebooks.phlx import allocation
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules
from exchange.rulebooks.phlx.state import State


def away_best(order: Order) -> Quote | None:
    """The ABBO on the far side, whether or not the order reaches it."""
    return protection.best_quote(order.book, order.book.side(not order.buys))


def is_live(order: Order) -> bool:
    return bool(order.unplaced) and order.outcome == NEW and not order.ending


def at_limit(market: Market, order: Order) -> None:
    if not is_live(order):
        return
    if order.price != AT_MARKET:
        order.work_at(order.price)
        order.post(None)
        order.keep_within(())
        reserve.rest(market, order)
    elif not order.away:
        market.withdraw(order, reasons.NO_LIQUIDITY)


def at(market: Market, order: Order, price: int, posting: Posting) -> None:
    """Rest it at this price: undisplayed, if the posting shows it at another."""
    if not is_live(order):
        return
    if price <= 0:
        market.withdraw(order, reasons.NO_LIQUIDITY)
        return
    order.work_at(price)
    order.post(posting)
    order.rest(price, order.unplaced, not (posting.shown_at or order.all_or_none), order.priority)


def trade_up_to(market: Market, order: Order, price: int) -> None:
    """With our book, as far as this price and the ABBO."""
    contra = order.book.side(not order.buys)
    while is_live(order) and not order.all_or_none:
        level, away = allocation.next_level(order), away_best(order)
        if level is None or level.rank < contra.rank(price) or (away is not None and away.rank > level.rank):
            return
        allocation.trade_at(market, order, level)


def start_timer(market: Market, order: Order, duration_ms: int) -> int:
    """Returns when it ends."""
    due_ns = market.now_ns + duration_ms * MILLISECOND
    market.timers.start(due_ns, timers.RULEBOOK, order.id, order.owner.session)
    return due_ns


def tick_from(order: Order, away_price: int) -> int:
    """Where an order that rests at the away price is shown, so as not to lock it; -1 for nowhere."""
    return phlx.beyond(order.book, not order.buys, away_price) or -1


def up_to(market: Market, order: Order, price: int, posting: Posting) -> None:
    """Rest it at this price, or beside an away price that it would lock or cross there."""
    away = away_best(order)
    if away is not None and away.rank >= order.book.side(not order.buys).rank(price):
        at(market, order, away.price, replace(posting, shown_at=tick_from(order, away.price)))
    else:
        at(market, order, price, replace(posting, shown_at=0))


def beside_away(market: Market, order: Order, price: int, waits_to_route: bool, matched_away: bool = False) -> None:
    """Shown one tick from the away price, for the Route Timer or for as long as that price stands."""
    if not is_live(order):
        return
    market.note(order, phlx.ROUTE_TIMER if waits_to_route else phlx.REPRICED, format_price(price))
    due_ns = start_timer(market, order, phlx_rules(market).route_timer_ms) if waits_to_route else 0
    kind: Literal["repriced", "route_timer"] = "route_timer" if waits_to_route else "repriced"
    at(market, order, price, Posting(kind, tick_from(order, price), due_ns, matched_away=matched_away))


def short_of_its_price(market: Market, order: Order, price: int, expires: bool) -> None:
    """With `expires` it is displayed for a while and then cancelled. At its own price it simply rests."""
    if order.price == price:
        at_limit(market, order)
    elif is_live(order):
        market.note(order, phlx.POSTED, format_price(price))
        if expires:
            order.keep_within((price,))
            up_to(
                market, order, price, Posting("expiring", 0, start_timer(market, order, phlx_rules(market).display_ms))
            )
        else:
            at(market, order, price, Posting("held"))


def route(market: Market, order: Order, away: int, price: int, reason: Reason) -> None:
    """To every venue that quotes the away price, for its size, with this limit."""
    while order.unplaced and (quote := away_best(order)) is not None and quote.price == away:
        routing.send(market, order, quote.venue.name, min(order.unplaced, quote.available), price, False, reason)


def enter_state(market: Market, book: Book, state: State, duration_ms: int = 0) -> None:
    series = phlx.series(book)
    series.state, series.due_ns = state, market.now_ns + duration_ms * MILLISECOND if duration_ms else 0
    if duration_ms:
        market.timers.start(series.due_ns, timers.RULEBOOK, 0, book.symbol)
    else:
        series.notice, series.initiator, series.repeats, series.had_imbalance = None, 0, 0, False
    market.touch(book)
    book.bids.touch()


def announce(market: Market, book: Book, match: Match) -> None:
    phlx.series(book).notice = (match.price, match.shares, match.imbalance)
    market.events.append(Notice(book.symbol, match))
    book.bids.touch()
