"""The chart's points. The market keeps no past quotes, so they are sampled once a second."""

import asyncio
from collections import deque
from itertools import islice

from exchange.nms.protection import national_best
from gateways.assembly.exchange import Exchange

POINTS = 600
FROM_THE_START = 16  # symbols, so that a small market's chart is never empty when a console opens
SYMBOLS = 64

Point = tuple[int, int, int, int]  # milliseconds; national best bid, offer and last sale in millionths, or 0


class ChartHistory:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._points: dict[str, deque[Point]] = {
            symbol: deque(maxlen=POINTS) for symbol in islice(exchange.market.books, FROM_THE_START)
        }

    def points(self, symbol: str) -> list[Point]:
        """This also starts sampling the symbol. Past the limit, the least recently requested one is dropped."""
        points = self._points[symbol] = self._points.pop(symbol, deque(maxlen=POINTS))
        if len(self._points) > SYMBOLS:
            del self._points[next(iter(self._points))]
        return list(points)

    async def keep_sampling(self) -> None:
        while True:
            await asyncio.sleep(1)
            if self._exchange.manager.in_turn:
                self._exchange.processor.end_turn()
            time_ms = now_ms(self._exchange)
            for symbol, points in self._points.items():
                if (book := self._exchange.market.books.get(symbol)) is None:  # the operator has removed it
                    points.clear()
                    continue
                point = (time_ms, national_best(book, book.bids), national_best(book, book.asks), book.last_sale)
                if any(point[1:]) and (not points or points[-1] != point):
                    points.append(point)


def now_ms(exchange: Exchange) -> int:
    """A running clock moves the market's own time only when something happens."""
    real_ns = 0 if exchange.processor.manual_clock else exchange.manager.clock.real_ns()
    return max(real_ns, exchange.market.now_ns) // 1_000_000
