"""An internal error in a simulated venue empties its books. It keeps no journal from which to go back."""

import structlog

from exchange import sequencer
from exchange.commands import Command, MarkManual
from exchange.configuration import configure
from exchange.snapshots.restore import clear
from gateways.assembly.containment import stops_on_fault
from gateways.core.processor import CommandProcessor, FaultHandler

log = structlog.get_logger()


class VenueContainment(FaultHandler):
    def __init__(self, name: str, processor: CommandProcessor) -> None:
        self._name, self._processor = name, processor

    def request_failed(self, error: Exception, request: str) -> str:
        self._start_afresh(error)
        return f"{self._name} has lost its orders"

    def command_failed(self, error: Exception, command: Command) -> None:
        self._start_afresh(error)

    def output_failed(self, error: Exception) -> None:
        self._start_afresh(error)

    def _start_afresh(self, error: Exception) -> None:
        if stops_on_fault():
            raise error
        log.error("internal error in a simulated venue; its books are emptied", venue=self._name, exc_info=error)
        processor, market = self._processor, self._processor.market
        processor.take_back()
        commands = configure.current(market), processor.calendar.day_at(market.now_ns), MarkManual(market.manual)
        now_ns, last_order_id, last_execution = market.now_ns, market.last_order_id, market.last_execution
        clear(market)
        market.now_ns, market.last_order_id, market.last_execution = now_ns, last_order_id, last_execution
        for command in commands:
            sequencer.apply(market, command)
        for listener in [*processor.listeners, *processor.market_listeners]:
            listener.on_rollback()
