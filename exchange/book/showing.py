"""The prices on one side at which at least some number of shares are displayed."""

from bisect import bisect_left, insort


class Showing:
    def __init__(self, least: int, ranks: list[int]) -> None:
        self.least = least
        self.ranks = ranks  # the best last, as the levels are

    def note(self, rank: int, before: int, now: int) -> None:
        """The shares displayed at a price have changed."""
        if before < self.least <= now:
            insort(self.ranks, rank)
        elif now < self.least <= before:
            del self.ranks[bisect_left(self.ranks, rank)]

    def best_from(self, rank: int) -> int | None:
        """The best rank that is no better than this one."""
        at = bisect_left(self.ranks, rank + 1)
        return self.ranks[at - 1] if at else None
