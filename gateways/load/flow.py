"""The hot loop: sends each request when it is due, without waiting for the answer to the last."""

from itertools import accumulate
from typing import Final

from gateways.load.orders import Order, Request, Side
from gateways.load.schedule import Schedule
from gateways.load.tally import CANCEL, IOC, MARKETABLE, PASSIVE, Tally
from gateways.load.trader import Trader

MODULUS: Final = 2**31 - 1  # Park and Miller's generator: compiled, far cheaper than a call to `random`
MULTIPLIER: Final = 48_271
SHORTEST_BURST: Final = 256
BURST_PER_SESSION: Final = 16


class Chooser:
    """The seeded choices that make up the order flow."""

    def __init__(self, weights: list[float], sizes: list[int], seed: int) -> None:
        self.sizes = sizes
        totals = list(accumulate(weights))
        self._edges = [int(MODULUS * (total / totals[-1])) for total in totals]
        self._state = seed % (MODULUS - 1) + 1

    def below(self, limit: int) -> int:
        self._state = self._state * MULTIPLIER % MODULUS
        return self._state % limit

    def kind(self) -> int:
        draw, kind = self.below(MODULUS), 0
        while draw >= self._edges[kind]:
            kind += 1
        return kind

    def order(self, sides: list[Side], passive: bool) -> Order:
        side = sides[self.below(len(sides))]
        return Order(side, self.sizes[self.below(len(self.sizes))], self.below(len(side.passive)) if passive else -1)


class Flow:
    def __init__(
        self, traders: list[Trader], schedule: Schedule, chooser: Chooser, tally: Tally, max_open: int, max_waiting: int
    ) -> None:
        self.traders = traders
        self.schedule = schedule
        self.chooser = chooser
        self.tally = tally
        self.max_open = max_open
        self.max_waiting = max_waiting
        self.held_ns = 0  # when the limit on unanswered requests last delayed a send
        # When behind, stop to read now and then, but only once each session has enough for one write.
        self._burst = max(SHORTEST_BURST, BURST_PER_SESSION * len(traders))
        self._turn = 0

    def send_due(self, now_ns: int) -> None:
        schedule, tally = self.schedule, self.tally
        for _ in range(self._burst):
            if schedule.due_ns > now_ns:
                return
            if tally.waiting >= self.max_waiting:
                self.held_ns = now_ns
                return
            tally.lateness.record(now_ns - max(schedule.due_ns, self.held_ns))
            self._send(self.traders[self._turn])
            self._turn = (self._turn + 1) % len(self.traders)
            schedule.advance()

    def cancel_resting(self) -> None:
        for trader in self.traders:
            while trader.resting and trader.session.logged_on:
                trader.send(Request(CANCEL, trader.resting[-1], 0, None), "")

    def _send(self, trader: Trader) -> None:
        chooser, resting = self.chooser, trader.resting
        kind = chooser.kind()
        if kind >= CANCEL and not resting:
            kind = PASSIVE
        elif kind == PASSIVE and resting and self.tally.open_orders >= self.max_open:
            kind = CANCEL
        order = chooser.order(trader.sides, kind == PASSIVE) if kind < CANCEL else resting[chooser.below(len(resting))]
        side = order.side
        if kind == PASSIVE:
            pricing = side.passive[order.level]
        elif kind == MARKETABLE:
            pricing = side.marketable
        elif kind == IOC:
            pricing = side.ioc
        elif kind == CANCEL:
            pricing = ""
        else:
            # Always to another price: some venues refuse a replace that changes nothing.
            order.level = (order.level + 1 + chooser.below(len(side.passive) - 1)) % len(side.passive)
            pricing = side.passive[order.level]
        self.tally.sent[kind] += 1
        trader.send(Request(kind, order, self.schedule.due_ns, self.schedule.stage), pricing)
