"""Where offerings and distributions meet the rest of the market."""

from exchange import events
from exchange.book import Order, selection
from exchange.commands import AwayTrade, Command, Cross, NewOrder, Quotes, Replace
from exchange.commands.facilities import ApproveDistribution, ApproveOffering, EndSale
from exchange.events import AmendRejected, DayBegan, Event, QuotesTaken, Report, Trade
from exchange.facilities.facility import Facility, decline
from exchange.facilities.offerings import approval, distributions, reasons, special
from exchange.facilities.state import Offering, OfferingsState
from exchange.facilities.vocabulary import DISTRIBUTION, SPECIAL_OFFERING
from exchange.market import Market
from exchange.matching import tape
from exchange.model.facility_rules import OfferingRules
from exchange.model.reasons import Refusal
from exchange.model.terms import BUY, SELL
from exchange.orders import entry


class Offerings(Facility):
    def __init__(self, market: Market, rules: OfferingRules, state: OfferingsState) -> None:
        self.rules = rules
        self.state = state
        books, owners = market.books, market.participants
        state.offerings = {s: o for s, o in state.offerings.items() if s in books and o.terms.session in owners}
        state.distributions = {s: d for s, d in state.distributions.items() if s in books and d.terms.session in owners}

    def take(self, market: Market, command: Command) -> bool:
        if isinstance(command, NewOrder):
            return self._take_order(market, command)
        if isinstance(command, Cross):
            return self._take_cross(market, command)
        if isinstance(command, Replace):
            return self._bars_replace(market, command)
        if isinstance(command, Quotes):
            return self._bars_quotes(market, command)
        if isinstance(command, ApproveOffering | ApproveDistribution | EndSale):
            why = approval.objection(market, self.rules, self.state, command)
            decline(market, why)
            if why is None:
                self._operate(market, command)
            return True
        if isinstance(command, AwayTrade) and command.symbol in self.state.distributions:
            distributions.note_sale(self.state.distributions[command.symbol], command.price)
        return False

    def review(self, market: Market, caused: list[Event]) -> None:
        state = self.state
        for event in caused:
            if isinstance(event, Report):
                self._note_report(market, event)
            elif isinstance(event, Trade) and event.symbol in state.distributions:
                if (
                    tape.is_last_sale(event.kind, event.exception)
                    and event.shares >= market.books[event.symbol].round_lot
                ):
                    distributions.note_sale(state.distributions[event.symbol], event.price)
            elif isinstance(event, DayBegan):
                since_ns = market.now_ns - self.rules.successive_days * approval.DAY_NS
                state.ended = [ended for ended in state.ended if ended[3] > since_ns]
        for offering in list(state.offerings.values()):
            if offering.order:
                special.work(market, state, offering)

    def on_timer(self, market: Market, symbol: str) -> None:
        """Firm allotments that nobody took up in the minimum period lapse. The review then allocates."""
        offering = self.state.offerings.get(symbol)
        if offering is not None and 0 < offering.minimum_ends_ns <= market.now_ns:
            waiting = selection.held(market.books[symbol], SPECIAL_OFFERING)
            for session, shares in list(offering.allotments.items()):
                asked = sum([order.unplaced for order in waiting if order.buys and order.owner.session == session])
                offering.allotments[session] = min(shares, asked)

    def binds(self, market: Market, order: Order) -> Refusal | None:
        return Refusal(reasons.NO_WITHDRAWAL) if order.order_type == SPECIAL_OFFERING and not order.buys else None

    def _operate(self, market: Market, command: ApproveOffering | ApproveDistribution | EndSale) -> None:
        state, symbol = self.state, command.symbol
        if isinstance(command, ApproveOffering):
            state.offerings[symbol] = Offering(command, dict(command.allotments), command.stabilizes)
        elif isinstance(command, ApproveDistribution):
            state.distributions[symbol] = distributions.begin(market.books[symbol], command)
            for session in dict.fromkeys([command.session, *command.parties]):
                for order in selection.owned_by(market.participants[session], symbol, BUY):
                    terms = NewOrder(session, "", symbol, BUY, order.leaves, order.price, account=order.account)
                    terms.extras = order.extras
                    if (why := self._bars(market, terms)) is not None:
                        market.withdraw(order, why.reason, why.detail)
        elif command.what == "distribution":
            distributions.end(market, state, state.distributions[symbol])
        elif command.what == "stabilizing":
            special.end_stabilizing(market, state.offerings[symbol])
        else:
            special.end(market, state, state.offerings[symbol])

    def _note_report(self, market: Market, report: Report) -> None:
        order, symbol = report.order, report.order.symbol
        offering = self.state.offerings.get(symbol)
        if symbol in self.state.distributions:
            distributions.note_report(market, self.state, self.state.distributions[symbol], report)
        elif offering is not None and order.buys and report.kind == events.FILL:
            offering.bought += report.last_shares * special.is_offeror(offering, order.session, order.account)

    def _bars(self, market: Market, terms: NewOrder) -> Refusal | None:
        if terms.symbol in self.state.offerings:
            return special.bars(self.state.offerings[terms.symbol], terms.session, terms.account, terms.side == BUY)
        if terms.symbol in self.state.distributions:
            return distributions.bars(market, self.state.distributions[terms.symbol], terms)
        return None

    def _take_order(self, market: Market, terms: NewOrder) -> bool:
        if terms.extras is not None and terms.extras.order_type == SPECIAL_OFFERING:
            special.enter(market, self.rules, self.state, terms)
            return True
        why = self._bars(market, terms)
        if why is not None:
            entry.reject(market, terms, why)
        return why is not None

    def _take_cross(self, market: Market, cross: Cross) -> bool:
        why: Refusal | None = None
        for side in cross.sides:
            if side.extras is not None and side.extras.order_type == DISTRIBUTION:
                distributions.cross(market, self.state.distributions.get(side.symbol), cross)
                return True
            why = why or self._bars(market, side)
        if why is not None:
            for side in cross.sides:
                entry.reject(market, side, why)
        return why is not None

    def _bars_replace(self, market: Market, request: Replace) -> bool:
        terms, name = request.terms, request.original_id
        owner, why = market.participants[terms.session], self._bars(market, terms)
        order = owner.named.get(name) if name else owner.open.get(request.order_id)
        if why is None or order is None or order.id not in owner.open:
            return False
        market.events.append(AmendRejected(terms.session, terms.client_id, name, True, order.id, order.status(), why))
        return True

    def _bars_quotes(self, market: Market, quotes: Quotes) -> bool:
        for quote in quotes.entries:
            for side, size, price in ((BUY, quote.bid_size, quote.bid), (SELL, quote.ask_size, quote.ask)):
                why = (
                    self._bars(market, NewOrder(quotes.session, "", quote.symbol, side, size, price)) if size else None
                )
                if why is not None:
                    market.events.append(QuotesTaken(quotes.session, why))
                    return True
        return False
