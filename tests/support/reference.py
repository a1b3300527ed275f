"""A book too simple to be wrong: one list, sorted afresh for every match."""

from dataclasses import dataclass
from itertools import count

from exchange.model import terms

ROUND_LOT = 100


@dataclass(eq=False)
class Order:
    name: str
    buys: bool
    leaves: int
    price: int  # 0 for a market order
    time_in_force: int = terms.DAY
    display: int = terms.ALL_SHOWN
    post_only: bool = False
    minimum: int = 0
    stop: int = 0
    filled: int = 0
    shown: int = 0
    shown_time: int = 0
    time: int = 0
    arrived: bool = False  # it has met the book, so its stop and its minimum are spent


class ReferenceBook:
    """`enter` and `replace` return the trades: buyer, seller, shares, price."""

    def __init__(self):
        self.orders, self.stops, self.clock = [], [], count()

    def enter(self, order):
        if self._refuses(order, order.leaves, order.price):
            return []
        return self._start(order)

    def cancel(self, order):
        (self.orders if order.arrived else self.stops).remove(order)

    def replace(self, order, name, total, price):
        is_smaller = total < order.filled + order.leaves and price == order.price
        if not is_smaller and self._refuses(order, total, price):
            return []
        order.name, leaves = name, total - order.filled
        if 0 < leaves <= order.leaves and price == order.price:
            order.leaves, order.shown = leaves, min(order.shown, leaves)
            return []
        self.cancel(order)
        order.leaves, order.price = leaves, price
        return self._start(order) if leaves > 0 else []

    def depth(self, buys):
        prices = sorted({order.price for order in self.orders if order.buys == buys and order.shown}, reverse=buys)
        return [(p, sum(o.shown for o in self.orders if (o.buys, o.price) == (buys, p))) for p in prices]

    def _refuses(self, order, total, price):
        return order.minimum > total or (order.post_only and self._in_reach(order.buys, price))

    def _in_reach(self, buys, price):
        sign = 1 if buys else -1
        return [o for o in self.orders if o.buys != buys and (not price or sign * o.price <= sign * price)]

    def _start(self, order):
        if order.stop and not order.arrived:
            self.stops.append(order)
            return []
        trades, queue = [], [order]
        while queue:
            for trade in self._match(queue.pop(0)):
                trades.append(trade)
                queue += self._elect(*trade[2:])
        return trades

    def _elect(self, shares, price):
        elected = [o for o in self.stops if shares >= ROUND_LOT and (price >= o.stop if o.buys else price <= o.stop)]
        self.stops = [order for order in self.stops if order not in elected]
        return elected

    def _match(self, order):
        sign, trades = 1 if order.buys else -1, []
        needed = (
            order.leaves
            if order.time_in_force == terms.FOK
            else 0
            if order.arrived
            else min(order.minimum, order.leaves)
        )
        order.arrived = True
        if sum(other.leaves for other in self._in_reach(order.buys, order.price)) < needed:
            return []
        while order.leaves and (contra := self._in_reach(order.buys, order.price)):
            other = min(contra, key=lambda o: (sign * o.price, not o.shown, o.shown_time if o.shown else o.time))
            shares = min(order.leaves, other.shown or other.leaves)
            trades.append((*(order.name, other.name)[::sign], shares, other.price))
            for each in (order, other):
                each.leaves, each.filled = each.leaves - shares, each.filled + shares
            other.shown = max(0, other.shown - shares)
            if not other.leaves:
                self.orders.remove(other)
            elif other.shown < min(other.display, ROUND_LOT, other.leaves):
                self._show(other)
        if order.leaves and order.price and order.time_in_force in (terms.DAY, terms.GTC):
            order.time = next(self.clock)
            self._show(order)
            self.orders.append(order)
        return trades

    def _show(self, order):
        order.shown = order.leaves if order.display == terms.ALL_SHOWN else min(order.display, order.leaves)
        order.shown_time = next(self.clock)
