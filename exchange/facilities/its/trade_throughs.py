"""Complaints of trade-throughs, and their remedies (Rule 7.56(b), (c))."""

from exchange.commands.controls import Ruling
from exchange.commands.facilities import Remedy, TradeThroughComplaint
from exchange.facilities.facility import announce
from exchange.facilities.its import commitments, markets, reasons
from exchange.facilities.state import Case, ItsState
from exchange.facilities.vocabulary import VENUE_PREFIX
from exchange.market import Market
from exchange.model import timers
from exchange.model.facility_rules import ItsRules
from exchange.model.prices import format_price
from exchange.model.reasons import REASONS, Reason, Refusal
from exchange.model.timers import MILLISECOND, SECOND
from exchange.operations import day, erroneous
from exchange.orders import lookup

# A case's status
EXCUSED = "excused"
VOID = "void"
ELECTING = "electing"
SATISFIED = "satisfied"
CORRECTED = "corrected"
UNREMEDIED = "unremedied"
LIABLE = "liable"


class Complaints:
    def __init__(self, market: Market, rules: ItsRules, state: ItsState) -> None:
        self.market = market
        self.rules = rules
        self.state = state

    def hear(self, venue: str, complaint: TradeThroughComplaint) -> None:
        """It covers the latest trades at that price: all that one order made."""
        market, state, symbol = self.market, self.state, complaint.symbol
        found = [
            c for c in state.trade_throughs if c.venue == venue and c.symbol == symbol and c.price == complaint.price
        ]
        found = [c for c in found if c.time_ns == found[-1].time_ns and c.session == found[-1].session]
        if not found:
            markets.wire(market, venue, "ANS", symbol, "NONE", Refusal(reasons.NO_TRADE_THROUGH))
            return
        state.last_case += 1
        for case in found:
            case.number, case.complained_ns = state.last_case, market.now_ns
        state.trade_throughs = [case for case in state.trade_throughs if not case.number]
        state.cases += found
        first = found[0]
        excuse = first.excuse or ("" if self._is_in_time(first, complaint.first_after_s) else reasons.TOO_LATE.code)
        if excuse:
            for case in found:
                case.status, case.excuse = EXCUSED, excuse
            origin = first.session[len(VENUE_PREFIX) :] if excuse == reasons.NOT_OURS.code else ""
            markets.wire(market, venue, "ANS", symbol, "EXCEPTION", Refusal(REASONS[excuse], origin))
            return
        markets.wire(market, venue, "ANS", symbol, "VALID", Refusal(reasons.VALID))
        due_ns = market.now_ns + self.rules.election_ms * MILLISECOND
        for case in found:
            case.status, case.due_ns = VOID if case.both_principal else ELECTING, due_ns
            if case.both_principal:
                self._amend(case, False, reasons.VOID)
        if any(case.status == ELECTING for case in found):
            market.timers.start(due_ns, timers.FACILITY, timers.ITS, symbol)
            quote = f"{'OFFER' if first.bought else 'BID'} {first.quote_shares} {format_price(first.quote_price)}"
            headline = f"TT {venue}/{symbol} {format_price(first.price)} {quote} CASE {first.number}"
            announce(market, first.session, headline, Refusal(reasons.ELECT))

    def elect(self, remedy: Remedy) -> Refusal | None:
        cases = self._electing(remedy.case)
        if not cases or cases[0].session != remedy.sender or cases[0].symbol != remedy.symbol:
            return Refusal(reasons.NO_CASE)
        if not (remedy.satisfy or cases[0].trade_id):
            return Refusal(reasons.NEEDS_CONTRA)
        self._remedy(cases, remedy.satisfy)
        return None

    def on_timer(self) -> None:
        """A member that has not chosen has the price corrected, where that is ours to do."""
        for case in self.state.cases:
            if case.status == ELECTING and case.due_ns <= self.market.now_ns:
                self._remedy(self._electing(case.number), not case.trade_id)

    def note_sale(self, symbol: str, price: int, ours: bool) -> None:
        """The loss basis price: (c)(2). After a complaint in the last hour, it is our next opening's."""
        market = self.market
        for case in self.state.cases:
            if case.status != UNREMEDIED or case.symbol != symbol or market.now_ns < case.due_ns:
                continue
            if ours or case.complained_ns >= market.day.midnight_ns:
                loss = case.quote_price - price if case.bought else price - case.quote_price
                case.status, case.owed = LIABLE, str(max(0, loss) * case.quote_shares)
                why = Refusal(reasons.LIABLE, f"${format_price(int(case.owed))}")
                announce(market, case.session, f"ANS {case.venue}/{symbol} CASE {case.number}", why)
                markets.wire(market, case.venue, "ANS", symbol, "LIABLE", why)

    def send(self, complaint: TradeThroughComplaint) -> Refusal | None:
        """Send a member's complaint that another market has traded through its order."""
        for sale in reversed(self.state.grievances):
            same = sale.venue == complaint.venue and sale.symbol == complaint.symbol and sale.price == complaint.price
            if not same or complaint.sender not in sale.sessions:
                continue
            if self.market.now_ns > sale.time_ns + self.rules.complaint_ms * MILLISECOND:
                return Refusal(reasons.TOO_LATE)
            self.state.grievances.remove(sale)
            quote = f"{'BID' if sale.bid else 'OFFER'} {sale.quote_shares} {format_price(sale.quote_price)}"
            words = f"{format_price(sale.price)} {quote}"
            markets.wire(self.market, sale.venue, "TT", sale.symbol, words, Refusal(reasons.COMPLAINED))
            return None
        return Refusal(reasons.NO_TRADE_THROUGH)

    def _electing(self, number: int) -> list[Case]:
        return [case for case in self.state.cases if case.number == number and case.status == ELECTING]

    def _is_in_time(self, case: Case, first_after_s: int) -> bool:
        """(b)(3)(G)."""
        limit_ns, first_ns = self.rules.complaint_ms * MILLISECOND, first_after_s * SECOND
        if not case.trade_id and 0 < first_ns <= limit_ns:
            limit_ns = first_ns + self.rules.third_market_ms * MILLISECOND
        return self.market.now_ns <= case.time_ns + limit_ns

    def _remedy(self, cases: list[Case], satisfy: bool) -> None:
        market, first = self.market, cases[0]
        tardy = market.now_ns > first.time_ns + self.rules.block_effort_ms * MILLISECOND
        price = first.price if satisfy and first.block_size and tardy else first.quote_price  # (b)(2)(B)
        owner, book = market.participants[first.session], market.books[first.symbol]
        sent = satisfy and commitments.send_on_behalf(
            market, self.rules, owner, book, first.venue, first.bought, first.quote_shares, price, reasons.SATISFIES
        )
        for case in cases:
            if not sent and not self._amend(case, True, reasons.CORRECTED):
                case.status = UNREMEDIED if case is first else EXCUSED
                case.due_ns = self._loss_basis_ns(case)
                continue
            case.status = SATISFIED if sent else CORRECTED
            # Satisfying leaves the initiator's customer at the worse price; correcting, the other side's.
            if case.agency if sent else case.contra_agency:
                case.owed = str(abs(case.price - price) * case.shares)
        owed = sum([int(case.owed) for case in cases])
        if owed:
            why = Refusal(reasons.DIFFERENCE, f"${format_price(owed)}")
            announce(market, first.session, f"ANS {first.venue}/{first.symbol} CASE {first.number}", why)

    def _amend(self, case: Case, stands: bool, reason: Reason) -> bool:
        """False if the trade is not ours to change, or is gone."""
        market = self.market
        trade = lookup.trade_numbered(market, case.trade_id) if case.trade_id else None
        if trade is None or not trade.shares:
            return False
        better = min(trade.price, case.quote_price) if case.bought else max(trade.price, case.quote_price)
        erroneous.rule(
            market, Ruling(trade.id, trade.shares if stands else 0, better if stands else trade.price, True), reason
        )
        return True

    def _loss_basis_ns(self, case: Case) -> int:
        market, due_ns = self.market, case.complained_ns + self.rules.loss_basis_ms * MILLISECOND
        if market.day.always_open or due_ns < day.time_of(market, market.rules.core_closes):
            return due_ns
        return market.day.end_ns
