"""Complex orders, Rule 1080.08: all legs trade in their ratio or none does, after a live auction."""

from exchange import events
from exchange.book import Book, Level, Order, selection
from exchange.book.indexes import next_slice
from exchange.book.ranking import Entry, Key, earlier
from exchange.commands import Extras, NewOrder
from exchange.events import Notice
from exchange.market import Market
from exchange.matching import reserve
from exchange.model import reasons, timers
from exchange.model import terms as t
from exchange.model.flags import LEG
from exchange.model.match import Match
from exchange.model.postings import Posting
from exchange.model.reasons import Refusal
from exchange.model.timers import MILLISECOND
from exchange.nms import protection
from exchange.rulebooks.phlx import allocation, indexes, ranges
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import phlx_rules

MOST_LEGS = 6


def check(market: Market, order: Order) -> Refusal | None:
    legs = order.extras.legs
    books = [market.books.get(symbol) for symbol, _, _ in legs]
    listed = [book.series for book in books if book is not None and book.series is not None]
    distinct = len({symbol for symbol, _, _ in legs}) == len(listed) == len(legs) and 2 <= len(legs) <= MOST_LEGS
    if not distinct or len({series.underlying for series in listed}) > 1:
        return Refusal(phlx.BAD_LEGS)
    if any(series.expiry < market.day.date for series in listed):
        return Refusal(phlx.NOT_A_SERIES)
    if not all(0 < ratio * order.quantity <= t.MAX_QUANTITY for _, _, ratio in legs):
        return Refusal(reasons.BAD_QUANTITY, "in each leg")
    return (
        Refusal(reasons.BAD_COMBINATION, "a complex order takes no instructions")
        if order.instructions & ~t.SELF_TRADE
        else None
    )


def begin(market: Market, order: Order) -> None:
    """An IOC order has no auction."""
    if order.is_immediate():
        _execute(market, order)
        if order.outcome == t.NEW:
            market.withdraw(order, reasons.NOT_FILLED_AT_ONCE)
        return
    due_ns = market.now_ns + phlx_rules(market).live_auction_ms * MILLISECOND
    order.post(Posting("live_auction", due_ns=due_ns))
    market.timers.start(due_ns, timers.RULEBOOK, order.id, order.owner.session)
    market.note(order, phlx.LIVE_AUCTION)
    for book, buys, ratio in _legs(market, order):
        phlx.series(book).complex_orders = [(order.owner.session, order.id)]
        market.events.append(Notice(book.symbol, Match(0, 0, order.unplaced * (ratio if buys else -ratio))))


def end_auction(market: Market, order: Order) -> None:
    """Auction Sweeps rest in the legs' books only while this order executes."""
    order.post(None)
    books = [book for book, _, _ in _legs(market, order)]
    sweeps = [s for book in books if phlx.series(book).state == "open" for s in _sweeps(book)]
    for sweep in sweeps:
        # It is not displayed, so it may be priced through a quote on the other side. It then trades at that quote.
        best = protection.national_best(sweep.book, sweep.book.side(not sweep.buys))
        sweep.work_at(best if best and phlx.reaches(sweep, best) else sweep.price)
        reserve.rest(market, sweep)
    _execute(market, order)
    for sweep in sweeps:
        sweep.remove_from_book()
        sweep.work_at(sweep.price)
    for book in books:
        market.touch(book)


def follow(market: Market, book: Book) -> None:
    """A leg's market has changed: the complex orders that rest here may trade now."""
    series = phlx.series(book)
    if not (indexes.complex_orders(market, book).groups((indexes.STRATEGIES, book.symbol)) or in_auction(market, book)):
        series.complex_orders = []
    _drop_bounds(market, book)
    entry = _next_marketable(market, book, ())
    while entry is not None:
        _execute(market, entry.item)
        entry = _next_marketable(market, book, entry.key)
    if series.state == "open" and not in_auction(market, book):
        for sweep in _sweeps(book):
            market.withdraw(sweep, phlx.SWEEP_OVER)


def hold_within(market: Market, book: Book, low: int, high: int, is_opening: bool) -> None:
    """An opening or an auction has ended. Its range bounds this leg of each complex order that waited for it."""
    if not phlx.series(book).complex_orders:
        return
    rankings = indexes.complex_orders(market, book)
    groups = [
        each
        for name in (indexes.STRATEGIES, indexes.IN_AUCTION)
        for each in rankings.groups((name, book.symbol)).values()
    ]
    for order in sorted([entry.item for orders in groups for entry in orders.entries()], key=lambda order: order.id):
        bounds = list(order.bounds or (0,) * len(order.extras.legs))
        for at, (symbol, buys, _) in enumerate(order.extras.legs):
            if symbol == book.symbol:
                edge, nearer = (high, min) if buys == order.buys else (low, max)
                bounds[at] = edge if is_opening or not bounds[at] else nearer(bounds[at], edge or bounds[at])
        order.keep_within(tuple(bounds) if any(bounds) else ())


