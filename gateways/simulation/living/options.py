"""An option series' traders: makers who quote around its Black-Scholes value, and customers."""

import math
import random
from bisect import bisect_left
from collections.abc import Callable
from datetime import datetime, time
from functools import partial
from statistics import NormalDist, median

from exchange.book import Book
from exchange.commands import CancelQuotes, QuoteEntry, Quotes
from exchange.model.options import Series
from exchange.model.prices import CENT, DOLLAR, MAX_PRICE
from exchange.model.timers import SECOND
from gateways.simulation.living.access import Access
from gateways.simulation.living.fair_price import FairPrice
from gateways.simulation.living.ladder import Ladder
from gateways.simulation.living.profile import Profile
from gateways.simulation.living.traders import DRY_SHARE, Scene, Traders
from gateways.support.calendar import date_of, to_ns

INTEREST = 0.04
SESSIONS_A_YEAR = 252
YEAR_NS = 365 * 86_400 * SECOND
NO_OFFER = 200_000 * DOLLAR  # what an open series shows for an empty side
WIDEST = 50 * CENT  # so that a quote can open a series
TAKERS, RESTERS = 0.15, 0.15  # of the arrivals; the rest only make the makers look again
RESTING_S = 30.0
TELLING_PREMIUM = 0.03  # of the strike. A cheaper series hardly moves with the underlying


def premium(series: Series, spot: float, daily_volatility: float, now_ns: int) -> float:
    """Black-Scholes, for an underlying without dividends."""
    years = max(to_ns(datetime.combine(date_of(series.expiry), time(16))) - now_ns, 60 * SECOND) / YEAR_NS
    deviation = max(daily_volatility * math.sqrt(SESSIONS_A_YEAR * years), 1e-9)
    strike, below = max(series.strike, 1) * math.exp(-INTEREST * years), NormalDist().cdf
    d1 = math.log(spot / strike) / deviation + deviation / 2
    call = spot * below(d1) - strike * below(d1 - deviation)
    return max(call if series.is_call else call - spot + strike, 0)


def implied_spot(books: list[Book], daily_volatility: float, now_ns: int) -> float:
    """The underlying's price by the latest sales in these series; 0 if there is none."""

    def recency(book: Book) -> tuple[bool, int]:
        says_much = book.series is not None and book.last_sale > book.series.strike * TELLING_PREMIUM
        own = 0 if book.totals is None else book.totals.last_own_id
        return says_much, max(own, book.firm_sales[0][1] if book.firm_sales else 0)

    latest = sorted((book for book in books if book.last_sale), key=recency)[-3:]
    spots = [_spot_for(book.series, book.last_sale, daily_volatility, now_ns) for book in latest if book.series]
    return median(spots) if spots else 0


def _spot_for(series: Series, price: int, daily_volatility: float, now_ns: int) -> int:
    sign = 1.0 if series.is_call else -1.0
    spots = range(1, MAX_PRICE)
    return 1 + bisect_left(spots, sign * price, key=lambda spot: sign * premium(series, spot, daily_volatility, now_ns))


