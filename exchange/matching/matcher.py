"""Matches one incoming order: best price first, and our book before an away quote at the same price.

Each step compares the best resting slice with the best protected quote within the order's reach. The order then trades
with the slice, is offered to undisplayed interest, routes to the quote, or stops. `finish` rests or cancels what is
left. Prices are compared as ranks on the contra side, where higher is better for the incoming order.
"""

from typing import Final

from mypy_extensions import mypyc_attr

from exchange.book import Level, Order, Slice, indexes
from exchange.market import Market
from exchange.matching import delivery, reserve, self_trade, short_sales, tape, undisplayed
from exchange.model import order_types, reasons
from exchange.model.flags import SWEPT, WAITS_FOR_ANSWERS
from exchange.model.prices import MAX_PRICE, format_price
from exchange.model.reasons import Reason
from exchange.model.terms import AT_MARKET, CANCEL_OLDEST, FOK, ISO, NEW, POST_ONLY, SELF_TRADE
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
        self.quoted = bool(self.contra.quotes) or bool(self.own.quotes)
        self.iso = bool(order.instructions & ISO) and not order.flags & SWEPT
        self.protected = self.quoted and not self.iso  # it may not trade through an away quote
        self.may_route = True  # unless the order's own terms say otherwise
        self.excepted_from = NO_PRICE  # the book trades at this rank or better whatever is quoted away
        self.odd_lot = False
        self.met_undisplayed = False  # discretion and standing instructions have had their turn at this price
        self.to_refresh: list[Order] | None = None

    def match(self) -> Quote | None:
        """Returns the protected quote that stopped the order, if one did."""
        order, blocked_by = self.order, None
        self._find_exception()
        while order.unplaced and not order.ending:
            resting = self.next_resting()
            quote = self._next_quote() if self.protected else None
            if resting is not None and (quote is None or resting.level.rank >= min(quote.rank, self.excepted_from)):
                if self._passes_tick_test(resting.level.price):
                    self.meet(resting, 0)
            elif not self.met_undisplayed and (self.contra.discretionary or order.book.waiting is not None):
                self._meet_undisplayed(quote)
            elif quote is None:
                break
            elif not (self.may_route and routing.may_route_to(self.market, order, quote)):
                only_discretion = order.limit != AT_MARKET and quote.rank < self.contra.rank(order.limit)
                blocked_by = None if only_discretion else quote
                break
            elif self._passes_tick_test(quote.price):
                routing.route(self.market, order, quote)
                self.met_undisplayed = False
                if order.flags & WAITS_FOR_ANSWERS:
                    break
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
            detail = f"{blocked_by.venue.name} at {format_price(blocked_by.price)}"
            market.withdraw(order, self._why_stopped(), detail)
        elif order.is_immediate():
            market.withdraw(order, reasons.SWEEP_DONE if routing.is_sweeping(order) else reasons.NOT_FILLED_AT_ONCE)
        elif not order.unplaced or order.flags & WAITS_FOR_ANSWERS:
            return
        elif order.limit != AT_MARKET:
            reserve.rest(order)
        elif not order.away:
            market.withdraw(order, reasons.NO_LIQUIDITY)

    def next_resting(self) -> Slice | None:
        level = self.contra.best()
        first = level.first if level is not None and level.rank >= self.reach else None
        if first is not None and first.order.all_or_none:
            return undisplayed.first_that_fits(self.order, self.contra, self.reach)
        return first

    def can_fill(self, wanted: int) -> bool:
        """Could the book alone give the order this many shares now?"""
        market, order, reach, shares = self.market, self.order, self.reach, 0
        self._find_exception()
        if not 0 < wanted <= self.contra.shares:
            return not wanted
        quote = self._next_quote() if self.protected else None
        if quote is not None:
            reach = max(reach, min(quote.rank, self.excepted_from))
        floor, sells_short = short_sales.floor(order.book), short_sales.is_tested(market, order)
        whole_too = undisplayed.reaches_own_best(order, reach)
        level: Level | None = None
        resting: Slice | None = None
        while shares < wanted:
            resting = indexes.next_slice(order.book, self.contra, resting, wanted - shares if whole_too else 0)
            if resting is None:
                break
            if resting.level is not level:
                level = resting.level
                if level.rank < reach or (sells_short and (shares or level.price < floor)):
                    break  # after one price, a lower one would be a minus tick
                if self._is_stranded(level):
                    resting = level.last
                    continue
            other = resting.order
            if other.all_or_none and not undisplayed.fits(order, wanted - shares, resting, reach):
                pass
            elif self_trade.applies(order, other):
                if order.instructions & SELF_TRADE != CANCEL_OLDEST:
                    break
            elif not (other.owner.takes_delivery or (other.limit < floor and short_sales.is_tested(market, other))):
                shares += resting.shares
        return shares >= wanted

    def passes_at_destination(self) -> bool:
        """The tick test, at the quote of the venue that the order names."""
        for quote in self.contra.quotes:
            if quote.venue.name == self.order.extras.destination and quote.rank >= self.reach:
                return self._passes_tick_test(quote.price)
        return True

    def _meet_undisplayed(self, quote: Quote | None) -> None:
        """Before an order routes or rests, discretion and standing instructions may fill it."""
        market, order = self.market, self.order
        self.met_undisplayed = True
        if order.all_or_none or order.instructions & POST_ONLY:
            return
        if self.contra.discretionary and (quote is not None or order.limit != AT_MARKET):
            undisplayed.meet_discretion(market, order, abs(self.reach) if quote is None else quote.price)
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
            self.excepted_from = ANY_PRICE if bound is None else bound.rank

    def _next_quote(self) -> Quote | None:
        order, reach = self.order, self.reach
        if order.needs_slow_path and routing.is_sweeping(order):
            # Only a sweep that will post must clear the quotes at its limit.
            reach += order.is_immediate()
            quote = protection.best_quote(order.book, self.contra, order.order_type == order_types.FULL_SWEEP)
        else:
            quote = protection.best_quote(order.book, self.contra)
            if order.needs_slow_path and quote is not None and order.order_type == order_types.NOW:
                quote = routing.now_recipient(self.market, order, quote)
        return quote if quote is not None and quote.rank >= reach else None

    def _passes_tick_test(self, price: int) -> bool:
        market, order = self.market, self.order
        if not (order.needs_slow_path and short_sales.is_tested(market, order)) or price >= short_sales.floor(
            order.book
        ):
            return True
        if short_sales.is_repriced(market) and order.price != AT_MARKET:
            short_sales.reprice(market, order)
            self.reach = order.limit
        else:
            market.withdraw(order, reasons.SHORT_SALE, f"the last sale is {format_price(order.book.reference_price())}")
        return False

    def meet(self, resting: Slice, price: int) -> None:
        """Trade with a resting slice, at its own price unless one is given, or deal with what prevents that."""
        market, order, other = self.market, self.order, resting.order
        if self.protected and not other.all_or_none and self._is_stranded(resting.level):
            self._clear_stranded(resting)
        elif self_trade.applies(order, other):
            self_trade.prevent(market, order, other)
        elif (
            other.needs_slow_path
            and short_sales.is_tested(market, other)
            and other.limit < short_sales.floor(order.book)
        ):
            market.withdraw(other, reasons.SHORT_SALE, f"the last sale is {format_price(order.book.reference_price())}")
        elif other.owner.takes_delivery and order.time_in_force != FOK and not order.all_or_none:
            delivery.deliver(market, order, resting, price or self._price_of(resting))
            self._keep_displayed(other)
        else:
            self._trade(resting, price or self._price_of(resting))

    def _price_of(self, resting: Slice) -> int:
        return undisplayed.price_against(self.order, resting) if resting.order.all_or_none else resting.level.price

    def _trade(self, resting: Slice, price: int) -> None:
        order, shares = self.order, min(self.order.unplaced, resting.shares)
        exception = protection.exception_for(order.book, price, self.iso) if self.quoted else None
        if exception is not None and self.odd_lot:
            exception = reasons.ODD_LOT
        resting.order.take(resting, shares)
        tape.trade(self.market, order, resting.order, shares, price, exception)
        self._keep_displayed(resting.order)

    def _keep_displayed(self, other: Order) -> None:
        if other.display <= 0:
            return
        if self.market.rules.reserve_refresh != "after_incoming":
            reserve.refresh(self.market, other)
        elif self.to_refresh is None:
            self.to_refresh = [other]
        else:
            self.to_refresh.append(other)

    def _is_stranded(self, level: Level) -> bool:
        """A trade here would go through an away quote on the incoming order's own side, and the NBBO is not crossed."""
        excepted = not self.protected or self.excepted_from != NO_PRICE
        book = self.order.book
        return not excepted and protection.is_through(book, self.own, level.price) and not protection.is_crossed(book)

    def _clear_stranded(self, resting: Slice) -> None:
        market, other = self.market, resting.order
        if other.display != 0:
            other.remove_from_book()
            market.note(other, reasons.STRANDED)
            market.to_work.append(other)
        elif self.order.is_immediate():
            market.withdraw(self.order, reasons.WOULD_TRADE_THROUGH)
        else:
            market.withdraw(other, reasons.STRANDED)

    def _why_stopped(self) -> Reason:
        if self.next_resting() is not None:
            return reasons.WOULD_TRADE_THROUGH
        if self.order.is_immediate():
            return reasons.NOT_FILLED_AT_ONCE
        return reasons.NO_LIQUIDITY if self.order.limit == AT_MARKET else reasons.WOULD_LOCK
