"""Keeps a venue's connection up."""

import asyncio
from ssl import SSLContext

import structlog

from gateways.fix.sockets import SocketTransport
from gateways.fix.tls import why_not_connected
from gateways.routing.link import Link
from gateways.settings.addresses import Address

log = structlog.get_logger()

FIRST_WAIT_S = 0.05
LONGEST_WAIT_S = 2.0
CONNECT_TIMEOUT_S = 5.0
STEADY_S = 5.0  # after a connection that lasted this long, the back-off starts again


async def keep_connected(route: Link, address: Address, tls: SSLContext | None) -> None:
    loop = asyncio.get_running_loop()
    wait_s, last_failure = FIRST_WAIT_S, ""

    def new_transport() -> SocketTransport:
        return SocketTransport(route.manager, route, lambda made: route.log_on(made.connection))

    while True:
        started, logons = loop.time(), route.logons
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                _, made = await loop.create_connection(new_transport, address.host, address.port, ssl=tls)
            await asyncio.shield(made.closed)
            failure = "" if route.logons > logons else made.connection.why_closed
        except OSError as error:
            failure = why_not_connected(error)
        if failure and failure != last_failure:
            log.warning("venue unreachable; trying again", venue=route.name, address=str(address), why=failure)
        last_failure = failure
        steady = route.logons > logons and loop.time() - started > STEADY_S
        wait_s = FIRST_WAIT_S if steady else min(2 * wait_s, LONGEST_WAIT_S)
        await asyncio.sleep(wait_s)
