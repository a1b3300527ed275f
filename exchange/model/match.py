"""What an auction would do."""

from typing import Final


class Match:
    """What would trade at a price. `imbalance` is positive when buyers are left over. A price of 0 is none."""

    def __init__(self, price: int, shares: int, imbalance: int, significant: bool = False) -> None:
        self.price: Final = price
        self.shares: Final = shares
        self.imbalance: Final = imbalance
        self.significant: Final = significant  # far from the previous close
