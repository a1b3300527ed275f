"""What the rest of the exchange knows of a replicated journal, without importing NATS."""

from typing import NamedTuple, Protocol

from exchange.market import Market

ROLES = ("starting", "standby", "primary")


class Standing(NamedTuple):
    """Where a node stands in its cluster."""

    role: str
    status: str  # as /healthz gives it
    why: str  # empty if all is well
    market: Market | None = None  # None until it is recovered
    journal_bytes: int = 0
    replicated_bytes: int = 0  # of the node's journal, those that the stream is known to hold
    lag_messages: int = 0
    lag_s: float = 0.0


class Replication(Protocol):
    def standing(self) -> Standing: ...

    async def acknowledged(self) -> bool:
        """Waits until every commit so far is replicated. False if they have stalled."""
