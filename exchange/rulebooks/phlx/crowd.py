"""The allocation at a crowded price, worked out from its rankings without reading the orders that get nothing.

The result is that of `allocation.share_out` over the whole queue.
"""

from exchange.book import Level, Order, Slice, indexes
from exchange.book.ranking import Ranking
from exchange.model.terms import SELF_TRADE
from exchange.rulebooks.phlx.indexes import BY_FIRM, CUSTOMERS, PRO_RATA, WHOLE, WHOLE_BY_SIZE


class Crowd:
    """What one incoming order finds at the price."""

    def __init__(self, order: Order, level: Level) -> None:
        assert level.first is not None
        self.order = order
        self.price = level.price
        # A complex order's own book and side need not be those of this leg.
        self.book, self.bids = level.first.order.book, level.first.order.buys
        self.whole_too = False  # it may trade with the all-or-none orders here

    def contracts(self) -> int:
        """Without those that are all or none."""
        return self._ranking(CUSTOMERS, self.price).total - self._ranking(PRO_RATA, self.price).total

    def own_firm(self) -> Ranking[Slice]:
        """The slices that self-trade prevention keeps from the order."""
        prevents = self.order.instructions & SELF_TRADE
        return self._ranking(BY_FIRM, (self.price, self.order.owner.firm)) if prevents else Ranking()

    def first_of_own_firm(self) -> Slice | None:
        for entry in self.own_firm().entries():
            if self.whole_too or not entry.item.order.all_or_none:
                return entry.item
        return None

    def first_whole(self) -> Slice | None:
        entry = self._ranking(WHOLE, self.price).first()
        return None if entry is None else entry.item

    def has_whole(self, contracts: int) -> bool:
        return self.whole_too and self._ranking(WHOLE_BY_SIZE, (self.price, contracts)).root is not None

    def share_out(self, contracts: int) -> list[tuple[Slice, int]]:
        """Each slice that gets something, in time priority."""
        given: dict[Slice, int] = {}
        for entry in self._ranking(CUSTOMERS, self.price).entries():
            if not contracts:
                break
            given[entry.item] = min(entry.need, contracts)
            contracts -= given[entry.item]
        contracts -= self._pro_rata(contracts, given)
        whole = self._ranking(WHOLE, self.price)
        fitting = whole.first(contracts) if self.whole_too else None
        while fitting is not None:
            given[fitting.item] = fitting.need
            contracts -= fitting.need
            fitting = whole.first(contracts, fitting.key)
        in_time = sorted(given, key=lambda each: (each.order.priority, not each.shown, each.time, each.arrival))
        return [(resting, given[resting]) for resting in in_time]

    def _pro_rata(self, contracts: int, given: dict[Slice, int]) -> int:
        """Returns how many it gave."""
        claims = self._ranking(PRO_RATA, self.price)
        total = -claims.total
        pool = left = min(contracts, total)
        if not pool:
            return 0
        for entry in claims.entries(-total // pool):  # those whose share is at least one contract
            given[entry.item] = entry.item.shares * pool // total
            left -= given[entry.item]
        for entry in claims.entries():
            if not left:
                break
            given[entry.item] = given.get(entry.item, 0) + 1
            left -= 1
        return pool

    def _ranking(self, name: str, group: object) -> Ranking[Slice]:
        return indexes.ranking(self.book, name, self.bids, group)
