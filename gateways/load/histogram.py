"""Counts durations in logarithmic buckets: fixed memory, and under 1% of error at any size."""

from typing import Final

STEPS: Final = 128  # buckets to each doubling
DOUBLINGS: Final = 32  # in microseconds, that reaches past the longest run


class Histogram:
    def __init__(self) -> None:
        self.counts = [0] * (STEPS * (DOUBLINGS + 2))
        self.count = 0
        self.max_us = 0

    def record(self, duration_ns: int) -> None:
        value = duration_ns // 1000
        if value > self.max_us:
            self.max_us = value
        first = 0
        while value >= 2 * STEPS:
            value >>= 1
            first += STEPS
        self.counts[first + value] += 1
        self.count += 1

    def add(self, other: "Histogram") -> None:
        self.counts = [mine + theirs for mine, theirs in zip(self.counts, other.counts, strict=True)]
        self.count += other.count
        self.max_us = max(self.max_us, other.max_us)

    def percentile_us(self, percent: float) -> int:
        """The upper edge of the percentile's bucket, so that it is never understated. 0 when empty."""
        wanted = max(1, -(-self.count * round(percent * 10_000) // 1_000_000))
        for at, count in enumerate(self.counts):
            wanted -= count
            if wanted <= 0:
                shift = max(0, at // STEPS - 1)
                return min(((at - shift * STEPS + 1) << shift) - 1, self.max_us)
        return 0
