"""Our own book. The records are asked only how many shares of an order rest and where: never in what order."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator

from exchange.book import Order
from gateways.audit.tickets import Lot, Ticket


class QueueSide:
    def __init__(self) -> None:
        self.ranks: list[int] = []  # best last
        self.tickets: dict[int, dict[int, Ticket]] = {}  # by rank, in the order that they came
        self.shown: dict[int, int] = {}
        self.beside: set[Ticket] = set()  # Phlx shows them a tick from where they rest

    def down_to(self, rank: int) -> Iterator[Ticket]:
        for each in self.ranks[bisect_left(self.ranks, rank) :]:
            yield from self.tickets[each].values()

    def best_shown(self, shares: int) -> int:
        """The best price that displays this many shares; 0 if none does."""
        best = next((rank for rank in reversed(self.ranks) if self.shown[rank] >= shares), None)
        ranks = [ticket.rank(ticket.shown_at) for ticket in self.beside if ticket.shown_at]
        return abs(max(ranks if best is None else [best, *ranks], default=0))


class Queues:
    def __init__(self) -> None:
        self.sides: defaultdict[tuple[str, bool], QueueSide] = defaultdict(QueueSide)
        self.step = 0

    def add(self, ticket: Ticket, price: int, shares: int, shown: bool) -> None:
        side, rank = self.sides[ticket.symbol, ticket.buys], ticket.rank(price)
        if rank not in side.tickets:
            insort(side.ranks, rank)
            side.tickets[rank], side.shown[rank] = {}, 0
        side.tickets[rank][ticket.id] = ticket
        side.shown[rank] += shares * shown
        ticket.price = price
        # An order that Phlx held short of its limit may have kept its first time.
        ticket.lots.append(Lot(shares, shown, 0 if ticket.posted else self.step, self.step))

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
        """It has lost its place."""
        for lot in list(ticket.lots):
            self.take(ticket, lot, lot.shares)
        ticket.shown_at = 0

    def resize(self, ticket: Ticket, price: int, shares: int, shown: bool) -> None:
        """More shares go to the back. Fewer come off the newest, so that a smaller size keeps its time."""
        excess = ticket.resting(shown) - shares
        if excess < 0:
            self.add(ticket, price, -excess, shown)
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
            self.add(ticket, price, shares, True)

    def observe(self, ticket: Ticket, order: Order | None) -> bool:
        """Read where the order rests, if it is open. Returns whether it has just come to be displayed at its price."""
        price, sizes, resting = 0, [0, 0], None if ticket.ended or order is None else order.slices
        while resting is not None:
            price = resting.level.price
            sizes[resting.shown] += resting.shares
            resting = resting.older
        if price != ticket.price:
            self.remove(ticket)
        grew = sum(sizes) > ticket.resting(True) + ticket.resting(False) and sizes[True] > ticket.resting(True)
        for shown in (True, False):
            self.resize(ticket, price, sizes[shown], shown)
        posting, before = None if order is None else order.posting, ticket.shown_at
        ticket.posted = posting is not None
        beside = max(0, posting.shown_at) if posting is not None and price and not ticket.all_or_none else 0
        ticket.shown_at = price if sizes[True] else beside
        if beside:
            self.sides[ticket.symbol, ticket.buys].beside.add(ticket)
        return bool(ticket.shown_at) and (grew or ticket.shown_at != before)
