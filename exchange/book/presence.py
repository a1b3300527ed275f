"""How a registered market maker has quoted a symbol today."""

from typing import Final

from exchange.book.orders import Order

# What is measured. Each is summed over time, so dividing two sums gives a time-weighted average.
TRADING: Final = 0
TWO_SIDED: Final = 1
AT_BEST_BID: Final = 2
AT_BEST_OFFER: Final = 3
SIZE: Final = 4  # of its bid and offer together, while two-sided
SPREAD: Final = 5
MEASURES: Final = 6


class Presence:
    def __init__(self, since_ns: int) -> None:
        self.orders: dict[int, Order] = {}
        self.since_ns = since_ns
        self.now = [0] * MEASURES
        self.sums = [0] * MEASURES

    def sums_at(self, now_ns: int) -> list[int]:
        return [total + value * (now_ns - self.since_ns) for total, value in zip(self.sums, self.now, strict=True)]
