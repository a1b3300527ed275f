"""The market's own timers. They are data, so they survive a restart."""

from heapq import heappop, heappush
from typing import Final

NEVER: Final = 2**62 - 1
MILLISECOND: Final = 1_000_000
SECOND: Final = 1_000_000_000

# Kinds. Those due at one instant fire in this order: a child times out before its venue's quote is released,
# or the returned shares would be routed to that quote again.
CHILD_TIMEOUT: Final = 10
RELEASE_QUOTE: Final = 20
RULEBOOK: Final = 30  # a rulebook's own; it names an order's ID and session, or 0 and a symbol
EXPIRY: Final = 40
QUOTE_EXPIRY: Final = 41  # it names a symbol
EFFECTIVE: Final = 55
ANSWER: Final = 45  # it names a dictated answer
BELL: Final = 50
RESUME: Final = 60
FACILITY: Final = 65  # one of the numbers below, and a symbol

ITS: Final = 1
OPTIMARK: Final = 2
OFFERINGS: Final = 3

Timer = tuple[int, int, int, str]  # due, kind, a number and a name that say what it is about


class Timers:
    def __init__(self) -> None:
        self.heap: list[Timer] = []
        self.next_ns = NEVER

    def start(self, due_ns: int, kind: int, number: int = 0, name: str = "") -> None:
        heappush(self.heap, (due_ns, kind, number, name))
        self.next_ns = min(self.next_ns, due_ns)

    def cancel(self, timer: Timer) -> None:
        """This searches them all, so it is not for the order path."""
        self.heap = sorted([each for each in self.heap if each != timer])
        self.next_ns = self.heap[0][0] if self.heap else NEVER

    def drop_repeats(self) -> None:
        self.heap = sorted(set(self.heap))

    def pop(self) -> Timer:
        timer = heappop(self.heap)
        self.next_ns = self.heap[0][0] if self.heap else NEVER
        return timer