def _drop_bounds(market: Market, book: Book) -> None:
    """An order whose own limit keeps it from trading needs none."""
    resting: list[Order] = []
    for orders in indexes.complex_orders(market, book).groups((indexes.STRATEGIES, book.symbol)).values():
        oldest = orders.first()
        if oldest is not None and oldest.item.bounds and oldest.item.extras.net_price is not None:
            _, units, net = _offer(market, oldest.item, False)
            resting += [entry.item for entry in orders.entries() if units and not _accepts(entry.item, net)]
    for order in sorted(resting, key=lambda order: order.id):
        order.keep_within(())


def _accepts(order: Order, net: int) -> bool:
    limit = order.extras.net_price
    return limit is None or (net <= limit if order.buys else net >= limit)


def in_auction(market: Market, book: Book) -> bool:
    return bool(indexes.complex_orders(market, book).groups((indexes.IN_AUCTION, book.symbol)))


def _next_marketable(market: Market, book: Book, after: Key) -> Entry[Order] | None:
    """The oldest that can trade now. Each strategy is priced once, however many orders it has."""
    found: Entry[Order] | None = None
    for orders in indexes.complex_orders(market, book).groups((indexes.STRATEGIES, book.symbol)).values():
        oldest = orders.first(after=after)
        if oldest is not None and (found is None or oldest.key < found.key):
            _, units, net = _offer(market, oldest.item)
            if units:
                found = earlier(found, orders.first(-net if oldest.item.buys else net, after))
    return found


def _sweeps(book: Book) -> list[Order]:
    return selection.held(book, phlx.AUCTION_SWEEP)


def _legs(market: Market, order: Order) -> list[tuple[Book, bool, int]]:
    """Selling the strategy turns each leg round."""
    return [(market.books[s], buys == order.buys, ratio) for s, buys, ratio in order.extras.legs if s in market.books]


def _execute(market: Market, order: Order) -> None:
    legs = _legs(market, order)
    while order.unplaced:
        levels, units, net = _offer(market, order)
        if not (units and _accepts(order, net)):
            return
        bounds = list(order.bounds or (0,) * len(legs))
        for at, (book, buys, ratio) in enumerate(legs):
            if _trade_leg(market, order, book, buys, units * ratio, levels[at]):
                edge = ranges.acceptable_price(market, book, buys, levels[at].price)
                bounds[at] = min(bounds[at] or edge, edge) if buys else max(bounds[at], edge)
        order.keep_within(tuple(bounds) if any(bounds) else ())
        market.fill(order, units, net, events.REMOVED)


def _offer(market: Market, order: Order, is_bounded: bool = True) -> tuple[list[Level], int, int]:
    """Each leg's best level, how many units of the order could trade there, and their net price."""
    legs = _legs(market, order)
    tops = [
        _top(order, book, buys, order.bounds[at] if order.bounds and is_bounded else 0)
        for at, (book, buys, _) in enumerate(legs)
    ]
    levels = [level for level in tops if level is not None]
    if market.phase != t.CORE or len(levels) < len(order.extras.legs):
        return [], 0, 0
    units = [allocation.available(order, level) // leg[2] for level, leg in zip(levels, legs, strict=True)]
    cost = sum([lv.price * (ratio if buys else -ratio) for lv, (_, buys, ratio) in zip(levels, legs, strict=True)])
    return levels, min([order.unplaced, *units]), cost if order.buys else -cost


def _top(order: Order, book: Book, buys: bool, bound: int) -> Level | None:
    """A leg's best price, if it may trade there now."""
    first = next_slice(book, book.side(not buys), None, 0)
    if first is None or book.halted or phlx.series(book).state != "open":
        return None
    level = first.level
    # After it has exhausted a quote, its Acceptable Range; before that, an order at the market needs a quote.
    if level.rank < book.side(not buys).rank(bound) if bound else order.extras.net_price is None and not book.quotes:
        return None
    own_firm = allocation.meets_own_firm(order, level)
    through = protection.is_through(book, book.bids, level.price) or protection.is_through(book, book.asks, level.price)
    return None if own_firm or through else level


def _trade_leg(market: Market, parent: Order, book: Book, buys: bool, contracts: int, level: Level) -> bool:
    """Returns whether it exhausted a quote."""
    terms = NewOrder(
        parent.owner.session, parent.client_id, book.symbol, t.BUY if buys else t.SELL, contracts, level.price, t.IOC
    )
    terms.account, terms.reply_to = parent.account, parent.reply_to
    terms.extras = Extras(non_customer=parent.extras.non_customer)
    leg = Order(0, parent.owner, book, terms)
    leg.set_flags(LEG)
    market.open_order(leg, 0)
    exhausted = allocation.trade_at(market, leg, level)
    assert leg.outcome == t.FILLED, "a leg was left unfilled"
    return exhausted
