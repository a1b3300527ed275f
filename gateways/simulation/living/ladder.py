"""The prices at which makers keep orders, and one market's orders on one side."""

from exchange.book import Book
from exchange.model.prices import DOLLAR
from gateways.simulation.living.access import Access

STICKINESS = 0.3  # of a step, by which the fair price must pass a rung before the quotes move


class Rungs:
    """Numbered prices, on average a spread apart. The makers bid at `middle` and below, and offer above it.

    They count from a dollar, where the tick changes.
    """

    def __init__(self, book: Book, fair: float, spread: int, most_slack: float) -> None:
        ticks = {True: book.tick(DOLLAR - 1), False: book.tick(max(DOLLAR, round(fair)))}
        self._grids = {is_low: (max(1, round(spread / tick)) * tick, tick) for is_low, tick in ticks.items()}
        self._origin = -(-DOLLAR // ticks[False]) * ticks[False]
        self._most_slack = most_slack
        self.middle = self.at_or_below(fair)

    @property
    def step(self) -> int:
        return self._grids[self.middle < 0][0]

    def price(self, rung: int) -> int:
        """Each is off the even grid by a few ticks of its own."""
        step, tick = self._grids[rung < 0]
        return self._origin + rung * step + (rung * 2654435761 >> 9) % (step // tick) * tick

    def at_or_below(self, price: float) -> int:
        rung = int((price - self._origin) // self._grids[price < self._origin][0])
        return rung - (self.price(rung) > price)

    def follow(self, fair: float) -> bool:
        """Returns whether the middle has moved."""
        slack = min(STICKINESS * self.step, self._most_slack)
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
