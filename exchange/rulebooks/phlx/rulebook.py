"""Phlx's choices, and which of a series' processes each event goes to.

A series is always in one state (see `state`): opening, open, Quote Exhaust or Market Exhaust. `work` hands an order to
the process of that state. `after_change` lets the process look again once a command has done its work, and `on_timer`
ends its wait. A halt or the close puts the series back before its opening.
"""

from exchange.book import Book, Order, selection
from exchange.commands import Cancel
from exchange.hooks import Rulebook
from exchange.market import Market
from exchange.matching import reserve
from exchange.model import reasons
from exchange.model.flags import ARRIVED, HELD, PARKED
from exchange.model.match import Match
from exchange.model.prices import CENT, DOLLAR
from exchange.model.reasons import Refusal
from exchange.model.terms import CORE
from exchange.orders import activation, lookup, quoting
from exchange.rulebooks.phlx import (
    complex_orders,
    display,
    entry,
    following,
    indexes,
    market_exhaust,
    opening,
    posting,
    quote_exhaust,
    ranges,
    rebuilding,
    single_price,
    trading,
)
from exchange.rulebooks.phlx import vocabulary as phlx
from exchange.rulebooks.phlx.rules import PhlxRules
from exchange.rulebooks.phlx.state import OPENING_STATES, SeriesState, UnderlyingState

RULES = PhlxRules(
    name="phlx",
    order_types=(phlx.FIND, phlx.SRCH, *phlx.SWEEPS, phlx.COMPLEX, "all_or_none", "quote", "iso"),
    ticks=((3 * DOLLAR, 10 * CENT), (0, 5 * CENT)),
    options=True,
    entry_opens="07:30",
    early_opens="09:30",
    late_closes="16:00",
    gtc="core",
    child="limit",
    trades_while_routing=True,
)
CITATIONS = {
    reasons.CLOSED: "101",
    reasons.BAD_WIDTH: "1014(c)",
    reasons.OFF_TICK: "1034",
    reasons.HALTED: "1047",
    reasons.NOT_OFFERED: "1066",
    reasons.BAD_COMBINATION: "1066",
    reasons.NOT_FILLED_AT_ONCE: "1066(c)(8)",
    reasons.ROUTED: "1080(m)",
    reasons.NEEDS_ROLE: "1080(c)",
}


