"""A symbol's orders that are open but not on the book: stops, and those that wait for a session or an auction."""

from sortedcontainers import SortedList

from exchange.book.orders import FOR_AUCTION, HELD, MISSES_AUCTION, PARKED, Order
from exchange.model.terms import AT_MARKET, CORE


class Waiting:
    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self.held: dict[int, Order] = {}
        self._for_auction: dict[int, tuple[int, int]] = {}  # each order's place in the totals, and its shares there
        self._totals = [0, 0, 0, 0]
        # The stop price, negated for a sell so that the first to be elected comes first, and the order's ID.
        self._stops: dict[bool, SortedList[tuple[int, int]]] = {True: SortedList(), False: SortedList()}

    def add(self, order: Order) -> None:
        self.orders[order.id] = order
        order.flags |= PARKED
        if order.flags & HELD:
            self.held[order.id] = order
        if _counts_for_auction(order):
            place = 2 * order.buys + (order.price == AT_MARKET)
            self._for_auction[order.id] = (place, order.unplaced)
            self._totals[place] += order.unplaced
        if order.is_stopped():
            self._stops[order.buys].add(_stop_key(order))

    def remove(self, order: Order) -> None:
        del self.orders[order.id]
        order.flags &= ~PARKED
        self.held.pop(order.id, None)
        place, shares = self._for_auction.pop(order.id, (0, 0))
        self._totals[place] -= shares
        if order.is_stopped():
            self._stops[order.buys].remove(_stop_key(order))

    def shares(self, buys: bool, at_market: bool) -> int:
        """Those that wait for the auction that opens the core session."""
        return self._totals[2 * buys + at_market]

    def oldest_first(self) -> list[Order]:
        return sorted(self.orders.values(), key=lambda order: (order.time, order.id))

    def reached_by(self, price: int) -> list[Order]:
        """The stops that a sale at this price elects, oldest first."""
        reached: list[Order] = []
        for buys, stops in self._stops.items():
            if stops:
                count = stops.bisect_left(((price if buys else -price) + 1, 0))
                reached += [self.orders[order_id] for _, order_id in stops[:count]]
        return sorted(reached, key=lambda order: order.time)


def _counts_for_auction(order: Order) -> bool:
    instruction = order.flags & HELD and not order.flags & FOR_AUCTION
    late = order.flags & MISSES_AUCTION or not order.sessions & CORE
    return order.joins_auctions() and not (order.is_stopped() or instruction or late)


def _stop_key(order: Order) -> tuple[int, int]:
    return (order.extras.stop_price if order.buys else -order.extras.stop_price, order.id)
