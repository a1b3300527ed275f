"""Standing instructions, which trade only with an incoming order: steps 1 and 4 of Rule 7.37."""

from exchange.book import Book, BookSide, Order
from exchange.market import Market
from exchange.matching import undisplayed
from exchange.model.order_types import ITS_COMMITMENT
from exchange.model.prices import CENT
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, CORE, ISO
from exchange.nms import protection
from exchange.rulebooks.arca import vocabulary as arca


def least_improvement(book: Book) -> int:
    """The minimum price improvement increment of Rule 7.6, commentary .06."""
    bid, ask = protection.national_best(book, book.bids), protection.national_best(book, book.asks)
    return max(CENT, -((bid - ask) // 10) if bid and ask else 0)


def direct(market: Market, order: Order) -> None:
    """Step 1: a marketable directed order meets its market maker's directed fill."""
    book, contra = order.book, order.book.side(not order.buys)
    national, top = protection.national_best(book, contra), contra.depth(1)
    if not national or not _accepts(order, national):
        return
    for fill in _instructions(market, order, arca.DIRECTED_FILL):
        senders = fill.extras.contacts
        if fill.owner.session == order.extras.contacts[0] and (not senders or order.owner.session in senders):
            improvement = max(fill.extras.offset, least_improvement(book))
            price = _improved(book, contra, top[0][0] if top else national, improvement)
            if _generate(market, order, fill, price, fill.extras.clip, arca.DIRECTED_MATCH):
                return


def track(market: Market, order: Order) -> None:
    """Step 4: once round the tracking orders, best price first, and then the odd-lot dealers."""
    book, contra = order.book, order.book.side(not order.buys)
    national = protection.national_best(book, contra)
    # An order from another market is cancelled instead.
    if not national or order.instructions & ISO or order.order_type == ITS_COMMITMENT:
        return
    if order.unplaced >= book.round_lot:
        for tracker in sorted(_instructions(market, order, arca.TRACKING), key=lambda each: -each.extras.offset):
            price = _improved(book, contra, national, tracker.extras.offset)
            _generate(market, order, tracker, price, tracker.extras.clip, arca.TRACKED)
    if order.unplaced < book.round_lot:
        for dealer in _instructions(market, order, arca.ODD_LOT_TRACKING):
            _generate(market, order, dealer, national, 0, arca.TRACKED)


def _instructions(market: Market, order: Order, order_type: str) -> list[Order]:
    """Those in effect on the other side, in the order of their rotation."""
    waiting = order.book.waiting
    if waiting is None or market.phase != CORE:
        return []
    held = [each for each in waiting.held.values() if each.order_type == order_type and each.buys != order.buys]
    return sorted([each for each in held if each.extras.effective_ns <= market.now_ns], key=lambda each: each.priority)


def _generate(market: Market, order: Order, instruction: Order, price: int, clip: int, reason: Reason) -> bool:
    book, shares = order.book, min(order.unplaced, instruction.unplaced, clip or order.unplaced)
    own_best = protection.national_best(book, book.side(order.buys))
    beyond_nbbo = own_best and book.side(order.buys).rank(own_best) > book.side(order.buys).rank(price)
    if not shares or price <= 0 or beyond_nbbo or not (_accepts(order, price) and _accepts(instruction, price)):
        return False
    if (order.all_or_none and shares < order.leaves) or not undisplayed.may_trade(market, order, instruction, price):
        return False
    market.note(order, reason)
    undisplayed.trade(market, order, instruction, shares, price)
    instruction.requeue(market.last_execution)  # to the back of the rotation
    return True


def _accepts(order: Order, price: int) -> bool:
    side = order.book.side(order.buys)
    return order.price == AT_MARKET or side.rank(order.reach()) >= side.rank(price)


def _improved(book: Book, side: BookSide, price: int, by: int) -> int:
    """By at least this much, on a tick."""
    return book.tick_above(price + by - 1) if side.buys else book.round_down(max(0, price - by))
