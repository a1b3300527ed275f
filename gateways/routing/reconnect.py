"""Keeps a venue's connection up."""

import asyncio
import os

import structlog

from gateways.fix.sockets import Connection
from gateways.routing.route import Route
from gateways.settings.addresses import Address

log = structlog.get_logger()

FIRST_WAIT_S = 0.05
LONGEST_WAIT_S = 2.0
CONNECT_TIMEOUT_S = 5.0
STEADY_S = 5.0  # a connection that lasted this long earns a quick retry


async def keep_connected(route: Route, address: Address) -> None:
    loop = asyncio.get_running_loop()
    wait_s, last_complaint = FIRST_WAIT_S, ""

    def connection() -> Connection:
        return Connection(route.hub.board, route, lambda made: route.log_on(made.link))

    while True:
        started, logons = loop.time(), route.logons
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                _, made = await loop.create_connection(connection, address.host, address.port)
            await asyncio.shield(made.closed)
            complaint = "" if route.logons > logons else made.link.why_closed
        except OSError as error:
            complaint = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error) or "timed out"
        if complaint and complaint != last_complaint:
            log.warning("venue unreachable; trying again", venue=route.name, address=str(address), why=complaint)
        last_complaint = complaint
        steady = route.logons > logons and loop.time() - started > STEADY_S
        wait_s = FIRST_WAIT_S if steady else min(2 * wait_s, LONGEST_WAIT_S)
        await asyncio.sleep(wait_s)
