"""Runs the simulated venues of a configuration, each on its own FIX port."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateways.assembly.runner import until_stopped
from gateways.settings.schema import Settings
from gateways.simulation.flow import Flow
from gateways.simulation.venue import SimulatedVenue

SHORTEST_PAUSE_S = 0.005


@asynccontextmanager
async def simulating(
    settings: Settings, listeners: dict[str, socket.socket], own_flow: bool = True
) -> AsyncIterator[dict[str, SimulatedVenue]]:
    """Without `own_flow`, the caller fills their books."""
    venues = {venue.name: SimulatedVenue(settings, venue) for venue in settings.venues if venue.name in listeners}
    runners = [venue.runner for venue in venues.values()]
    try:
        if venues and own_flow and settings.simulation.flow:
            flow = Flow(list(venues.values()), settings.simulation.seed)
            flow.seed_books()
            if settings.simulation.steps_per_second:
                runners[0].spawn(_run_flow(flow, settings.simulation.steps_per_second))
        for name, venue in venues.items():
            venue.runner.start(listeners[name], venue)
        yield venues
    finally:
        await asyncio.gather(*(runner.stop() for runner in runners))
    for runner in runners:
        if runner.failure.done():
            raise runner.failure.result()


async def simulate(settings: Settings, listeners: dict[str, socket.socket]) -> None:
    """Until SIGTERM or Ctrl-C."""
    async with simulating(settings, listeners) as venues:
        await until_stopped(*(venue.runner for venue in venues.values()))


async def _run_flow(flow: Flow, steps_per_second: float) -> None:
    pause_s, owed = max(1 / steps_per_second, SHORTEST_PAUSE_S), 0.0
    while True:
        await asyncio.sleep(pause_s)
        owed += pause_s * steps_per_second
        for _ in range(round(owed)):
            flow.step()
        owed -= round(owed)
