"""Follows commands and their events, and hands each to the check that it concerns.

The audit keeps its own copy of each open order (a Ticket), of the queues and of the away quotes, built from the
commands. Each event is judged against that copy. After a command, the records are asked only where the orders that it
touched now rest.
"""

from collections.abc import Iterable

from exchange import commands, events
from exchange.book import Order
from exchange.commands import controls
from exchange.commands.faults import DropOrders
from exchange.events import Bulletin, Event, OrderView, Report
from exchange.market import Market
from exchange.model.flags import QUOTE
from exchange.model.terms import LATE
from exchange.model.timers import MILLISECOND
from exchange.orders import lookup
from exchange.snapshots.restore import restore
from exchange.snapshots.state import MarketState
from gateways.audit.away import AwayMarket
from gateways.audit.children import Child, Children
from gateways.audit.facilities import Facilities
from gateways.audit.findings import SHARES, Findings, Violation
from gateways.audit.ledger import Ledger
from gateways.audit.listing import Listing
from gateways.audit.priority import Priority
from gateways.audit.protection import CROSSES, Protection
from gateways.audit.queues import Queues
from gateways.audit.tickets import Ticket

Step = tuple[Market, commands.Command, list[Event]]

KEEPS_ITS_PLACE = (
    "child_declined",
    "child_timed_out",
    "refreshed",
    "refresh_put_off",
    "tracked",
    "directed_match",
    "route_timer",
)
OWN_PRIORITY = ("", "market_order_auction", "optimark", "special_offering")
MOVES_ANY_ORDER = (events.PhaseChanged, events.HaltChanged, events.DayBegan)


def audit(steps: Iterable[Step], start: MarketState | None = None) -> list[Violation]:
    auditor = Auditor(start)
    for step in steps:
        auditor.follow(*step)
    return auditor.findings.violations


