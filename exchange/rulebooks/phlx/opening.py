"""The opening, Rule 1017(k) and (l).

pre_open ──everything trades here──────────────────────────────────────────────▶ open
    ├──some must be routed──────────────────▶ opening_route ──timer, all trades──▶ open
    └──an imbalance──▶ imbalance ──timer──▶ opening_route ──timer──▶ imbalance again, or a provisional opening

Either timer ends at once when everything can trade here.
"""

from exchange.auctions import call
from exchange.book import Book, selection
from exchange.market import Market
from exchange.model import timers
from exchange.model.flags import SWEPT
from exchange.model.match import Match
from exchange.model.terms import CORE, SPECIALIST
from exchange.model.timers import MILLISECOND
from exchange.model.venues import Quote
from exchange.operations import day
from exchange.rulebooks.phlx import posting, ranges, single_price
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules


class Plan:
    """The opening price, if the series were to open now."""

    def __init__(self, market: Market, book: Book, quotes: list[tuple[int, int, str]]) -> None:
        valid = {session for _, _, session in quotes}
        orders = [order for order in selection.parked(book) if not phlx.is_quote(order) or order.owner.session in valid]
        self.book = book
        self.interests = single_price.interests(market, book, orders)
        self.away = {buys: single_price.away_quotes(book, not buys) for buys in (True, False)}
        self.low, self.high = min([bid for bid, _, _ in quotes]), max([ask for _, ask, _ in quotes])
        self.lowest, self.highest = _opening_range(market, book, quotes)
        self.price = self._choose(self.lowest, self.highest)

    def clears(self, price: int, with_away: bool) -> bool:
        """No imbalance: all that is priced through can trade."""
        for buys in (True, False):
            must = sum(
                [i.shares for i in self.interests if i.order.buys == buys and i.accepts(price) and i.limit != price]
            )
            away = sum([quote.available for quote in self.reachable(buys, price)]) if with_away else 0
            if must > single_price.willing(self.interests, not buys, price) + away:
                return False
        return True

    def is_ours_alone(self) -> bool:
        through = any(quote.price != self.price for buys in (True, False) for quote in self.reachable(buys, self.price))
        return not through and self.clears(self.price, False)

    def reachable(self, buys: bool, price: int) -> list[Quote]:
        return [quote for quote in self.away[buys] if (quote.price <= price if buys else quote.price >= price)]

    def _choose(self, lowest: int, highest: int) -> int:
        """The most contracts within the Opening Quote Range; of several such prices within the quotes, the middle."""
        edges = [lowest, highest, self.low, self.high, *[q.price for quotes in self.away.values() for q in quotes]]
        rungs = [rung for rung in call.ladder(self.interests, edges) if lowest <= rung[0] <= highest]
        volumes = {price: self._volume(price, demand, supply) for price, demand, supply in rungs}
        most = max(volumes.values())
        best = [price for price, volume in volumes.items() if volume == most]
        inside = [price for price in best if self.low <= price <= self.high]
        if not inside:
            return best[0] if best[0] > self.high else best[-1]
        inside = [price for price in inside if not self._passes_away(price)] or inside
        inside = [price for price in inside if self.clears(price, True)] or inside
        return self._on_tick(inside[0], inside[-1])

    def _volume(self, price: int, demand: int, supply: int) -> int:
        asks, bids = (sum([quote.available for quote in self.reachable(buys, price)]) for buys in (True, False))
        return min(demand + bids, supply + asks, max(demand, supply))

    def _passes_away(self, price: int) -> bool:
        return any(quote.price != price for buys in (True, False) for quote in self.reachable(buys, price))

    def _on_tick(self, first: int, last: int) -> int:
        """(ii)(B): towards the previous close, and up without one."""
        middle, close = (first + last) // 2, self.book.previous_close
        below = self.book.round_down(middle)
        return below if below == middle or 0 < close < middle else self.book.tick_above(middle)


def consider(market: Market, book: Book) -> None:
    """Something has changed while the series is not open."""
    series, quotes = phlx.series(book), _valid_quotes(market, book)
    _cancel_unbacked_sweeps(market, book, quotes)
    if market.phase != CORE or book.halted or (series.state == "pre_open" and not _may_begin(market, book)):
        return
    for order in selection.parked(book):
        order.clear_flags(SWEPT)  # a FIND order may be routed at every opening
    if not single_price.is_locked_or_crossed(market, selection.parked(book)):
        low, high = _opening_range(market, book, quotes)
        single_price.conclude(market, book, [], 0, low, high)  # (i)
    elif not quotes:
        if series.state != "pre_open":
            posting.enter_state(market, book, "pre_open")
    elif (plan := Plan(market, book, quotes)).is_ours_alone():
        _open(market, plan)
    elif series.state == "pre_open" and plan.clears(plan.price, True):
        posting.enter_state(market, book, "opening_route", phlx_rules(market).route_timer_ms)  # (ii)(C), (iii)
    elif series.state == "pre_open":
        _wait(market, plan, True)


