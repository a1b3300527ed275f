"""Who gets what at one price: customers by time, then the rest pro rata by size (Rule 1014(g)(vii))."""

from exchange.auctions.call import Interest
from exchange.book import Level, Order, Slice, indexes
from exchange.book.ranking import ANY_NEED
from exchange.market import Market
from exchange.matching import self_trade, tape, undisplayed
from exchange.model.terms import ISO
from exchange.nms import protection
from exchange.rulebooks.phlx.crowd import Crowd
from exchange.rulebooks.phlx.vocabulary import SWEEPS, is_customer, is_quote, reaches


def share_out(claims: list[tuple[Order, int]], contracts: int) -> list[int]:
    """For claims in time order. What rounding leaves goes to the oldest, a contract each."""
    given = [0] * len(claims)
    for at, (order, size) in enumerate(claims):
        if is_customer(order) and not order.all_or_none:
            given[at] = min(size, contracts)
            contracts -= given[at]
    others = [at for at, (order, _) in enumerate(claims) if not is_customer(order) and not order.all_or_none]
    total = sum([claims[at][1] for at in others])
    pool = min(contracts, total)
    for at in others:
        given[at] = claims[at][1] * pool // total
    for at in others[: pool - sum([given[at] for at in others])]:
        given[at] += 1
    contracts -= pool
    for at, (order, size) in enumerate(claims):
        if order.all_or_none and size <= contracts:
            given[at] = size
            contracts -= size
    return given


def trim(interests: list[Interest], contracts: int, price: int) -> None:
    """Cut one side of an auction down to what it gets (Rule 1017(l)(vi)).

    Market orders come first, by time alone, and an order that is priced through counts as one. Then price by price.
    """
    by_price: dict[int, list[Interest]] = {}
    for interest in sorted(interests, key=lambda i: (i.order.priority, i.order.id)):
        if interest.limit != price and not (is_quote(interest.order) or interest.order.order_type in SWEEPS):
            interest.shares = min(interest.shares, contracts)
            contracts -= interest.shares
        elif interest.shares:
            by_price.setdefault(-interest.limit if interest.order.buys else interest.limit, []).append(interest)
    for _, group in sorted(by_price.items(), key=lambda each: each[0]):
        given = share_out([(interest.order, interest.shares) for interest in group], contracts)
        for interest, size in zip(group, given, strict=True):
            interest.shares = size
        contracts -= sum(given)


def next_level(order: Order) -> Level | None:
    """The best price at which the book has something for this order, whatever the order's own limit."""
    book, contra, best_rank = order.book, order.book.side(not order.buys), ANY_NEED
    resting = indexes.next_slice(book, contra, None, order.unplaced)
    while resting is not None and not price_for(order, resting):
        if resting.order.all_or_none:  # the same quote has passed every other down to its price
            best_rank = contra.rank(undisplayed.price_against(order, resting))
        resting = indexes.next_slice(book, contra, resting, order.unplaced, best_rank)
    return None if resting is None else resting.level


def within_reach(order: Order, level: Level) -> list[Slice]:
    return [resting for resting in level.queue() if price_for(order, resting)]


def available(order: Order, level: Level) -> int:
    crowd = _crowd(order, level)
    if crowd is not None:
        return crowd.contracts() - crowd.own_firm().total
    return sum(
        [
            s.shares
            for s in within_reach(order, level)
            if not (s.order.all_or_none or self_trade.applies(order, s.order))
        ]
    )


def has_twin(order: Order, level: Level) -> bool:
    """Is there an all-or-none order of just its size?"""
    crowd = _crowd(order, level)
    if crowd is not None:
        return crowd.has_whole(order.unplaced)
    return any(s.order.all_or_none and s.shares == order.unplaced for s in within_reach(order, level))


def meets_own_firm(order: Order, level: Level) -> bool:
    """Would self-trade prevention apply to any order at this price, within reach or not?"""
    if level.crowded:
        return Crowd(order, level).own_firm().root is not None
    return any(self_trade.applies(order, resting.order) for resting in level.queue())


def trade_at(market: Market, order: Order, level: Level) -> bool:
    """Returns whether this exhausted a price at which there was a quote."""
    crowd = _crowd(order, level)
    if crowd is None:
        queue = sorted(within_reach(order, level), key=lambda resting: resting.order.priority)
        own = next((resting for resting in queue if self_trade.applies(order, resting.order)), None)
        given = list(zip(queue, share_out([(s.order, s.shares) for s in queue], order.unplaced), strict=True))
    else:
        own = crowd.first_of_own_firm()
        given = crowd.share_out(order.unplaced) if own is None else []
    if own is not None:
        self_trade.prevent(market, order, own.order)
        return False
    for resting, contracts in given:
        if contracts:
            price = price_for(order, resting)
            exception = protection.exception_for(order.book, price, bool(order.instructions & ISO))
            resting.order.take(resting, contracts)
            tape.trade(market, order, resting.order, contracts, price, exception)
    left = any(s.shares and not s.order.all_or_none for s, _ in given) if crowd is None else crowd.contracts() > 0
    return not left and any(is_quote(s.order) for s, _ in given)


def _crowd(order: Order, level: Level) -> Crowd | None:
    """None if the queue must be read: it is short, or an away quote has passed its undisplayed orders."""
    if not level.crowded:
        return None
    crowd = Crowd(order, level)
    own = crowd.book.side(not crowd.bids)
    away = protection.best_quote(crowd.book, own)
    if away is not None and away.rank > own.rank(level.price) and not reaches(order, away.price):
        hidden = indexes.ranking(crowd.book, indexes.UNDISPLAYED, crowd.bids).first(0, (-level.rank,))
        if hidden is not None and hidden.item.level is level:
            return None
    whole = crowd.first_whole()
    crowd.whole_too = whole is not None and price_for(order, whole) > 0
    return crowd


def price_for(order: Order, resting: Slice) -> int:
    """0 if they cannot trade: a better quote has passed the undisplayed price, and the order does not reach that quote.

    An order that waits to be routed gets the away price if that is better (Rule 1080(m)(v)(C)).
    """
    price, other = resting.level.price, resting.order
    if resting.shown and (other.posting is None or other.posting.kind != "route_timer"):
        return price
    side = other.book.side(not other.buys)
    away = protection.best_quote(other.book, side)
    if other.all_or_none:
        better = undisplayed.price_against(order, resting)
    else:
        better = away.price if away is not None and away.rank > side.rank(price) else price
    if better == price or reaches(order, better):
        return better
    shown_at = price if resting.shown else 0 if other.posting is None or other.all_or_none else other.posting.shown_at
    return price if shown_at > 0 and side.rank(shown_at) < side.rank(better) else 0  # the NBBO is crossed
