"""One cycle: profiles from the users, the book and the away quotes; then the orders that result (Rule 7.48)."""

from exchange.book import Book, Order, selection
from exchange.facilities.optimark import entry, grid, reasons
from exchange.facilities.optimark.grid import Pairing, Profile
from exchange.facilities.optimark.matching import BOTH_FULL, Cycle
from exchange.facilities.vocabulary import EXEMPT_PROFILE, FULL, PROFILES
from exchange.market import Market
from exchange.matching import reserve, tape
from exchange.model import terms as t
from exchange.model.facility_rules import OptimarkRules
from exchange.model.prices import format_price
from exchange.model.venues import Quote
from exchange.nms import protection, routing


class Call:
    def __init__(self, market: Market, rules: OptimarkRules, book: Book) -> None:
        self.market = market
        self.rules = rules
        self.book = book
        self.orders: dict[Profile, Order] = {}
        self.shown: dict[Profile, bool] = {}  # the book's profiles
        self.quotes: dict[Profile, Quote] = {}

    def run(self) -> None:
        market, book = self.market, self.book
        users = [order for order in selection.held(book, *PROFILES) if not (order.pending or order.ending)]
        bid, offer = protection.national_best(book, book.bids), protection.national_best(book, book.asks)
        if 0 < bid <= offer:
            self._run_midpoint([order for order in users if order.price == t.AT_MARKET], (bid + offer) // 2)
        profiles = [self._of_user(order, 0) for order in users if order.price != t.AT_MARKET]
        if profiles:
            self._execute(Cycle(book, profiles + self._of_book() + self._of_quotes(), self.rules.least_shares))
        for order in dict.fromkeys([self.orders[profile] for profile in self.shown]):
            if order.display > 0 and order.outcome == t.NEW:
                reserve.refresh(market, order)

    def _run_midpoint(self, orders: list[Order], midpoint: int) -> None:
        cycle = Cycle(self.book, [self._of_user(order, midpoint) for order in orders], self.rules.least_shares)
        cycle.on_ticks = False
        self._execute(cycle)

    def _of_user(self, order: Order, midpoint: int) -> Profile:
        principal = order.extras.capacity == t.PRINCIPAL and order.order_type != EXEMPT_PROFILE
        if order.owner.makes_markets:
            principal = order.extras.capacity != t.AGENCY
        principal = principal and not entry.is_sponsored(self.market, order.owner)
        profile = self._of_order(order, order.unplaced, grid.PRINCIPAL if principal else grid.AGENCY, order.id)
        profile.minimum = order.extras.minimum
        side = self.book.side(order.buys)
        for least, most, price, satisfaction in order.extras.profile or (
            (0, order.quantity, midpoint or order.price, FULL),
        ):
            if satisfaction and (not midpoint or side.rank(price) >= side.rank(midpoint)):
                # The smallest row also stands for the round lots that only the book and the quotes can give.
                profile.add(0 if least <= self.rules.least_shares else least, most, midpoint or price, satisfaction)
        return profile

    def _of_book(self) -> list[Profile]:
        """7.39(a): working orders too. An order's displayed shares make one profile, and its hidden shares another."""
        parts: dict[tuple[Order, bool], int] = {}
        for level in self.book.bids.levels + self.book.asks.levels:
            for resting in level.queue():
                parts[resting.order, resting.shown] = parts.get((resting.order, resting.shown), 0) + resting.shares
        for (order, shown), shares in parts.items():
            profile = self._of_order(order, shares, grid.BOOK, len(self.shown))
            profile.price = order.limit
            profile.minimum = shares if order.all_or_none else 0
            profile.protects = 0 if order.all_or_none else self.book.round_lot
            if not order.owner.takes_delivery and order.pending is None:
                profile.add(0, shares, order.reach(), FULL)
            self.shown[profile] = shown
        return list(self.shown)

    def _of_quotes(self) -> list[Profile]:
        for side in (self.book.bids, self.book.asks):
            for quote in side.quotes:
                is_protected = protection.is_protected(self.book, quote)
                # 7.45(a)(6): any quote that ITS can reach, though it be manual.
                by_its = self.market.rules.its is not None and not quote.venue.self_help
                if quote.available and (is_protected or by_its):
                    profile = Profile(side.buys, quote.available, grid.QUOTE, len(self.quotes))
                    profile.price, profile.protects = quote.price, int(is_protected)
                    if quote.venue.connected:
                        profile.add(0, quote.available, quote.price, FULL)
                    self.quotes[profile] = quote
        return list(self.quotes)

    def _of_order(self, order: Order, shares: int, category: int, time: int) -> Profile:
        profile = Profile(order.buys, shares, category, time)
        profile.short, profile.firm = order.side == t.SELL_SHORT, order.owner.firm
        profile.avoids_own_firm = bool(order.instructions & t.SELF_TRADE)
        profile.stays = order.owner.no_routing_agreement or bool(order.instructions & t.DO_NOT_ROUTE)
        self.orders[profile] = order
        return profile

    def _execute(self, cycle: Cycle) -> None:
        for pairing in cycle.run():
            user, other = (pairing.buyer, pairing.seller) if pairing.buyer.is_user else (pairing.seller, pairing.buyer)
            order, shares, price = self.orders[user], pairing.shares, pairing.price
            if other in self.quotes:
                self._note(order, pairing)
                quote = self.quotes[other]
                routing.send(self.market, order, quote.venue.name, shares, quote.price, False, reasons.SENT_AWAY)
                continue
            contra = self.orders[other]
            if other.is_user:
                self._note(contra, pairing)
            elif contra.slices is None:
                continue  # an earlier match has taken the order off the book: 7.48(b)
            else:
                contra.take_part(shares, self.shown[other])
            self._note(order, pairing)
            exception = protection.exception_for(self.book, price, False)
            tape.trade(self.market, order, contra, shares, price, exception, tape.OPTIMARK)

    def _note(self, order: Order, pairing: Pairing) -> None:
        detail = f"{pairing.shares} at {format_price(pairing.price)}"
        if pairing.mutual == BOTH_FULL:
            self.market.note(order, reasons.FULLY_SATISFIED, detail)
        else:  # thousandths times thousandths are millionths, as a price is
            self.market.note(order, reasons.MUTUALLY_SATISFIED, f"{detail}, for {format_price(pairing.mutual)}")
