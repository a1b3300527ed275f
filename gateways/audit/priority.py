"""Who should have traded first.

An order can leave the book during a command with no event, so one counts as passed over only if the same
shares still rest in the same place when the command is done.
"""

from collections import Counter

from exchange.model import order_types
from exchange.model.prices import DOLLAR, format_price
from exchange.model.terms import AT_MARKET
from gateways.audit.findings import PRIORITY, Findings, Violation
from gateways.audit.listing import Listing
from gateways.audit.queues import Queues
from gateways.audit.tickets import Lot, Moment, Ticket


class Priority:
    def __init__(self, findings: Findings, listing: Listing, queues: Queues) -> None:
        self.findings, self.listing, self.queues = findings, listing, queues
        self._passed: dict[Lot, Violation] = {}
        self._pools: dict[tuple[Ticket, int, int], tuple[dict[Ticket, int], Counter[Ticket]]] = {}

    def check_match(self, incoming: Ticket, resting: Ticket, shares: int, price: int) -> None:
        lot = resting.first_lot()
        if lot is None or resting.rank(price) > resting.rank(resting.price):
            # Discretion, a standing instruction, or an order that came during this command: it has no place in a queue.
            self._pass_better(resting, price)
            if lot is None:
                self.queues.use_up(resting, shares)
            elif resting.extras.discretion and not self.listing.prevents_self_trade(incoming):
                self._pass_discretion(resting, price)
            return
        rank, place = resting.rank(resting.price), self._place(resting, lot.shown, lot.time.since)
        if self.listing.rules.options and not (self.listing.is_customer(resting) or resting.all_or_none):
            self._pool(incoming, resting, shares)
        for other in self.queues.sides[resting.symbol, resting.buys].down_to(rank):
            for its in other.lots:
                if other is not resting and self._place(other, its.shown, its.time.until) < place:
                    self._pass(other, its, resting, price)
        self.queues.take(resting, lot, shares)

    def check_cross(self, side: Ticket, shares: int, price: int) -> None:
        """It may not print beyond our quote, nor at it without size."""
        if side.extras.settlement or side.extras.order_type == order_types.BENCHMARK:
            return
        top = self.queues.sides[side.symbol, side.buys].best_shown(self.listing.round_lot(side.symbol))
        large = shares >= 5000 and shares * price >= 100_000 * DOLLAR and not self.listing.rules.cross_meets_book
        large = large and not (top == price and shares <= self._size_to_beat(side, top))
        midpoint = side.limit == AT_MARKET or side.extras.order_type == order_types.MIDPOINT
        if top and (side.rank(top) > side.rank(price) or (top == price and not (large or midpoint))):
            for other in self.queues.sides[side.symbol, side.buys].down_to(side.rank(top)):
                for lot in other.lots:
                    if lot.shown and lot.step < self.queues.step:
                        self._pass(other, lot, side, price)

    def end_step(self) -> None:
        self.findings.violations += dict.fromkeys(
            found for lot, found in self._passed.items() if lot.shares or lot.repriced
        )
        for (incoming, price, _), (claims, given) in self._pools.items():
            undisturbed = all(t.resting(True) == size - given[t] and not t.posting for t, size in claims.items())
            if undisturbed and given.keys() <= claims.keys():
                self._check_pro_rata(incoming, price, claims, given)
        self._passed.clear()
        self._pools.clear()

    def _size_to_beat(self, side: Ticket, top: int) -> int:
        level = self.queues.sides[side.symbol, side.buys].tickets[side.rank(top)].values()
        sizes, beats = [ticket.resting(True) for ticket in level], self.listing.rules.cross_beats
        if beats == "largest_order":
            return max(sizes)
        return sum(sizes) + (self.listing.round_lot(side.symbol) - 1) * (beats == "total_and_round_lot")

    def _pass_discretion(self, filled: Ticket, price: int) -> None:
        """Discretionary orders rank by their displayed price, then by time."""
        place = (-filled.rank(filled.price), min(lot.time.since for lot in filled.lots))
        for other in self.queues.sides[filled.symbol, filled.buys].down_to(filled.rank(filled.price)):
            reaches = other.extras.discretion and other.rank(other.price) + other.extras.discretion >= other.rank(price)
            is_free = other.leaves > other.away and not self.listing.is_tick_tested(other)
            for lot in other.lots if reaches and is_free else []:
                if (-other.rank(other.price), lot.time.until) < place:
                    self._pass(other, lot, filled, price)

    def _place(self, ticket: Ticket, shown: bool, time: Moment) -> tuple[int, int, Moment]:
        """Lower goes first."""
        if not self.listing.rules.options:
            return -ticket.rank(ticket.price), not shown, time
        if ticket.all_or_none or not self.listing.is_customer(ticket):
            return -ticket.rank(ticket.price), 1 + ticket.all_or_none, (0, 0)
        return -ticket.rank(ticket.price), 0, time

    def _pass_better(self, filled: Ticket, price: int) -> None:
        for other in self.queues.sides[filled.symbol, filled.buys].down_to(filled.rank(price) + 1):
            for lot in other.lots:
                self._pass(other, lot, filled, price)

    def _pass(self, other: Ticket, lot: Lot, filled: Ticket, price: int) -> None:
        if other is not filled and not (other.all_or_none or other.posting):
            detail = f"passed over at {format_price(other.price)} when {filled} traded at {format_price(price)}"
            self._passed.setdefault(lot, Violation(self.findings.now_ns, str(other), PRIORITY, detail))

    def _pool(self, incoming: Ticket, resting: Ticket, shares: int) -> None:
        key = (incoming, resting.price, self.findings.now_ns)
        if key not in self._pools:
            level = self.queues.sides[resting.symbol, resting.buys].tickets[resting.rank(resting.price)].values()
            claims = {t: t.leaves - t.away for t in level if not (self.listing.is_customer(t) or t.all_or_none)}
            self._pools[key] = (claims | {resting: resting.leaves - resting.away + shares}, Counter())
        self._pools[key][1][resting] += shares

    def _check_pro_rata(self, incoming: Ticket, price: int, claims: dict[Ticket, int], given: Counter[Ticket]) -> None:
        for ticket, size in claims.items():
            due = size * given.total() // sum(claims.values())
            if not due <= given[ticket] <= due + 1:
                detail = f"got {given[ticket]} of {incoming} at {format_price(price)}, where pro rata gives {due}"
                self.findings.add(ticket, PRIORITY, detail)
