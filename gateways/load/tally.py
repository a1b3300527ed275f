"""The counts of a run, over all of its sessions: requests, answers, rejects and fills."""

from typing import Final

from gateways.load.histogram import Histogram

KINDS: Final = ("passive", "marketable", "ioc", "cancel", "replace")
PASSIVE: Final = 0
MARKETABLE: Final = 1
IOC: Final = 2
CANCEL: Final = 3
REPLACE: Final = 4

SLICES: Final = 100
SHORTEST_SLICE_NS: Final = 50_000_000
MAX_REASONS: Final = 50
MAX_EXAMPLES: Final = 5


class Slice:
    """An interval of the run, for the plots."""

    def __init__(self) -> None:
        self.answers = 0  # that arrived in it
        self.latency = Histogram()  # of the requests that were due in it


class Tally:
    def __init__(self, duration_ns: int) -> None:
        count = max(1, min(SLICES, duration_ns // SHORTEST_SLICE_NS))
        self.slice_ns = duration_ns // count + 1
        self.slices = [Slice() for _ in range(count)]
        self.start_ns = 0  # on the steady clock; all other times count from it
        self.sent = [0] * len(KINDS)
        self.answered = 0
        self.last_answer_ns = 0
        self.waiting = 0  # requests without an answer, the closing cancels too
        self.lateness = Histogram()  # how late the generator itself was in sending each request
        self.accepted = 0
        self.open_orders = 0
        self.too_late = 0
        self.rejected = 0
        self.reasons: dict[str, int] = {}
        self.fills = 0
        self.bought = 0
        self.sold = 0
        self.away = 0
        self.miscounts = 0
        self.examples: list[str] = []
        self.lost: list[str] = []

    def answer(self, due_ns: int, now_ns: int) -> None:
        self.answered += 1
        self.last_answer_ns = now_ns
        self.slices[due_ns // self.slice_ns].latency.record(now_ns - due_ns)
        at = now_ns // self.slice_ns
        if at < len(self.slices):
            self.slices[at].answers += 1

    def reject(self, reason: str) -> None:
        self.rejected += 1
        if reason not in self.reasons and len(self.reasons) >= MAX_REASONS:
            reason = "other reasons"
        self.reasons[reason] = self.reasons.get(reason, 0) + 1

    def miscount(self, what: str) -> None:
        self.miscounts += 1
        if len(self.examples) < MAX_EXAMPLES:
            self.examples.append(what)
