"""What an auction would do."""


class Match:
    """What would trade at a price. `imbalance` is positive when buyers are left over. A price of 0 is none."""

    def __init__(self, price: int, shares: int, imbalance: int) -> None:
        self.price = price
        self.shares = shares
        self.imbalance = imbalance
        self.significant = False  # far from the previous close
