"""What the simulated traders will do next, by the exchange's clock."""

from collections.abc import Callable
from heapq import heappop, heappush

from exchange.model.timers import NEVER, SECOND


class Agenda:
    def __init__(self) -> None:
        self.now_ns = 0
        self._heap: list[tuple[int, int, Callable[[], None]]] = []
        self._count = 0

    @property
    def next_ns(self) -> int:
        return self._heap[0][0] if self._heap else NEVER

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """At least a microsecond from now, and on a whole one."""
        self._count += 1
        heappush(self._heap, (self.now_ns + (int(seconds * SECOND) // 1000 + 1) * 1000, self._count, action))

    def pop(self) -> Callable[[], None]:
        due_ns, _, action = heappop(self._heap)
        self.now_ns = max(due_ns, self.now_ns)
        return action

    def clear(self) -> None:
        self._heap.clear()
