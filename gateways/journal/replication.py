"""What the rest of the exchange knows of a replicated journal, without importing NATS."""

from typing import Protocol


class Replication(Protocol):
    def trouble(self) -> str:
        """Why there seems to be no quorum. Empty if all is well."""

    async def acknowledged(self) -> bool:
        """Waits until every commit so far is replicated. False if they have stalled."""
