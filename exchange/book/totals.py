"""A symbol's open, high, low and volume today: here, and on all markets."""

from typing import TypeAlias

Figures: TypeAlias = tuple[int, int, int, int]  # open, high, low and volume. A price is 0 until a trade sets it
LastPrint: TypeAlias = tuple[int, int, str, int]  # price, shares, venue, and the ID of our last trade before it


class Tally:
    def __init__(self, figures: Figures = (0, 0, 0, 0)) -> None:
        self.open, self.high, self.low, self.volume = figures

    def add(self, price: int, shares: int, sets_prices: bool) -> None:
        self.volume += shares
        if sets_prices and self.open:
            self.high, self.low = max(self.high, price), min(self.low, price)
        elif sets_prices:
            self.open = self.high = self.low = price

    def figures(self) -> Figures:
        return self.open, self.high, self.low, self.volume


class DayTotals:
    def __init__(self) -> None:
        self.own = Tally()
        self.away = Tally()
        self.opened_away = False  # before we did
        self.last_away: LastPrint | None = None
        self.last_own_id = 0  # of our latest trade that stands as a last sale

    def add_away(self, venue: str, price: int, shares: int, sets_prices: bool, after_trade_id: int) -> None:
        self.opened_away = self.opened_away or (sets_prices and not self.own.open)
        self.away.add(price, shares, sets_prices)
        self.last_away = (price, shares, venue, after_trade_id)

    def last_if_away(self) -> tuple[int, int, str] | None:
        """The last trade of all markets, unless it was made here."""
        away = self.last_away
        return None if away is None or away[3] < self.last_own_id else (away[0], away[1], away[2])

    def consolidated(self) -> Figures:
        own, away = self.own, self.away
        first = away.open if self.opened_away else own.open or away.open
        return first, max(own.high, away.high), min(own.low or away.low, away.low or own.low), own.volume + away.volume
