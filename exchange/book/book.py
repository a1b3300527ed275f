"""One symbol's book."""

from exchange.book.orders import Order, Participant
from exchange.book.presence import Presence
from exchange.book.side import BookSide
from exchange.book.waiting import Waiting
from exchange.model.instruments import Instrument
from exchange.model.options import Posting, Series, series_of
from exchange.model.prices import CENT, DOLLAR, HUNDREDTH_OF_A_CENT

EQUITY_TICKS = [(DOLLAR, CENT), (0, HUNDREDTH_OF_A_CENT)]


class Book:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.symbol = instrument.symbol
        self.round_lot = instrument.round_lot
        self.ticks: list[tuple[int, int]] = []
        self.bids = BookSide(self.symbol, True)
        self.asks = BookSide(self.symbol, False)
        self.waiting: Waiting | None = None
        self.shorts: dict[int, Order] | None = None  # those whose price follows the tick test
        self.options = False  # it is under an options rulebook, as a series or as an underlying
        self.series: Series | None = None
        self.opened_ns = 0  # an underlying's, today
        self.quotes: dict[int, Order] | None = None  # the open sides of our market makers' quotes
        self.posted: dict[int, Order] | None = None  # the orders that have a posting
        self.halted = False
        self.opening_delayed = False  # it then counts as halted
        self.makers: dict[str, Presence] | None = None
        self.previous_close = instrument.previous_close
        self.close = 0  # the last sale when today's core session ended
        self.last_sale = 0  # on any market
        self.uptick = False  # the last sale was above the last different price
        self.last_trade = (0, 0)  # price and shares, on this market

    def redefine(self, instrument: Instrument, ticks: list[tuple[int, int]], options: bool) -> None:
        self.options, self.series = options, (self.series or series_of(self.symbol)) if options else None
        if instrument.previous_close != self.instrument.previous_close:
            self.previous_close = instrument.previous_close
        self.instrument = instrument
        self.round_lot = instrument.round_lot if self.series is None else 1
        self.ticks = (
            [(0, instrument.tick)] if instrument.tick else ticks if self.series or not options else EQUITY_TICKS
        )

    def side(self, buys: bool) -> BookSide:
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

    def enlist_quote(self, side: Order) -> None:
        if self.quotes is None:
            self.quotes = {}
        self.quotes[side.id] = side

    def post(self, order: Order, posting: Posting | None) -> None:
        if posting is not None:
            self.posted = self.posted or {}
            self.posted[order.id] = order
        elif order.posting is not None and self.posted is not None:
            del self.posted[order.id]
        order.posting = posting

    def forget(self, order: Order) -> None:
        """It has ended."""
        self.post(order, None)
        for index in (self.shorts, self.quotes):
            if index:
                index.pop(order.id, None)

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
