"""A symbol's parked orders: stops, held orders, and those that wait for a session or an auction."""

from typing import Generic, TypeVar

from sortedcontainers import SortedList

OrderT = TypeVar("OrderT")


class Waiting(Generic[OrderT]):
    def __init__(self) -> None:
        self.orders: dict[int, OrderT] = {}
        self.held: dict[int, OrderT] = {}
        self.held_by_type: dict[str, dict[int, OrderT]] = {}
        # By whether they buy. Each entry is a stop price and an order's ID.
        # A sell's price is negated, so that on both sides the first to be elected comes first.
        self.stops: dict[bool, SortedList[tuple[int, int]]] = {True: SortedList(), False: SortedList()}
        self._auction_shares = [0, 0, 0, 0]
        self._counted: dict[int, tuple[int, int]] = {}  # by order: which of those totals it is in, and for how much

    def hold(self, order_id: int, order: OrderT, order_type: str) -> None:
        self.held[order_id] = self.held_by_type.setdefault(order_type, {})[order_id] = order

    def release(self, order_id: int, order_type: str) -> None:
        del self.held[order_id], self.held_by_type[order_type][order_id]

    def shares(self, buys: bool, at_market: bool) -> int:
        """Those that wait for the auction that opens the core session."""
        return self._auction_shares[2 * buys + at_market]

    def count_for_auction(self, order_id: int, buys: bool, at_market: bool, shares: int) -> None:
        """Replaces whatever was counted for this order before."""
        total, before = self._counted.pop(order_id, (0, 0))
        self._auction_shares[total] -= before
        if shares:
            self._counted[order_id] = (2 * buys + at_market, shares)
            self._auction_shares[2 * buys + at_market] += shares

    def stops_reached_by(self, price: int) -> list[OrderT]:
        reached: list[OrderT] = []
        for buys, stops in self.stops.items():
            if stops:
                count = stops.bisect_left(((price if buys else -price) + 1, 0))
                reached += [self.orders[order_id] for _, order_id in stops[:count]]
        return reached
