"""The call auction: one price for all, at which the most shares trade.

Each order that takes part becomes an Interest. `ladder` sums demand and supply at each limit price, `best_match` picks
the price, and `execute` pairs the two sides off in priority. A rulebook may change an interest's limit, shares or tier
in between.
"""

from exchange.book import Book, Order
from exchange.market import Market
from exchange.matching import reserve, short_sales, tape
from exchange.model import reasons
from exchange.model.flags import FOR_THE_CLOSE
from exchange.model.match import Match
from exchange.model.terms import AT_MARKET, NEW


class Interest:
    """An order's part in an auction."""

    def __init__(self, order: Order, limit: int) -> None:
        self.order = order
        self.limit = limit
        self.shares = order.leaves - order.away
        self.tier = 0  # lower goes first; it ranks after market orders and before price

    def accepts(self, price: int) -> bool:
        return self.limit == AT_MARKET or (self.limit >= price if self.order.buys else self.limit <= price)


def interest_of(market: Market, orders: list[Order]) -> list[Interest]:
    interests = []
    for order in orders:
        limit = AT_MARKET if order.flags & FOR_THE_CLOSE else order.price
        if short_sales.is_tested(market, order):
            limit = max(limit, short_sales.floor(order.book))
        if order.leaves > order.away and not (order.pending or order.ending):
            interests.append(Interest(order, limit))
    return interests


def ladder(interests: list[Interest], also: list[int]) -> list[tuple[int, int, int]]:
    """Each limit price and each price given, ascending, with the shares that would buy and sell there."""
    buys: dict[int, int] = {}
    sells: dict[int, int] = {}
    for interest in interests:
        totals = buys if interest.order.buys else sells
        totals[interest.limit] = totals.get(interest.limit, 0) + interest.shares
    demand, supply, rungs = sum(buys.values()), sells.get(AT_MARKET, 0), []
    for price in sorted((buys.keys() | sells.keys() | set(also)) - {AT_MARKET}):
        supply += sells.get(price, 0)
        rungs.append((price, demand, supply))
        demand -= buys.get(price, 0)
    return rungs


def match_at(interests: list[Interest], price: int) -> Match:
    demand = sum([i.shares for i in interests if i.order.buys and i.accepts(price)])
    supply = sum([i.shares for i in interests if not i.order.buys and i.accepts(price)])
    return Match(price, min(demand, supply), demand - supply)


def best_match(book: Book, interests: list[Interest], reference: int) -> Match:
    """The most shares within the range of the limit prices; among equals, the price nearest the reference."""
    rungs, reference = ladder(interests, []), book.round_down(reference)
    most = max([min(demand, supply) for _, demand, supply in rungs], default=0)
    if most:
        prices = [price for price, demand, supply in rungs if min(demand, supply) == most]
        return match_at(interests, min(max(reference or prices[0], prices[0]), prices[-1]))
    match = match_at([interest for interest in interests if interest.limit == AT_MARKET], reference)
    return match if match.shares and reference else Match(0, 0, match.imbalance)


def in_priority(interests: list[Interest], buys: bool, price: int) -> list[Interest]:
    """Those on one side that accept the price: market orders first, then by price and time."""
    sign = -1 if buys else 1
    willing = [interest for interest in interests if interest.order.buys == buys and interest.accepts(price)]
    return sorted(willing, key=lambda i: (i.limit != AT_MARKET, i.tier, sign * i.limit, i.order.priority))


def execute(market: Market, interests: list[Interest], price: int, kind: str) -> None:
    """Pair the two queues off. An order that is on the book keeps its place with what is left."""
    buyers, sellers, at = in_priority(interests, True, price), in_priority(interests, False, price), 0
    for buyer in buyers:
        while buyer.shares and at < len(sellers):
            seller = sellers[at]
            shares = min(buyer.shares, seller.shares)
            if shares:
                _take(buyer, shares)
                _take(seller, shares)
                tape.trade(market, buyer.order, seller.order, shares, price, reasons.SINGLE_PRICE, kind)
            at += not seller.shares
    for interest in buyers + sellers:
        if interest.order.display > 0 and interest.order.outcome == NEW:
            reserve.refresh(market, interest.order)


def run(market: Market, book: Book, orders: list[Order], reference: int, kind: str) -> None:
    interests = interest_of(market, orders)
    price = best_match(book, interests, reference).price
    if price:
        execute(market, interests, price, kind)


def _take(interest: Interest, shares: int) -> None:
    order = interest.order
    interest.shares -= shares
    order.take_resting(max(0, shares - order.unplaced))
