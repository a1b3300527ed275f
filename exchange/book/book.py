"""One symbol's book."""

from exchange.book.side import Side
from exchange.instruments import Instrument
from exchange.prices import CENT, DOLLAR, HUNDREDTH_OF_A_CENT


class Book:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.symbol = instrument.symbol
        self.round_lot = instrument.round_lot
        self.fixed_tick = instrument.tick
        self.bids = Side(self.symbol, True)
        self.asks = Side(self.symbol, False)
        self.last_sale = 0  # on any market
        self.last_trade = (0, 0)  # price and shares, on this one

    def redefine(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.round_lot = instrument.round_lot
        self.fixed_tick = instrument.tick

    def side(self, buys: bool) -> Side:
        return self.bids if buys else self.asks

    def tick(self, price: int) -> int:
        """SEC Rule 612, unless the instrument says otherwise."""
        if self.fixed_tick:
            return self.fixed_tick
        return CENT if price >= DOLLAR else HUNDREDTH_OF_A_CENT
