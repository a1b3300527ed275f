"""Where ITS meets the rest of the market."""

from exchange import events
from exchange.book import Book, Order
from exchange.commands import AwayQuote, AwayQuotes, AwayTrade, Command, NewOrder, Replace, facilities, quotes_in
from exchange.commands.controls import Halt
from exchange.events import DayBegan, Event, Report, Trade
from exchange.facilities.facility import Facility, announce, decline
from exchange.facilities.its import commitments, locks, markets, reasons, responses, trade_throughs, watch
from exchange.facilities.its.opening import Openings
from exchange.facilities.state import ItsState
from exchange.facilities.vocabulary import COMMITMENT, RESPONSE
from exchange.market import Market
from exchange.matching import tape
from exchange.model import reasons as shared
from exchange.model.facility_rules import ItsRules
from exchange.model.reasons import Refusal
from exchange.model.terms import BUY
from exchange.orders import entry


class InboundOnly(Facility):
    """NSX Rule 11.11(c)(1): an ITS order is an IOC in round lots."""

    def __init__(self, rules: ItsRules) -> None:
        self.rules = rules

    def take(self, market: Market, command: Command) -> bool:
        if isinstance(command, NewOrder) and markets.venue_of(market, command.session):
            commitments.receive(market, self.rules, command)
            return True
        return False


