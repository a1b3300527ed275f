"""Where offerings and distributions meet the rest of the market."""

from collections.abc import Iterable

from exchange import events
from exchange.book import Order, Participant, selection
from exchange.commands import Command, Cross, NewOrder
from exchange.commands.facilities import ApproveDistribution, ApproveOffering, EndSale
from exchange.events import DayBegan, Event, Report
from exchange.facilities.facility import Facility, decline
from exchange.facilities.offerings import approval, distributions, reasons, special
from exchange.facilities.state import Distribution, Offering, OfferingsState
from exchange.facilities.vocabulary import DISTRIBUTION, SPECIAL_OFFERING
from exchange.market import Market
from exchange.model.facility_rules import OfferingRules
from exchange.model.reasons import Refusal
from exchange.model.terms import BUY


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
        if isinstance(command, ApproveOffering | ApproveDistribution | EndSale):
            why = approval.objection(market, self.rules, self.state, command)
            decline(market, why)
            if why is None:
                self._operate(market, command)
            return True
        return False

    def review(self, market: Market, caused: list[Event]) -> None:
        state = self.state
        for event in caused:
            if isinstance(event, Report):
                self._note_report(market, event)
            elif isinstance(event, DayBegan):
                since_ns = market.now_ns - self.rules.successive_days * approval.DAY_NS
                state.ended = [ended for ended in state.ended if ended[3] > since_ns]
        for offering in list(state.offerings.values()):
            if offering.order:
                special.work(market, state, offering)
        for symbol, distribution in state.distributions.items():  # each sale moves the most that its maker may bid
            if market.books[symbol].is_made_by(owner := market.participants[distribution.terms.session]):
                self._cancel_barred(market, symbol, [owner])

    def on_timer(self, market: Market, symbol: str) -> None:
        """Firm allotments that nobody took up in the minimum period lapse. The review then allocates."""
        offering = self.state.offerings.get(symbol)
        if offering is not None and 0 < offering.minimum_ends_ns <= market.now_ns:
            waiting = selection.held(market.books[symbol], SPECIAL_OFFERING)
            for session, shares in list(offering.allotments.items()):
                asked = sum([order.unplaced for order in waiting if order.buys and order.owner.session == session])
                offering.allotments[session] = min(shares, asked)

    def bars(self, market: Market, order: Order) -> Refusal | None:
        symbol = order.book.symbol
        if symbol in self.state.offerings and order.order_type != SPECIAL_OFFERING:
            return special.bars(market, self.state.offerings[symbol], order)
        if symbol in self.state.distributions:
            return distributions.bars(market, self.state.distributions[symbol].terms, order)
        return None

    def binds(self, market: Market, order: Order) -> Refusal | None:
        return Refusal(reasons.NO_WITHDRAWAL) if order.order_type == SPECIAL_OFFERING and not order.buys else None

    def _operate(self, market: Market, command: ApproveOffering | ApproveDistribution | EndSale) -> None:
        state, symbol = self.state, command.symbol
        if isinstance(command, ApproveOffering):
            state.offerings[symbol] = Offering(command, dict(command.allotments), command.stabilizes)
        elif isinstance(command, ApproveDistribution):
            state.distributions[symbol] = Distribution(command)
            self._cancel_barred(market, symbol, market.participants.values())
        elif command.what == "distribution":
            distributions.end(market, state, state.distributions[symbol])
        elif command.what == "stabilizing":
            special.end_stabilizing(market, state.offerings[symbol])
            self._cancel_barred(market, symbol, market.participants.values())
        else:
            special.end(market, state, state.offerings[symbol])

    def _cancel_barred(self, market: Market, symbol: str, owners: Iterable[Participant]) -> None:
        """A ban holds for the bids that were entered before it too."""
        for order in [order for owner in owners for order in selection.owned_by(owner, symbol, BUY)]:
            if not order.ending and (why := self.bars(market, order)) is not None:
                market.withdraw(order, why.reason, why.detail)

    def _note_report(self, market: Market, report: Report) -> None:
        order, symbol = report.order, report.order.symbol
        offering = self.state.offerings.get(symbol)
        if symbol in self.state.distributions:
            distributions.note_report(market, self.state, self.state.distributions[symbol], report)
        elif offering is not None and order.buys and report.kind == events.FILL:
            offering.bought += report.last_shares * special.is_offeror(market, offering, order.as_command())

    def _take_order(self, market: Market, terms: NewOrder) -> bool:
        if terms.extras is None or terms.extras.order_type != SPECIAL_OFFERING:
            return False
        special.enter(market, self.rules, self.state, terms)
        if terms.side is not BUY and terms.symbol in self.state.offerings:
            self._cancel_barred(market, terms.symbol, market.participants.values())
        return True

    def _take_cross(self, market: Market, cross: Cross) -> bool:
        for side in cross.sides:
            if side.extras is not None and side.extras.order_type == DISTRIBUTION:
                distributions.cross(market, self.state.distributions.get(side.symbol), cross)
                return True
        return False
