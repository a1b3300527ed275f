"""Market Exhaust, Rule 1082(a)(ii)(B)(4).

open ──an order arrives and nobody quotes──▶ market_exhaust ──timer──▶ open, or the auction again
"""

from typing import Final

from exchange.auctions.call import Interest
from exchange.book import Book, Order, selection
from exchange.market import Market
from exchange.model.flags import ARRIVED, HELD
from exchange.model.match import Match
from exchange.model.terms import AT_MARKET
from exchange.model.venues import Quote
from exchange.orders import activation
from exchange.rulebooks.phlx import posting, single_price
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules

AUCTION: Final = "market_exhaust"


def begin(market: Market, order: Order) -> None:
    """(b): the notice gives the side and the size, but no price."""
    market.note(order, phlx.MARKET_EXHAUST)
    order.clear_flags(ARRIVED)
    activation.park(market, order)
    _call(market, order)


def end_if_gone(market: Market, book: Book) -> None:
    """If the initiator is cancelled, the auction goes on for the orders that have come meanwhile."""
    if _initiator(book) is not None:
        return
    came = _came_meanwhile(book)
    successor = min(came, key=lambda order: order.price != AT_MARKET, default=None)
    if successor is None:
        low, high = _quote_range(market, book)
        single_price.conclude(market, book, [], 0, low, high)
    else:
        _announce(market, successor)


def end_timer(market: Market, book: Book) -> None:
    """(d)"""
    order, (low, high) = _initiator(book), _quote_range(market, book)
    if order is not None and high:
        _first_to_trade(market, order, low, high).conclude()
        return
    for waiting in _came_meanwhile(book):
        market.withdraw(waiting, phlx.NO_VALID_QUOTE)
    single_price.conclude(market, book, [], 0, 0, 0)


def _first_to_trade(market: Market, initiator: Order, low: int, high: int) -> "_End":
    """If the initiator cannot trade, the auction is for the best-priced order on a side that can."""
    came = [order for order in _came_meanwhile(initiator.book) if not order.all_or_none]
    came.sort(key=lambda order: (order.price != AT_MARKET, -order.price if order.buys else order.price))
    best = {order.buys: order for order in came[::-1]}
    for order in [initiator, *sorted(best.values(), key=lambda order: order.priority)]:
        if (end := _End(market, order, low, high)).can_trade():
            phlx.series(order.book).initiator = order.id
            return end
    return _End(market, initiator, low, high)


def _quote_range(market: Market, book: Book) -> tuple[int, int]:
    """The Auction Quote Range, or two zeros if no quote is of valid width."""
    table = phlx_rules(market).auction_width_table
    quotes = [
        (bid, ask) for bid, ask, _ in phlx.two_sided(book) if ask - bid <= phlx.acceptable(market, book, table, bid)
    ]
    return (max(min([bid for bid, _ in quotes]), book.tick(0)), max([ask for _, ask in quotes])) if quotes else (0, 0)


def _came_meanwhile(book: Book) -> list[Order]:
    return [order for order in selection.parked(book) if not (phlx.is_quote(order) or order.flags & (ARRIVED | HELD))]


def _everyone(book: Book) -> list[Order]:
    return selection.resting(book) + selection.parked(book)


def _call(market: Market, order: Order) -> None:
    posting.enter_state(market, order.book, "market_exhaust", phlx_rules(market).auction_ms)
    _announce(market, order)


def _announce(market: Market, order: Order) -> None:
    phlx.series(order.book).initiator = order.id
    posting.announce(market, order.book, Match(0, 0, order.unplaced if order.buys else -order.unplaced))


def _initiator(book: Book) -> Order | None:
    return None if book.waiting is None else book.waiting.orders.get(phlx.series(book).initiator)


