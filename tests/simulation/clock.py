"""Time that moves only when the run says so."""

import time

from gateways.fix.turn import Clock

MILLISECOND = 10**6


def stamp(time_ns):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(time_ns // 10**9)) + f".{time_ns // MILLISECOND % 1000:03d}"


class SimulatedClock(Clock):
    def __init__(self, now_ns):
        self.elapsed_ns = 0
        self.set(now_ns)

    def real_ns(self):
        return self.now_ns

    def steady_ns(self):
        return self.elapsed_ns

    def set(self, now_ns):
        """Heartbeats do not feel a jump, so that connections last into the next auction."""
        self.now_ns, self.stamp = now_ns, stamp(now_ns)

    def elapse(self, milliseconds):
        self.elapsed_ns += milliseconds * MILLISECOND
        self.set(self.now_ns + milliseconds * MILLISECOND)
