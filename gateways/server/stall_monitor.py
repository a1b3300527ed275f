"""Marks our own quotes manual while we cannot answer at once, as SEC Rule 600(b) asks of an automated market."""

import asyncio

import structlog

from exchange.commands import MarkManual
from gateways.assembly.exchange import Exchange

log = structlog.get_logger()

PROBE_S = 0.05


async def watch_for_stalls(exchange: Exchange) -> None:
    """Measures how late a short sleep ends, which is how long an order would have waited."""
    loop, settings = asyncio.get_running_loop(), exchange.settings.exchange
    last_stall = loop.time()
    while True:
        asleep = loop.time()
        await asyncio.sleep(PROBE_S)
        now = loop.time()
        stalled = (now - asleep - PROBE_S) * 1000 >= settings.manual_after_ms
        last_stall = now if stalled else last_stall
        recovered = (now - last_stall) * 1000 >= settings.automated_after_ms
        if recovered if exchange.market.manual else stalled:
            log.warning("our quotes are manual: we were slow" if stalled else "our quotes are automated again")
            exchange.manager.begin()
            exchange.processor.submit(MarkManual(stalled))
