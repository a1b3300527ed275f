"""Who gets what at one price: customers by time, then the rest pro rata by size (Rule 1014(g)(vii))."""

from exchange.auctions.call import Interest
from exchange.book import Level, Order, Slice
from exchange.market import Market
from exchange.matching import self_trade, tape, undisplayed
from exchange.model.terms import AT_MARKET, ISO
from exchange.nms import protection
from exchange.rulebooks.phlx.vocabulary import is_customer, is_quote, reaches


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


def trim(interests: list[Interest], contracts: int) -> None:
    """Cut one side of an auction down to what it gets: market orders first, then price by price."""
    by_price: dict[int, list[Interest]] = {}
    for interest in sorted(
        interests, key=lambda i: (i.limit != AT_MARKET, -i.limit if i.order.buys else i.limit, i.order.priority)
    ):
        by_price.setdefault(interest.limit, []).append(interest)
    for group in by_price.values():
        given = share_out([(interest.order, interest.shares) for interest in group if interest.shares], contracts)
        for interest, size in zip([interest for interest in group if interest.shares], given, strict=True):
            interest.shares = size
        contracts -= sum(given)


def next_level(order: Order) -> Level | None:
    """The best price at which the book has something for this order, whatever the order's own limit."""
    for level in reversed(order.book.side(not order.buys).levels):
        resting = level.first
        while resting is not None:
            if (not resting.order.all_or_none or resting.shares <= order.unplaced) and price_for(order, resting):
                return level
            resting = resting.behind
    return None


def within_reach(order: Order, level: Level) -> list[Slice]:
    return [resting for resting in level.queue() if price_for(order, resting)]


def available(order: Order, level: Level) -> int:
    return sum(
        [
            s.shares
            for s in within_reach(order, level)
            if not (s.order.all_or_none or self_trade.applies(order, s.order))
        ]
    )


def trade_at(market: Market, order: Order, level: Level) -> bool:
    """Returns whether this exhausted a price at which there was a quote."""
    queue = sorted(within_reach(order, level), key=lambda resting: resting.order.priority)
    own = [resting.order for resting in queue if self_trade.applies(order, resting.order)]
    if own:
        self_trade.prevent(market, order, own[0])
        return False
    for resting, contracts in zip(queue, share_out([(s.order, s.shares) for s in queue], order.unplaced), strict=True):
        if contracts:
            price = price_for(order, resting)
            exception = protection.exception_for(order.book, price, bool(order.instructions & ISO))
            resting.order.take(resting, contracts)
            tape.trade(market, order, resting.order, contracts, price, exception)
    return any(is_quote(s.order) for s in queue) and not any(s.shares and not s.order.all_or_none for s in queue)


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
