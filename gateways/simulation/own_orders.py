"""A simulated venue's own orders, which make up its quotes."""

from exchange.book import selection
from exchange.commands import Cancel, NewOrder
from exchange.model.terms import GTC, Side, TimeInForce
from gateways.core.processor import CommandProcessor
from gateways.fix.turn import Turn

FLOW = " flow"  # the participant that owns them; no CompID starts with a space


class OwnOrders:
    def __init__(self, processor: CommandProcessor, turn: Turn) -> None:
        self._processor = processor
        self._turn = turn
        self._last_number = 0

    def next_number(self) -> int:
        self._last_number += 1
        return self._last_number

    def resting(self, symbol: str, side: Side) -> list[str]:
        """The ClOrdIDs of those that are open, oldest first."""
        return [
            order.client_id for order in selection.owned_by(self._processor.market.participants[FLOW], symbol, side)
        ]

    def place(self, symbol: str, side: Side, shares: int, price: int, time_in_force: TimeInForce = GTC) -> None:
        self._turn.begin()
        self._processor.submit(NewOrder(FLOW, str(self.next_number()), symbol, side, shares, price, time_in_force))

    def cancel(self, symbol: str, side: Side, names: list[str]) -> None:
        self._turn.begin()
        for name in names:
            self._processor.submit(Cancel(FLOW, f"{name}c", name, symbol, side))

    def cancel_all(self, symbol: str, side: Side) -> None:
        self.cancel(symbol, side, self.resting(symbol, side))
