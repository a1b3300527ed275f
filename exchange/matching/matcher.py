"""Matches one incoming order: best price first, and our book before an away quote at the same price.

Each step compares the best resting slice with the best protected quote within the order's reach. The order then trades
with the slice or a peg that is ahead of it, is offered to undisplayed interest, routes to the quote, or stops. `finish`
rests or cancels what is left. Prices are ranks on the contra side, where higher is better for the incoming order.
"""

from typing import Final

from mypy_extensions import mypyc_attr

from exchange.book import Level, Order, Slice, pegs
from exchange.book.pegs import Peg
from exchange.market import Market
from exchange.matching import comply, delivery, reserve, self_trade, short_sales, tape, undisplayed
from exchange.model import order_types, reasons
from exchange.model.flags import SWEEPS_FOR_CROSS, SWEPT, WAITS_FOR_ANSWERS
from exchange.model.prices import MAX_PRICE, format_price
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, ISO, NEW, POST_ONLY, SELL_SHORT
from exchange.model.venues import Quote
from exchange.nms import protection, routing

ANY_PRICE: Final = -MAX_PRICE  # a rank below that of every price
NO_PRICE: Final = MAX_PRICE + 1


@mypyc_attr(acyclic=True, free_list_len=1)
class Matcher:
    def __init__(self, market: Market, order: Order) -> None:
        book = order.book
        self.market = market
        self.order = order
        self.own = book.side(order.buys)
        self.contra = book.side(not order.buys)
        self.reach = ANY_PRICE if order.limit == AT_MARKET else self.contra.rank(order.reach())
        if book.upper_band:
            self.reach = max(self.reach, -book.upper_band if order.buys else book.lower_band)
        self.quoted = bool(self.contra.quotes) or bool(self.own.quotes)
        self.iso = bool(order.instructions & ISO) and not order.flags & SWEPT
        self.protected = self.quoted and not self.iso  # it may not trade through an away quote
        self.may_route = True  # unless the order's own terms say otherwise
        self.excepted_from = NO_PRICE  # the book trades at this rank or better whatever is quoted away
        self.odd_lot = False
        self.is_firm = False  # it counts on the book as it stands, so a match is not offered for delivery
        self.met_undisplayed = False  # discretion and standing instructions have had their turn at this price
        self.meets_post_only_pegs = True  # not if it is a peg that was already resting
        self.least = 0  # that each order it meets must have, if it is a resting peg with a minimum
        self.to_refresh: list[Order] | None = None

    def match(self) -> Quote | None:
        """Returns the protected quote that stopped the order, if one did."""
        order, blocked_by = self.order, None
        self._find_exception()
        while order.unplaced and not order.ending:
            if order.side is SELL_SHORT:
                self._follow_tick()
            resting = self.next_resting()
            quote = self._next_quote() if self.protected else None
            peg = None if self.contra.peg_prices is None else self._peg_ahead(resting, quote)
            if self.least and _size_of(peg, resting) < min(self.least, order.unplaced):
                break
            if peg is not None:
                if self.passes_tick_test(peg.price):
                    self._meet_peg(peg)
            elif resting is not None and (quote is None or resting.level.rank >= min(quote.rank, self.excepted_from)):
                price = self.price_of(resting)
                if self.passes_tick_test(price):
                    self.meet(resting, price)
            elif not self.met_undisplayed and (self.contra.discretionary or order.book.waiting is not None):
                self._meet_undisplayed(quote)
            elif quote is None:
                break
            elif not (self.may_route and routing.may_route_to(self.market, order, quote)):
                only_discretion = order.limit != AT_MARKET and quote.rank < self.contra.rank(order.limit)
                blocked_by = None if only_discretion else quote
                break
            elif self.passes_tick_test(quote.price):
                routing.route(self.market, order, quote)
                self.met_undisplayed = False
                if order.flags & WAITS_FOR_ANSWERS:
                    break
                if order.order_type and order.unplaced:
                    self.market.rulebook.after_routing(self.market, order)
        self.refresh_reserves()
        return blocked_by

    def refresh_reserves(self) -> None:
        if self.to_refresh is not None:
            for refreshed in self.to_refresh:
                reserve.refresh(self.market, refreshed)

    def finish(self, blocked_by: Quote | None) -> None:
        market, order = self.market, self.order
        if order.ending or order.outcome != NEW:
            return
        if blocked_by is not None:
            may_slide = order.order_type == order_types.PRICE_TO_COMPLY and not order.is_immediate()
            if may_slide and comply.slide(market, order, blocked_by):
                return
            detail = f"{blocked_by.venue.name} at {format_price(blocked_by.price)}"
            market.withdraw(order, self._why_stopped(), detail)
        elif order.is_immediate():
            market.withdraw(order, reasons.SWEEP_DONE if routing.is_sweeping(order) else reasons.NOT_FILLED_AT_ONCE)
        elif not order.unplaced or order.flags & WAITS_FOR_ANSWERS:
            return
        elif order.limit != AT_MARKET:
            if order.side is SELL_SHORT:
                short_sales.note_offer(market, order)
            reserve.rest(market, order)
        elif not order.away and self._is_stopped_by_band():
            market.withdraw(order, reasons.BEYOND_BAND, format_price(abs(self.reach)))
        elif not order.away:
            market.withdraw(order, reasons.NO_LIQUIDITY)

    def next_resting(self) -> Slice | None:
        level = self.contra.best()
        first = level.first if level is not None and level.rank >= self.reach else None
        if first is not None and first.order.all_or_none:
            return undisplayed.first_that_fits(self.order, self.contra, self.reach)
        return first

    def meets_anyone(self) -> bool:
        """Is anything here within its reach?"""
        return self.next_resting() is not None or (
            self.contra.peg_prices is not None and self._peg_ahead(None, None) is not None
        )

    def first_size(self) -> int:
        """The shares of what it would meet first here."""
        resting = self.next_resting()
        return _size_of(self._peg_ahead(resting, None), resting)

    def may_meet(self, peg: Peg) -> bool:
        return self.meets_post_only_pegs or not peg.kind.post_only

    def _peg_ahead(self, resting: Slice | None, quote: Quote | None) -> Peg | None:
        worst = self.reach if quote is None else max(self.reach, min(quote.rank, self.excepted_from))
        first: Peg | None = None
        for peg in pegs.first_to_meet(self.order.book, self.contra, self.order.unplaced, worst):
            if self.may_meet(peg) and (first is None or peg.place() < first.place()):
                first = peg
        return first if first is not None and (resting is None or first.is_ahead_of(resting)) else None

    def _meet_peg(self, peg: Peg) -> None:
        market, order, other = self.market, self.order, peg.order
        if self_trade.applies(order, other):
            self_trade.prevent(market, order, other)
        elif not short_sales.allows(market, other, peg.price):
            short_sales.withdraw(market, other)
        else:
            exception = self._exception(peg.price) if self.quoted else None
            tape.trade(market, order, other, min(order.unplaced, other.unplaced), peg.price, exception)

    def reach_here(self) -> int:
        """The worst rank at which it could trade with our book without routing."""
        self._find_exception()
        quote = self._next_quote() if self.protected else None
        return self.reach if quote is None else max(self.reach, min(quote.rank, self.excepted_from))

    def passes_at_destination(self) -> bool:
        """The tick test, at the quote of the venue that the order names."""
        for quote in self.contra.quotes:
            if quote.venue.name == self.order.extras.destination and quote.rank >= self.reach:
                return self.passes_tick_test(quote.price)
        return True

    def _meet_undisplayed(self, quote: Quote | None) -> None:
        """Before an order routes or rests, discretion and standing instructions may fill it."""
        market, order = self.market, self.order
        self.met_undisplayed = True
        if order.all_or_none or order.instructions & POST_ONLY or order.flags & SWEEPS_FOR_CROSS:
            return
        if self.contra.discretionary and (quote is not None or order.limit != AT_MARKET):
            furthest = self.reach if quote is None else quote.rank
            at_limit = order.limit != AT_MARKET and market.rules.discretion_meets_at == "limit"
            if at_limit and self.contra.rank(order.limit) > furthest:
                undisplayed.meet_discretion(market, order, order.limit)
            undisplayed.meet_discretion(market, order, abs(furthest))
        if order.unplaced and order.book.waiting is not None and order.book.waiting.held:
            market.rulebook.before_routing(market, order)

    def _find_exception(self) -> None:
        """Decide once, on arrival, whether an exception to Rule 611 applies, so that it holds for the whole match."""
        if not self.protected or self.next_resting() is None:
            return
        rules, book = self.market.rules, self.order.book
        if rules.odd_lots_trade_through and self.order.quantity < book.round_lot:
            self.excepted_from, self.odd_lot = ANY_PRICE, True
        elif protection.is_crossed(book) and not routing.is_sweeping(self.order):
            bound = protection.first_uncrossed(book, self.contra) if rules.crossed_market_limit else None
            self.excepted_from = ANY_PRICE if bound is None else bound

    def _next_quote(self) -> Quote | None:
        order, reach = self.order, self.reach
        if not self.contra.has_quote_from(reach):
            return None
        if order.needs_slow_path and routing.is_sweeping(order):
            # Only a sweep that will post must clear the quotes at its limit.
            reach += order.is_immediate()
            quote = protection.best_quote(order.book, self.contra, order.order_type == order_types.FULL_SWEEP)
        else:
            quote = protection.best_quote(order.book, self.contra)
            if order.needs_slow_path and quote is not None and order.order_type == order_types.NOW:
                quote = routing.now_recipient(self.market, order, quote)
        quote = quote if quote is not None and quote.rank >= reach else None
        # It may lock a quote that another order's child is trying, but may not pass it.
        awaited = protection.awaited_quote(order.book, self.contra, order.id)
        is_first = awaited is not None and awaited.rank > (self.reach if quote is None else quote.rank)
        return awaited if is_first else quote

    def passes_tick_test(self, price: int) -> bool:
        """If not, the order has been cancelled or repriced."""
        market, order = self.market, self.order
        if not order.needs_slow_path or short_sales.allows(market, order, price):
            return True
        if not self._follow_tick():
            short_sales.withdraw(market, order)
        return False

    def _follow_tick(self) -> bool:
        """Keep a short sale that is repriced at or above the floor, which its own sales move."""
        market, order = self.market, self.order
        is_repriced = short_sales.is_tested(market, order) and short_sales.is_repriced(market)
        if not is_repriced or order.price == AT_MARKET or order.extras.peg:
            return False
        short_sales.reprice(market, order)
        self.reach = max(self.reach, short_sales.floor(market, order))
        return True

    def meet(self, resting: Slice, price: int) -> None:
        """Trade with a resting slice at this price, or deal with what prevents that."""
        market, order, other = self.market, self.order, resting.order
        if self.protected and not other.all_or_none and self.is_stranded(resting.level):
            self._clear_stranded(other)
        elif self_trade.applies(order, other):
            self_trade.prevent(market, order, other)
        elif other.needs_slow_path and not short_sales.allows(market, other, price):
            self._bar_short_sale(other)
        else:
            exception = self._exception(price) if self.quoted else None
            if other.owner.takes_delivery and not self.is_firm:
                delivery.deliver(market, order, resting, price, exception)
            else:
                shares = min(order.unplaced, resting.shares)
                other.take(resting, shares)
                tape.trade(market, order, other, shares, price, exception)
            self._keep_displayed(other)

    def _bar_short_sale(self, other: Order) -> None:
        if short_sales.is_bid_test(self.market):
            other.remove_from_book()
            self.market.to_work.append(other)
        else:
            short_sales.withdraw(self.market, other)

    def price_of(self, resting: Slice) -> int:
        return undisplayed.price_against(self.order, resting) if resting.order.all_or_none else resting.level.price

    def _exception(self, price: int) -> Reason | None:
        exception = protection.exception_for(self.order.book, price, self.iso)
        if exception is not None and self.odd_lot:
            return reasons.ODD_LOT
        # Unless the NBBO was crossed, the only unanswered child that it can have passed is its own.
        if exception is reasons.ROUTED and (self.excepted_from != NO_PRICE or protection.is_crossed(self.order.book)):
            return reasons.CROSSED_MARKET
        return exception

    def _keep_displayed(self, other: Order) -> None:
        if other.display <= 0:
            return
        if self.market.rules.reserve_refresh != "after_incoming":
            reserve.refresh(self.market, other)
        elif self.to_refresh is None:
            self.to_refresh = [other]
        else:
            self.to_refresh.append(other)

    def is_stranded(self, level: Level) -> bool:
        """A trade here would go through an away quote on the incoming order's own side, and the NBBO is not crossed."""
        excepted = not self.protected or self.excepted_from != NO_PRICE
        book = self.order.book
        return not excepted and protection.is_through(book, self.own, level.price) and not protection.is_crossed(book)

    def stops_at_stranded(self, other: Order) -> bool:
        """CHX Article 20, Rule 5(a). An outbound ISO is never cancelled to prevent a trade-through."""
        order = self.order
        is_stopped = order.is_immediate() and order.order_type != order_types.OUTBOUND_ISO
        return other.display == 0 and is_stopped and self.market.rules.stranded_order_stops_ioc

    def _clear_stranded(self, other: Order) -> None:
        market = self.market
        if other.display != 0:
            other.lose_time(market.new_time())
            market.note(other, reasons.STRANDED)
            market.to_work.append(other)
        elif self.stops_at_stranded(other):
            market.withdraw(self.order, reasons.WOULD_TRADE_THROUGH)
        else:
            market.withdraw(other, reasons.STRANDED)

    def _is_stopped_by_band(self) -> bool:
        book, level = self.order.book, self.contra.best()
        prices = [0 if level is None else level.price, protection.away_best(book, self.contra)]
        return any(price and not book.is_within_bands(price) for price in prices)

    def _why_stopped(self) -> Reason:
        if self.next_resting() is not None:
            return reasons.WOULD_TRADE_THROUGH
        if self.order.is_immediate():
            return reasons.NOT_FILLED_AT_ONCE
        return reasons.NO_LIQUIDITY if self.order.limit == AT_MARKET else reasons.WOULD_LOCK


def _size_of(peg: Peg | None, resting: Slice | None) -> int:
    return peg.order.unplaced if peg is not None else 0 if resting is None else resting.shares
