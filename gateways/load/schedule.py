"""When each request is due. The times are fixed beforehand, whatever the server does."""

import math
from typing import Final

from gateways.fix.timestamps import SECOND
from gateways.load.histogram import Histogram

NEVER: Final = 2**61


class Leg:
    """A stage of the run: its rate moves in a straight line from start to end."""

    def __init__(self, rate: float, end_rate: float, duration_s: float, requests: int) -> None:
        self.rate = rate
        self.slope = (end_rate - rate) / duration_s
        self.duration_ns = int(duration_s * SECOND)
        self.requests = requests
        self.latency = Histogram()

    def offset_ns(self, number: int) -> int:
        """Solves rate * t + slope * t * t / 2 = number, in the form that holds for a slope of 0 too."""
        if not number:
            return 0
        count = float(number)
        return int(2e9 * count / (self.rate + math.sqrt(self.rate * self.rate + 2.0 * self.slope * count)))


class Schedule:
    """Its times count from the start of the run."""

    def __init__(self, legs: list[Leg]) -> None:
        self.legs = legs
        self.requests = sum([leg.requests for leg in legs])
        self.duration_ns = sum([leg.duration_ns for leg in legs])
        self.leg = legs[0]
        self.due_ns = 0  # of the next request
        self._at = 0
        self._leg_start_ns = 0
        self._number = -1
        self.advance()

    def advance(self) -> None:
        self._number += 1
        while self._number >= self.leg.requests:
            if self._at + 1 == len(self.legs):
                self.due_ns = NEVER
                return
            self._leg_start_ns += self.leg.duration_ns
            self._at += 1
            self.leg, self._number = self.legs[self._at], 0
        self.due_ns = self._leg_start_ns + self.leg.offset_ns(self._number)
