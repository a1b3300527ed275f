"""Our own book. The records are asked only how many shares of an order rest and where: never in what order."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator

from exchange.book import Order
from exchange.commands import Cancel
from gateways.audit.tickets import LATEST, Lot, Moment, Ticket, Time, in_priority


class QueueSide:
    def __init__(self) -> None:
        self.ranks: list[int] = []  # best last
        self.tickets: dict[int, dict[int, Ticket]] = {}  # by rank, in the order that they came
        self.shown: dict[int, int] = {}
        self.beside: set[Ticket] = set()  # Phlx shows them a tick from where they rest

    def down_to(self, rank: int) -> Iterator[Ticket]:
        for each in self.ranks[bisect_left(self.ranks, rank) :]:
            yield from self.tickets[each].values()

    def best_shown(self, shares: int, beside_too: bool = True) -> int:
        """The best price that displays this many shares; 0 if none does."""
        best = next((rank for rank in reversed(self.ranks) if self.shown[rank] >= shares), None)
        ranks = [ticket.rank(ticket.shown_at) for ticket in self.beside if ticket.shown_at and beside_too]
        return abs(max(ranks if best is None else [best, *ranks], default=0))


class Queues:
    def __init__(self) -> None:
        self.sides: defaultdict[tuple[str, bool], QueueSide] = defaultdict(QueueSide)
        self.step = 0  # the count of commands
        self.next_report = 1
        self.began: Moment = (0, 0)  # when this command did
        self._moments = 0

    def begin_step(self) -> None:
        self.step += 1
        self.began = self.now().since

    def now(self) -> Time:
        self._moments += 1
        return Time((self.next_report, self._moments), (self.next_report, self._moments))

    def from_now_on(self) -> Time:
        """Some time in the rest of this command. `observe` closes the span."""
        return Time(self.now().since, (LATEST, LATEST))

    def add(self, ticket: Ticket, price: int, shares: int, shown: bool, time: Time) -> None:
        side, rank = self.sides[ticket.symbol, ticket.buys], ticket.rank(price)
        if rank not in side.tickets:
            insort(side.ranks, rank)
            side.tickets[rank], side.shown[rank] = {}, 0
        side.tickets[rank][ticket.id] = ticket
        side.shown[rank] += shares * shown
        ticket.price = price
        ticket.lots.append(Lot(shares, shown, time, self.step))

    def take(self, ticket: Ticket, lot: Lot, shares: int) -> None:
        side, rank, shares = self.sides[ticket.symbol, ticket.buys], ticket.rank(ticket.price), min(shares, lot.shares)
        lot.shares -= shares
        side.shown[rank] -= shares * lot.shown
        if not lot.shares:
            ticket.lots.remove(lot)
        if not ticket.lots:
            del side.tickets[rank][ticket.id]
            side.beside.discard(ticket)
        if not side.tickets[rank]:
            del side.tickets[rank], side.shown[rank], side.ranks[bisect_left(side.ranks, rank)]

    def remove(self, ticket: Ticket) -> None:
        for lot in list(ticket.lots):
            self.take(ticket, lot, lot.shares)
        ticket.shown_at = 0

    def lose_time(self, ticket: Ticket, time: Time) -> None:
        self.remove(ticket)
        ticket.kept, ticket.time = [], time

    def step_aside(self, ticket: Ticket) -> None:
        """It leaves the book, and keeps its times."""
        ticket.kept += [Lot(lot.shares, lot.shown, lot.time.blurred()) for lot in ticket.lots]
        ticket.time = ticket.time.blurred()
        self.remove(ticket)

    def reprice(self, ticket: Ticket, price: int) -> None:
        sizes = {shown: ticket.resting(shown) for shown in (True, False)}
        for lot in ticket.lots:
            lot.repriced = True
        self.lose_time(ticket, self.now())
        for shown, shares in sizes.items():
            if shares:
                self.add(ticket, price, shares, shown, ticket.time)

    def use_up(self, ticket: Ticket, shares: int) -> None:
        """A fill takes its foremost shares."""
        for lot in sorted(ticket.lots + ticket.kept, key=in_priority):
            taken = min(shares, lot.shares)
            shares -= taken
            if lot in ticket.kept:
                lot.shares -= taken
            elif taken:
                self.take(ticket, lot, taken)

    def resize(self, ticket: Ticket, price: int, shares: int, shown: bool) -> None:
        """More shares have the times that were kept, and then the order's. Fewer come off the newest."""
        excess = ticket.resting(shown) - shares
        for kept in ticket.kept:
            if excess < 0 < kept.shares and kept.shown == shown:
                self.add(ticket, price, min(kept.shares, -excess), shown, kept.time)
                excess = min(0, excess + kept.shares)
        if excess < 0:
            self.add(ticket, price, -excess, shown, ticket.time)
        for lot in ticket.lots[::-1]:
            if excess > 0 and lot.shown == shown:
                excess, taken = excess - lot.shares, excess
                self.take(ticket, lot, taken)

    def refresh(self, ticket: Ticket, shares: int) -> None:
        """The display gets a new time; the reserve keeps its own."""
        if ticket.lots:
            price, reserve = ticket.price, ticket.resting(True) + ticket.resting(False) - shares
            self.resize(ticket, price, 0, True)
            self.resize(ticket, price, max(0, reserve), False)
            self.add(ticket, price, shares, True, self.now())
        else:
            ticket.kept = [*(lot for lot in ticket.kept if not lot.shown), Lot(shares, True, self.now())]

    def observe(self, ticket: Ticket, order: Order | None) -> bool:
        """Read where the order rests, if it is open. Returns whether it has just come to be displayed at its price."""
        price, sizes, resting = 0, [0, 0], None if ticket.ended or order is None else order.slices
        while resting is not None:
            price = resting.level.price
            sizes[resting.shown] += resting.shares
            resting = resting.older
        if ticket.time.until[0] == LATEST:
            ticket.time = Time(ticket.time.since, self.now().until)
        if order is not None:
            ticket.flags, ticket.sessions = order.flags, order.sessions
            ticket.is_bounded = bool(order.bounds)
            ticket.is_leaving = bool(order.ending) or isinstance(order.pending, Cancel)
        if ticket.is_parked:
            self.step_aside(ticket)
        elif price != ticket.price and ticket.lots:
            self.lose_time(ticket, Time(ticket.time.since, self.now().until))
        grew = sum(sizes) > ticket.resting(True) + ticket.resting(False) and sizes[True] > ticket.resting(True)
        for shown in (True, False):
            self.resize(ticket, price, sizes[shown], shown)
        ticket.kept = ticket.kept if ticket.is_parked else []
        posting, before = None if order is None else order.posting, ticket.shown_at
        ticket.posting = "" if posting is None else posting.kind
        beside = max(0, posting.shown_at) if posting is not None and price and not ticket.all_or_none else 0
        ticket.shown_at = price if sizes[True] else beside
        if beside:
            self.sides[ticket.symbol, ticket.buys].beside.add(ticket)
        return bool(ticket.shown_at) and (grew or ticket.shown_at != before)
