"""A book too simple to be wrong: one list, sorted afresh for every match."""

from dataclasses import dataclass
from itertools import count


@dataclass
class Resting:
    name: str
    buys: bool
    price: int
    leaves: int
    filled: int
    time: int


class ReferenceBook:
    def __init__(self):
        self.orders, self.clock = [], count()

    def enter(self, name, buys, shares, price, rests=True, whole=False, filled=0):
        """Returns the trades: buyer, seller, shares, price. A price of 0 is a market order."""
        sign, trades = 1 if buys else -1, []
        contra = [o for o in self.orders if o.buys != buys and (not price or sign * o.price <= sign * price)]
        if whole and sum(order.leaves for order in contra) < shares:
            return []
        for order in sorted(contra, key=lambda o: (sign * o.price, o.time)):
            if size := min(shares, order.leaves):
                trades.append((*(name, order.name)[::sign], size, order.price))
                shares, filled = shares - size, filled + size
                order.leaves, order.filled = order.leaves - size, order.filled + size
        self.orders = [order for order in self.orders if order.leaves]
        if shares and price and rests:
            self.orders.append(Resting(name, buys, price, shares, filled, next(self.clock)))
        return trades

    def cancel(self, order):
        self.orders.remove(order)

    def replace(self, order, name, total, price):
        leaves = total - order.filled
        if 0 < leaves <= order.leaves and price == order.price:
            order.name, order.leaves = name, leaves
            return []
        self.cancel(order)
        return self.enter(name, order.buys, leaves, price, filled=order.filled) if leaves > 0 else []

    def depth(self, buys):
        prices = sorted({order.price for order in self.orders if order.buys == buys}, reverse=buys)
        return [(p, sum(o.leaves for o in self.orders if (o.buys, o.price) == (buys, p))) for p in prices]