class Phlx(Rulebook[Market]):
    def on_listing(self, book: Book) -> None:
        indexes.install(book)
        if book.rulebook_state is None:
            series = book.series
            book.rulebook_state = UnderlyingState() if series is None else SeriesState(series.underlying, series.expiry)

    def admit(self, market: Market, order: Order) -> Refusal | None:
        return entry.admit(market, order)

    def admit_quote(self, market: Market, side: Order) -> Refusal | None:
        return entry.check_series(market, side)

    def hold(self, market: Market, order: Order) -> None:
        if order.order_type == phlx.COMPLEX:
            complex_orders.begin(market, order)
            return
        for other in selection.held(order.book, order.order_type):
            same = (other.owner, other.buys, other.price) == (order.owner, order.buys, order.price)
            if same and other is not order:
                market.withdraw(other, phlx.SWEEP_REPLACED)

    def work(self, market: Market, order: Order) -> None:
        book, before = order.book, order.posting
        state, fresh = phlx.series(book).state, not order.flags & ARRIVED
        order.remove_from_book()  # shares that come back give the whole order a new time
        market.touch(book)
        if state in OPENING_STATES or (state == "market_exhaust" and not order.is_immediate()):
            order.post(None)
            if order.is_immediate():
                market.withdraw(order, reasons.NOT_FILLED_AT_ONCE)
            else:
                activation.park(market, order)
            return
        if fresh and state == "open" and not (book.quotes or order.is_immediate() or _faces_a_remainder(order)):
            market_exhaust.begin(market, order)
            return
        order.set_flags(ARRIVED)
        # A remainder that only follows the ABBO keeps its time, as does one that has waited.
        if not (fresh or (before is not None and before.kind in ("released", "exhaust", "expiring"))):
            order.requeue(market.new_time())
        order.post(None)
        if before is not None and before.kind == "expiring" and not _must_search(order):
            posting.trade_up_to(market, order, ranges.bound_of(order))
            posting.up_to(market, order, ranges.bound_of(order), before)
        else:
            trading.proceed(market, order, fresh)

    def after_change(self, market: Market, book: Book) -> None:
        if book.series is None:
            return
        if book.unrefreshed:
            reserve.refresh_waiting(market, book)
        series = phlx.series(book)
        if series.state != "open" or book.halted:
            self._advance(market, book)
        if series.complex_orders:
            complex_orders.follow(market, book)
        if display.may_be_stale(book):
            display.update(book)

    def after_rebuild(self, market: Market, book: Book) -> None:
        rebuilding.follow_orders(market, book)

    def on_timer(self, market: Market, order_id: int, name: str) -> None:
        if order_id:
            order = lookup.open_order(market, name, order_id)
            if order is not None:
                self._end_posting(market, order)
            return
        book = market.books.get(name)
        if book is None or book.series is None or phlx.series(book).due_ns != market.now_ns:
            return
        market.touch(book)
        if phlx.series(book).state == "quote_exhaust":
            quote_exhaust.end(market, book)
        elif phlx.series(book).state == "market_exhaust":
            market_exhaust.end_timer(market, book)
            _follow_both_sides(market, book)
        elif phlx.series(book).state in ("imbalance", "opening_route"):
            opening.end_timer(market, book)

    def on_away_quote(self, market: Market, book: Book, bids: bool) -> None:
        if book.series is not None:
            following.follow(market, book, not bids)
        elif book.side(bids).quotes:  # an empty snapshot is no quote
            self.on_away_trade(market, book)

    def on_quote_released(self, market: Market, book: Book, bids: bool) -> None:
        market.touch(book)
        following.follow(market, book, not bids)

    def on_away_trade(self, market: Market, book: Book) -> None:
        """A listed underlying opens with its first quote or trade of the core session."""
        if book.series is None and not phlx.underlying(book).opened_ns and market.phase == CORE:
            phlx.underlying(book).opened_ns = market.now_ns
            for option in market.books.values():
                if option.series is not None and option.series.underlying == book.symbol:
                    market.touch(option)

    def begin_session(self, market: Market, book: Book) -> None:
        if book.series is None and market.phase != CORE:
            phlx.underlying(book).opened_ns = 0

    def end_core(self, market: Market, book: Book) -> None:
        if book.series is not None:
            _suspend(market, book)

    def on_restore(self, book: Book) -> None:
        if book.series is not None:
            rebuilding.give_bounds(book)
            display.update(book)

    def begin_day(self, market: Market) -> None:
        for order in market.open_orders():
            if entry.check_series(market, order) is not None:
                market.withdraw(order, reasons.TIME_EXPIRED, "the series has expired")

    def indication(self, market: Market, book: Book) -> Match | None:
        notice = None if book.series is None else phlx.series(book).notice
        return None if notice is None else Match(notice[0], notice[1], notice[2])

    def _advance(self, market: Market, book: Book) -> None:
        state = phlx.series(book).state
        if book.halted and state != "pre_open":
            _suspend(market, book)
        elif state in OPENING_STATES:
            opening.consider(market, book)
        elif state == "quote_exhaust":
            quote_exhaust.end_if_gone(market, book)
        else:
            market_exhaust.end_if_gone(market, book)
            _follow_both_sides(market, book)

    def _end_posting(self, market: Market, order: Order) -> None:
        waited = order.posting
        if waited is None or waited.due_ns != market.now_ns:
            return
        market.touch(order.book)
        if waited.kind == "live_auction":
            complex_orders.end_auction(market, order)
        elif waited.kind == "expiring":
            market.withdraw(order, phlx.POSTING_OVER)
        elif not (order.ending or isinstance(order.pending, Cancel)):
            trading.end_route_timer(market, order, waited)


def _faces_a_remainder(order: Order) -> bool:
    """Is a remainder posted on the other side? A Market Exhaust auction would keep the two apart."""
    postings = [order.book.posted_by_kind.get(kind, {}) for kind in phlx.REMAINDERS]
    return any(other.buys != order.buys for each in postings for other in each.values())


def _must_search(order: Order) -> bool:
    """A SRCH order on display is routed to an away quote that comes within its bound."""
    away, contra = posting.away_best(order), order.book.side(not order.buys)
    is_reached = away is not None and away.rank >= contra.rank(ranges.bound_of(order))
    return is_reached and order.order_type == phlx.SRCH and phlx.is_routable(order)


def _follow_both_sides(market: Market, book: Book) -> None:
    for buys in (True, False):
        following.follow(market, book, buys)


def _suspend(market: Market, book: Book) -> None:
    """A halt or the close ends every process without a trade. The series must then open again, on fresh quotes."""
    posting.enter_state(market, book, "pre_open")
    single_price.cancel_sweeps(market, book)
    for side in list(book.quotes.values()):
        quoting.pull(market, side)
    for order in [*selection.resting(book), *selection.posted(book)]:
        if not order.flags & (PARKED | HELD):
            order.post(None)
            activation.park(market, order)
    routed = [child.parent for child in market.children.values() if child.parent.book is book and not child.timed_out]
    for order in selection.parked(book) + sorted(routed, key=lambda order: order.id):
        if not order.extras.legs:  # each leg's own opening gives it a new bound
            order.keep_within(())


RULEBOOK: Phlx = Phlx(RULES, {reason: f"Phlx Rule {number}" for reason, number in CITATIONS.items()})
