"""When each request is due. The times are fixed beforehand, whatever the server does."""

import math
from typing import Final

from gateways.fix.timestamps import SECOND
from gateways.load.histogram import Histogram

NEVER: Final = 2**61


class ScheduledStage:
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

    def __init__(self, stages: list[ScheduledStage]) -> None:
        self.stages = stages
        self.requests = sum([stage.requests for stage in stages])
        self.duration_ns = sum([stage.duration_ns for stage in stages])
        self.stage = stages[0]
        self.due_ns = 0  # of the next request
        self._at = 0
        self._stage_start_ns = 0
        self._number = -1
        self.advance()

    def advance(self) -> None:
        self._number += 1
        while self._number >= self.stage.requests:
            if self._at + 1 == len(self.stages):
                self.due_ns = NEVER
                return
            self._stage_start_ns += self.stage.duration_ns
            self._at += 1
            self.stage, self._number = self.stages[self._at], 0
        self.due_ns = self._stage_start_ns + self.stage.offset_ns(self._number)
