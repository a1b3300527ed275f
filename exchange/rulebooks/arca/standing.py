"""Standing instructions, which trade only with an incoming order: steps 1 and 4 of Rule 7.37."""

from exchange.book import Book, BookSide, Order
from exchange.book.ranking import Key, earlier
from exchange.market import Market
from exchange.matching import short_sales, undisplayed
from exchange.model.order_types import ITS_COMMITMENT
from exchange.model.prices import CENT
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, CORE, ISO
from exchange.nms import protection
from exchange.rulebooks.arca import vocabulary as arca
from exchange.rulebooks.arca.indexes import instructions


def least_improvement(book: Book) -> int:
    """The minimum price improvement increment of Rule 7.6, commentary .06."""
    bid, ask = protection.national_best(book, book.bids), protection.national_best(book, book.asks)
    return max(CENT, -((bid - ask) // 10) if bid and ask else 0)


def direct(market: Market, order: Order) -> None:
    """Step 1: a marketable directed order meets its market maker's directed fill."""
    book, contra = order.book, order.book.side(not order.buys)
    national, top = protection.national_best(book, contra), contra.depth(1)
    if market.phase != CORE or not national or not _accepts(order, national):
        return
    maker, best = order.extras.contacts[0], top[0][0] if top else national
    for_all = instructions(book, market.now_ns, arca.DIRECTED_FILL, contra.buys, (maker, ""))
    for_it = instructions(book, market.now_ns, arca.DIRECTED_FILL, contra.buys, (maker, order.owner.session))
    most = -contra.rank(best)
    after: Key = ()
    while (entry := earlier(for_all.first(most, after), for_it.first(most, after))) is not None:
        fill, after = entry.item, entry.key
        price = _improved(book, contra, best, max(fill.extras.offset, least_improvement(book)))
        if _generate(market, order, fill, price, fill.extras.clip, arca.DIRECTED_MATCH):
            return


def track(market: Market, order: Order) -> None:
    """Step 4: once round the tracking orders, best price first, and then the odd-lot dealers."""
    book, contra = order.book, order.book.side(not order.buys)
    national = protection.national_best(book, contra)
    # An order from another market is cancelled instead.
    from_away = order.instructions & ISO or order.order_type == ITS_COMMITMENT
    if market.phase != CORE or not national or from_away or market.tracking_suspended:
        return
    if order.unplaced >= book.round_lot:
        _go_round(market, order, arca.TRACKING, national)
    if order.unplaced < book.round_lot:
        _go_round(market, order, arca.ODD_LOT_TRACKING, national)


def _go_round(market: Market, order: Order, order_type: str, national: int) -> None:
    book, contra = order.book, order.book.side(not order.buys)
    own_best, tracks = protection.national_best(book, book.side(order.buys)), order_type == arca.TRACKING
    # An offset wider than the spread would give a price beyond the NBBO.
    start = (contra.rank(national) - contra.rank(own_best),) if own_best else ()
    served: set[str] = set()  # 7.31(f)(3): a user has one trade in each rotation
    for entry in instructions(book, market.now_ns, order_type, contra.buys).entries(-contra.rank(national), start):
        instruction = entry.item
        price = _improved(book, contra, national, instruction.extras.offset) if tracks else national
        too_low = not short_sales.allows(market, order, price)
        if not order.unplaced or too_low or not _accepts(order, price):
            return  # no later price is better for the order
        user, clip = instruction.owner.session, instruction.extras.clip if tracks else 0
        if user not in served and _generate(market, order, instruction, price, clip, arca.TRACKED):
            served.add(user)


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
    instruction.requeue(market.new_time())  # to the back of the rotation
    return True


def _accepts(order: Order, price: int) -> bool:
    side = order.book.side(order.buys)
    return order.price == AT_MARKET or side.rank(order.reach()) >= side.rank(price)


def _improved(book: Book, side: BookSide, price: int, by: int) -> int:
    """By at least this much, on a tick."""
    return book.tick_above(price + by - 1) if side.buys else book.round_down(max(0, price - by))
