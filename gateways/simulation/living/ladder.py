"""The prices at which makers keep orders, and one market's orders on one side."""

from exchange.book import Book
from gateways.simulation.living.access import Access

STICKINESS = 0.3  # of a step, by which the fair price must pass a rung before the quotes move


class Rungs:
    """Numbered prices, on average a spread apart. The makers bid at `middle` and below, and offer above it."""

    def __init__(self, book: Book, fair: float, spread: int) -> None:
        self.tick = book.tick(round(fair * 1.3))  # that of the highest price which the spell can reach
        self.step = max(1, round(spread / self.tick)) * self.tick
        self.middle = self.at_or_below(fair)

    def price(self, rung: int) -> int:
        """Each is off the even grid by a few ticks of its own."""
        return rung * self.step + (rung * 2654435761 >> 9) % (self.step // self.tick) * self.tick

    def at_or_below(self, price: float) -> int:
        rung = int(price // self.step)
        return rung - (self.price(rung) > price)

    def follow(self, fair: float) -> bool:
        """Returns whether the middle has moved."""
        slack = STICKINESS * self.step
        if self.price(self.middle) - slack <= fair <= self.price(self.middle + 1) + slack:
            return False
        self.middle = self.at_or_below(fair)
        return True


class Ladder:
    def __init__(self, access: Access, buys: bool, length: int) -> None:
        self.access, self.buys = access, buys
        self.length = length  # the rungs that it keeps filled
        self.orders: dict[str, tuple[str, int]] = {}  # the session and price of each, by ClOrdID
        self.standing: dict[int, str] = {}  # those that hold a rung

    def holds(self, rung: int, shares: int) -> bool:
        name = self.standing.get(rung, "")
        order = self.access.open_order(self.orders[name][0], name) if name in self.orders else None
        return order is not None and order.leaves >= shares

    def cancel(self, name: str) -> None:
        if name in self.orders:
            self.access.cancel(self.orders.pop(name)[0], name)

    def keep_between(self, low: int, high: int) -> None:
        for name in [name for name, (_, price) in self.orders.items() if not low <= price <= high]:
            self.cancel(name)
        if len(self.standing) > 4 * self.length:
            self.standing = {rung: name for rung, name in self.standing.items() if name in self.orders}