class Auditor:
    def __init__(self, start: MarketState | None = None) -> None:
        self.findings, self.listing, self.away, self.queues = Findings(), Listing(), AwayMarket(), Queues()
        self.ledger = Ledger(self.findings, self.listing, self.queues)
        self.children = Children(self.findings, self.away)
        self.protection = Protection(self.findings, self.listing, self.away, self.queues)
        self.priority = Priority(self.findings, self.listing, self.queues)
        self.facilities = Facilities(self.findings, self.listing, self.queues)
        self.commands = self.trades = 0
        self._date = 0
        self._touched: dict[int, Ticket] = {}
        self._watched: dict[int, Ticket] = {}  # those that may move without an event
        self._quoted: dict[str, dict[int, Ticket]] = {}  # the sides of each session's quotes
        self._fills: list[tuple[Ticket, Report]] = []  # that await their trade
        self._delivered: Child | None = None
        if start is not None:
            self._start_from(start)

    def follow(self, market: Market, command: commands.Command, caused: list[Event]) -> None:
        """The market is as the command left it."""
        began_ns = self.findings.now_ns
        now_ns = command.now_ns if isinstance(command, commands.Tick) else began_ns
        self._begin(command)
        self.facilities.follow(command, caused)
        for event in caused:
            self._on_event(event, now_ns)
        self.findings.now_ns = now_ns
        for ticket, report in self._fills:
            self.findings.add(ticket, SHARES, f"a fill of {report.last_shares} belongs to no trade")
        self._fills.clear()
        if isinstance(command, commands.AwayFill):
            self.children.end_fill(command, market.error_account)
        self.children.end_deliveries(now_ns)
        self._look_at_the_book(market, command, caused, began_ns)
        self.away.release(now_ns)

    def _start_from(self, state: MarketState) -> None:
        self.findings.now_ns, self._date = state.now_ns, state.day.date
        self.listing.follow(state.setup)
        self.away.rules = self.listing.rules
        self.away.start_from(state)
        tickets, restored = self.ledger.open, restore(state)
        for order in restored.open_orders():
            tickets[order.id] = Ticket(OrderView(order), None, order.quantity, order.filled)
            if order.flags & QUOTE:
                self._quoted.setdefault(order.owner.session, {})[order.id] = tickets[order.id]
            if isinstance(order.pending, commands.Replace):
                self.ledger.pending[order.id] = order.pending.terms
        for book in restored.books.values():
            slices = [each for side in (book.bids, book.asks) for level in side.levels for each in level.queue()]
            if self.listing.rules.options:
                slices.sort(key=lambda each: each.order.priority)
            for each in slices:
                self.queues.step += 1
                self.queues.add(tickets[each.order.id], each.level.price, each.shares, each.shown)
        for ticket in tickets.values():
            self.queues.observe(ticket, _live(restored, ticket))
        self.children.start_from(state, tickets)
        self._watched = dict(tickets)
        if state.facilities is not None:
            self.facilities.start_from(state.facilities)

    def _begin(self, command: commands.Command) -> None:
        self.commands += 1
        self.queues.step += 1
        self._touched, self._delivered = dict(self._watched), None
        self.listing.follow(command)
        self.away.rules = self.listing.rules
        self.away.follow(command, self.findings.now_ns)
        self.ledger.follow(command)
        if isinstance(command, (commands.AwayFill, commands.AwayDone)):
            self.children.answer(command)
        elif isinstance(command, commands.DeliveryAnswer):
            child = self.children.live.get(command.child_id)
            if child is not None and child.contra is not None and child.contra.terms.session == command.session:
                self._delivered = child
                self.children.come_back(command.child_id)
        elif isinstance(command, DropOrders):
            self._drop(command)
        elif isinstance(command, commands.NewDay) and command.date != self._date:
            self._date = command.date
            self.children.executions.clear()

    def _drop(self, command: DropOrders) -> None:
        dropped = [t for t in self.ledger.open.values() if t.symbol == command.symbol and command.order_id in (0, t.id)]
        for number, child in list(self.children.live.items()):
            if any(ticket in dropped for ticket in child.sides()):
                self._touched |= {ticket.id: ticket for ticket in child.sides()}
                self.children.come_back(number)
        for ticket in dropped:
            ticket.ended, self._touched[ticket.id] = True, ticket

    def _on_event(self, event: Event, until_ns: int) -> None:
        if isinstance(event, (Report, events.Routed)):
            self.findings.now_ns = event.time_ns
            self.children.end_deliveries(event.time_ns)
        if isinstance(event, Report):
            self._on_report(event)
        elif isinstance(event, events.Trade):
            self._on_trade(event)
        elif isinstance(event, events.Routed):
            self._on_routed(event)
        elif isinstance(event, events.ErrorFill):
            self.children.book_error(event)
        elif isinstance(event, Bulletin):
            self.facilities.hear(event)
        elif isinstance(event, events.PhaseChanged) and event.phase == LATE:
            self.facilities.forget_openings()
        elif isinstance(event, events.Noted):
            ticket, code = self._ticket(event.order), event.why.reason.code
            if code == "child_timed_out":
                self.children.time_out(ticket, event.why.detail, until_ns)
            elif code == "refreshed":
                self.queues.refresh(ticket, int(event.why.detail))
            if code not in KEEPS_ITS_PLACE or (self.listing.rules.options and code.startswith("child")):
                self.queues.remove(ticket)

    def _ticket(self, order: OrderView) -> Ticket:
        self.protection.note_if_crossed(order.symbol)
        ticket = self._touched[order.id] = self.ledger.ticket(order)
        return ticket

    def _on_report(self, report: Report) -> None:
        self.protection.note_if_crossed(report.order.symbol)
        ticket = self._touched[report.order.id] = self.ledger.record(report)
        if report.kind == events.FILL and report.venue and self.facilities.participation is not None:
            self.facilities.credit(ticket, report)
        elif report.kind == events.FILL and report.venue:
            self.children.credit(ticket, report.last_shares, report.last_price)
        elif report.kind == events.FILL and not ticket.extras.legs:
            self._fills.append((ticket, report))

    def _on_trade(self, trade: events.Trade) -> None:
        self.trades += 1
        fills, self._fills = self._fills[-2:], self._fills[:-2]
        found = {(ticket.id, ticket.buys, report.last_shares, report.last_price) for ticket, report in fills}
        if found != {(o.id, o is trade.buyer, trade.shares, trade.price) for o in (trade.buyer, trade.seller)}:
            self.findings.add(self._ticket(trade.buyer), SHARES, f"trade {trade.id} differs from its two fills")
            return
        incoming, resting = fills[0][0], fills[1][0]
        delivered, self._delivered = self._delivered, None
        if delivered is not None and delivered.sides() == [incoming, resting]:
            return  # judged when it was matched
        claim = "" if trade.exception is None else trade.exception.code
        self.protection.check_trade(incoming, resting, trade.price, claim, trade.kind)
        self.facilities.check_trade(trade, incoming, resting)
        if not trade.kind:
            self.priority.check_match(incoming, resting, trade.shares, trade.price)
        for ticket in (incoming, resting):
            if trade.kind in CROSSES:
                self.priority.check_cross(ticket, trade.shares, trade.price)
            elif trade.kind not in OWN_PRIORITY:
                self.priority.check_auction(ticket, trade.price)

    def _on_routed(self, routed: events.Routed) -> None:
        rules = self.listing.rules
        parent, contra = self._ticket(routed.parent), None if routed.contra is None else self._ticket(routed.contra)
        timeout_ms = rules.child_timeout_ms if contra is None else rules.delivery_timeout_ms
        due_ns = routed.time_ns + (self.facilities.period_ms(routed, parent) or timeout_ms) * MILLISECOND
        if contra is not None:
            self.protection.check_trade(parent, contra, routed.price, routed.exception, "")
            self.priority.check_match(parent, contra, routed.quantity, routed.price)
        elif routed.reason.code != "to_primary":  # a child for the primary's opening does not take its quote
            self.away.take(routed.venue, parent.symbol, parent.buys, routed.quantity, routed.price, routed.time_ns)
        self.children.send(routed.child_id, Child(parent, routed.venue, routed.quantity, due_ns, contra))

    def _look_at_the_book(self, market: Market, command: commands.Command, caused: list[Event], began_ns: int) -> None:
        tickets, touched = self.ledger.open, self._touched
        if isinstance(command, (commands.Quotes, commands.CancelQuotes)):
            quoted = [order for order in market.participants[command.session].open.values() if order.flags & QUOTE]
            touched |= self._quoted.get(command.session, {})
            self._quoted[command.session] = {order.id: self.ledger.ticket(OrderView(order)) for order in quoted}
            touched |= self._quoted[command.session]
        if isinstance(command, controls.CorporateAction) or any(isinstance(e, MOVES_ANY_ORDER) for e in caused):
            touched |= tickets
        displayed = [ticket for ticket in touched.values() if self.queues.observe(ticket, _live(market, ticket))]
        for ticket in displayed:
            self.protection.check_display(ticket, began_ns)
        self.protection.end_step()
        self.priority.end_step()
        self.facilities.end_step()
        for ticket in touched.values():
            self.ledger.check_whereabouts(ticket, _live(market, ticket))
        self._watched = {number: ticket for number, ticket in touched.items() if self._may_move_unreported(ticket)}

    def _may_move_unreported(self, ticket: Ticket) -> bool:
        waits = not ticket.lots and (self.listing.rules.options or ticket.extras.effective_ns > 0)
        searches = ticket.extras.order_type == "SRCH"
        follows = self.listing.rules.short_sale_test == "reprice" and self.listing.is_tick_tested(ticket)
        return ticket.leaves > 0 and (waits or searches or follows or ticket.posted or ticket.away > 0)


def _live(market: Market, ticket: Ticket) -> Order | None:
    return lookup.open_order(market, ticket.terms.session, ticket.id)