class _End:
    """The cases at the end of the Auction Period, in the rule's order."""

    def __init__(self, market: Market, order: Order, low: int, high: int) -> None:
        book, buys = order.book, order.buys
        self.market, self.order, self.book = market, order, book
        self.own = book.side(buys)
        self.low, self.high = low, high
        self.found: list[Interest] = single_price.interests(market, book, _everyone(book))
        self.limit = next((interest.limit for interest in self.found if interest.order is order), order.price)
        ahead = [i for i in self.found if i.order.buys == buys and self._is_ahead(i)]
        self.wanted = sum([interest.shares for interest in ahead]) + (order.unplaced if order.all_or_none else 0)
        quotes = single_price.away_quotes(book, not buys)
        self.away: list[Quote] = [q for q in quotes if q.price == quotes[0].price and phlx.reaches(order, q.price)]
        self.routable = sum([quote.available for quote in self.away]) if phlx.is_routable(order) else 0
        # The Auction Quote Range, narrowed to the order's limit and to the best price on its own side.
        self.furthest = self._nearer(high if buys else low, self.limit)
        rivals = [i.limit for i in self.found if i.order.buys == buys and i not in ahead and i.limit != self.limit]
        rivals += [quote.price for quote in single_price.away_quotes(book, buys)]
        self.nearest = max([low if buys else high, *rivals], key=lambda price: self.own.rank(price))

    def can_trade(self) -> bool:
        supply = self._supply(self._nearer(self.furthest, self.away[0].price if self.away else 0))
        return supply >= self.wanted if self.order.all_or_none else bool(supply or self.routable)

    def conclude(self) -> None:
        abbo = self.away[0].price if self.away else 0
        within = self._nearer(self.furthest, abbo)
        through = (
            self._nearer(self.furthest, phlx.beyond(self.book, self.order.buys, abbo)) if self.routable else within
        )
        series, inside = phlx.series(self.book), phlx.beyond(self.book, not self.order.buys, abbo) if abbo else 0
        if not self.can_trade():
            self._finish(0)
        elif self._supply(within) >= self.wanted:
            self._finish(self._trade(self._best_price(within)))
        elif self.routable >= self.wanted and not self._supply(self._nearer(within, inside)):
            self._route(abbo)
            self._finish(0)
        elif self.routable + self._supply(within) >= self.wanted:
            self._trade(within)
            self._route(abbo)
            self._finish(0)
        elif self.routable + self._supply(through) >= self.wanted:
            self._route(through)
            self._finish(self._trade(through))
        elif series.repeats < phlx_rules(self.market).repeats:
            series.repeats += 1
            _call(self.market, self.order)
        else:  # provisional
            more_through = self._supply(through) > self._supply(within)
            price = through if more_through else within if self.routable else self._best_price(within)
            self._route(abbo)
            self._finish(self._trade(price))

    def _supply(self, price: int) -> int:
        reached = self.own.rank(price) >= self.own.rank(self.nearest) or self.nearest == price
        return single_price.willing(self.found, not self.order.buys, price) if reached else 0

    def _best_price(self, furthest: int) -> int:
        """The best for the initiating order at which as much trades as can."""
        most = min(self.wanted, self._supply(furthest))
        prices = [self.nearest, furthest, *[i.limit for i in self.found if i.order.buys != self.order.buys and i.limit]]
        return min([price for price in prices if self._supply(price) >= most], key=lambda price: self.own.rank(price))

    def _trade(self, price: int) -> int:
        single_price.trade(self.market, self.book, self.found, price, AUCTION)
        return price

    def _route(self, limit: int) -> None:
        if self.routable:
            single_price.route(self.market, self.found, self.away, self.away[0].price, limit, phlx.AUCTION_ROUTE)

    def _finish(self, price: int) -> None:
        single_price.conclude(self.market, self.book, self.found, price, self.low, self.high)

    def _is_ahead(self, interest: Interest) -> bool:
        """Of the initiating order, or that order itself."""
        limit = interest.limit
        if limit == self.limit:
            return interest.order.priority <= self.order.priority
        return limit == AT_MARKET or (self.limit != AT_MARKET and self.own.rank(limit) > self.own.rank(self.limit))

    def _nearer(self, price: int, other: int) -> int:
        """The less aggressive of the two. The second may be missing."""
        return other if other and self.own.rank(other) < self.own.rank(price) else price
