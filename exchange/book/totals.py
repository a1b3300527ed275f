"""A symbol's open, high, low and volume today: here, and on all markets."""

from typing import TypeAlias

Figures: TypeAlias = tuple[int, int, int, int]  # open, high, low and volume. A price is 0 until a trade sets it
LastPrint: TypeAlias = tuple[int, int, str]  # price, shares and venue; no venue if it was made here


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
        self.last_away: LastPrint | None = None  # unless we have traded since

    def add_away(self, venue: str, price: int, shares: int, sets_prices: bool) -> None:
        self.opened_away = self.opened_away or (sets_prices and not self.own.open)
        self.away.add(price, shares, sets_prices)
        self.last_away = (price, shares, venue)

    def consolidated(self) -> Figures:
        own, away = self.own, self.away
        first = away.open if self.opened_away else own.open or away.open
        return first, max(own.high, away.high), min(own.low or away.low, away.low or own.low), own.volume + away.volume
