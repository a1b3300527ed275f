"""A symbol's orders that are open but not on the book: stops, and those that wait for a session or an auction."""

from sortedcontainers import SortedList

from exchange.book.orders import PARKED, Order


class Waiting:
    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self.changes = 0
        # The stop price, negated for a sell so that the first to be elected comes first, and the order's ID.
        self._stops: dict[bool, SortedList[tuple[int, int]]] = {True: SortedList(), False: SortedList()}

    def add(self, order: Order) -> None:
        self.orders[order.id] = order
        self.changes += 1
        order.progress |= PARKED
        if order.is_stopped():
            self._stops[order.buys].add(_stop_key(order))

    def remove(self, order: Order) -> None:
        del self.orders[order.id]
        self.changes += 1
        order.progress &= ~PARKED
        if order.is_stopped():
            self._stops[order.buys].remove(_stop_key(order))

    def oldest_first(self) -> list[Order]:
        return sorted(self.orders.values(), key=lambda order: order.time)

    def reached_by(self, price: int) -> list[Order]:
        """The stops that a sale at this price elects, oldest first."""
        reached: list[Order] = []
        for buys, stops in self._stops.items():
            if stops:
                count = stops.bisect_left(((price if buys else -price) + 1, 0))
                reached += [self.orders[order_id] for _, order_id in stops[:count]]
        return sorted(reached, key=lambda order: order.time)


def _stop_key(order: Order) -> tuple[int, int]:
    return (order.extras.stop_price if order.buys else -order.extras.stop_price, order.id)
