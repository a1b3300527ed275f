"""The Pre-Opening Application for our own opening or reopening (Rule 7.55(b)(7), (8)).

An opening far from the previous close is first notified to the other markets, with a price range, and then waits.
Their responses become held orders. When the wait ends, `holds` prices the auction again, and either notifies a new
range, offers a second look, or makes the opening trade and reports each market's part in it.
"""

from exchange.auctions import call, daily
from exchange.auctions.call import Interest
from exchange.book import Book, Order, selection
from exchange.commands import Extras, NewOrder
from exchange.commands.facilities import Indication, Response
from exchange.facilities import intake
from exchange.facilities.facility import announce
from exchange.facilities.its import allocation, markets, reasons, tables
from exchange.facilities.state import ItsState, Opening
from exchange.facilities.vocabulary import RESPONSE, VENUE_PREFIX
from exchange.market import Market
from exchange.matching import eligibility, tape
from exchange.model import reasons as shared
from exchange.model import terms as t
from exchange.model import timers
from exchange.model.facility_rules import ItsRules
from exchange.model.prices import format_price
from exchange.model.reasons import Reason, Refusal
from exchange.operations import halts
from exchange.orders import entry
from exchange.rulebooks.arca import auctions


class Openings:
    def __init__(self, market: Market, rules: ItsRules, state: ItsState) -> None:
        self.market = market
        self.rules = rules
        self.state = state

    def indicate(self, command: Indication) -> Refusal | None:
        """A market maker's own notification."""
        market, low, high = self.market, command.low, command.high
        book = market.books[command.symbol]
        if not book.is_made_by(market.participants[command.sender]):
            return Refusal(reasons.MAKERS_ONLY)
        reopens = market.phase == t.CORE and book.halted and not book.opening_delayed
        if not (book.halted if market.phase == t.CORE else market.phase in (t.QUEUING, t.EARLY)):
            return Refusal(reasons.ALREADY_OPEN)
        if not high:
            if book.symbol not in self.state.openings:
                return Refusal(reasons.NO_NOTIFICATION)
            self._notify(book, command.sender, 0, 0, reasons.CANCELLATION)
            return None
        if low % book.tick(low) or high % book.tick(high):
            return Refusal(reasons.BAD_RANGE, "it is not on the tick")
        if command.on_tape or reopens:
            self._notify(book, command.sender, low, high, reasons.TAPE_INDICATION)
        elif high - low > tables.price_range(self.rules, book):
            return Refusal(reasons.BAD_RANGE, f"wider than {format_price(tables.price_range(self.rules, book))}")
        elif low < book.previous_close < high:
            return Refusal(reasons.BAD_RANGE, "it straddles the previous close")
        else:
            again = book.symbol in self.state.openings
            self._notify(book, command.sender, low, high, reasons.ADDITIONAL if again else reasons.NOTIFIED)
        return None

    def respond(self, venue: str, response: Response) -> Refusal | None:
        market, opening = self.market, self.state.openings.get(response.symbol)
        book, owner = market.books[response.symbol], market.participants[response.sender]
        if opening is None:
            return Refusal(reasons.NO_NOTIFICATION)
        if not response.confirms and markets.is_open(book, venue) and not self.rules.accept_open_markets:
            return Refusal(reasons.OPEN_MARKET)
        for each in response.obligations:
            if each.shares % book.round_lot:
                return Refusal(reasons.ROUND_LOTS)
            if each.price % book.tick(each.price):
                return Refusal(shared.OFF_TICK, format_price(book.tick(each.price)))
        opening.unconfirmed = [name for name in opening.unconfirmed if name != venue]
        if response.confirms:
            return None
        for order in self._obligations(book):
            if order.owner is owner:
                market.withdraw(order, reasons.SUPERSEDED)
        for each in response.obligations:
            name, side = f"RES {market.last_order_id + 1}", t.BUY if each.buys else t.SELL
            terms = NewOrder(owner.session, name, book.symbol, side, each.shares, each.price)
            terms.extras = Extras(RESPONSE, capacity=t.PRINCIPAL if each.principal else t.AGENCY)
            intake.hold(market, entry.enter_for(market, owner, book, terms), reasons.OBLIGED)
        if venue not in opening.responders:
            opening.responders.append(venue)
        return None

    def note_opened(self, venue: str, symbol: str) -> None:
        """A market that opens after it has responded must confirm its response: (8)(B)(ii)."""
        opening = self.state.openings.get(symbol)
        if opening is not None and venue in opening.responders and venue not in opening.unconfirmed:
            opening.unconfirmed.append(venue)

    def holds(self, book: Book, reopening: bool) -> bool:
        """The book would open now. If it need not wait, and has been indicated, this makes the opening trade."""
        market, opening = self.market, self.state.openings.get(book.symbol)
        if opening is not None and market.now_ns < opening.due_ns:
            return True
        for order in self._obligations(book) if opening is not None and not self.rules.accept_open_markets else []:
            if opening is not None and markets.venue_of(market, order.owner.session) in opening.unconfirmed:
                market.withdraw(order, reasons.OPEN_MARKET)
        interests = self._interests(book, reopening)
        if reopening:
            price = call.best_match(market, book, interests, book.reference_price()).price
        else:
            price = auctions.indicated_price(market, book, interests, opening is not None)
        if price and (self._renotifies(book, price, reopening) or self._looks_again(book, interests, price)):
            return True
        if opening is not None:
            if price:
                allocation.ration(self.rules, interests, price, book.round_lot)
            self._open(book, opening, interests, price, tape.REOPENING if reopening else tape.MARKET_ORDER_AUCTION)
        return False

    def before_reopening(self) -> None:
        """A symbol that has been indicated keeps a halt of its own until its wait is over."""
        market = self.market
        for symbol, opening in list(self.state.openings.items()):
            book = market.books[symbol]
            if market.phase != t.CORE or not book.halted or market.is_halted(book) or book.opening_missed:
                continue
            if self.holds(book, True):
                opening.resumes, market.halts[symbol] = True, reasons.WAITS.sentence
                continue
            for order in selection.parked(book):  # so that no second auction follows ours
                if eligibility.is_due(market, order):
                    order.unpark()
                    market.to_work.append(order)

    def on_timer(self, book: Book) -> None:
        market, opening = self.market, self.state.openings.get(book.symbol)
        if opening is None or market.now_ns < opening.due_ns or market.phase != t.CORE:
            return
        if book.opening_delayed:
            auctions.open_late(market, book)
        elif opening.resumes:
            opening.resumes = False
            halts.resume(market, book.symbol)

    def drop_overtaken(self) -> None:
        """Those whose book has opened some other way, or will not open today."""
        market = self.market
        for symbol, opening in list(self.state.openings.items()):
            book = market.books[symbol]
            if not (book.halted if market.phase == t.CORE else market.phase in (t.QUEUING, t.EARLY)):
                self._open(book, opening, [], 0, "")
                if opening.resumes and symbol in market.halts:
                    halts.resume(market, symbol)

    def _renotifies(self, book: Book, price: int, reopening: bool) -> bool:
        opening, close = self.state.openings.get(book.symbol), book.previous_close
        maker, in_force = "" if opening is None else opening.maker, opening is not None and opening.high > 0
        if (opening is not None and opening.low <= price <= opening.high) or not self.market.venues:
            return False
        if reopening or (close and abs(price - close) > tables.price_change(self.rules, book)):
            low, high = tables.range_around(self.rules, book, price)
            reason = reasons.NOTIFIED if opening is None else reasons.ADDITIONAL
            self._notify(book, maker, low, high, reasons.TAPE_INDICATION if reopening else reason)
            return True
        if in_force:
            self._notify(book, maker, 0, 0, reasons.CANCELLATION)
        return in_force

    def _looks_again(self, book: Book, interests: list[Interest], price: int) -> bool:
        """Each market gets one second look, at the best price that it has shown as principal."""
        opening, sent = self.state.openings.get(book.symbol), False
        volume = call.match_at(interests, price).shares
        for buys in (True, False):
            if opening is None or allocation.agency_shares(interests, buys, price) < volume:
                continue
            for each in call.in_priority(interests, buys, price):
                venue, limit = markets.venue_of(self.market, each.order.owner.session), each.limit
                better = allocation.is_responding_principal(each) and limit not in (t.AT_MARKET, price)
                if better and venue not in opening.second_looks:
                    wanted = sum([other.shares for other in call.in_priority(interests, not buys, limit)])
                    shares = wanted - allocation.agency_shares(interests, buys, limit)
                    if shares > 0:
                        opening.second_looks.append(venue)
                        words = f"{'BUY' if buys else 'SELL'} {shares} {format_price(limit)}"
                        markets.wire(self.market, venue, "2ND", book.symbol, words, Refusal(reasons.SECOND_LOOK))
                        self._wait(book, opening, self.rules.later_wait_ms)
                        sent = True
        return sent

    def _notify(self, book: Book, maker: str, low: int, high: int, reason: Reason) -> None:
        market, first = self.market, book.symbol not in self.state.openings
        opening = self.state.openings.setdefault(book.symbol, Opening(maker))
        opening.maker, opening.low, opening.high = maker, low, high
        whole_wait = first or reason is reasons.TAPE_INDICATION
        self._wait(book, opening, self.rules.first_wait_ms if whole_wait else self.rules.later_wait_ms)
        kind, words = ("IND", f"{format_price(low)}-{format_price(high)}") if high else ("CXL", "")
        for venue in market.venues:
            markets.wire(market, venue, kind, book.symbol, words, Refusal(reason, maker and f"from {maker}"))
        announce(market, "", f"{kind} {self.rules.market_code}/{book.symbol} {words}".rstrip(), Refusal(reason))
        for order in selection.parked(book):
            market.note(order, reasons.WAITS, f"{kind} {words}".rstrip())

    def _wait(self, book: Book, opening: Opening, wait_ms: int) -> None:
        opening.due_ns = max(opening.due_ns, self.market.now_ns + wait_ms * timers.MILLISECOND)
        self.market.timers.start(opening.due_ns, timers.FACILITY, timers.ITS, book.symbol)

    def _obligations(self, book: Book) -> list[Order]:
        return [order for order in selection.held(book, RESPONSE) if not order.extras.destination]

    def _interests(self, book: Book, reopening: bool) -> list[Interest]:
        market, theirs = self.market, call.interest_of(self.market, self._obligations(book))
        if reopening:
            orders = daily.for_the_reopening(market, book) or [o for o in selection.resting(book) if o.joins_auctions()]
            return call.interest_of(market, orders) + theirs
        for interest in theirs:
            interest.tier = 1  # as a core order that came at the same time: (8)(B)(iv)
        return auctions.core_interest(market, book) + theirs

    def _open(self, book: Book, opening: Opening, interests: list[Interest], price: int, kind: str) -> None:
        market, obligations = self.market, self._obligations(book)
        del self.state.openings[book.symbol]
        if price:
            call.execute(market, interests, price, kind)
        for venue in opening.responders:  # (8)(C)
            theirs = [order for order in obligations if order.owner.session == VENUE_PREFIX + venue]
            bought, sold = [sum([order.filled for order in theirs if order.buys == buys]) for buys in (True, False)]
            missed = sum([o.leaves for o in theirs if not price or Interest(o, o.price).accepts(price)])
            words = f"{format_price(price)} BOUGHT {bought} SOLD {sold}" if price else "NONE"
            why = Refusal(reasons.LEFT_OUT, f"{missed} shares") if missed else Refusal(reasons.PARTICIPATED)
            markets.wire(market, venue, "RPT", book.symbol, words, why)
        for order in obligations:
            if order.outcome == t.NEW:
                market.withdraw(order, reasons.LEFT_OUT)
