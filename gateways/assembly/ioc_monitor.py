"""Marks a symbol's quotes manual when two IOC orders in a row fail in it (BeX Chapter XXXVIII, Section 4(e)(ii))."""

import structlog

from exchange import events
from exchange.commands import Command, MarkManual, NewOrder
from exchange.model.order_types import AIOC
from exchange.model.terms import IOC
from gateways.core.processor import CommandProcessor, Listener

log = structlog.get_logger()


class IocMonitor(Listener):
    def __init__(self, processor: CommandProcessor) -> None:
        self._processor = processor
        self._failed: set[str] = set()  # the symbols whose last IOC order failed
        self._handled: set[str] = set()  # those of them in which one has been accepted since the last commit

    def note_failure(self, dropped: list[Command]) -> None:
        """These commands were taken back after an internal error."""
        processor = self._processor
        for symbol in [each.symbol for each in dropped if isinstance(each, NewOrder) and _is_ioc(each)]:
            if symbol in self._failed and symbol in processor.market.books.keys() - processor.market.manual_symbols:
                log.warning("our quotes are manual: two IOC orders in a row failed", symbol=symbol)
                processor.apply(MarkManual(True, symbol))
            self._failed.add(symbol)
        if self._failed and self not in processor.listeners:  # until then it costs an order nothing
            processor.listeners.append(self)

    def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Report) and event.kind == events.ACCEPTED and event.order.time_in_force == IOC:
            self._handled.add(event.order.symbol)

    def send_pending(self) -> None:
        self._failed -= self._handled
        self._handled.clear()

    def on_rollback(self) -> None:
        self._handled.clear()


def _is_ioc(order: NewOrder) -> bool:
    return order.time_in_force == IOC or (order.extras is not None and order.extras.order_type == AIOC)
