"""Shares that are away: each comes back, fills its parent, or goes to the error account."""

from collections import Counter
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from exchange.commands import AwayDone, AwayFill
from exchange.events import ErrorFill
from exchange.model import timers
from exchange.snapshots.state import MarketState
from gateways.audit.away import AwayMarket
from gateways.audit.findings import OVERFILL, SHARES, Findings
from gateways.audit.queues import Queues
from gateways.audit.tickets import Ticket

MOST_DECLINES = 3


@dataclass
class Child:
    parent: Ticket
    venue: str
    leaves: int
    due_ns: int
    contra: Ticket | None = None  # of an order delivery
    price: int = -1  # not known for one that was sent before the retained journal
    has_fills: bool = False

    def __str__(self) -> str:
        return f"{self.leaves} from {self.venue}"

    def sides(self) -> list[Ticket]:
        return [self.parent] if self.contra is None else [self.parent, self.contra]


class Children:
    def __init__(self, findings: Findings, away: AwayMarket, queues: Queues) -> None:
        self.findings, self.away, self.queues = findings, away, queues
        self.live: dict[int, Child] = {}
        self.executions: set[tuple[str, str]] = set()  # today's
        self.error_account: Counter[str] = Counter()
        self.refused: Child | None = None  # by this command, for the third time or more
        self._declines: WeakKeyDictionary[Ticket, Counter[tuple[str, int]]] = WeakKeyDictionary()
        self._unplaced = 0  # of this command's fill
        self._owed: tuple[Ticket | None, int, int] = (None, 0, 0)  # the parent that may have it: shares and price

    def start_from(self, state: MarketState, tickets: dict[int, Ticket]) -> None:
        due = {child: due_ns for due_ns, kind, child, _ in state.timers if kind == timers.CHILD_TIMEOUT}
        for c in state.children:
            if not c.timed_out:
                self.send(c.id, Child(tickets[c.parent], c.venue, c.leaves, due[c.id], tickets.get(c.contra)))
        self.executions = {(venue.name, each) for venue in state.venues for each in venue.executions}
        self.error_account.update({symbol: int(held) for symbol, (held, _) in state.error_account.items()})

    def send(self, child_id: int, child: Child) -> None:
        self.live[child_id], last = child, self.refused
        if last is not None and (last.parent, last.venue, last.price) == (child.parent, child.venue, child.price):
            self.findings.add(child.parent, SHARES, f"another child went to {child.venue}, which has declined three")
        for ticket in child.sides():
            ticket.away += child.leaves
            if ticket.away > ticket.leaves:
                self.findings.add(ticket, OVERFILL, f"{ticket.away} shares are away, of {ticket.leaves} that are open")

    def come_back(self, child_id: int, shares: int = 0) -> None:
        """All of it, unless shares are given."""
        child = self.live[child_id]
        shares = shares or child.leaves
        child.leaves -= shares
        self.away.note_heard(child_id)
        for ticket in child.sides():
            time = self.queues.from_now_on()
            ticket.time = time._replace(since=ticket.time.since) if ticket.is_parked else time
            ticket.away -= shares
        if not child.leaves:
            del self.live[child_id]

    def answer(self, command: AwayFill | AwayDone) -> None:
        if isinstance(command, AwayFill):
            execution = (command.venue, f"{command.child_id} {command.execution}")
            if execution in self.executions:
                return
            self.executions.add(execution)
            self._unplaced = command.shares
        if is_unreadable := isinstance(command, AwayDone) and command.unreadable:
            self.away.note_unreadable(command.venue, self.findings.now_ns)
        child = self.live.get(command.child_id)
        if child is not None and child.venue == command.venue:
            if not is_unreadable:
                self.away.note_answer(child.venue, self.findings.now_ns)
            self._count_decline(child, isinstance(command, AwayDone))
            if isinstance(command, AwayFill):
                self._owed = (child.parent, min(command.shares, child.leaves), command.price)
            self.come_back(command.child_id, self._owed[1])

    def _count_decline(self, child: Child, is_done: bool) -> None:
        declines = self._declines.setdefault(child.parent, Counter())
        if not is_done:
            child.has_fills = True
            self._declines[child.parent] = Counter({key: n for key, n in declines.items() if key[0] != child.venue})
        elif not child.has_fills:
            declines[child.venue, child.price] += 1
            self.refused = child if declines[child.venue, child.price] >= MOST_DECLINES else None

    def time_out(self, parent: Ticket, what: str, until_ns: int) -> None:
        due = [(c.due_ns, number) for number, c in self.live.items() if c.parent is parent and what == str(c)]
        if not due or min(due)[0] > until_ns:
            self.findings.add(parent, SHARES, "shares came back from a child that was neither answered nor overdue")
            return
        due_ns, number = min(due)
        self.findings.now_ns = max(self.findings.now_ns, due_ns)
        self.away.note_timeout(self.live[number].venue, due_ns)
        self.come_back(number)

    def end_deliveries(self, now_ns: int) -> None:
        for number in [n for n, child in self.live.items() if child.contra is not None and child.due_ns <= now_ns]:
            self.come_back(number)

    def credit(self, ticket: Ticket, shares: int, price: int) -> None:
        if self._owed != (ticket, shares, price):
            self.findings.add(ticket, SHARES, f"an away fill of {shares} matches no venue's fill of a child of its own")
        self._unplaced -= shares
        self._owed = (None, 0, 0)

    def book_error(self, fill: ErrorFill) -> None:
        if fill.reason.code not in ("beyond_response", "fault"):  # no AwayFill comes with those
            self._unplaced -= abs(fill.shares)
        self.error_account[fill.symbol] += fill.shares

    def end_fill(self, fill: AwayFill, booked: dict[str, tuple[int, int]]) -> None:
        name = self._owed[0] or f"child {fill.child_id}"
        if self._unplaced:
            placed = fill.shares - self._unplaced
            detail = f"{fill.venue} filled {fill.shares}; the client and the error account got {placed}"
            self.findings.add(name, SHARES, detail)
        for symbol in booked.keys() | self.error_account.keys():
            held = booked.get(symbol, (0, 0))[0]
            if held != self.error_account[symbol]:
                detail = f"the error account holds {held} {symbol}, and its fills make {self.error_account[symbol]}"
                self.findings.add(name, SHARES, detail)
                self.error_account[symbol] = held
        self._unplaced, self._owed = 0, (None, 0, 0)
