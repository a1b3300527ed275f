"""One symbol's book."""

from exchange.book.orders import Order, Participant
from exchange.book.presence import Presence
from exchange.book.side import Side
from exchange.book.waiting import Waiting
from exchange.instruments import Instrument


class Book:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.symbol = instrument.symbol
        self.round_lot = instrument.round_lot
        self.ticks: list[tuple[int, int]] = []
        self.bids = Side(self.symbol, True)
        self.asks = Side(self.symbol, False)
        self.waiting: Waiting | None = None
        self.shorts: dict[int, Order] | None = None  # those whose price follows the tick test
        self.halted = False
        self.opening_delayed = False  # it then counts as halted
        self.makers: dict[str, Presence] | None = None
        self.previous_close = instrument.previous_close
        self.close = 0  # the last sale when today's core session ended
        self.last_sale = 0  # on any market
        self.uptick = False  # the last sale was above the last different price
        self.last_trade = (0, 0)  # price and shares, on this market

    def redefine(self, instrument: Instrument, ticks: list[tuple[int, int]]) -> None:
        if instrument.previous_close != self.instrument.previous_close:
            self.previous_close = instrument.previous_close
        self.instrument = instrument
        self.round_lot = instrument.round_lot
        self.ticks = [(0, instrument.tick)] if instrument.tick else ticks

    def side(self, buys: bool) -> Side:
        return self.bids if buys else self.asks

    def tick(self, price: int) -> int:
        for floor, tick in self.ticks:
            if price >= floor:
                return tick
        return 1

    def round_down(self, price: int) -> int:
        return price - price % self.tick(price)

    def tick_above(self, price: int) -> int:
        return self.round_down(price) + self.tick(price)

    def tick_below(self, price: int) -> int:
        return self.round_down(price - 1)

    def reference_price(self) -> int:
        return self.last_sale or self.previous_close

    def is_made_by(self, owner: Participant) -> bool:
        """A market maker makes every symbol for which nobody is registered."""
        return owner.makes_markets and (self.makers is None or owner.session in self.makers)

    def park(self, order: Order) -> None:
        if self.waiting is None:
            self.waiting = Waiting()
        self.waiting.add(order)
        self.bids.touch()

    def parked(self) -> list[Order]:
        return [] if self.waiting is None else self.waiting.oldest_first()

    def resting(self) -> list[Order]:
        """Each order on the book, once."""
        slices = [resting for side in (self.bids, self.asks) for level in side.levels for resting in level.queue()]
        return [resting.order for resting in slices if resting is resting.order.slices]