class OptionTraders(Traders):
    """Its `fair` holds only what clients' trades add to the value, as a ratio to a dollar."""

    def __init__(
        self,
        scene: Scene,
        book: Book,
        fair: FairPrice,
        profile: Profile,
        dice: random.Random,
        underlying: FairPrice,
        value: Callable[[], float],
    ) -> None:
        super().__init__(scene, book, fair, profile, dice)
        self._underlying, self._value = underlying, value
        self._makers = scene.own.sessions[1:-1] or scene.own.sessions[-1:]
        self._ladders = {buys: [Ladder(each, buys, 1) for each in self.markets] for buys in (True, False)}
        self._quoted = (0, 0)
        self._quotes = 0

    def is_dry(self) -> bool:
        return super().is_dry() or self.agenda.now_ns < self._underlying.dry_until_ns

    def top(self, access: Access, bids: bool) -> tuple[int, int]:
        shown = access.market.books[self.symbol].side(bids).published(1)
        return shown[0] if shown and 0 < shown[0][0] < NO_OFFER else (0, 0)

    def arrive(self) -> None:
        if self.must_requote or self._target() != self._quoted:
            self.requote()
        roll = self.dice.random()
        if self.trades and roll < TAKERS:
            self.take(self.next_side(), self.size(0.3))
        elif self.is_here and roll > 1 - RESTERS:
            self._send_customer()

    def requote(self) -> None:
        own, (bid, ask), (old_bid, old_ask) = self.scene.own, self._target(), self._quoted
        self._quoted = bid, ask
        reach = 2 * (ask - bid)
        for buys, (low, high) in (
            (True, (bid - reach, (bid + ask) // 2)),
            (False, ((bid + ask) // 2 + 1, ask + reach)),
        ):
            for ladder in self._ladders[buys]:
                ladder.keep_between(low, high)
        own.begin()
        for session in self._makers if self.is_here and old_ask and (bid >= old_ask or ask <= old_bid) else []:
            own.processor.apply(CancelQuotes(session, [self.symbol]))
        self.scene.publish()
        self.must_requote = False
        for buys, edge in ((True, ask), (False, bid)):  # a client's order that is through the makers' price
            price = self.top(own, buys)[0]
            if self.trades and price and edge and (price >= edge if buys else price <= edge):
                self.take(not buys, self.size(1), edge)
        self._quote(self._clear_of_others(True, bid), self._clear_of_others(False, ask))

    def _target(self) -> tuple[int, int]:
        book = self.book
        value = self._value() * self.fair.at(self.agenda.now_ns) / DOLLAR
        half = min(self.profile.spread, max(WIDEST, book.tick(round(value)))) / 2 * (4 if self.is_dry() else 1)
        middle = min(round(value), MAX_PRICE // 2)
        bid = book.round_down(max(0, middle - round(half) + book.tick(middle) // 2))
        return bid, max(book.tick_above(bid), book.round_down(middle + round(half) + book.tick(middle) // 2))

    def _clear_of_others(self, buys: bool, price: int) -> int:
        if not price or self.is_clear(buys, price):
            return price
        self.must_requote, contra = True, self.best(not buys)
        return max(0, self.book.tick_below(contra)) if buys else self.book.tick_above(contra)

    def _quote(self, bid: int, ask: int) -> None:
        own, depths = self.scene.own, DRY_SHARE if self.is_dry() else 1
        for session in self._makers if self.is_here else []:
            self._quotes += 1
            entry = QuoteEntry(
                self.symbol, self._shaded(True, bid), self.size(depths), self._shaded(False, ask), self.size(depths)
            )
            own.processor.apply(Quotes(session, f"SIM{self._quotes}", [entry]))
        for buys, best in ((True, bid), (False, ask)):
            for ladder in [ladder for ladder in self._ladders[buys] if ladder.access is not own]:
                if best and not ladder.holds(best, 1):
                    ladder.cancel(next(iter(ladder.standing.values()), ""))
                    ladder.standing = {best: self._post(ladder, self.size(depths), self._shaded(buys, best))}
        self.scene.publish()

    def _shaded(self, buys: bool, price: int) -> int:
        """Some quote a tick behind, so that some orders trade here and some are routed."""
        if not price or self.dice.random() < 0.7:
            return price
        return max(0, self.book.tick_below(price)) if buys else self.book.tick_above(price)

    def _post(self, ladder: Ladder, contracts: int, price: int) -> str:
        session = ladder.access.sessions[0]
        name = self.rest(ladder.access, session, ladder.buys, contracts, price) if price else ""
        if ladder.access.open_order(session, name) is None:
            return ""
        ladder.orders[name] = (session, price)
        return name

    def _send_customer(self) -> None:
        """At the makers' price, or at the middle."""
        buys, (bid, ask) = self.dice.random() < 0.5, self._quoted
        middle = self.book.round_down((bid + ask) // 2)
        price = self.dice.choice((bid, middle) if buys else (ask, self.book.tick_above(middle)))
        if self.is_clear(buys, price):
            ladder = self._ladders[buys][0]
            name = self._post(ladder, self.size(0.25), price)
            self.later(self.dice.expovariate(1 / RESTING_S), partial(ladder.cancel, name))
