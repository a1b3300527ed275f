"""ITS, OptiMark and the offerings, judged from the commands and from what the tape and the other markets were told."""

from collections import Counter

from exchange import commands
from exchange.commands.facilities import ApproveDistribution, ApproveOffering, Participation
from exchange.events import Bulletin, Declined, Event, Report, Routed, Trade
from exchange.facilities.state import FacilitiesState
from exchange.facilities.vocabulary import DISTRIBUTION, PROFILES, RESPONSE, SPECIAL_OFFERING, VENUE_PREFIX
from exchange.matching import tape
from exchange.model.prices import format_price
from exchange.model.timers import MILLISECOND, SECOND
from gateways.audit.findings import ITS, OFFERING, OPTIMARK, PRIORITY, Findings, Violation
from gateways.audit.listing import Listing
from gateways.audit.queues import Queues
from gateways.audit.tickets import Lot, Ticket

COMMITMENTS = ("committed", "satisfies", "shipped", "block")
CYCLE_GAP_NS = 90 * SECOND


class Facilities:
    def __init__(self, findings: Findings, listing: Listing, queues: Queues) -> None:
        self.findings, self.listing, self.queues = findings, listing, queues
        self.participation: Participation | None = None  # if that is the command in hand
        self._reported: Counter[bool] = Counter()  # its shares that are not placed yet, by whether bought
        self._opens_ns: dict[str, int] = {}  # the earliest, for each symbol that has been indicated
        self._cycle_ns: dict[str, int] = {}
        self._approved: dict[str, ApproveOffering | ApproveDistribution] = {}
        self._sold: Counter[str] = Counter()
        self._minimum_ends_ns: dict[str, int] = {}
        self._passed: dict[Lot, tuple[int, Violation]] = {}  # with the shares that it may be left with

    def start_from(self, state: FacilitiesState) -> None:
        self._opens_ns = {symbol: opening.due_ns for symbol, opening in state.its.openings.items()}
        self._cycle_ns = dict(state.optimark.last_ns)
        for symbol, offering in state.offerings.offerings.items():
            self._approved[symbol], self._sold[symbol] = offering.terms, offering.sold
            self._minimum_ends_ns[symbol] = offering.minimum_ends_ns
        for symbol, distribution in state.offerings.distributions.items():
            self._approved[symbol], self._sold[symbol] = distribution.terms, distribution.sold

    def follow(self, command: commands.Command, caused: list[Event]) -> None:
        self.participation = None
        if isinstance(command, Participation):
            self.participation, self._reported = command, Counter({True: command.bought, False: command.sold})
        elif isinstance(command, ApproveOffering | ApproveDistribution) and Declined not in map(type, caused):
            self._approved[command.symbol], self._sold[command.symbol] = command, 0

    def hear(self, bulletin: Bulletin) -> None:
        rules, code, words = self.listing.rules, bulletin.why.reason.code, bulletin.headline.split()
        if rules.offerings is not None and code == "offering_effective":
            terms = self._approved.get(words[3])
            waits = isinstance(terms, ApproveOffering) and not terms.no_minimum
            self._minimum_ends_ns[words[3]] = bulletin.time_ns + waits * rules.offerings.minimum_ms * MILLISECOND
        elif rules.its is not None and not bulletin.to and words[0] in ("IND", "CXL"):
            symbol, whole = words[1].partition("/")[2], code in ("notified", "tape_indication")
            wait_ns = (rules.its.first_wait_ms if whole else rules.its.later_wait_ms) * MILLISECOND
            self._opens_ns[symbol] = max(self._opens_ns.get(symbol, 0), bulletin.time_ns + wait_ns)

    def forget_openings(self) -> None:
        """The core session is over."""
        self._opens_ns.clear()

    def period_ms(self, routed: Routed, parent: Ticket) -> int:
        """A commitment's time to be answered in, or 0 for another child."""
        rules = self.listing.rules.its
        if rules is None or routed.reason.code not in COMMITMENTS:
            return 0
        if routed.quantity % self.listing.round_lot(parent.symbol):
            self.findings.add(parent, ITS, f"a commitment for {routed.quantity} is not in round lots")
        return (parent.extras.period_s or rules.long_commitment_s) * 1000

    def credit(self, ticket: Ticket, report: Report) -> None:
        """A fill in another market's opening."""
        told = self.participation
        self._reported[ticket.buys] -= report.last_shares
        theirs = told is not None and (told.sender, told.price) == (VENUE_PREFIX + report.venue, report.last_price)
        if not theirs or ticket.extras.order_type != RESPONSE or self._reported[ticket.buys] < 0:
            self.findings.add(ticket, ITS, f"a fill of {report.last_shares} is in no report of participation")

    def check_trade(self, trade: Trade, first: Ticket, second: Ticket) -> None:
        if trade.kind == tape.OPTIMARK:
            self._check_match(trade, first, second)
        elif trade.kind in (tape.SPECIAL_OFFERING, tape.DISTRIBUTION):
            self._check_sale(trade, *((first, second) if first.buys else (second, first)))
        elif (
            trade.kind in (tape.MARKET_ORDER_AUCTION, tape.REOPENING)
            and not trade.extended_hours
            and trade.time_ns < self._opens_ns.get(first.symbol, 0)
        ):
            self.findings.add(first, ITS, "it opened before the wait after a pre-opening notification was over")
        elif {first.extras.order_type, second.extras.order_type} & {*PROFILES, SPECIAL_OFFERING}:
            self.findings.add(first, PRIORITY, "an order that a facility holds traded in the regular market")

    def end_step(self) -> None:
        self.findings.violations += [found for lot, (may_stay, found) in self._passed.items() if lot.shares > may_stay]
        self._passed.clear()

    def _check_match(self, trade: Trade, first: Ticket, second: Ticket) -> None:
        rules, symbol, lot = self.listing.rules.optimark, first.symbol, self.listing.round_lot(first.symbol)
        users = [ticket for ticket in (first, second) if ticket.extras.order_type in PROFILES]
        if rules is None or not users:
            self.findings.add(first, OPTIMARK, "a cycle's trade has no profile")
            return
        if 0 < trade.time_ns - self._cycle_ns.get(symbol, 0) < CYCLE_GAP_NS:
            self.findings.add(first, OPTIMARK, "two cycles are less than 90 seconds apart")
        self._cycle_ns[symbol] = trade.time_ns
        if trade.shares % lot or (len(users) == 2 and trade.shares < rules.least_shares):
            self.findings.add(first, OPTIMARK, f"a match of {trade.shares} is too small, or not in round lots")
        for user in users:
            size = max(trade.shares, rules.least_shares)
            satisfied = not user.extras.profile or any(
                level and least <= size and trade.shares <= most and user.rank(price) >= user.rank(trade.price)
                for least, most, price, level in user.extras.profile
            )
            if not satisfied or trade.shares < user.extras.minimum:
                self.findings.add(user, OPTIMARK, f"{trade.shares} at {format_price(trade.price)} does not satisfy it")
        for ticket in (first, second):
            self._pass_better(ticket, trade.price, PRIORITY, lot - 1)
        # A cycle takes round lots, so it can step over the odd remainder of a display to reach the reserve.
        shown = second.resting(True) >= trade.shares
        self.queues.resize(second, second.price, max(0, second.resting(shown) - trade.shares), shown)

    def _check_sale(self, trade: Trade, buyer: Ticket, seller: Ticket) -> None:
        symbol, terms = seller.symbol, self._approved.get(seller.symbol)
        self._sold[symbol] += trade.shares
        if isinstance(terms, ApproveDistribution) and trade.kind == tape.DISTRIBUTION:
            fits = seller.extras.order_type == DISTRIBUTION and seller.terms.session in (terms.session, *terms.parties)
            fits = fits and self._sold[symbol] <= terms.shares
        elif isinstance(terms, ApproveOffering) and trade.kind == tape.SPECIAL_OFFERING:
            fits = (seller.terms.session, trade.price) == (terms.session, terms.price)
            fits = fits and self._sold[symbol] <= terms.shares + terms.over_allotment
            if trade.time_ns < self._minimum_ends_ns.get(symbol, 0) and buyer.terms.session not in terms.allotments:
                self.findings.add(buyer, OFFERING, "filled in the minimum period, with no firm allotment")
            self._pass_better(seller, trade.price, OFFERING, 0)
        else:
            fits = False
        if not fits:
            self.findings.add(seller, OFFERING, f"{trade.shares} at {format_price(trade.price)} was not approved")

    def _pass_better(self, filled: Ticket, price: int, rule: str, may_stay: int) -> None:
        for other in self.queues.sides[filled.symbol, filled.buys].down_to(filled.rank(price) + 1):
            detail = f"passed over at {format_price(other.price)} when {filled} traded at {format_price(price)}"
            for lot in other.lots if other is not filled and not other.all_or_none else []:
                self._passed.setdefault(lot, (may_stay, Violation(self.findings.now_ns, str(other), rule, detail)))
