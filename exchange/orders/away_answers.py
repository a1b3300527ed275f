"""What comes back from an away venue: fills, declines, or nothing."""

from typing import Final

from exchange import events
from exchange.book.children import Child
from exchange.book.order import FELL_SHORT
from exchange.commands import AwayDone, AwayFill
from exchange.events import ErrorFill
from exchange.market import Market
from exchange.matching import delivery
from exchange.model import reasons
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, BUY
from exchange.nms import protection, quotes, routing
from exchange.orders import amend, away_fills

# Of one order's children at one venue, since it last filled one whole.
MOST_AT_ONE_PRICE: Final = 3
MOST_UNFILLED: Final = 10
MOST_SHORT: Final = 25


def filled(market: Market, fill: AwayFill) -> None:
    venue = market.venues[fill.venue]
    identity = f"{fill.child_id} {fill.execution}"
    if identity in venue.executions:
        return
    venue.executions.add(identity)
    child = _child(market, fill.venue, fill.child_id)
    if child is None:
        _take_as_error(market, fill, fill.symbol, fill.side == BUY, fill.shares, reasons.LATE_FILL)
        return
    parent, shares = child.parent, min(fill.shares, child.leaves)
    child.leaves -= shares
    if not child.leaves:
        del market.children[child.id]
    _heard_from(market, child)
    if child.timed_out:
        _take_as_error(market, fill, parent.book.symbol, parent.buys, fill.shares, reasons.LATE_FILL)
        return
    parent.take_back(shares)
    if away_fills.is_within_limit(parent, fill.price):
        report = market.fill(parent, shares, fill.price, events.ROUTED_OUT, fill.venue)
        away_fills.keep(market, report, fill.execution, fill.child_id)
        if parent.declines:
            parent.note_away_fill(fill.venue, not child.leaves)
        excess = fill.shares - shares
    else:
        excess = fill.shares
        parent.requeue(market.new_time())
    if excess:
        _take_as_error(market, fill, parent.book.symbol, parent.buys, excess, reasons.BAD_FILL)
    amend.resume(market, parent)


def done(market: Market, command: AwayDone) -> None:
    if command.unreadable:
        quotes.note_unreadable(market, market.venues[command.venue])
    child = _child(market, command.venue, command.child_id)
    if child is None:
        return
    del market.children[child.id]
    if command.unreadable:
        routing.note_heard(child)
    else:
        _heard_from(market, child)
    if not child.timed_out:
        market.note(child.parent, reasons.CHILD_DECLINED, f"{child.leaves} from {child.venue}")
        _bound_children(child)
        _give_back(market, child)


def _bound_children(child: Child) -> None:
    """A small order would otherwise send a child for each of its own size in a large quote that is never honoured."""
    order, side = child.parent, child.parent.book.side(not child.parent.buys)
    order.count_decline(child.venue, child.price if child.leaves == child.quantity else FELL_SHORT)
    prices = [price for venue, price in order.declines if venue == child.venue]
    in_the_way = [
        quote
        for quote in side.quotes
        if quote.venue.name == child.venue and child.price in (AT_MARKET, quote.price) and quote.available
    ]
    is_refused = prices.count(child.price) >= MOST_AT_ONE_PRICE and any(
        protection.is_protected(order.book, quote) for quote in in_the_way
    )
    if is_refused:
        order.end_when_back(reasons.KEEPS_DECLINING.code)
    elif len(prices) >= MOST_SHORT or len(prices) - prices.count(FELL_SHORT) >= MOST_UNFILLED:
        order.end_when_back(reasons.TOO_MANY_CHILDREN.code)


def timed_out(market: Market, child_id: int) -> None:
    child = market.children.get(child_id)
    if child is None:
        return
    if child.contra is not None:
        delivery.conclude(market, child, child.contra, 0)
        return
    market.note(child.parent, reasons.CHILD_TIMED_OUT, f"{child.leaves} from {child.venue}")
    routing.recall(market, child.parent)
    child.timed_out = True
    routing.note_heard(child)
    quotes.note_timeout(market, market.venues[child.venue])
    _give_back(market, child)


def _child(market: Market, venue: str, child_id: int) -> Child | None:
    child = market.children.get(child_id)
    return child if child is not None and child.venue == venue else None


def _heard_from(market: Market, child: Child) -> None:
    routing.note_heard(child)
    # A late answer does not reset the venue's count of timeouts.
    if not child.timed_out:
        quotes.note_answer(market, market.venues[child.venue])


def _give_back(market: Market, child: Child) -> None:
    parent = child.parent
    parent.take_back(child.leaves)
    parent.requeue(market.new_time())
    amend.resume(market, parent)


def _take_as_error(market: Market, fill: AwayFill, symbol: str, bought: bool, shares: int, reason: Reason) -> None:
    signed = shares if bought else -shares
    market.add_to_digest(shares + fill.price)
    market.book_error(ErrorFill(fill.venue, fill.child_id, symbol, signed, fill.price, reason))
