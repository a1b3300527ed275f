"""The chart's points. The market keeps no past quotes, so they are sampled once a second of the exchange's clock.

A manual clock may play an hour in a moment, or stand still while prices change. So it is sampled as each of its seconds
is played, and again whenever a console looks.
"""

import asyncio
from collections import deque
from itertools import islice

from exchange.model.timers import SECOND
from exchange.nms.protection import national_best
from gateways.assembly.exchange import Exchange
from gateways.core.processor import Listener

POINTS = 600
FROM_THE_START = 16  # symbols, so that a small market's chart is never empty when a console opens
SYMBOLS = 64

# Milliseconds; the national best bid, offer and last sale in millionths, or 0; the last execution report's number.
Point = tuple[int, int, int, int, int]


class ChartHistory(Listener):
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._second = 0
        self._points: dict[str, deque[Point]] = {
            symbol: deque(maxlen=POINTS) for symbol in islice(exchange.market.books, FROM_THE_START)
        }
        if exchange.processor.manual_clock:
            exchange.processor.market_listeners.append(self)

    def points(self, symbol: str) -> list[Point]:
        """This also starts sampling the symbol. Past the limit, the least recently requested one is dropped."""
        points = self._points[symbol] = self._points.pop(symbol, deque(maxlen=POINTS))
        if len(self._points) > SYMBOLS:
            del self._points[next(iter(self._points))]
        if self._exchange.processor.manual_clock:
            self._sample(symbol, now_ms(self._exchange))
        return list(points)

    def send_pending(self) -> None:
        if self._second != (second := self._exchange.market.now_ns // SECOND):
            self._second = second
            self._sample_all()

    async def keep_sampling(self) -> None:
        while True:
            await asyncio.sleep(1)
            if self._exchange.manager.in_turn:
                self._exchange.processor.end_turn()
            self._sample_all()

    def _sample_all(self) -> None:
        time_ms = now_ms(self._exchange)
        for symbol in self._points:
            self._sample(symbol, time_ms)

    def _sample(self, symbol: str, time_ms: int) -> None:
        market, points = self._exchange.market, self._points[symbol]
        if (book := market.books.get(symbol)) is None:  # the operator has removed it
            points.clear()
            return
        point = (time_ms, national_best(book, book.bids), national_best(book, book.asks), book.last_sale)
        if any(point[1:]) and (not points or points[-1][:4] != point):
            points.append((*point, market.last_execution))


def now_ms(exchange: Exchange) -> int:
    """A running clock moves the market's own time only when something happens."""
    real_ns = 0 if exchange.processor.manual_clock else exchange.manager.clock.real_ns()
    return max(real_ns, exchange.market.now_ns) // 1_000_000