class Its(Facility):
    def __init__(self, market: Market, rules: ItsRules, state: ItsState) -> None:
        self.rules = rules
        self.state = state
        self.openings = Openings(market, rules, state)
        self.watch = watch.Watch(market, rules, state)
        self.complaints = trade_throughs.Complaints(market, rules, state)
        self._quoted = 0  # our bid or offer when the order in hand came
        books, owners = market.books, market.participants
        state.openings = {symbol: opening for symbol, opening in state.openings.items() if symbol in books}
        state.away_openings = [each for each in state.away_openings if each.symbol in books]
        state.trade_throughs = [
            case for case in state.trade_throughs if case.symbol in books and case.session in owners
        ]
        state.cases = [case for case in state.cases if case.symbol in books and case.session in owners]

    def take(self, market: Market, command: Command) -> bool:
        self._quoted = 0
        if isinstance(command, NewOrder):
            return self._take_order(market, command)
        if isinstance(command, Replace):
            self._note_quote(market, command.terms)
        elif isinstance(command, AwayQuote | AwayQuotes):
            for quote in quotes_in(command):
                self._away_quote(market, quote)
        elif isinstance(command, AwayTrade):
            self.watch.note_away_trade(command)
            self.complaints.note_sale(command.symbol, command.price, False)
        elif isinstance(command, Halt) and command.symbol in self.state.openings:
            self.state.openings[command.symbol].resumes = False
        elif isinstance(command, facilities.Relief):
            others = [venue for venue in self.state.relieved if venue != command.venue]
            self.state.relieved = [*others, command.venue] if command.on else others
            return True
        elif isinstance(command, facilities.Wire):
            venue = markets.venue_of(market, command.sender)
            if command.symbol not in market.books:
                decline(market, Refusal(shared.UNKNOWN_SYMBOL, command.symbol))
            else:
                decline(
                    market, self._from_market(market, venue, command) if venue else self._from_member(market, command)
                )
            return True
        return False

    def review(self, market: Market, caused: list[Event]) -> None:
        trades: list[Trade] = []
        for event in caused:
            if isinstance(event, Trade):
                trades.append(event)
                if tape.is_last_sale(event.kind, event.exception):
                    self.complaints.note_sale(event.symbol, event.price, True)
            elif isinstance(event, Report):
                if event.kind == events.FILL and event.venue and event.order.order_type == COMMITMENT:
                    self.watch.note_away_fill(event)
            elif isinstance(event, DayBegan):
                self._forget_yesterday()
        if trades:
            self.watch.note_trades(trades, self._quoted)
        self.openings.drop_overtaken()
        for opening in self.state.away_openings if caused else []:
            responses.revise(market, opening)

    def on_timer(self, market: Market, symbol: str) -> None:
        self.openings.on_timer(market.books[symbol])
        self.complaints.on_timer()

    def binds(self, market: Market, order: Order) -> Refusal | None:
        return Refusal(reasons.IRREVOCABLE) if order.order_type == COMMITMENT else None

    def reason_for_ending(self, order: Order, why: Refusal) -> Refusal:
        unfilled = why.reason is shared.NOT_FILLED_AT_ONCE and order.order_type == COMMITMENT and not order.ending
        return Refusal(reasons.NOT_AVAILABLE) if unfilled else why

    def holds_opening(self, market: Market, book: Book) -> bool:
        return self.openings.holds(book, False)

    def before_reopening(self, market: Market) -> None:
        self.openings.before_reopening()

    def before_cross(self, market: Market, taker: Order) -> None:
        self.watch.before_cross(taker)

    def _take_order(self, market: Market, terms: NewOrder) -> bool:
        order_type = "" if terms.extras is None else terms.extras.order_type
        self._note_quote(market, terms)
        if markets.venue_of(market, terms.session):
            commitments.receive(market, self.rules, terms)
        elif order_type == COMMITMENT:
            commitments.send_for_member(market, self.rules, terms)
        elif order_type == RESPONSE:
            responses.enter(market, self.state, terms)
        elif (why := responses.bars(market, self.state, terms)) is not None:
            entry.reject(market, terms, why)
        else:
            return False
        return True

    def _note_quote(self, market: Market, terms: NewOrder) -> None:
        if terms.symbol in market.books:
            self._quoted = watch.our_quote(market.books[terms.symbol], terms.side != BUY)

    def _away_quote(self, market: Market, quote: AwayQuote) -> None:
        self.watch.note_quote(quote)
        if quote.size and not markets.is_open(market.books[quote.symbol], quote.venue):
            self.openings.note_opened(quote.venue, quote.symbol)
            responses.opened(self.state, quote.venue, quote.symbol)

    def _from_market(self, market: Market, venue: str, wire: facilities.Wire) -> Refusal | None:
        if isinstance(wire, facilities.Response):
            return self.openings.respond(venue, wire)
        if isinstance(wire, facilities.Participation):
            return responses.reported(market, self.state, venue, wire)
        if isinstance(wire, facilities.Indication):
            responses.notified(market, self.state, venue, wire)
        elif isinstance(wire, facilities.TradeThroughComplaint):
            self.complaints.hear(venue, wire)
        elif isinstance(wire, facilities.LockComplaint):
            locks.hear(market, self.rules, self.state, venue, wire)
        elif not isinstance(wire, facilities.Remark):
            return Refusal(shared.UNSUPPORTED, "only a member sends that")
        elif wire.kind == "2ND":
            headline = f"2ND {venue}/{wire.symbol} {wire.text}"
            responses.tell_makers(market, wire.symbol, headline, Refusal(reasons.SECOND_LOOK))
        else:
            for there, symbol, session in self.state.complainants:
                if there == venue and symbol == wire.symbol:
                    announce(market, session, f"{wire.kind} {venue}/{symbol} {wire.text}", Refusal(reasons.PASSED_ON))
        return None

    def _from_member(self, market: Market, wire: facilities.Wire) -> Refusal | None:
        if isinstance(wire, facilities.Indication):
            return self.openings.indicate(wire)
        if isinstance(wire, facilities.Remedy):
            return self.complaints.elect(wire)
        if isinstance(wire, facilities.TradeThroughComplaint):
            return self.complaints.send(wire) or self._remember(wire.venue, wire)
        if isinstance(wire, facilities.LockComplaint):
            return locks.send(market, self.state, wire) or self._remember(wire.venue, wire)
        if not isinstance(wire, facilities.Remark) or wire.kind != "MIT":
            return Refusal(shared.UNSUPPORTED, "only another market sends that")
        if (wire.venue, wire.symbol, wire.sender) not in self.state.complainants:
            return Refusal(reasons.NO_TRADE_THROUGH)
        markets.wire(market, wire.venue, wire.kind, wire.symbol, wire.text, Refusal(reasons.PASSED_ON))  # 7.56(c)(3)
        return None

    def _remember(self, venue: str, complaint: facilities.Wire) -> Refusal | None:
        if (venue, complaint.symbol, complaint.sender) not in self.state.complainants:
            self.state.complainants.append((venue, complaint.symbol, complaint.sender))
        return None

    def _forget_yesterday(self) -> None:
        state = self.state
        state.cases = [
            case for case in state.cases if case.status in (trade_throughs.ELECTING, trade_throughs.UNREMEDIED)
        ]
        state.away_openings, state.trade_throughs, state.grievances, state.complainants = [], [], [], []