def end_timer(market: Market, book: Book) -> None:
    series, quotes = phlx.series(book), _valid_quotes(market, book)
    if not quotes:
        posting.enter_state(market, book, "pre_open")
        return
    plan = Plan(market, book, quotes)
    if series.state == "imbalance":
        _wait(market, plan, False)
    elif plan.clears(plan.price, True):
        _open(market, plan)  # (iv)(C)(3) to (5)
    elif not series.had_imbalance or series.repeats < phlx_rules(market).repeats:
        series.repeats += series.had_imbalance
        _wait(market, plan, True)  # (6)
    else:
        _open(market, plan)  # (7): provisional


def _wait(market: Market, plan: Plan, for_imbalance: bool) -> None:
    if for_imbalance:
        posting.enter_state(market, plan.book, "imbalance", phlx_rules(market).imbalance_timer_ms)
    else:
        posting.enter_state(market, plan.book, "opening_route", phlx_rules(market).route_timer_ms)
    phlx.series(plan.book).had_imbalance = True
    match = call.match_at(plan.interests, plan.price)
    imbalance = 0 if plan.clears(plan.price, False) else match.imbalance
    posting.announce(market, plan.book, Match(match.price, match.shares, imbalance))


def _open(market: Market, plan: Plan) -> None:
    """Better away prices first, then our own interest, then away markets at the opening price."""
    price, found = plan.price, plan.interests
    for buys in (True, False):
        better = [quote for quote in plan.reachable(buys, price) if quote.price != price]
        enough = sum([quote.available for quote in better]) >= single_price.willing(found, buys, price)
        single_price.route(market, found, better, price, 0 if enough else price, phlx.OPENING_ROUTE)
    single_price.trade(market, plan.book, found, price)
    for buys in (True, False):
        single_price.route(market, found, plan.reachable(buys, price), price, price, phlx.OPENING_ROUTE)
    single_price.conclude(market, plan.book, found, price, plan.lowest, plan.highest)


def _may_begin(market: Market, book: Book) -> bool:
    """(k): the specialist, or two participants, or after two minutes one."""
    quoters = {side.owner for side in book.quotes.values()}
    underlying = market.books.get(phlx.series(book).underlying)
    opened_ns = (
        day.time_of(market, market.rules.core_opens) if underlying is None else phlx.underlying(underlying).opened_ns
    )
    if not quoters or not opened_ns:
        return False
    if len(quoters) > 1 or any(SPECIALIST in owner.member.roles for owner in quoters):
        return True
    due_ns = opened_ns + phlx_rules(market).one_quote_opens_ms * MILLISECOND
    if market.day.always_open or market.now_ns >= due_ns:
        return True
    if phlx.series(book).due_ns != due_ns:
        phlx.series(book).due_ns = due_ns
        market.timers.start(due_ns, timers.RULEBOOK, 0, book.symbol)
    return False


def _opening_range(market: Market, book: Book, quotes: list[tuple[int, int, str]]) -> tuple[int, int]:
    """(iii). With no quotes of opening width there is none."""
    if not quotes:
        return 0, 0
    table = phlx_rules(market).opening_range_table
    low, high = min([bid for bid, _, _ in quotes]), max([ask for _, ask, _ in quotes])
    lowest = ranges.widened(book, False, low, phlx.acceptable(market, book, table, low))
    return lowest, ranges.widened(book, True, high, phlx.acceptable(market, book, table, high))


def _valid_quotes(market: Market, book: Book) -> list[tuple[int, int, str]]:
    table, allowed = phlx_rules(market).opening_width_table, _underlying_width(market, book)
    return [
        (bid, ask, side.owner.session)
        for bid, ask, side in phlx.two_sided(book)
        if ask - bid <= max(phlx.amount(table, bid), -(-allowed // book.tick(bid)) * book.tick(bid))
    ]


def _underlying_width(market: Market, book: Book) -> int:
    """Rule 1014(c)(i)(A)(1)(a): a series in the money may be quoted as wide as its underlying's primary market."""
    series, underlying = book.series, market.books.get(phlx.series(book).underlying)
    if series is None or underlying is None:
        return 0
    primary = underlying.instrument.primary_market
    bid, ask = (
        sum([q.price for q in side.quotes if q.venue.name == primary]) for side in (underlying.bids, underlying.asks)
    )
    is_in_the_money = bid > series.strike if series.is_call else ask < series.strike
    return ask - bid if bid and ask and is_in_the_money else 0


def has_valid_quote(market: Market, book: Book, session: str) -> bool:
    return any(quoter == session for _, _, quoter in _valid_quotes(market, book))


def _cancel_unbacked_sweeps(market: Market, book: Book, quotes: list[tuple[int, int, str]]) -> None:
    valid = {session for _, _, session in quotes}
    for order in selection.held(book, phlx.OPENING_SWEEP):
        if order.owner.session not in valid:
            market.withdraw(order, phlx.SWEEP_WITHOUT_QUOTE)
