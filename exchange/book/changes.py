"""What the command in hand has changed, so that it can be recorded without searching the market."""

from typing import Final, Generic, TypeVar

OrderT = TypeVar("OrderT")

# The bits of `Order.changed`
SHARES: Final[int] = 1
STATE: Final[int] = 2  # a flag, its working price, its priority, or what it waits for
TERMS: Final[int] = 4
PULLED: Final[int] = 8  # it has ended without a report


class Changes(Generic[OrderT]):
    """One for the market, which all its books share."""

    def __init__(self) -> None:
        self.orders: list[OrderT] = []
        self.children: list[int] = []  # those that were answered or timed out
        self.slices = 0  # ever made: each takes the next number
        self.slices_before = 0  # the same, when the command began
