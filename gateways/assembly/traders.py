"""What the rest of the exchange may ask of the simulated traders, when there are any."""

from typing import Literal, NamedTuple


class MarketEvent(NamedTuple):
    kind: Literal["jump", "trend", "burst", "dry_up"]
    symbol: str
    amount: float = 0  # the percentage of a jump or a trend, or the multiple of a burst
    seconds: float = 0


class SimulatedTraders:
    def attend(self, symbol: str) -> None:
        """Someone trades or watches this symbol, so it should be lively."""
        raise NotImplementedError

    def retire(self, symbol: str) -> None:
        """Cancel their orders in a symbol that is about to be removed."""
        raise NotImplementedError

    def dictate(self, event: MarketEvent) -> bool:
        """False if they trade no such symbol."""
        raise NotImplementedError

    async def play_to(self, to_ns: int) -> bool:
        """Move the manual clock. False if the step was so long that the flow was skipped."""
        raise NotImplementedError
